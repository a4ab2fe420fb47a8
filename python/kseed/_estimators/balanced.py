"""The BalancedKMeans estimator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._estimators.model import CenterModel, attributes_of
from kseed._functions.balanced import balanced_kmeans
from kseed._inputs.init import InitLike
from kseed._inputs.random_state import RandomStateLike
from kseed._inputs.sizes import as_sizes
from kseed._inputs.stopping import stopping_options


class BalancedKMeans(CenterModel):
    """k-means clustering, with limits on how many rows each cluster has.

    The limits hold for the rows that are fitted. `predict`, `transform` and `score` go by the
    nearest center, and so work on a single row; `balanced_assign` labels other rows within limits.

    Parameters
    ----------
    n_clusters : int, default=8
        How many clusters to form.
    size_min, size_max : int or array-like of shape (n_clusters,), optional
        The fewest and the most rows that a cluster may have. With neither, the sizes differ by at
        most one.
    init, init_params, n_init, max_iter, tol, metric, random_state, n_threads, verbose
        As for `KMeans`.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,), int32
        The labels of least total cost within the limits, for `cluster_centers_`.
    inertia_ : float
        That cost.
    cluster_centers_, n_iter_, n_features_in_, feature_names_in_
        As for `KMeans`.

    Examples
    --------
    >>> model = kseed.BalancedKMeans(2, random_state=0).fit([[0.0], [1.0], [2.0], [10.0]])
    >>> model.cluster_centers_[model.labels_].tolist()
    [[0.5], [0.5], [6.0], [6.0]]
    """

    __module__ = "kseed"  # pickles name the public path

    def __init__(
        self,
        n_clusters: int = 8,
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
    ) -> None:
        self.n_clusters = n_clusters
        self.size_min = size_min
        self.size_max = size_max
        self.init = init
        self.init_params = init_params
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.metric = metric
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster X, and return this model. If that fails, the model is left as it was."""
        return self._fit_and_store(X, None)

    def fit_predict(self, X: ArrayLike, y: object = None) -> NDArray[np.int32]:
        """Call `fit`, and return the labels of X, which are within the limits."""
        return self.fit(X).labels_

    def fit_transform(self, X: ArrayLike, y: object = None) -> NDArray[np.floating[Any]]:
        """Call `fit`, and return ``transform(X)``."""
        return _core.transform(*self.fit(X)._call_and_centers(X))

    def _check_parameters(self) -> None:
        super()._check_parameters()
        stopping_options(self.max_iter, self.tol)
        as_sizes(self.size_min, self.size_max)

    def _fit(self, X: ArrayLike, sample_weight: ArrayLike | None) -> dict[str, Any]:
        clustering = balanced_kmeans(
            X,
            self.n_clusters,
            size_min=self.size_min,
            size_max=self.size_max,
            init=self.init,
            init_params=self.init_params,
            n_init=self.n_init,
            max_iter=self.max_iter,
            tol=self.tol,
            metric=self.metric,
            random_state=self.random_state,
            n_threads=self.n_threads,
            verbose=self.verbose,
        )
        return attributes_of(clustering)
