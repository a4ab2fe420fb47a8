"""Scores of a clustering."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._inputs.call import make_call
from kseed._inputs.labels import as_labels
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_choice, check_int
from kseed._progress import closes_bar


@closes_bar
def silhouette_samples(
    X: ArrayLike,
    labels: Iterable[Hashable],
    *,
    metric: str = "euclidean",
    n_threads: int | None = None,
    verbose: int = 0,
) -> NDArray[np.float64]:
    """Tell how well each row fits its cluster, from -1 to 1.

    A row's silhouette is (b - a) / max(a, b). Here a is its mean distance to the other rows of its
    cluster, and b is its mean distance to the rows of the nearest other cluster. A row that is
    alone in its cluster gets 0.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    labels : array-like of shape (n_samples,)
        Each row's cluster, as any hashable value. There must be 2 to n_samples - 1 clusters.
    metric : {"euclidean", "sqeuclidean", "cosine"}, default="euclidean"
        The first takes time in the square of n_samples, and the others in n_samples times the
        number of clusters.
    n_threads, verbose
        As for `kmeans`.

    Returns
    -------
    ndarray of shape (n_samples,), float64

    References
    ----------
    Rousseeuw, "Silhouettes: a graphical aid to the interpretation and validation of cluster
    analysis", 1987.

    Examples
    --------
    >>> kseed.silhouette_samples([[0.0], [1.0], [5.0]], ["low", "low", "high"]).tolist()
    [0.8, 0.75, 0.0]
    """
    call, is_squared = _silhouette_call(X, metric, n_threads, verbose)
    return _core.silhouette_samples(call, as_labels(labels), is_squared)


@closes_bar
def silhouette_score(
    X: ArrayLike,
    labels: Iterable[Hashable],
    *,
    metric: str = "euclidean",
    sample_size: int | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> float:
    """Return the mean of `silhouette_samples`. Higher is better.

    Parameters
    ----------
    X, labels, metric, n_threads, verbose
        As for `silhouette_samples`.
    sample_size : int, optional
        Estimate the mean from about this many rows. Each cluster gives its share of them, and at
        least one. They are measured against as many others, and at least 128 of each cluster.
    random_state : int, Generator or RandomState, optional
        Draws those rows. None draws from NumPy's global state.

    Returns
    -------
    float

    Examples
    --------
    >>> kseed.silhouette_score([[0.0], [0.0], [5.0], [5.0]], [0, 0, 1, 1])
    1.0
    """
    call, is_squared = _silhouette_call(X, metric, n_threads, verbose)
    size = 0 if sample_size is None else check_int(sample_size, "sample_size")
    seed = draw_seed(random_state) if size else 0
    return _core.silhouette_score(call, as_labels(labels), is_squared, size, seed)


@closes_bar
def davies_bouldin_score(
    X: ArrayLike, labels: Iterable[Hashable], *, n_threads: int | None = None, verbose: int = 0
) -> float:
    """Tell how wide the clusters are beside the gaps between them. Lower is better.

    A cluster's spread is the mean distance of its rows from their mean. Two clusters have the
    ratio of their summed spreads to the distance of their means, unless those are equal. The score
    is the mean over the clusters of each one's highest ratio.

    Parameters
    ----------
    X, labels, n_threads, verbose
        As for `silhouette_samples`.

    Returns
    -------
    float

    References
    ----------
    Davies and Bouldin, "A cluster separation measure", 1979.

    Examples
    --------
    >>> kseed.davies_bouldin_score([[0.0], [2.0], [10.0], [12.0]], [0, 0, 1, 1])
    0.2
    """
    return _core.davies_bouldin_score(make_call(X, None, n_threads, verbose), as_labels(labels))


def _silhouette_call(
    X: ArrayLike, metric: str, n_threads: int | None, verbose: int
) -> tuple[_core.Call, bool]:
    metrics = "euclidean", "sqeuclidean", "cosine"
    is_squared = check_choice(metric, "metric", metrics) == "sqeuclidean"
    return make_call(X, None, n_threads, verbose, "euclidean" if is_squared else metric), is_squared
