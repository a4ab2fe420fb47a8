"""What a run was measured on."""

import os
import platform
import re
from importlib.metadata import packages_distributions, version
from importlib.util import find_spec
from pathlib import Path

from comparison.jobs import MODULES


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()


def stolen_seconds(stat: Path = Path("/proc/stat")) -> float:
    """Return how long a virtual machine's CPUs have waited for their host, where Linux tells."""
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0


def installed_versions(peers: list[str]) -> dict[str, str]:
    """Find which peers are installed, without importing them."""
    packages = packages_distributions()
    return {
        peer: version(packages[module][0]) if module in packages else "unknown version"
        for peer in peers
        if find_spec(module := MODULES[peer])
    }
