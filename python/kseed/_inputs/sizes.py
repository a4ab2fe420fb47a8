"""Limits on the clusters' sizes. The core checks them against the rows and the clusters."""

from typing import Any, TypeAlias

import numpy as np

from kseed._inputs.scalars import check_int

Limit: TypeAlias = int | list[int] | None


def as_sizes(size_min: Any, size_max: Any) -> tuple[Limit, Limit]:
    return _as_limit(size_min, "size_min"), _as_limit(size_max, "size_max")


def _as_limit(value: Any, name: str) -> Limit:
    if value is None:
        return None
    entries = np.asarray(value, dtype=object)
    if entries.ndim == 0:
        return check_int(value, name, least=0, expected="an integer, an array of them or None")
    if entries.ndim > 1:
        raise ValueError(f"{name} must have one entry for each cluster, got shape {entries.shape}")
    return [check_int(entry, f"{name}[{place}]", least=0) for place, entry in enumerate(entries)]
