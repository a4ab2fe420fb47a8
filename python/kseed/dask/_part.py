"""One partition, as a task on a worker sees it."""

from __future__ import annotations

import re
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kseed import _core
from kseed._call import make_call
from kseed._inputs.arrays import as_matrix, as_weights
from kseed._inputs.dense import uneven_rows

if TYPE_CHECKING:
    from collections.abc import Iterator

    from numpy.typing import NDArray


@dataclass(frozen=True)
class Place:
    """Where a partition stands, and how it is read."""

    number: int
    first_row: int | None  # unknown until the partitions before it have been counted
    n_features: int
    metric: str
    n_threads: int


class Part:
    """Rows and their weights."""

    def __init__(self, block: Any, weights: Any, place: Place) -> None:
        # An empty column of vectors does not tell their length.
        self.rows = as_matrix(block, "X") if len(block) else np.zeros((0, place.n_features))
        if self.rows.shape[1] != place.n_features:
            raise uneven_rows("X", 0, self.rows.shape[1], place.n_features)
        self.place = place
        self.given_weights = (
            np.ones(len(self.rows)) if weights is None else as_weights(weights, len(self.rows))
        )

    def call(self, weights: NDArray[np.float64] | None = None) -> _core.Call:
        return make_call(self.rows, weights, self.place.n_threads, 0, self.place.metric)

    def weights(self) -> NDArray[np.float64]:
        """Return the weights by which rows are drawn and averaged."""
        if self.place.metric == "cosine":
            return np.where(self.rows.any(axis=1), self.given_weights, 0.0)
        return self.given_weights

    def check_weights(self) -> None:
        """Raise what the core would for these weights, but let them all be zero."""
        if len(self.given_weights) != len(self.rows):
            raise ValueError("sample_weight must be partitioned like the rows of X")
        if self.given_weights.any():
            origin = np.zeros((1, 1))
            rows = np.broadcast_to(origin, (len(self.rows), 1))
            _core.labels(make_call(rows, self.given_weights, 1), origin)

    def indices(self, local: NDArray[np.intp]) -> NDArray[np.int64]:
        """Return the numbers in X of some of the rows."""
        assert self.place.first_row is not None
        return local.astype(np.int64) + self.place.first_row

    def uniform(self, seed: int, round_: int) -> NDArray[np.float64]:
        """Return a number in [0, 1) for each row, the same whenever and wherever this runs."""
        stream = np.random.SeedSequence(seed, spawn_key=(round_, self.place.number))
        return np.random.default_rng(stream).random(len(self.rows))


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
