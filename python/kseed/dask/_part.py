"""One partition, as a task on a worker sees it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows, as_rows, as_weights
from kseed._inputs.call import make_call
from kseed._inputs.dense import uneven_rows
from kseed._inputs.sparse import CsrRows
from kseed.dask._drawn import Drawn
from kseed.dask._order import (
    WEIGHTS_BY_PLACE,
    Signature,
    fingerprints,
    order_by_values,
    unstable_order,
)
from kseed.dask._pairing import Pair


@dataclass(frozen=True, eq=False)
class Reading:
    """How all the partitions are read."""

    columns: Any  # of a frame, or None
    n_features: int
    metric: str
    n_threads: int
    is_shuffled: bool  # then tasks sort the rows, so that even their sums have the same bits


@dataclass(frozen=True, eq=False)
class Place:
    """Where a partition stands, and what earlier passes have seen of it."""

    number: int = 0
    first_row: int | None = None  # unknown until the partitions before it have been counted
    signatures: tuple[Signature, ...] = ()  # of the rows, and of any weights that go by place
    needs_order: str | None = None  # why the rows must come as they did


class Part:
    """Rows and their weights, checked against what is known of them."""

    def __init__(self, pair: Pair, reading: Reading, place: Place) -> None:
        self.reading, self.place = reading, place
        self._is_by_place = pair.is_by_place()
        self.rows = _read(pair, reading)
        self._is_unweighted = isinstance(pair.weights, float) and pair.weights == 1
        ones = np.broadcast_to(1.0, len(self))
        self.given_weights = ones if self._is_unweighted else as_weights(pair.weights, len(self))
        if reading.is_shuffled:
            second = fingerprints(self.rows, reading.metric, reading.n_threads, 1)
            order = order_by_values(self._fingerprints, self.given_weights, second)
            self.rows, self.given_weights = self.rows[order], self.given_weights[order]
            self._fingerprints = self._fingerprints[order]
        why = WEIGHTS_BY_PLACE if self._is_by_place else place.needs_order
        if why and place.signatures and not self._comes_as_before:
            raise unstable_order(why)

    def __len__(self) -> int:
        return len(self.rows)

    def call(self, weights: NDArray[np.float64] | None = None) -> _core.Call:
        if self._is_unweighted and weights is self.given_weights:
            weights = None
        return make_call(self.rows, weights, self.reading.n_threads, 0, self.reading.metric)

    def check(self) -> tuple[NDArray[np.float64], bool]:
        """Raise for bad values. Return the weights by which rows are drawn and averaged, and
        whether centers are float32."""
        if len(self) == 0:
            return np.zeros(0), True
        # All of a partition's weights may be zero, but not all of a call's.
        weights = self.given_weights
        usable, is_float32 = _core.survey(self.call(weights if weights.any() else None))
        return (weights if usable.all() else weights * usable), is_float32

    def weights(self) -> NDArray[np.float64]:
        return self.given_weights if self.reading.metric == "euclidean" else self.check()[0]

    def uniform(self, seed: int, round_: int) -> NDArray[np.float64]:
        """Return a number in (0, 1] for each row, the same wherever and however the rows came."""
        stream = np.random.SeedSequence(seed, spawn_key=(round_, self.place.number))
        numbers = np.random.default_rng(stream).random(len(self))
        np.subtract(1, numbers, out=numbers)
        # Only from the second pass on is it known whether the rows keep an order by themselves.
        if not (self.reading.is_shuffled or (round_ > 0 and self._comes_as_before)):
            numbers[order_by_values(self._fingerprints, self.given_weights)] = numbers.copy()
        return numbers

    def take(self, local: NDArray[np.intp], keys: NDArray[np.float64]) -> Drawn:
        """Copy some rows, with a key each. They are numbered as in X, if its lengths are known."""
        rows = self.rows[local]
        stored = rows.to_scipy() if isinstance(rows, CsrRows) else rows
        return Drawn(stored, self.given_weights[local], local + (self.place.first_row or 0), keys)

    def take_least(self, keys: NDArray[np.float64], limit: float, most: int) -> Drawn:
        """Copy up to `most` of the rows whose keys are below the limit, least first."""
        chosen = np.flatnonzero(keys < limit)
        if len(chosen) > most:
            chosen = chosen[np.argpartition(keys[chosen], most)[:most]]
        chosen = chosen[np.argsort(keys[chosen])]
        return self.take(chosen, keys[chosen])

    def signatures(self) -> tuple[Signature, ...]:
        weights = [abs(self.given_weights)] if self._is_by_place else []
        return tuple(map(Signature.of, [self._fingerprints, *weights]))

    @cached_property
    def _fingerprints(self) -> NDArray[np.float64]:
        return fingerprints(self.rows, self.reading.metric, self.reading.n_threads)

    @cached_property
    def _comes_as_before(self) -> bool:
        return all(map(Signature.matches, self.place.signatures, self.signatures()))


def _read(pair: Pair, reading: Reading) -> Rows:
    if len(pair) == 0:  # an empty column of vectors does not tell their length
        return np.zeros((0, reading.n_features))
    block, expected = pair.block, reading.columns
    # Each file may have its own order of columns.
    if expected is not None and hasattr(block, "columns") and not block.columns.equals(expected):
        if len(block.columns) != len(expected) or set(block.columns) != set(expected):
            raise ValueError(
                f"X has the columns {list(expected)}, but from row 0 on it has "
                f"{list(block.columns)}: give every partition the same columns"
            )
        block = block[list(expected)]
    rows = as_rows(block)
    if rows.shape[1] != reading.n_features:
        raise uneven_rows("X", 0, rows.shape[1], reading.n_features)
    return rows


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
