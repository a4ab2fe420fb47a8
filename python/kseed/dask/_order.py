"""Checks on the data that two computations give the rows in one order."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows, as_rows
from kseed._inputs.call import make_call
from kseed.dask._graphs import Reorderings, is_array, unique_name, with_layer

WEIGHTS_BY_PLACE = "sample_weight is paired with the rows of X by position"
A_VALUE_A_ROW = "The result has a value for each row of X"

_PERIOD = 61  # a prime, so that no usual block of rows moves by a multiple of it
# Computed rows may differ in their last bits. These allow for that: a share of what another order
# changes, and of a single value.
_SHARE_OF_SPREAD = 1e-4
_SHARE_OF_VALUE = 1e-6


def unstable_order(why: str) -> ValueError:
    return ValueError(
        f"{why}, but the rows do not come in the same order each time, as after a shuffle, merge "
        "or groupby: call persist() on the collection first, and take X and any weights from that"
    )


@dataclass(frozen=True)
class Signature:
    """A few numbers that tell one order of some values from another, however they are cut up."""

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

    def __add__(self, later: Signature) -> Signature:
        sums = self.sums + np.roll(later.sums, self.count)
        return Signature(self.count + later.count, sums, self.scatter + later.scatter)

    def matches(self, other: Signature) -> bool:
        allowed = _SHARE_OF_SPREAD * math.sqrt(self.scatter / _PERIOD) + _SHARE_OF_VALUE
        return self.count == other.count and bool(np.ptp(self.sums - other.sums) <= allowed)


def fingerprints(rows: Rows, metric: str, n_threads: int, which: int = 0) -> NDArray[np.float64]:
    """Return a number for each row that follows from its values: its cost against a fixed point."""
    if len(rows) == 0:
        return np.zeros(0)
    point = np.random.default_rng(which).random((1, rows.shape[1])) - 0.5
    return _core.assign(make_call(rows, None, n_threads, 0, metric), point)[1]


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


def check_of_merges(frame: Any, why: str) -> list[Any]:
    """Return a task that raises if a merge orders the rows by how Dask fuses the files under it.

    Then each choice of columns has an order of its own. Where that cannot be, the list is empty.
    """
    if is_array(frame):
        return []
    fused = frame.to_delayed()
    steps = Reorderings.of(fused[0])
    if not (steps.merges and steps.fused_reads):
        return []
    plans = fused, frame.simplify().to_delayed(optimize_graph=False)
    name = unique_name("order")
    keys = [[(f"{name}-{i}", j) for j in range(len(plan))] for i, plan in enumerate(plans)]
    layer: dict[Any, Any] = {(name, 0): (partial(_require_one_order, why), *keys)}
    for own, plan in zip(keys, plans, strict=True):
        layer.update((key, (_signature, block.key)) for key, block in zip(own, plan, strict=True))
    return with_layer(name, layer, *plans)


def _signature(block: Any) -> Signature:
    with suppress(TypeError, ValueError):  # the pass that reads X names the bad row
        rows = as_rows(block.to_frame() if block.ndim == 1 else block)
        return Signature.of(fingerprints(rows, "euclidean", 1))
    return Signature.of(np.full(len(block), np.nan))


def _require_one_order(why: str, *plans: list[Signature]) -> None:
    first, second = (reduce(Signature.__add__, plan) for plan in plans)
    if not math.isnan(first.scatter) and not first.matches(second):
        raise unstable_order(why)
