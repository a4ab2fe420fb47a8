"""Lloyd's algorithm, from given centers or from a seeding."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from kseed import _core
from kseed._batches.batches import Batches
from kseed._batches.calls import fit_of
from kseed._batches.passes import Opened, opened
from kseed._functions.results import Clustering
from kseed._functions.runs import finish, run_from
from kseed._inputs.arrays import Rows, as_rows
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for, require_same_columns
from kseed._inputs.init import InitLike, check_init, check_n_init, given_start
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._inputs.stopping import labels_option, lloyd_options
from kseed._parts.survey import survey
from kseed._progress import closes_bar


@closes_bar
def lloyd(
    X: ArrayLike | Batches,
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
    X : array-like or sparse matrix of shape (n_samples, n_features), or Batches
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
        One weight of at least 0 a row. A row of weight 0 is never a center. For `Batches` it may
        name a column.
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
    options = lloyd_options(max_iter, tol, algorithm)
    if isinstance(X, Batches):
        batches = opened(X, sample_weight)
        fit = fit_of(batches, sample_weight, metric, n_threads, verbose, *options[:2], True)
        start = fit.parts.checked_centers(batches, centers)
        return finish(fit.from_centers(start, survey(fit.parts, len(start), 0)), verbose)
    call = make_call(X, sample_weight, n_threads, verbose, metric)
    return finish(_core.lloyd(call, centers_for(X, centers), *options), verbose)


@closes_bar
def kmeans(
    X: ArrayLike | Batches,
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
    X : array-like or sparse matrix of shape (n_samples, n_features), or Batches
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many clusters to form.
    init : str, array-like or callable, default="auto"
        The start. "auto" draws several times `n_clusters` seeds and merges their means by Ward's
        rule. From 8,000 rows on it anneals them, so that Lloyd needs few iterations. For one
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
        One weight of at least 0 a row. A row of weight 0 is never a center. For `Batches` it may
        name a column.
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
    options = lloyd_options(max_iter, tol, algorithm)
    labels = labels_option(compute_labels)

    def fit_rows(seed: Any, call: _core.Call, rows: Rows, k: int, labels: bool | None) -> Any:
        return run_from(
            init,
            init_params,
            n_init,
            rows,
            k,
            seed,
            named=lambda k, start, seed, runs: _core.kmeans(
                call, k, start, seed, runs, *options, labels
            ),
            given=lambda centers: _core.lloyd(call, centers, *options),
        )

    if not isinstance(X, (Batches, Opened)):
        require_same_columns(X, init)
        rows = as_rows(X)
        call = make_call(X, sample_weight, n_threads, verbose, metric, rows)
        run = fit_rows(random_state, call, rows, n_clusters, labels)
        return finish(run, verbose, labels is not False)

    k, n_runs = check_int(n_clusters, "n_clusters"), check_n_init(n_init)
    check_init(init, init_params)
    seed = draw_seed(random_state)  # for both the sample and its fit
    batches = opened(X, sample_weight)
    require_same_columns(batches, init)
    fit = fit_of(batches, sample_weight, metric, n_threads, verbose, *options[:2], labels)
    if isinstance(init, str) or callable(init):
        run = fit.from_sample(k, seed, partial(fit_rows, seed), is_auto=init == "auto")
    else:
        start = given_start(init, (k, batches.n_features), n_runs)
        run = fit.from_centers(start, survey(fit.parts, k, seed))
    return finish(run, verbose, labels is not False)
