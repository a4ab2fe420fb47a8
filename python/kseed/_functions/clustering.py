"""Lloyd's algorithm, from given centers or from a seeding."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from kseed import _core
from kseed._functions.results import Clustering
from kseed._functions.runs import finish, run_from
from kseed._inputs.arrays import as_rows
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for, require_same_columns
from kseed._inputs.init import InitLike
from kseed._inputs.random_state import RandomStateLike
from kseed._inputs.stopping import labels_option, lloyd_options
from kseed._progress import closes_bar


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
    call = make_call(X, sample_weight, n_threads, verbose, metric)
    options = lloyd_options(max_iter, tol, algorithm)
    return finish(_core.lloyd(call, centers_for(X, centers), *options), verbose)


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
    compute_labels: bool | Literal["approximate"] = True,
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
        The start. "auto" draws several times `n_clusters` seeds and merges their means by Ward's
        rule. On large data it anneals them on a sample, so that little is left for Lloyd. For one
        column it is the optimum. "k-means++" is greedy k-means++, as in scikit-learn.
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
        `tol` times the mean weighted variance of the columns. With ``init="auto"`` it sets the
        effort and the least gain of an iteration instead, as for `KMeans`.
    algorithm : {"auto", "full"}, default="auto"
        "full" always computes every distance; both give the same labels. scikit-learn's "lloyd"
        and "elkan" mean "auto".
    compute_labels : bool or "approximate", default=True
        False gives the centers alone, with no labels and no inertia, which can save the passes
        over all rows. "approximate" gives each row the label that the fit last found for it, as a
        rule its nearest center, and the true cost of those labels.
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
    require_same_columns(X, init)
    rows = as_rows(X)
    call = make_call(X, sample_weight, n_threads, verbose, metric, rows)
    options = lloyd_options(max_iter, tol, algorithm)
    labels = labels_option(compute_labels)
    run = run_from(
        init,
        init_params,
        n_init,
        rows,
        n_clusters,
        random_state,
        named=lambda k, start, seed, runs: _core.kmeans(
            call, k, start, seed, runs, *options, labels
        ),
        given=lambda centers: _core.lloyd(call, centers, *options),
    )
    return finish(run, verbose, has_labels=labels is not False)
