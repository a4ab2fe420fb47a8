"""One part of X, as a step of a pass sees it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows, as_weights
from kseed._inputs.call import make_call
from kseed._parts.drawn import Drawn, stored
from kseed._parts.signature import Signature

# How kseed's own complaints about a row begin. A quote would begin a column's name.
_NAMES_A_ROW = re.compile(r"""((?:X|sample_weight) [^'"]*?\brow )(\d+)""")


@dataclass(frozen=True, eq=False)
class Reading:
    """How all the parts are read."""

    n_features: int
    metric: str
    n_threads: int | None
    is_stable: bool  # or else each part is sorted, so that its draws and sums have the same bits
    is_signed: bool  # whether the first pass notes the order of the rows


@dataclass(frozen=True, eq=False)
class Place:
    """Where a part stands, and what earlier passes have seen of it."""

    number: int = 0
    first_row: int | None = None  # unknown until the parts before it have been counted
    signatures: tuple[Signature, ...] = ()  # of the rows, and of any weights that go by place
    if_reordered: str | None = None  # the error, if the rows must come as they did
    most_share: float = 1  # of the first pass's draws that this part may send


class Part:
    """Rows and their weights, checked against what is known of them.

    `named` has the labels of the columns. The core calls `checkpoint`, which may raise to stop it.
    """

    def __init__(
        self,
        rows: Rows,
        named: Any,
        weights: Any,
        reading: Reading,
        place: Place,
        checkpoint: Callable[..., None] | None = None,
    ) -> None:
        self.rows, self.reading, self.place = rows, reading, place
        self.first_row = place.first_row or 0
        self._named, self._checkpoint = named, checkpoint
        self._is_by_position = not isinstance(weights, float)
        self._is_unweighted = isinstance(weights, float) and weights == 1
        ones = np.broadcast_to(1.0, len(self))
        self.given_weights = ones if self._is_unweighted else as_weights(weights, len(self))
        if not reading.is_stable:
            order = np.lexsort((self.given_weights, self._fingerprints(1), self._fingerprints()))
            self.rows, self.given_weights = self.rows[order], self.given_weights[order]
        # A read can itself give another order, as a query of a database may.
        error, known = place.if_reordered, place.signatures
        if error and known and not all(map(Signature.matches, known, self.signatures())):
            raise ValueError(error)

    def __len__(self) -> int:
        return len(self.rows)

    def call(self, weights: NDArray[np.float64] | None = None) -> _core.Call:
        if self._is_unweighted and weights is self.given_weights:
            weights = None
        threads, metric = self.reading.n_threads, self.reading.metric
        return make_call(self._named, weights, threads, 0, metric, self.rows, self._checkpoint)

    def assign(
        self, centers: NDArray[Any], weights: NDArray[np.float64] | None = None
    ) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        return (
            _core.assign(self.call(weights), centers)
            if len(self)
            else (np.zeros(0, "i4"), np.zeros(0))
        )

    def check(self) -> tuple[NDArray[np.float64], bool]:
        """Raise for bad values. Return the weights by which rows are drawn and averaged, and
        whether centers are float32."""
        if len(self) == 0:
            return np.zeros(0), True
        # All of a part's weights may be zero, but not all of a call's.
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
        """Copy some rows, with a key each. They are numbered in X, once its lengths are known."""
        return Drawn(
            stored(self.rows[local]), self.given_weights[local], self.first_row + local, keys
        )

    def take_least(self, keys: NDArray[np.float64], limit: float, most: int) -> Drawn:
        """Copy up to `most` of the rows whose keys are below the limit, least first."""
        if np.count_nonzero(keys < limit) > most:
            limit = np.partition(keys, most)[most]
        chosen = np.flatnonzero(keys < limit)
        chosen = chosen[np.argsort(keys[chosen])]
        return self.take(chosen, keys[chosen])

    def signatures(self) -> tuple[Signature, ...]:
        weights = [abs(self.given_weights)] if self._is_by_position else []
        return tuple(map(Signature.of, [self._fingerprints(), *weights]))

    def _fingerprints(self, which: int = 0) -> NDArray[np.float64]:
        """Return each row's cost against a fixed point."""
        point = np.random.default_rng(which).random((1, self.rows.shape[1])) - 0.5
        return self.assign(point)[1]


def number_or_array(sample_weight: Any) -> float | NDArray[np.float64]:
    """Return weights as `Part` takes them: one number for all rows, or one for each."""
    given = 1.0 if sample_weight is None else sample_weight
    values = as_weights(given, 1)
    return float(values[0]) if np.ndim(given) == 0 else values


def row_named_in(error: Exception) -> int | None:
    """Return the row that kseed's own error is about."""
    found = type(error) in (TypeError, ValueError) and _NAMES_A_ROW.match(str(error))
    return int(found[2]) if found else None


def renumber(error: Exception, first_row: int | None, number: int) -> None:
    """Count the row that kseed's own error names from the start of X. Leave any other error."""

    def in_whole(match: re.Match[str]) -> str:
        if first_row is None:
            return f"{match[0]} of partition {number}"
        return f"{match[1]}{int(match[2]) + first_row}"

    if row_named_in(error) is not None:
        error.args = (_NAMES_A_ROW.sub(in_whole, str(error), count=1),)
