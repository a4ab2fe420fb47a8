"""k-means‖ over partitions, in one pass a round.

A row is picked if its own random number is below l·w·D²/φ. φ is known only after the pass, but a
partition's own φ is at most that, so it picks too many, and each merge of the tree thins them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._results import Seeding
from kseed._start import make_start
from kseed._warnings import warn_if_too_few_distinct
from kseed.dask._part import Part
from kseed.dask._partitions import Partitions
from kseed.dask._summary import Summary, as_centers, summarize
from kseed.dask._survey import Survey, survey

Report = Callable[[str, int, int], None]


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

    It takes ``rounds + 2`` passes over X. `sample_weight` is an array or a series, Dask or not.
    `n_threads` is for each task, and None means 1. The same seed and partitions give the same
    result on any number of workers.
    """
    make_call(np.zeros((1, 1)), None, n_threads, 0, metric)  # checks them
    n_clusters = check_int(n_clusters, "n_clusters")
    start = make_start("k-means||", {"rounds": rounds, "oversampling": oversampling})
    partitions, seed = Partitions(X, sample_weight, metric, n_threads), draw_seed(random_state)
    found = survey(partitions, n_clusters, seed)
    candidates = overseed(partitions, found, n_clusters, start, seed)
    chosen, n_distances = candidates.choose(n_clusters, metric, seed)
    warn_if_too_few_distinct(len(chosen), n_clusters)
    chosen = np.resize(chosen, n_clusters)
    centers = as_centers(candidates.rows[chosen], metric, found.center_type)
    return Seeding(centers, candidates.indices[chosen], candidates.n_distances + n_distances)


@dataclass(frozen=True)
class Candidates:
    rows: NDArray[np.float64]
    indices: NDArray[np.int64]
    summary: Summary  # of the rows nearest to each
    n_distances: int

    def choose(self, n_clusters: int, metric: str, seed: int) -> tuple[NDArray[np.int64], int]:
        """Return up to `n_clusters` distinct ones by weighted k-means++, and its distances."""
        call = make_call(self.rows, self.summary.weights, 1, 0, metric)
        start = make_start("k-means++", {"n_local_trials": 1})
        count = min(n_clusters, len(self.rows))
        _, chosen, n_distances, n_distinct = _core.seed(call, count, start, seed)
        return chosen[:n_distinct], n_distances

    def merged(self, n_clusters: int) -> NDArray[np.float64]:
        """Return their rows' means, merged down to `n_clusters` by Ward's rule."""
        has_rows = self.summary.weights > 0
        means, weights = self.summary.means[has_rows], self.summary.weights[has_rows]
        if len(means) <= n_clusters:
            return np.resize(means, (n_clusters, means.shape[1]))
        return _core.merge(make_call(means, weights, None), n_clusters)


def overseed(
    partitions: Partitions,
    found: Survey,
    n_clusters: int,
    start: _core.Start,
    seed: int,
    report: Report | None = None,
) -> Candidates:
    """Run the rounds, and more of them while there are fewer than `n_clusters` candidates."""
    rows, indices = np.array([found.row]), np.array([found.index], dtype=np.int64)
    n_rows, n_distances = sum(found.lengths), 0
    per_round, done = start.oversampling * n_clusters, 0
    while True:
        picks = partitions.reduce(_pick, _thinned, rows, per_round, seed, done + 1)
        if not np.isfinite(picks.cost):
            raise ValueError("the costs of X overflow float64: rescale X or sample_weight")
        n_distances, done = n_distances + n_rows * len(rows), done + 1
        rows, indices = np.concatenate([rows, picks.rows]), np.append(indices, picks.indices)
        if report:
            report("overseeding", done, max(done, start.rounds))
        if done >= start.rounds and len(rows) < n_clusters:
            per_round = max(per_round, 2.0 * n_clusters)
        if picks.cost == 0 or (done >= start.rounds and len(rows) >= n_clusters):
            summary = summarize(partitions, rows)
            n_distances += n_rows * len(rows)
            if picks.cost == 0 or np.count_nonzero(summary.weights) >= n_clusters:
                return Candidates(rows, indices, summary, n_distances)


@dataclass(frozen=True)
class _Picks:
    cost: float  # φ of the rows seen
    limits: NDArray[np.float64]  # a row stays while φ is below its limit
    rows: NDArray[np.float64]
    indices: NDArray[np.int64]


def _pick(part: Part, centers: NDArray[Any], per_round: float, seed: int, round_: int) -> _Picks:
    with np.errstate(over="ignore"):
        masses = part.weights()
        if len(masses):
            masses = masses * _core.assign(part.call(), centers)[1]
        limits = per_round * masses / (1 - part.uniform(seed, round_))
        cost = float(masses.sum())
    local = np.flatnonzero(limits > cost)
    return _Picks(cost, limits[local], part.rows[local].astype(np.float64), part.indices(local))


def _thinned(left: _Picks, right: _Picks) -> _Picks:
    cost, limits = left.cost + right.cost, np.concatenate([left.limits, right.limits])
    stays = limits > cost
    rows, indices = np.concatenate([left.rows, right.rows]), np.append(left.indices, right.indices)
    return _Picks(cost, limits[stays], rows[stays], indices[stays])
