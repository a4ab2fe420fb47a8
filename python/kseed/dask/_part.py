"""One partition, as a task on a worker sees it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows, as_rows, as_weights
from kseed._inputs.call import make_call
from kseed._inputs.numbers import uneven_rows
from kseed._inputs.sparse import CsrRows
from kseed.dask._drawn import Drawn
from kseed.dask._order import Signature, unstable_order

# How kseed's own complaints about a row begin. A quote would begin a column's name.
_NAMES_A_ROW = re.compile(r"""((?:X|sample_weight) [^'"]*?\brow )(\d+)""")


@dataclass(frozen=True, eq=False)
class Reading:
    """How all the partitions are read."""

    columns: Any  # the features of a frame, or None
    weight_column: str | None
    n_features: int
    metric: str
    n_threads: int
    is_stable: bool  # or else tasks sort the rows, so that their draws and sums have the same bits


@dataclass(frozen=True, eq=False)
class Place:
    """Where a partition stands, and what earlier passes have seen of it."""

    number: int = 0
    first_row: int | None = None  # unknown until the partitions before it have been counted
    signatures: tuple[Signature, ...] = ()  # of the rows, and of any weights that go by place
    needs_order: str | None = None  # why the rows must come as they did


class Part:
    """Rows and their weights, checked against what is known of them."""

    def __init__(self, block: Any, weights: Any, reading: Reading, place: Place) -> None:
        self.reading, self.place = reading, place
        self._is_by_position = not isinstance(weights, float)
        self._block, weights = _features_and_weights(block, weights, reading)
        self.rows = _read(self._block, reading)
        if self._is_by_position and len(weights) != len(self):
            raise ValueError(
                f"X has {len(self)} rows from row 0 on, where its chunks or the first pass gave "
                f"{len(weights)}: call compute_chunk_sizes() on an array, or call persist()"
            )
        self._is_unweighted = isinstance(weights, float) and weights == 1
        ones = np.broadcast_to(1.0, len(self))
        self.given_weights = ones if self._is_unweighted else as_weights(weights, len(self))
        if not reading.is_stable:
            order = np.lexsort((self.given_weights, self._fingerprints(1), self._fingerprints()))
            self.rows, self.given_weights = self.rows[order], self.given_weights[order]
        # A read can itself give another order, as a query of a database may.
        why, known = place.needs_order, place.signatures
        if why and known and not all(map(Signature.matches, known, self.signatures())):
            raise unstable_order(why)

    def __len__(self) -> int:
        return len(self.rows)

    def call(self, weights: NDArray[np.float64] | None = None) -> _core.Call:
        if self._is_unweighted and weights is self.given_weights:
            weights = None
        reading = self.reading
        return make_call(self._block, weights, reading.n_threads, 0, reading.metric, self.rows)

    def assign(self, centers: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        return _core.assign(self.call(), centers) if len(self) else (np.zeros(0, "i4"), np.zeros(0))

    def indices(self) -> NDArray[np.int64]:
        """Return the rows' numbers in X, or in the partition while X's lengths are unknown."""
        return np.arange(len(self)) + (self.place.first_row or 0)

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
        return np.subtract(1, numbers, out=numbers)

    def take(self, local: NDArray[np.intp], keys: NDArray[np.float64]) -> Drawn:
        """Copy some rows, with a key each."""
        rows = self.rows[local]
        stored = rows.to_scipy() if isinstance(rows, CsrRows) else rows
        return Drawn(stored, self.given_weights[local], self.indices()[local], keys)

    def take_least(self, keys: NDArray[np.float64], limit: float, most: int) -> Drawn:
        """Copy up to `most` of the rows whose keys are below the limit, least first."""
        chosen = np.flatnonzero(keys < limit)
        if len(chosen) > most:
            chosen = chosen[np.argpartition(keys[chosen], most)[:most]]
        chosen = chosen[np.argsort(keys[chosen])]
        return self.take(chosen, keys[chosen])

    def signatures(self) -> tuple[Signature, ...]:
        weights = [abs(self.given_weights)] if self._is_by_position else []
        return tuple(map(Signature.of, [self._fingerprints(), *weights]))

    def _fingerprints(self, which: int = 0) -> NDArray[np.float64]:
        """Return each row's cost against a fixed point."""
        point = np.random.default_rng(which).random((1, self.rows.shape[1])) - 0.5
        return self.assign(point)[1]


def length_of(block: Any) -> int:
    return int(block.shape[0]) if hasattr(block, "shape") else len(block)


def _features_and_weights(block: Any, weights: Any, reading: Reading) -> tuple[Any, Any]:
    if (
        (expected := reading.columns) is None
        or length_of(block) == 0
        or not hasattr(block, "columns")
    ):
        return block, weights
    if reading.weight_column is not None:
        block, weights = block.drop(columns=reading.weight_column), block[reading.weight_column]
    if block.columns.equals(expected):
        return block, weights
    if len(block.columns) != len(expected) or set(block.columns) != set(expected):
        raise ValueError(
            f"X has other columns from row 0 on: {list(block.columns)}, not {list(expected)}"
        )
    return block[list(expected)], weights  # each file may have its own order of columns


def _read(block: Any, reading: Reading) -> Rows:
    # An empty column of vectors does not tell their length.
    rows = as_rows(block) if length_of(block) else np.zeros((0, reading.n_features))
    if rows.shape[1] != reading.n_features:
        raise uneven_rows("X", 0, rows.shape[1], reading.n_features)
    return rows


def names_a_row(error: Exception) -> bool:
    return type(error) in (TypeError, ValueError) and bool(_NAMES_A_ROW.match(str(error)))


def renumber(error: Exception, first_row: int | None, number: int) -> None:
    """Count the row that kseed's own error names from the start of X. Leave any other error."""

    def in_whole(match: re.Match[str]) -> str:
        if first_row is None:
            return f"{match[0]} of partition {number}"
        return f"{match[1]}{int(match[2]) + first_row}"

    if names_a_row(error):
        error.args = (_NAMES_A_ROW.sub(in_whole, str(error), count=1),)
