"""The first pass over X: check it, count its rows, and draw one by weight."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kseed import _core
from kseed._inputs.numbers import center_type
from kseed.dask._part import Part, Place, relocated

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from kseed.dask._partitions import Partitions


@dataclass(frozen=True)
class Survey:
    """What a run of partitions holds. Rows are counted from its first."""

    lengths: list[int]
    error: Exception | None = None
    is_narrow: bool = True  # whether centers are float32
    has_weight: bool = False
    # Each row waits for an exponential time at the rate of its weight, and the first is drawn.
    wait: float = np.inf
    index: int = -1
    row: NDArray[Any] | None = None

    @property
    def center_type(self) -> type[np.floating[Any]]:
        return np.float32 if self.is_narrow else np.float64


def survey(partitions: Partitions, n_clusters: int, seed: int) -> Survey:
    """Raise for bad input as a local call would, and tell `partitions` their lengths."""
    if partitions.n_features == 0:
        raise ValueError("X is empty: it has no columns (0 features)")
    whole = partitions.reduce_blocks(_survey_block, _joined, seed)
    if whole.error is not None:
        raise whole.error
    partitions.lengths, n_rows = whole.lengths, sum(whole.lengths)
    if n_rows == 0:
        raise ValueError("X is empty: it has no rows (0 samples)")
    if not whole.has_weight:
        raise ValueError("sample_weight is all zero: at least one weight must be non-zero")
    if n_clusters > n_rows:
        raise ValueError(
            f"n_clusters={n_clusters} is more than the rows of X (n_samples={n_rows}): "
            "each cluster needs a row"
        )
    if whole.row is None:
        raise ValueError(
            "X has only all-zero rows of positive weight: the cosine metric needs a non-zero one"
        )
    return whole


def _survey_block(block: Any, weights: Any, place: Place, seed: int) -> Survey:
    # An error is returned, not raised, so that the caller always gets that of the first bad row.
    try:
        return _survey_part(Part(block, weights, place), seed) if len(block) else Survey([0])
    except (TypeError, ValueError) as error:
        return Survey([len(block)], error)


def _survey_part(part: Part, seed: int) -> Survey:
    part.check_weights()
    _core.labels(part.call(), np.ones((1, part.rows.shape[1])))  # finds NaN and infinity
    found = Survey(
        [len(part.rows)],
        is_narrow=center_type(part.rows.dtype) is np.float32,
        has_weight=bool(part.given_weights.any()),
    )
    weights = part.weights()
    usable = np.flatnonzero(weights)
    if len(usable) == 0:
        return found
    # As logarithms, which no weight overflows.
    waits = np.log(-np.log1p(-part.uniform(seed, 0)[usable])) - np.log(weights[usable])
    first = int(usable[waits.argmin()])
    return replace(found, wait=waits.min(), index=first, row=part.rows[first].astype(np.float64))


def _joined(left: Survey, right: Survey) -> Survey:
    before = sum(left.lengths)
    drawn = left if left.wait <= right.wait else replace(right, index=before + right.index)
    return replace(
        drawn,
        lengths=left.lengths + right.lengths,
        error=left.error or (right.error and relocated(right.error, before, 0)),
        is_narrow=left.is_narrow and right.is_narrow,
        has_weight=left.has_weight or right.has_weight,
    )
