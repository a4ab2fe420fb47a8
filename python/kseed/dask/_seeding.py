"""k-means‖ over partitions, in one pass a round.

A row is picked if its own random number is below l·w·D²/φ. φ is known only after the pass, but a
partition's own φ is at most that, so it picks too many, and each merge of the tree thins them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._functions.results import Seeding
from kseed._inputs.call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._inputs.start import make_start
from kseed._parts.drawn import Drawn, Record
from kseed._parts.lloyd import as_centers, measure
from kseed._parts.part import Part
from kseed._parts.survey import Survey, survey
from kseed._warnings import warn_if_too_few_distinct
from kseed.dask._partitions import Partitions


def kmeans_parallel(
    X: Any,
    n_clusters: int,
    *,
    rounds: int = 5,
    oversampling: float = 2.0,
    sample_weight: Any = None,
    metric: str = "euclidean",
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by k-means‖, as `kseed.kmeans_parallel` does, from a Dask array or frame.

    It takes ``rounds + 2`` passes over X. `sample_weight` is as for `KMeans.fit`.
    `n_threads` is for each task, and None means 1. The same seed and partitions give the same
    result on any number of workers.
    """
    make_call(np.zeros((1, 1)), None, n_threads, 0, metric)  # checks them
    n_clusters = check_int(n_clusters, "n_clusters")
    start = make_start("k-means||", {"rounds": rounds, "oversampling": oversampling})
    partitions, seed = Partitions(X, sample_weight, metric, n_threads), draw_seed(random_state)
    partitions.require_stable_order("The seeding's indices are places in X")
    found = survey(partitions, n_clusters, seed)
    chosen, n_distinct, n_distances = seed_in_rounds(partitions, found, n_clusters, start, seed)
    warn_if_too_few_distinct(n_distinct, n_clusters)
    return Seeding(
        as_centers(chosen.dense(), metric, found.is_float32), chosen.indices, n_distances
    )


def seed_in_rounds(
    partitions: Partitions, found: Survey, n_clusters: int, start: _core.Start, seed: int
) -> tuple[Drawn, int, int]:
    """Return the seeds, how many are distinct, and the count of distances."""
    drawn, weights, n_distances = overseed(partitions, found, n_clusters, start, seed)
    call = make_call(drawn.rows, weights, 1, 0, partitions.reading.metric)
    plusplus = make_start("k-means++", {"n_local_trials": 1})
    _, chosen, more, n_distinct = _core.seed(call, min(n_clusters, len(drawn)), plusplus, seed)
    return drawn[np.resize(chosen[:n_distinct], n_clusters)], n_distinct, n_distances + more


def overseed(
    partitions: Partitions, found: Survey, n_clusters: int, start: _core.Start, seed: int
) -> tuple[Drawn, NDArray[np.float64], int]:
    """Run the rounds, and more of them while there are fewer than `n_clusters` candidates."""
    drawn, n_rows, n_distances = found.drawn, sum(found.lengths), 0
    per_round, done = start.oversampling * n_clusters, 0
    while True:
        picks = partitions.reduce(_pick, _thinned, drawn.dense(), per_round, seed, done + 1)
        _core.require_finite_cost(picks.cost)
        n_distances, done = n_distances + n_rows * len(drawn), done + 1
        drawn += picks.drawn
        partitions.report("overseeding", done, max(done, start.rounds))
        if done >= start.rounds and len(drawn) < n_clusters:
            per_round = max(per_round, 2.0 * n_clusters)
        if picks.cost == 0 or (done >= start.rounds and len(drawn) >= n_clusters):
            weights = measure(partitions, drawn.dense())[1]
            n_distances += n_rows * len(drawn)
            if picks.cost == 0 or np.count_nonzero(weights) >= n_clusters:
                return drawn, weights, n_distances


@dataclass(frozen=True)
class Picks(Record):
    cost: float  # φ of the rows seen
    drawn: Drawn  # a row stays while its key is below -φ


def _pick(part: Part, centers: NDArray[Any], per_round: float, seed: int, round_: int) -> Picks:
    costs = part.assign(centers)[1]
    with np.errstate(all="ignore"):
        masses = part.weights() * costs
        keys = -per_round * masses / part.uniform(seed, round_)
        cost = float(masses.sum())
    return Picks(cost, part.take_least(keys, -cost, len(part)))


def _thinned(left: Picks, right: Picks) -> Picks:
    cost, drawn = left.cost + right.cost, left.drawn + right.drawn
    return Picks(cost, drawn[np.flatnonzero(drawn.keys < -cost)])
