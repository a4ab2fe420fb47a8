"""`kmeans` in the shape of scikit-learn's function."""

from typing import Any

from numpy.typing import ArrayLike

from kseed._functions.clustering import kmeans
from kseed._inputs.init import InitLike
from kseed._inputs.random_state import RandomStateLike
from kseed._inputs.scalars import check_bool


def k_means(
    X: ArrayLike,
    n_clusters: int,
    *,
    sample_weight: ArrayLike | None = None,
    init: InitLike = "auto",
    n_init: int | str = "auto",
    max_iter: int = 300,
    verbose: int = False,
    tol: float = 1e-4,
    random_state: RandomStateLike | None = None,
    copy_x: bool = True,
    algorithm: str = "auto",
    return_n_iter: bool = False,
    metric: str = "euclidean",
    n_threads: int | None = None,
) -> tuple[Any, ...]:
    """Cluster X as `kmeans` does, with the keywords and the tuple of ``sklearn.cluster.k_means``.

    `kmeans` describes all the parameters but these two.

    Parameters
    ----------
    copy_x : bool, default=True
        Has no effect, as X is never changed.
    return_n_iter : bool, default=False
        Whether to return `n_iter` too.

    Returns
    -------
    centers : ndarray of shape (n_clusters, n_features)
        Those of the best run.
    labels : ndarray of shape (n_samples,), int32
        Each row's nearest center.
    inertia : float
        The weighted sum of squared distances from the rows to their centers.
    n_iter : int
        Iterations of the best run. Only with `return_n_iter`.

    Examples
    --------
    >>> centers, labels, inertia = kseed.k_means([[0.0], [2.0], [8.0], [10.0]], 2, random_state=0)
    >>> centers[labels].tolist(), inertia
    ([[1.0], [1.0], [9.0], [9.0]], 4.0)
    """
    check_bool(copy_x, "copy_x")
    check_bool(return_n_iter, "return_n_iter")
    fit = kmeans(
        X,
        n_clusters,
        sample_weight=sample_weight,
        init=init,
        n_init=n_init,
        max_iter=max_iter,
        verbose=verbose,
        tol=tol,
        random_state=random_state,
        algorithm=algorithm,
        metric=metric,
        n_threads=n_threads,
    )
    result = (fit.centers, fit.labels, fit.inertia)
    return (*result, fit.n_iter) if return_n_iter else result
