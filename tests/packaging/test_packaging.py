"""Each way to use kseed from outside the checkout. CXX chooses the compiler that CMake uses."""

import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CONSUMER = Path(__file__).parent / "consumer"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def link_consumer(folder, *definitions):
    """Run a program on the headers alone, and one on kseed::compiled, both without optimization."""
    run(
        "cmake",
        "-S",
        CONSUMER,
        "-B",
        folder,
        "-G",
        "Ninja",
        "-DCMAKE_BUILD_TYPE=None",
        *definitions,
    )
    run("cmake", "--build", folder)
    assert not list(folder.rglob("*kseed_compiled.a"))
    run(folder / "consumer")
    run("cmake", "--build", folder, "--target", "linked")
    run(folder / "linked")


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


def test_the_commands_of_the_manual(tmp_path):
    page = (ROOT / "docs/cpp.md").read_text(encoding="utf-8")
    shutil.copytree(ROOT / "cpp/include", tmp_path / "cpp/include")
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    scripts = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    assert len(scripts) == 2
    for script in scripts:
        (tmp_path / "a.out").unlink(missing_ok=True)
        assert run("sh", "-e", "-c", script, cwd=tmp_path) == "inertia 1"


def test_an_install_from_a_git_url(tmp_path):
    options = ["--no-build-isolation", "--no-deps", "-Ccmake.build-type=None", "--target", tmp_path]
    run(sys.executable, "-m", "pip", "install", *options, f"git+{ROOT.as_uri()}")
    script = """
import os, site, sys
sys.path += site.getsitepackages(sys.argv[1:])  # for NumPy, without the editable install
import kseed
assert kseed.__file__.startswith(os.getcwd()) and kseed.kmeans([[0], [2], [9]], 2).inertia == 2
"""
    run(sys.executable, "-S", "-c", script, sys.prefix, cwd=tmp_path)
