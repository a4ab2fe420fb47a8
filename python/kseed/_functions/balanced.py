"""k-means with limits on the clusters' sizes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._functions.results import Clustering
from kseed._functions.runs import finish, run_from
from kseed._inputs.arrays import as_rows
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for, require_same_columns
from kseed._inputs.init import InitLike
from kseed._inputs.random_state import RandomStateLike
from kseed._inputs.sizes import as_sizes
from kseed._inputs.stopping import stopping_options
from kseed._progress import closes_bar


@closes_bar
def balanced_kmeans(
    X: ArrayLike,
    n_clusters: int,
    *,
    size_min: ArrayLike | None = None,
    size_max: ArrayLike | None = None,
    init: InitLike = "auto",
    init_params: Mapping[str, Any] | None = None,
    n_init: int | str = "auto",
    max_iter: int = 300,
    tol: float = 1e-4,
    metric: str = "euclidean",
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> Clustering:
    """Cluster X, with limits on how many rows each cluster has.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many clusters to form.
    size_min, size_max : int or array-like of shape (n_clusters,), optional
        The fewest and the most rows that a cluster may have. With neither, the sizes differ by at
        most one.
    init, init_params, n_init, max_iter, tol, metric, random_state, n_threads, verbose
        As for `kmeans`.

    Returns
    -------
    Clustering
        Its labels are those of least total cost within the limits, for its centers. So a row's
        label is not always its nearest center.

    Examples
    --------
    >>> fit = kseed.balanced_kmeans([[0.0], [1.0], [2.0], [10.0]], 2, random_state=0)
    >>> fit.centers[fit.labels].tolist()
    [[0.5], [0.5], [6.0], [6.0]]
    """
    require_same_columns(X, init)
    rows = as_rows(X)
    call = make_call(X, None, n_threads, verbose, metric, rows)
    options = (*stopping_options(max_iter, tol), as_sizes(size_min, size_max))
    run = run_from(
        init,
        init_params,
        n_init,
        rows,
        n_clusters,
        random_state,
        named=lambda k, start, seed, runs: _core.balanced_kmeans(
            call, k, start, seed, runs, *options
        ),
        given=lambda centers: _core.balanced_lloyd(call, centers, *options),
    )
    return finish(run, verbose)


def balanced_assign(
    X: ArrayLike,
    centers: ArrayLike,
    *,
    size_min: ArrayLike | None = None,
    size_max: ArrayLike | None = None,
    metric: str = "euclidean",
    n_threads: int | None = None,
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Find the labels of least total cost within limits on the clusters' sizes.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    centers : array-like of shape (n_clusters, n_features)
        The centers.
    size_min, size_max : int or array-like of shape (n_clusters,), optional
        The fewest and the most rows that a cluster may have. With neither, the sizes differ by at
        most one.
    metric, n_threads
        As for `assign`.

    Returns
    -------
    labels : ndarray of shape (n_samples,), int32
        The index of each row's center.
    costs : ndarray of shape (n_samples,), float64
        The squared distance to it, or 1 - cos.

    Examples
    --------
    >>> kseed.balanced_assign([[0.0], [1.0], [2.0]], centers=[[0.0], [9.0]], size_max=2)
    (array([0, 0, 1], dtype=int32), array([ 0.,  1., 49.]))
    """
    call = make_call(X, None, n_threads, metric=metric)
    return _core.balanced_assign(call, centers_for(X, centers), as_sizes(size_min, size_max))
