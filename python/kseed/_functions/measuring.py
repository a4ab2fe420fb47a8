"""Rows measured against given centers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._batches import calls
from kseed._batches.batches import Batches
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for
from kseed._inputs.scalars import check_int, check_real


def assign(
    X: ArrayLike | Batches,
    centers: ArrayLike,
    *,
    metric: str = "euclidean",
    n_threads: int | None = None,
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Find each row's nearest center.

    The labels are those that direct differences in float64 give, however far the data lie from
    the origin. Ties go to the lower index.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features), or Batches
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    centers : array-like of shape (n_clusters, n_features)
        The centers.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    labels : ndarray of shape (n_samples,), int32
        The index of each row's nearest center.
    costs : ndarray of shape (n_samples,), float64
        The squared distance to it.

    Examples
    --------
    >>> kseed.assign([[0.0], [7.0]], centers=[[1.0], [9.0]])
    (array([0, 1], dtype=int32), array([1., 4.]))
    """
    if isinstance(X, Batches):
        return calls.for_each_row(X, centers, metric, n_threads, _core.assign)
    call = make_call(X, None, n_threads, metric=metric)
    return _core.assign(call, centers_for(X, centers))


def nearest(
    X: ArrayLike | Batches,
    centers: ArrayLike,
    n_nearest: int,
    *,
    metric: str = "euclidean",
    n_threads: int | None = None,
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Find each row's several nearest centers, as exactly as `assign` finds the first.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features), or Batches
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    centers : array-like of shape (n_clusters, n_features)
        The centers.
    n_nearest : int
        How many to find, from 1 to n_clusters.
    metric, n_threads
        As for `assign`.

    Returns
    -------
    labels : ndarray of shape (n_samples, n_nearest), int32
        Their indices, nearest first. Ties go to the lower index.
    costs : ndarray of shape (n_samples, n_nearest), float64
        The squared distances to them, or 1 - cos.

    Examples
    --------
    >>> kseed.nearest([[7.0]], centers=[[1.0], [9.0], [4.0]], n_nearest=2)
    (array([[1, 2]], dtype=int32), array([[4., 9.]]))
    """
    count = check_int(n_nearest, "n_nearest")
    if isinstance(X, Batches):
        return calls.for_each_row(
            X, centers, metric, n_threads, lambda call, given: _core.nearest(call, given, count)
        )
    call = make_call(X, None, n_threads, metric=metric)
    return _core.nearest(call, centers_for(X, centers), count)


def representatives(
    X: ArrayLike | Batches,
    centers: ArrayLike,
    n_rows: int = 1,
    *,
    metric: str = "euclidean",
    n_threads: int | None = None,
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Find each cluster's most typical rows: those of its own that are nearest to its center.

    Parameters
    ----------
    X, centers, metric, n_threads
        As for `assign`, which also says which cluster a row belongs to.
    n_rows : int, default=1
        How many to find for each cluster.

    Returns
    -------
    indices : ndarray of shape (n_clusters, n_rows), int64
        Their positions in X, nearest first. Ties go to the lower one. Where a cluster has fewer
        rows, the rest are -1.
    costs : ndarray of shape (n_clusters, n_rows), float64
        Their squared distances, or 1 - cos. They are infinite where the index is -1.

    Examples
    --------
    >>> indices, costs = kseed.representatives([[0.0], [2.0], [7.0]], [[3.0], [9.0]], n_rows=2)
    >>> indices.tolist(), costs.tolist()
    ([[1, 0], [2, -1]], [[1.0, 9.0], [4.0, inf]])
    """
    count = check_int(n_rows, "n_rows")
    if isinstance(X, Batches):
        return calls.representatives(X, centers, count, metric, n_threads)
    call = make_call(X, None, n_threads, metric=metric)
    return _core.representatives(call, centers_for(X, centers), count)


def cost(
    X: ArrayLike | Batches,
    centers: ArrayLike,
    *,
    power: float = 2.0,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    n_threads: int | None = None,
) -> float:
    """Sum the weighted squared distances from the rows to their nearest centers.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features), or Batches
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    centers : array-like of shape (n_clusters, n_features)
        The centers.
    power : float, default=2.0
        Raise the distances to this power instead. 1 gives the k-median cost.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. For `Batches` it may name a column.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    float
        The cost, summed in float64.

    Examples
    --------
    >>> kseed.cost([[0.0], [7.0]], centers=[[1.0], [9.0]], sample_weight=[1, 10])
    41.0
    """
    power = check_real(power, "power", allow_zero=False)
    if isinstance(X, Batches):
        return calls.cost(X, centers, power, metric, sample_weight, n_threads)
    call = make_call(X, sample_weight, n_threads, metric=metric)
    return _core.cost(call, centers_for(X, centers), power)
