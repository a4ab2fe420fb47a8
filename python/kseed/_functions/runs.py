"""From any kind of `init` to a Clustering, for the functions that fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._functions.results import Clustering
from kseed._inputs.arrays import Rows
from kseed._inputs.init import InitLike, call_init, check_init, check_n_init, given_start
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._inputs.start import make_start
from kseed._progress import print_outcome
from kseed._warnings import warn_if_too_few_distinct

# The fields of Clustering, then the number of distinct centers.
_Run: TypeAlias = tuple[NDArray[Any], NDArray[np.int32], float, int, bool, int, int]

_RUNS_OF_A_CALLABLE = 10


def run_from(
    init: InitLike,
    init_params: Mapping[str, Any] | None,
    n_init: int | str,
    rows: Rows,
    n_clusters: int,
    random_state: RandomStateLike | None,
    *,
    named: Callable[[int, _core.Start, int, int], _Run],
    given: Callable[[NDArray[Any]], _Run],
) -> _Run:
    """Fit by ``named(n_clusters, start, seed, n_runs)`` or ``given(centers)``, as `init` asks."""
    n_clusters = check_int(n_clusters, "n_clusters")
    n_runs = check_n_init(n_init)
    check_init(init, init_params)
    if isinstance(init, str):
        return named(n_clusters, make_start(init, init_params), draw_seed(random_state), n_runs)
    if callable(init):
        starts = call_init(init, rows, n_clusters, n_runs or _RUNS_OF_A_CALLABLE, random_state)
        return _best_run(map(given, starts))
    return given(given_start(init, (n_clusters, rows.shape[1]), n_runs))


def _best_run(runs: Iterator[_Run]) -> _Run:
    """Return the first run of least inertia, with the distances of all."""
    best = next(runs)
    n_distances = best[5]
    for run in runs:
        n_distances += run[5]
        if run[2] < best[2]:
            best = run
    return (*best[:5], n_distances, best[6])


def finish(run: _Run, verbose: int, has_labels: bool = True) -> Clustering:
    clustering = Clustering(*run[:-1])
    if not has_labels:
        clustering = replace(clustering, labels=None, inertia=None)
    warn_if_too_few_distinct(run[-1], len(clustering.centers))
    if verbose:
        print_outcome(clustering.converged, clustering.n_iter, clustering.inertia)
    return clustering
