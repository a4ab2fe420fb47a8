"""Many independent problems of one shape, in one call."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._functions.results import Clusterings
from kseed._inputs.arrays import as_dense, as_stack
from kseed._inputs.call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._inputs.start import make_start
from kseed._inputs.stopping import stopping_options
from kseed._progress import closes_bar
from kseed._warnings import warn_if_too_few_distinct


@closes_bar
def kmeans_many(
    X: ArrayLike,
    n_clusters: int,
    *,
    init: str | ArrayLike = "auto",
    max_iter: int = 300,
    tol: float = 1e-4,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> Clusterings:
    """Cluster each matrix of a stack on its own, as for the parts of a product quantizer.

    With an integer seed, fit i has the bits of ``kmeans(X[i], n_clusters, random_state=seed + i)``.

    Parameters
    ----------
    X : array-like of shape (n_problems, n_samples, n_features)
        An array or tensor is read in place, with any strides.
    n_clusters : int
        How many clusters to form in each problem.
    init : str or array-like of shape (n_problems, n_clusters, n_features), default="auto"
        The name of a start, as for `kmeans`, or the centers to start from.
    sample_weight : array-like of shape (n_problems, n_samples) or (n_samples,), optional
        One weight of at least 0 a row: for each problem, or the same for all.
    max_iter, tol, metric, random_state, n_threads, verbose
        As for `kmeans`.

    Returns
    -------
    Clusterings
        The centers, labels, inertia and iterations of them all.

    Examples
    --------
    >>> X = [[[0.0], [2.0], [8.0], [10.0]], [[1.0], [1.0], [1.0], [5.0]]]
    >>> kseed.kmeans_many(X, 2).centers[:, :, 0].tolist()
    [[1.0, 9.0], [1.0, 5.0]]
    """
    stack = as_stack(X, "X")
    call = _call_for(stack, metric, n_threads, verbose)
    k = check_int(n_clusters, "n_clusters")
    weights = None if sample_weight is None else _weights_for(stack, sample_weight)
    centers = None if isinstance(init, str) else _starts_for(stack, init, k)
    start = make_start(init if isinstance(init, str) else "auto", None)
    stopping = stopping_options(max_iter, tol)
    seed = draw_seed(random_state)
    *fields, n_distinct = _core.kmeans_many(
        call, stack, k, weights, centers, start, seed, *stopping
    )
    if len(lacking := np.flatnonzero(n_distinct < k)):
        others = f", like {len(lacking) - 1} more," if len(lacking) > 1 else ""
        warn_if_too_few_distinct(int(n_distinct[lacking[0]]), k, f"problem {lacking[0]}{others}")
    fields[3] = fields[3].astype(np.int64)
    return Clusterings(*fields)


def assign_many(
    X: ArrayLike, centers: ArrayLike, *, metric: str = "euclidean", n_threads: int | None = None
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Do ``assign(X[i], centers[i])`` for each problem i.

    Parameters
    ----------
    X : array-like of shape (n_problems, n_samples, n_features)
        An array or tensor is read in place, with any strides.
    centers : array-like of shape (n_problems, n_clusters, n_features)
        The centers of each problem.
    metric, n_threads
        As for `assign`.

    Returns
    -------
    labels : ndarray of shape (n_problems, n_samples), int32
        The index of each row's nearest center.
    costs : ndarray of shape (n_problems, n_samples), float64
        The squared distance to it, or 1 - cos.

    Examples
    --------
    >>> kseed.assign_many([[[7.0]], [[7.0]]], [[[1.0], [9.0]], [[6.0], [9.0]]])[0].tolist()
    [[1], [0]]
    """
    stack = as_stack(X, "X")
    call = _call_for(stack, metric, n_threads, 0)
    return _core.assign_many(call, stack, as_stack(centers, "centers", "n_clusters"))


def _call_for(stack: NDArray[Any], metric: str, n_threads: int | None, verbose: int) -> _core.Call:
    if len(stack) == 0:
        raise ValueError("X is empty: it has no problems")
    return make_call(stack[0], None, n_threads, verbose, metric)


def _weights_for(stack: NDArray[Any], sample_weight: ArrayLike) -> NDArray[Any]:
    weights, shape = as_dense(sample_weight, "sample_weight"), stack.shape[:2]
    if weights.shape not in (shape, shape[1:], ()):
        raise ValueError(
            f"sample_weight must have shape (n_problems, n_samples) = {shape}, or {shape[1:]} for "
            f"the same weights in all, got {weights.shape}"
        )
    return np.broadcast_to(weights, shape)


def _starts_for(stack: NDArray[Any], init: ArrayLike, k: int) -> NDArray[Any]:
    if callable(init):
        raise TypeError("init must be a name or an array: kmeans_many takes no callable")
    centers, shape = as_stack(init, "init", "n_clusters"), (len(stack), k, stack.shape[2])
    if centers.shape != shape:
        raise ValueError(
            f"init must have shape (n_problems, n_clusters, n_features) = {shape}, "
            f"got {centers.shape}"
        )
    return centers
