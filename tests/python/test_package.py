"""The package as a whole: its imports, build information and examples."""

import doctest
import os
import re
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest

import kseed


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=False
    )


def test_import_and_fit_need_only_numpy():
    result = run_python(
        "import sys, numpy\n"
        "sys.modules['threadpoolctl'] = None\n"
        "before = set(sys.modules)\n"
        "import kseed\n"
        "kseed.kmeans([[0]], 1, random_state=0)\n"
        "new = {name.partition('.')[0] for name in set(sys.modules) - before}\n"
        "print(*new - sys.stdlib_module_names - {'numpy'})"
    )
    assert result.stdout.split() == ["kseed"], result.stderr


def test_build_info():
    info = kseed.build_info()
    assert info.keys() == {"version", "simd", "simd_available", "n_threads"}
    assert info["version"] == kseed.__version__
    assert re.fullmatch(r"\d+\.\d+\.\d+", kseed.__version__)
    assert isinstance(info["simd_available"], list)
    assert {"scalar", info["simd"]} <= set(info["simd_available"])
    assert info["n_threads"] >= 1


@pytest.mark.parametrize("simd", kseed.build_info()["simd_available"])
def test_an_instruction_set_can_be_forced(simd):
    result = run_python("import kseed; print(kseed.build_info()['simd'])", KSEED_SIMD=simd)
    assert result.stdout.strip() == simd, result.stderr


def test_forcing_a_missing_instruction_set_is_an_error():
    missing = "avx2" if "neon" in kseed.build_info()["simd_available"] else "neon"
    result = run_python("import kseed; kseed.build_info()", KSEED_SIMD=missing)
    assert result.returncode == 1
    assert "KSEED_SIMD" in result.stderr.splitlines()[-1]


def test_the_environment_lowers_the_thread_count():
    code = "import kseed; print(kseed.build_info()['n_threads'])"
    assert run_python(code, KSEED_NUM_THREADS="1").stdout.strip() == "1"
    assert run_python(code, OMP_NUM_THREADS="1").stdout.strip() == "1"


def test_a_later_change_of_the_openmp_variable_changes_nothing():
    change = "os.environ['OMP_NUM_THREADS'] = '1'"  # as a LocalCluster does
    code = f"import os, kseed; a = kseed.build_info(); {change}; print(a == kseed.build_info())"
    assert run_python(code, OMP_NUM_THREADS="2").stdout.strip() == "True"


def test_imports_point_one_way():
    layers = ["_inputs", "_functions", "_estimators", "dask", "plot", "accel"]
    for rank, layer in enumerate(layers):
        for module in Path(kseed.__file__).with_name(layer).glob("*.py"):
            imported = re.findall(r"from kseed\.(\w+)", module.read_text(encoding="utf-8"))
            assert not set(imported) & set(layers[rank + 1 :]), module


def test_includes_point_one_way():
    headers = Path(__file__).parents[2] / "cpp/include/kseed"
    layers = ["core", "rows", "simd", "distance", "search", "seeding", "refine", "quality", "start"]
    for rank, own in enumerate(layers):
        allowed = set(layers[: rank + 1]) - ({"seeding"} if own == "refine" else set())
        for header in (headers / own).rglob("*.*"):
            included = re.findall(r'#include "kseed/([^/"]+)', header.read_text(encoding="utf-8"))
            assert set(included) <= allowed, header
    assert {each.name for each in headers.glob("*/")} == set(layers)


def test_the_package_is_marked_as_typed():
    assert resources.files("kseed").joinpath("py.typed").is_file()


@pytest.mark.parametrize(
    "name", sorted(set(kseed.__all__) - {"__version__", "Seeding", "Clustering"})
)
def test_the_example_in_the_docstring_runs(name):
    docstring = getattr(kseed, name).__doc__
    example = doctest.DocTestParser().get_doctest(docstring, {"kseed": kseed}, name, None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
