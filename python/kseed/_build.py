"""What this build runs on, and where it keeps the C++ library."""

from pathlib import Path
from typing import Any

from kseed import _core


def build_info() -> dict[str, Any]:
    """Report the version, the instruction set and the thread count.

    The environment variable ``KSEED_SIMD`` forces an instruction set for the process; one that
    the CPU lacks is an error.

    Returns
    -------
    dict
        ``"version"``, ``"simd"`` (the instruction set in use), ``"simd_available"`` (a list of
        those that this CPU can run) and ``"n_threads"`` (what ``n_threads=None`` stands for).

    Examples
    --------
    >>> info = kseed.build_info()
    >>> info["simd"] in info["simd_available"]
    True
    """
    return dict(_core.build_info())


def _beside_the_extension(folder: str) -> str:
    # An editable install leaves the Python files in the checkout, but not these.
    return str(Path(_core.__file__).parent / folder)


def get_include() -> str:
    """Return the folder to put on a C++ compiler's include path, for ``<kseed/kseed.hpp>``.

    Examples
    --------
    >>> flags = ["-std=c++17", "-O2", "-pthread", f"-I{kseed.get_include()}"]
    >>> flags[-1].endswith("include")
    True
    """
    return _beside_the_extension("include")


def get_cmake_dir() -> str:
    """Return the folder to give CMake as ``kseed_DIR``, for ``find_package(kseed)``.

    Examples
    --------
    >>> f"-Dkseed_DIR={kseed.get_cmake_dir()}".endswith("cmake/kseed")
    True
    """
    return _beside_the_extension("share/cmake/kseed")
