"""Lloyd's algorithm, from given centers or from a seeding."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._call import make_call
from kseed._inputs.arrays import Rows, as_matrix, as_rows, read_only
from kseed._inputs.random_state import RandomStateLike, as_legacy_state, draw_seed
from kseed._inputs.scalars import check_choice, check_int, check_real
from kseed._progress import closes_bar, print_outcome
from kseed._results import Clustering
from kseed._start import make_start
from kseed._warnings import warn, warn_if_too_few_distinct

InitLike: TypeAlias = str | ArrayLike | Callable[..., ArrayLike]
# The fields of Clustering, then the number of distinct centers.
_Run: TypeAlias = tuple[NDArray[Any], NDArray[np.int32], float, int, bool, int, int]

_ALGORITHMS = ("auto", "full", "lloyd", "elkan")
_AUTOMATIC_RUNS = 0
_RUNS_OF_A_CALLABLE = 10


@closes_bar
def lloyd(
    X: ArrayLike,
    centers: ArrayLike,
    *,
    max_iter: int = 300,
    tol: float = 1e-4,
    algorithm: str = "auto",
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> Clustering:
    """Refine centers by Lloyd's algorithm.

    Each iteration assigns the rows to their nearest centers, and moves each center to the weighted
    mean of its rows. An empty cluster takes the row that is farthest from its center.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    centers : array-like of shape (n_clusters, n_features)
        The start, which is not changed.
    max_iter : int, default=300
        The most iterations of one run.
    tol : float, default=1e-4
        A run ends when no label changes, or when the squared moves of the centers sum to at most
        `tol` times the mean weighted variance of the columns.
    algorithm : {"auto", "full"}, default="auto"
        "full" always computes every distance; both give the same labels. scikit-learn's "lloyd"
        and "elkan" mean "auto".
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.
    verbose : int, default=0
        If positive, print progress.

    Returns
    -------
    Clustering
        The final centers, with their labels and inertia.

    Examples
    --------
    >>> fit = kseed.lloyd([[0.0], [2.0], [8.0], [10.0]], centers=[[0.0], [2.0]])
    >>> fit.centers.tolist(), fit.inertia
    ([[1.0], [9.0]], 4.0)
    """
    call = make_call(as_rows(X), sample_weight, n_threads, verbose, metric)
    options = _lloyd_options(max_iter, tol, algorithm)
    return _finish(_core.lloyd(call, as_matrix(centers, "centers"), *options), verbose)


@closes_bar
def kmeans(
    X: ArrayLike,
    n_clusters: int,
    *,
    init: InitLike = "auto",
    init_params: Mapping[str, Any] | None = None,
    n_init: int | str = "auto",
    max_iter: int = 300,
    tol: float = 1e-4,
    algorithm: str = "auto",
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> Clustering:
    """Cluster X: choose starting centers, then refine them by Lloyd's algorithm.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many clusters to form.
    init : str, array-like or callable, default="auto"
        The start. "auto" draws several times `n_clusters` seeds, merges their means by Ward's
        rule, and on large or sparse data moves rows by Hartigan's rule. For one column it is the
        optimum. "k-means++" is greedy k-means++, as in scikit-learn.
        "k-mc2", "afk-mc2", "k-means||" and "random" are `kmc2`, `afkmc2`,
        `kmeans_parallel` and `random_centers`. An array of shape (n_clusters, n_features) gives
        the centers, and ``init(X, n_clusters, random_state)`` returns such an array.
    init_params : dict, optional
        Keywords of the function that `init` names, such as ``{"chain_length": 50}``.
    n_init : int or "auto", default="auto"
        Runs from different starts, of which the one of least inertia is kept. "auto" is 10 for
        "random" and for a callable, and otherwise 1.
    max_iter : int, default=300
        The most iterations of one run.
    tol : float, default=1e-4
        A run ends when no label changes, or when the squared moves of the centers sum to at most
        `tol` times the mean weighted variance of the columns.
    algorithm : {"auto", "full"}, default="auto"
        "full" always computes every distance; both give the same labels. scikit-learn's "lloyd"
        and "elkan" mean "auto".
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.
    verbose : int, default=0
        If positive, print progress.

    Returns
    -------
    Clustering
        The best run. Its `n_distances` counts the work of all runs.

    Examples
    --------
    >>> fit = kseed.kmeans([[0.0], [2.0], [8.0], [10.0]], 2, random_state=0)
    >>> sorted(fit.centers.tolist()), fit.inertia
    ([[1.0], [9.0]], 4.0)
    """
    rows = as_rows(X)
    call = make_call(rows, sample_weight, n_threads, verbose, metric)
    options = _lloyd_options(max_iter, tol, algorithm)
    run = _run_from(
        init,
        init_params,
        n_init,
        rows,
        n_clusters,
        random_state,
        named=lambda k, start, seed, runs: _core.kmeans(call, k, start, seed, runs, *options),
        given=lambda centers: _core.lloyd(call, centers, *options),
    )
    return _finish(run, verbose)


def _run_from(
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
    n_runs = _check_n_init(n_init)
    if isinstance(init, str):
        return named(n_clusters, make_start(init, init_params), draw_seed(random_state), n_runs)
    if init_params:
        raise ValueError("init_params applies only where init is the name of a method")
    if callable(init):
        starts = _call_init(init, rows, n_clusters, n_runs or _RUNS_OF_A_CALLABLE, random_state)
        return _best_run(map(given, starts))
    return given(_given_start(init, (n_clusters, rows.shape[1]), n_runs))


def _given_start(init: Any, shape: tuple[int, int], n_runs: int) -> NDArray[Any]:
    centers = _check_init_centers(init, "init", shape)
    if n_runs > 1:
        warn(f"init gives the centers, so one run is made, not n_init={n_runs}", RuntimeWarning)
    return centers


def _stopping_options(max_iter: int, tol: float) -> tuple[int, float]:
    return check_int(max_iter, "max_iter"), check_real(tol, "tol", allow_zero=True)


def _lloyd_options(max_iter: int, tol: float, algorithm: str) -> tuple[int, float, bool]:
    stopping = _stopping_options(max_iter, tol)
    return *stopping, check_choice(algorithm, "algorithm", _ALGORITHMS) == "full"


def _check_n_init(n_init: int | str) -> int:
    if isinstance(n_init, str) and n_init == "auto":
        return _AUTOMATIC_RUNS
    return check_int(n_init, "n_init", expected="an integer or 'auto'")


def _check_init_centers(value: ArrayLike, name: str, shape: tuple[int, int]) -> NDArray[Any]:
    centers = as_matrix(value, name)
    if centers.shape != shape:
        raise ValueError(
            f"{name} must have shape (n_clusters, n_features) = {shape}, got {centers.shape}"
        )
    # The core checks this too, but would call the argument "centers".
    is_finite = np.isfinite(centers).all(axis=1)
    if not is_finite.all():
        raise ValueError(f"{name} contains NaN or infinity in row {is_finite.argmin()}")
    return centers


def _call_init(
    init: Callable[..., ArrayLike],
    rows: Rows,
    n_clusters: int,
    n_runs: int,
    random_state: RandomStateLike | None,
) -> Iterator[NDArray[Any]]:
    if n_clusters > len(rows):  # the callable would fail on this before the core could say so
        raise ValueError(
            f"n_clusters={n_clusters} is more than the rows of X (n_samples={len(rows)})"
        )
    state = as_legacy_state(random_state)
    # scikit-learn hands the callable a copy, so one written for it may write to its argument.
    protected = read_only(rows)
    for _ in range(n_runs):
        centers = init(protected, n_clusters, random_state=state)
        yield _check_init_centers(centers, "init(...)", (n_clusters, rows.shape[1]))


def _best_run(runs: Iterator[_Run]) -> _Run:
    """Return the first run of least inertia, with the distances of all."""
    best = next(runs)
    n_distances = best[5]
    for run in runs:
        n_distances += run[5]
        if run[2] < best[2]:
            best = run
    return (*best[:5], n_distances, best[6])


def _finish(run: _Run, verbose: int) -> Clustering:
    clustering = Clustering(*run[:-1])
    warn_if_too_few_distinct(run[-1], len(clustering.centers))
    if verbose:
        print_outcome(clustering)
    return clustering
