"""One pass of Lloyd's algorithm: the mean and the weight of each center's rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed.dask._drawn import Drawn
from kseed.dask._part import Part
from kseed.dask._partitions import Partitions
from kseed.dask._record import Record


@dataclass(frozen=True)
class Summary(Record):
    means: NDArray[np.float64]
    weights: NDArray[np.float64]
    within: float  # the rows' squared distance to those means, for each unit of weight

    def total(self) -> float:
        """Return the same as `within`, about the mean of all the rows."""
        # No matrix product, whose bits may depend on the threads of BLAS.
        shares = (self.weights / self.weights.sum())[self.weights > 0, None]
        means = self.means[self.weights > 0]
        return self.within + float((shares * (means - (shares * means).sum(axis=0)) ** 2).sum())


def summarize(
    partitions: Partitions, centers: NDArray[Any], without: Drawn | None = None
) -> Summary:
    """Assign all the rows but those in `without`."""
    return partitions.reduce(_summarize_part, _merged, centers, without)


def _summarize_part(part: Part, centers: NDArray[Any], without: Drawn | None) -> Summary:
    weights = part.given_weights
    if without:
        local = without.indices - (part.place.first_row or 0)
        weights = weights.copy()
        weights[local[(local >= 0) & (local < len(part))]] = 0
    if not weights.any():
        return Summary(np.zeros(centers.shape), np.zeros(len(centers)), 0.0)
    return Summary(*_core.summarize(part.call(weights), centers))


def _merged(left: Summary, right: Summary) -> Summary:
    left_weight, right_weight = left.weights.sum(), right.weights.sum()
    if left_weight == 0 or right_weight == 0:
        return left if right_weight == 0 else right
    weights = left.weights + right.weights
    # A step from the heavier mean toward the lighter keeps equal rows exactly at their own mean.
    is_left = (left.weights >= right.weights)[:, None]
    heavy = np.where(is_left, left.means, right.means)
    light = np.where(is_left, right.means, left.means)
    lighter = np.minimum(left.weights, right.weights)
    steps = np.divide(lighter, weights, out=np.zeros_like(weights), where=weights > 0)

    weight = left_weight + right_weight
    gaps = np.where(lighter[:, None] > 0, light - heavy, 0)
    between = (lighter / weight * (1 - steps) * (gaps**2).sum(axis=1)).sum()
    within = left_weight / weight * left.within + right_weight / weight * right.within + between
    return Summary(heavy + steps[:, None] * gaps, weights, float(within))
