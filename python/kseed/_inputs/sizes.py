"""Limits on the clusters' sizes. The core checks them against the rows and the clusters."""

import math
import sys
from typing import Any, TypeAlias

import numpy as np

from kseed._inputs.scalars import check_int

Limit: TypeAlias = int | list[int] | None


def as_sizes(size_min: Any, size_max: Any) -> tuple[Limit, Limit]:
    return _as_limit(size_min, "size_min", 0), _as_limit(size_max, "size_max", sys.maxsize)


def _as_limit(value: Any, name: str, no_limit: int) -> Limit:
    if value is None:
        return None
    entries = np.asarray(value, dtype=object)
    if entries.ndim == 0:
        return _as_size(entries.item(), name, no_limit, "an integer, an array of them or None")
    if entries.ndim > 1:
        raise ValueError(f"{name} must have one entry for each cluster, got shape {entries.shape}")
    expected = "an integer or None"
    return [_as_size(size, f"{name}[{i}]", no_limit, expected) for i, size in enumerate(entries)]


def _as_size(value: Any, name: str, no_limit: int, expected: str) -> int:
    """Limits are often computed, as by np.ceil(1.2 * n / k), so a whole float will do."""
    is_float = isinstance(value, (float, np.floating))
    if value is None or (is_float and no_limit > 0 and value == math.inf):
        return no_limit
    if is_float and float(value).is_integer():
        value = min(int(value), sys.maxsize)
    return check_int(value, name, least=0, expected=expected)
