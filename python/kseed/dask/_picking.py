"""One pass that picks each row on its own, with a chance that follows its share of the cost.

A row is picked if its own random number is below l·w·D²/φ. φ is known only after the pass, but a
partition's own φ is at most that, so it picks too many, and each merge of the tree thins them.
"""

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
class Odds:
    """A row's chance is the greater of its two shares, each times its count, and at most 1."""

    by_cost: float  # l
    per_weight: float = 0  # the other count, over the weight of X
    least_cost: float = 0  # stands in for a lower φ, so that partitions pick fewer in vain

    def chances(self, weights: Any, costs: Any, total: float) -> NDArray[np.float64]:
        total = max(total, self.least_cost)
        by_cost = self.by_cost * (weights * costs / total) if total > 0 else 0
        return np.asarray(np.minimum(1, np.maximum(by_cost, self.per_weight * weights)))


@dataclass(frozen=True)
class Picks(Record):
    cost: float  # φ of the rows seen
    drawn: Drawn  # a row stays while φ is below its key


def pick(
    partitions: Partitions, centers: NDArray[Any], odds: Odds, seed: int, round_: int
) -> Picks:
    picks = partitions.reduce(_pick_in_part, _thinned, centers, odds, seed, round_)
    _core.require_finite_cost(picks.cost)
    return picks


def _pick_in_part(part: Part, centers: NDArray[Any], odds: Odds, seed: int, round_: int) -> Picks:
    order, draws = part.fixed_order(), part.uniform(seed, round_)
    weights = part.weights()[order]
    with np.errstate(over="ignore", invalid="ignore"):
        masses = weights * part.costs(centers)[order]
        limits = np.where(draws <= odds.per_weight * weights, np.inf, odds.by_cost * masses / draws)
        cost = float(masses.sum())
    picked = np.flatnonzero(limits > max(cost, odds.least_cost))
    return Picks(cost, part.take(order[picked], limits[picked]))


def _thinned(left: Picks, right: Picks) -> Picks:
    cost, drawn = left.cost + right.cost, left.drawn + right.drawn
    return Picks(cost, drawn[np.flatnonzero(drawn.keys > cost)])
