"""Each way to use kseed from outside the checkout. CXX chooses the C++ compiler."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONSUMER = Path(__file__).parent / "consumer"
CXX = os.environ.get("CXX", "c++")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def link_consumer(folder, *definitions):
    run("cmake", "-S", CONSUMER, "-B", folder, "-G", "Ninja", *definitions)
    run("cmake", "--build", folder)
    run(folder / "consumer")


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """An sdist, and the wheel built from it."""
    folder = tmp_path_factory.mktemp("dist")
    # The optimized module takes minutes, and the other tests run on that.
    options = ["--no-isolation", "-Ccmake.build-type=None", "--outdir", folder]
    run(sys.executable, "-m", "build", *options, ROOT)
    return folder


@pytest.fixture(scope="module")
def python(dist, tmp_path_factory):
    """The interpreter of a new environment that holds the wheel and what it requires."""
    folder = tmp_path_factory.mktemp("bare")
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    run(sys.executable, "-m", "pip", "--python", folder, "install", *dist.glob("*.whl"))
    return folder / "bin" / "python"


def test_the_archives_hold_what_users_need_and_no_more(dist):
    with zipfile.ZipFile(*dist.glob("*.whl")) as wheel:
        names = set(wheel.namelist())
    assert {"kseed/py.typed", "kseed/_core.pyi", "kseed/include/kseed/kseed.hpp"} <= names
    with tarfile.open(*dist.glob("*.tar.gz")) as sdist:
        assert not [name for name in sdist.getnames() if "/build/" in name or "/.venv/" in name]


def test_the_wheel_fits_with_numpy_alone(python, tmp_path):
    script = """
import importlib.metadata as metadata, pickle, kseed
assert {each.name for each in metadata.distributions()} == {"kseed", "numpy"}
assert kseed.__version__ == metadata.version("kseed")
for estimator in (kseed.KMeans, kseed.MiniBatchKMeans):
    model = pickle.loads(pickle.dumps(estimator(2, random_state=0).fit([[0], [0], [9], [9]])))
    assert model.cluster_centers_[model.predict([[1], [8]])].tolist() == [[0], [9]]
"""
    run(python, "-I", "-c", script, cwd=tmp_path)
    assert "simd" in run(python, "-I", "-m", "kseed")


def test_the_cmake_package_of_the_wheel(python, tmp_path):
    link_consumer(tmp_path, "-Dkseed_DIR=" + run(python, "-I", "-m", "kseed", "--cmakedir"))
    assert Path(run(python, "-I", "-m", "kseed", "--includedir"), "kseed/kseed.hpp").is_file()


def test_an_installed_package_that_has_been_moved(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path / "build", "-G", "Ninja")
    run("cmake", "--install", tmp_path / "build", "--prefix", tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "second")
    link_consumer(tmp_path / "consumer", f"-DCMAKE_PREFIX_PATH={moved}")


def test_add_subdirectory(tmp_path):
    link_consumer(tmp_path, f"-DKSEED_SOURCE={ROOT}")


def test_a_plain_copy_of_the_headers(tmp_path):
    shutil.copytree(ROOT / "cpp/include/kseed", tmp_path / "kseed")
    run(CXX, "-std=c++17", "-pthread", "-I.", CONSUMER / "main.cpp", "-o", "program", cwd=tmp_path)
    run(tmp_path / "program")
