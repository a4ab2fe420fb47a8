"""Runs a function of a test file in a fresh interpreter, for what changes the whole process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="relies on Linux's accounting")
posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows has no such call")


def run_in_child(function, *arguments, launcher=(), **environment):
    """Fail if function(*arguments) raises, crashes or hangs. Arguments travel by their repr."""
    code = (
        f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); "
        f"from {function.__module__} import {function.__name__} as f; f(*{arguments!r})"
    )
    child = subprocess.run(
        [*launcher, sys.executable, "-c", code],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    assert child.returncode == 0, child.stderr


def cap_memory(extra_bytes):
    """Let the address space grow by at most `extra_bytes` from its present size."""
    import resource  # which Windows lacks

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    _, hard = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + extra_bytes, hard))
