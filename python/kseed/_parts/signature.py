"""Tells whether a part has come in the order that it had before."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PERIOD = 61  # a prime, so that no usual block of rows moves by a multiple of it
# Computed rows may differ by a share of what another order changes, and of a single value.
_SHARE_OF_SPREAD = 1e-4
_SHARE_OF_VALUE = 1e-6


@dataclass(frozen=True)
class Signature:
    """A few numbers that tell one order of some values from another, but not their last bits."""

    count: int
    sums: NDArray[np.float64]  # by place, modulo the period
    spread: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> Signature:
        logs = np.log(values + np.finfo(float).tiny)  # so that no outlier hides the others
        sums = np.pad(logs, (0, -len(logs) % _PERIOD)).reshape(-1, _PERIOD).sum(axis=0)
        return cls(len(logs), sums, logs.std() * (len(logs) / _PERIOD) ** 0.5 if len(logs) else 0)

    def matches(self, other: Signature) -> bool:
        allowed = _SHARE_OF_SPREAD * self.spread + _SHARE_OF_VALUE
        return self.count == other.count and bool(np.ptp(self.sums - other.sums) <= allowed)
