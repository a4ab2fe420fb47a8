"""One partition, as a task on a worker sees it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows, as_rows, as_weights
from kseed._inputs.call import make_call
from kseed._inputs.dense import uneven_rows
from kseed._inputs.sparse import CsrRows
from kseed.dask._collections import length_of
from kseed.dask._drawn import Drawn
from kseed.dask._pairing import WEIGHTS_BY_PLACE, Pair, unstable_order

_SIGNATURE_ROWS = 16


@dataclass(frozen=True, eq=False)
class Place:
    """Where a partition stands, and how it is read."""

    number: int
    first_row: int | None  # unknown until the partitions before it have been counted
    n_features: int
    metric: str
    n_threads: int
    is_shuffled: bool  # then tasks sort the rows, so that even their sums have the same bits
    signature: NDArray[np.float64] | None  # from the first pass
    needs_order: str | None  # why the rows must come as they did then


class Part:
    """Rows and their weights."""

    def __init__(self, pair: Pair, place: Place) -> None:
        self._is_by_place = pair.is_by_place()
        # An empty column of vectors does not tell their length.
        is_empty = length_of(pair.block) == 0
        self.rows: Rows = np.zeros((0, place.n_features)) if is_empty else as_rows(pair.block)
        if self.rows.shape[1] != place.n_features:
            raise uneven_rows("X", 0, self.rows.shape[1], place.n_features)
        self.place = place
        self.given_weights = as_weights(1.0 if pair.weights is None else pair.weights, len(self))
        if place.is_shuffled:
            order = self._order_by_values()
            self.rows, self.given_weights = self.rows[order], self.given_weights[order]
        self._check_order()

    def __len__(self) -> int:
        return len(self.rows)

    def call(self, weights: NDArray[np.float64] | None = None) -> _core.Call:
        return make_call(self.rows, weights, self.place.n_threads, 0, self.place.metric)

    def check(self) -> tuple[NDArray[np.float64], bool]:
        """Raise for bad values. Return the weights by which rows are drawn and averaged, and
        whether centers are float32."""
        if len(self) == 0:
            return np.zeros(0), True
        # All of a partition's weights may be zero, but not all of a call's.
        weights = self.given_weights
        usable, is_float32 = _core.survey(self.call(weights if weights.any() else None))
        return weights * usable, is_float32

    def weights(self) -> NDArray[np.float64]:
        return self.given_weights if self.place.metric == "euclidean" else self.check()[0]

    def costs(self, centers: NDArray[Any]) -> NDArray[np.float64]:
        return _core.assign(self.call(), centers)[1] if len(self) else np.zeros(0)

    def fixed_order(self) -> NDArray[np.intp]:
        """Return an order of the rows that follows from their values, however they came."""
        return np.arange(len(self)) if self.place.is_shuffled else self._order_by_values()

    def uniform(self, seed: int, round_: int) -> NDArray[np.float64]:
        """Return a number in (0, 1] for each row of `fixed_order`, the same wherever this runs."""
        stream = np.random.SeedSequence(seed, spawn_key=(round_, self.place.number))
        return 1 - np.random.default_rng(stream).random(len(self))

    def take(self, local: NDArray[np.intp], keys: NDArray[np.float64]) -> Drawn:
        """Copy some rows, with a key each. They are numbered as in X, if its lengths are known."""
        rows = self.rows[local]
        stored = rows.to_scipy() if isinstance(rows, CsrRows) else rows
        return Drawn(stored, self.given_weights[local], local + (self.place.first_row or 0), keys)

    def signature(self) -> NDArray[np.float64]:
        """Return a few numbers that tell one order of the rows and their weights from another."""
        if len(self) == 0:
            return np.zeros((2, 0))
        spaced = np.arange(_SIGNATURE_ROWS) * len(self) // _SIGNATURE_ROWS
        call = make_call(self.rows[spaced], None, 1, 0, self.place.metric)
        return np.array([_core.assign(call, self._landmarks()[0])[1], self.given_weights[spaced]])

    def _order_by_values(self) -> NDArray[np.intp]:
        first, second = self._landmarks()
        costs = self.costs(first)
        order = np.argsort(costs)
        if np.diff(costs[order]).all():
            return order
        return np.lexsort((self.given_weights, self.costs(second), costs))

    def _landmarks(self) -> NDArray[np.float64]:
        return np.random.default_rng(0).random((2, 1, self.place.n_features)) - 0.5

    def _check_order(self) -> None:
        why = WEIGHTS_BY_PLACE if self._is_by_place else self.place.needs_order
        if why is None or self.place.signature is None:
            return
        lines = 2 if self._is_by_place else 1
        now, first = self.signature()[:lines], self.place.signature[:lines]
        # Rows that are computed may differ in their last bits.
        if now.shape != first.shape or not np.allclose(now, first, rtol=1e-5, atol=0):
            raise unstable_order(why)


def relocated(error: Exception, first_row: int | None, number: int) -> Exception:
    """Return the error with the row that it names counted from the start of X."""

    def in_whole(match: re.Match[str]) -> str:
        if first_row is None:
            return f"{match[0]} of partition {number}"
        return f"row {int(match[1]) + first_row}"

    kind = TypeError if isinstance(error, TypeError) else ValueError
    return kind(re.sub(r"\brow (\d+)", in_whole, str(error)))


@contextmanager
def naming_rows_of(place: Place) -> Iterator[None]:
    """Let errors about a partition's rows name them as the user knows them."""
    try:
        yield
    except (TypeError, ValueError) as error:
        raise relocated(error, place.first_row, place.number) from None
