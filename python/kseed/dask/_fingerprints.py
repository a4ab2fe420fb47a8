"""A number for each row that follows from its values, to sort rows and to notice a new order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core

_PERIOD = 61  # a prime, so that no usual block of rows moves by a multiple of it
# Computed rows may differ in their last bits. These allow for that: a share of what another order
# changes, and of a single value.
_SHARE_OF_SPREAD = 1e-4
_SHARE_OF_VALUE = 1e-6


@dataclass(frozen=True)
class Signature:
    """A few numbers that tell one order of some values from another."""

    count: int
    sums: NDArray[np.float64]  # by place, modulo the period
    scatter: float

    @classmethod
    def of(cls, values: NDArray[Any]) -> Signature:
        # In place, as fresh memory takes a worker longer than the arithmetic does.
        padded = np.zeros(len(values) + -len(values) % _PERIOD)
        logs = np.add(values, np.finfo(float).tiny, out=padded[: len(values)])
        np.log(logs, out=logs)  # so that no outlier hides the others
        sums = padded.reshape(-1, _PERIOD).sum(axis=0)
        logs -= sums.sum() / max(len(logs), 1)
        return cls(len(logs), sums, float(np.square(logs, out=logs).sum()))

    def matches(self, other: Signature) -> bool:
        allowed = _SHARE_OF_SPREAD * math.sqrt(self.scatter / _PERIOD) + _SHARE_OF_VALUE
        return self.count == other.count and bool(np.ptp(self.sums - other.sums) <= allowed)


def fingerprints(call: _core.Call, n_features: int, which: int = 0) -> NDArray[np.float64]:
    """Return each row's cost against a fixed point."""
    point = np.random.default_rng(which).random((1, n_features)) - 0.5
    return _core.assign(call, point)[1]


def order_by_values(first: NDArray[np.float64], *others: NDArray[np.float64]) -> NDArray[np.intp]:
    """Sort rows by `first`, which is not negative, and settle ties by the others."""
    # Sorting is several times as fast as argsort, so a row's number takes a key's last bits.
    low = 2 ** len(first).bit_length() - 1
    keys = first.view(np.int64) & ~low
    keys |= np.arange(len(first))
    keys.sort()
    tied = np.flatnonzero(keys[1:] ^ keys[:-1] <= low)  # with the next
    order: NDArray[np.intp] = keys & low
    details = (*others, first)
    # Most ties are equal rows, whose order makes no difference.
    left, right = order[tied], order[tied + 1]
    mixed = keys[tied[np.any([each[left] != each[right] for each in details], axis=0)]]
    starts = np.unique(np.searchsorted(keys, mixed & ~low))
    lengths = np.searchsorted(keys, keys[starts] | low, "right") - starts
    places = np.repeat(starts + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    order[places] = order[places][np.lexsort([each[order[places]] for each in details])]
    return order
