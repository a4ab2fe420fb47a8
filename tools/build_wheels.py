"""Build the wheels of all platforms on one Linux machine, with Zig as the cross compiler.

Each wheel is one common wheel plus the compiled module. Python's headers come from conda-forge.
"""

import os
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.metadata import files
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import pybind11

ROOT = Path(__file__).parents[1]
WORK = ROOT / "build" / "wheels"
GLIBC, MACOS = "2.28", "11.0"  # the oldest that NumPy's wheels also run on
PYTHONS = "3.11", "3.12", "3.13", "3.14", "3.14t"


@dataclass(frozen=True)
class Platform:
    target: str  # Zig's
    tag: str  # the wheel's
    module: str  # its file name, for a Python version without dots
    flags: tuple[str, ...]


def linux(cpu: str) -> Platform:
    return Platform(
        f"{cpu}-linux-gnu.{GLIBC}",
        f"manylinux_{GLIBC.replace('.', '_')}_{cpu}",
        f"_core.cpython-{{}}-{cpu}-linux-gnu.so",
        (f"-Wl,--version-script={ROOT / 'tools/exports.map'}",),
    )


# By conda's names.
PLATFORMS = {
    "linux-64": linux("x86_64"),
    "linux-aarch64": linux("aarch64"),
    "osx-arm64": Platform(
        f"aarch64-macos.{MACOS}",
        f"macosx_{MACOS.replace('.', '_')}_arm64",
        "_core.cpython-{}-darwin.so",
        ("-undefined", "dynamic_lookup", "-Wl,-install_name,@rpath/_core.so"),
    ),
    "win-64": Platform("x86_64-windows-gnu", "win_amd64", "_core.cp{}-win_amd64.pyd", ()),
}


def run_module(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True)


def common_files(folder: Path) -> Path:
    """Return an unpacked wheel that has all but the module."""
    options = "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", folder
    run_module("pip", "wheel", *options, "-Ccmake.define.KSEED_BUILD_PYTHON=false", ROOT)
    run_module("wheel", "unpack", "--dest", folder, *folder.glob("*.whl"))
    (unpacked,) = folder.glob("*/")
    return unpacked


def fetch_python(platform: str, python: str) -> Path:
    prefix = WORK / f"{platform}-{python}" / "python"
    if not (prefix / "include").exists():
        package = f"python-freethreading={python[:-1]}" if "t" in python else f"python={python}"
        command = ["micromamba", "create", "--quiet", "--yes", "--channel", "conda-forge"]
        command += ["--platform", platform, "--prefix", str(prefix), package]
        systems = {"CONDA_OVERRIDE_GLIBC": GLIBC, "CONDA_OVERRIDE_OSX": MACOS}
        subprocess.run(command, env=os.environ | systems, check=True)
    return prefix


def compile_module(name: str, python: str, prefix: Path) -> Path:
    platform, version = PLATFORMS[name], python.replace(".", "")
    module = prefix.parent / platform.module.format(version)
    flags = ["-target", platform.target, "-std=c++17", "-O3", "-DNDEBUG", "-s", "-shared", "-fPIC"]
    flags += ["-fvisibility=hidden", "-Wno-nullability-completeness", *platform.flags]
    flags += [f"-I{ROOT / 'cpp/include'}", f"-I{pybind11.get_include()}"]
    if name == "win-64":
        flags += [f"-I{prefix / 'include'}", str(prefix / "libs" / f"python{version}.lib")]
        flags += ["-DPy_GIL_DISABLED=1"] if "t" in python else []  # its headers do not say so
    else:
        flags += [f"-I{prefix / 'include' / f'python{python}'}"]
    if name.startswith("linux"):
        # Python ends daemon threads by glibc's unwinder, on whose frames Zig's own would crash.
        flags += [str(prefix / "lib/libgcc_s.so.1")]
    run_module("ziglang", "c++", *flags, ROOT / "cpp/bindings/module.cpp", "-o", module)
    return module


def copy_notice(package: str, pattern: str, to: Path) -> None:
    """Copy the license of code that is linked into the module."""
    notice = next(each for each in files(package) or () if each.match(pattern))
    to.write_bytes(notice.read_binary())


def build_wheel(name: str, python: str, prefix: Path, common: Path, out: Path) -> None:
    module, tree = compile_module(name, python, prefix), prefix.parent / "unpacked"
    shutil.rmtree(tree, ignore_errors=True)
    shutil.copytree(common, tree)
    shutil.copy(module, tree / "kseed")
    (metadata,) = tree.glob("*.dist-info")
    copy_notice("pybind11", "LICENSE", metadata / "licenses" / "pybind11.txt")
    if name == "win-64":
        copy_notice("ziglang", "lib/libc/mingw/COPYING", metadata / "licenses" / "mingw-w64.txt")
    abi = f"cp{python.replace('.', '')}"
    lines = [line for line in (metadata / "WHEEL").read_text().splitlines() if line]
    lines = [line for line in lines if not line.startswith("Tag:")]
    tag = f"Tag: {abi.removesuffix('t')}-{abi}-{PLATFORMS[name].tag}"
    (metadata / "WHEEL").write_text("\n".join([*lines, tag, ""]))
    run_module("wheel", "pack", "--dest-dir", out, tree)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--platforms", nargs="+", choices=PLATFORMS, default=list(PLATFORMS))
    parser.add_argument("--pythons", nargs="+", choices=PYTHONS, default=PYTHONS)
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="default: dist")
    arguments = parser.parse_args()
    for folder in WORK, arguments.out:
        folder.mkdir(parents=True, exist_ok=True)
    for cache in "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR":
        os.environ.setdefault(cache, str(ROOT / "build" / "zig"))
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        common = common_files(Path(scratch))
        builds = [
            pool.submit(build_wheel, *each, fetch_python(*each), common, arguments.out)
            for each in product(arguments.platforms, arguments.pythons)
        ]
    for build in builds:
        build.result()


if __name__ == "__main__":
    main()
