"""The KMeans estimator."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._batches import calls
from kseed._batches.batches import Batches
from kseed._batches.passes import Opened
from kseed._estimators.model import WeightedModel, attributes_of
from kseed._functions.clustering import kmeans
from kseed._inputs.init import InitLike
from kseed._inputs.random_state import RandomStateLike
from kseed._inputs.scalars import check_bool
from kseed._inputs.stopping import labels_option, lloyd_options


class KMeans(WeightedModel):
    """k-means clustering, in the manner of ``sklearn.cluster.KMeans``.

    The parameters are stored as given, and checked by `fit`. `fit`, `predict` and `score` also take
    `Batches`.

    Parameters
    ----------
    n_clusters : int, default=8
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
        The most iterations of Lloyd's, on all rows, in one run.
    tol : float, default=1e-4
        A run ends when no label changes, or when the squared moves of the centers sum to at most
        `tol` times the mean weighted variance of the columns. With ``init="auto"`` it sets the
        effort of the start, and a run ends once an iteration lowers the cost by less than a share
        of up to 50 times `tol`. 1e-2 gives a rougher answer sooner, and 0 runs to a fixed point.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    algorithm : {"auto", "full"}, default="auto"
        "full" always computes every distance; both give the same labels. scikit-learn's "lloyd"
        and "elkan" mean "auto".
    compute_labels : bool or "approximate", default=True
        False gives the centers alone, with no labels and no inertia, which can save the passes
        over all rows. "approximate" gives each row the label that the fit last found for it, as a
        rule its nearest center, and the true cost of those labels.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for each call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.
    verbose : int, default=0
        If positive, print progress.
    copy_x : bool, default=True
        Has no effect, as X is never changed.

    Attributes
    ----------
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        float32 for X of float32, float16, bool or 8- or 16-bit integers, and float64 otherwise.
    labels_ : ndarray of shape (n_samples,), int32
        Each row's nearest center. With ``compute_labels=False``, this and `inertia_` are absent.
    inertia_ : float
        The weighted sum of squared distances from the rows to their centers.
    n_iter_ : int
        Iterations of the best run.
    n_features_in_ : int
        Columns seen by `fit`.
    feature_names_in_ : ndarray of shape (n_features,), of str objects
        Their names, only if X was a frame whose columns are all named by strings.

    Examples
    --------
    >>> model = kseed.KMeans(2, random_state=0).fit([[0.0], [2.0], [8.0], [10.0]])
    >>> model.cluster_centers_[model.predict([[3.0], [7.0]])].tolist()
    [[1.0], [9.0]]
    """

    __module__ = "kseed"  # pickles name the public path

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: InitLike = "auto",
        init_params: Mapping[str, Any] | None = None,
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        metric: str = "euclidean",
        algorithm: str = "auto",
        compute_labels: bool | Literal["approximate"] = True,
        random_state: RandomStateLike | None = None,
        n_threads: int | None = None,
        verbose: int = 0,
        copy_x: bool = True,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.init_params = init_params
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.metric = metric
        self.algorithm = algorithm
        self.compute_labels = compute_labels
        self.random_state = random_state
        self.n_threads = n_threads
        self.verbose = verbose
        self.copy_x = copy_x

    def predict(self, X: ArrayLike | Batches) -> NDArray[np.int32]:
        return self._label_batches(X, None) if isinstance(X, Batches) else super().predict(X)

    def score(
        self, X: ArrayLike | Batches, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        if not isinstance(X, Batches):
            return super().score(X, y, sample_weight)
        batches, centers = self._opened_and_centers(X, sample_weight)
        return -calls.cost(batches, centers, 2.0, self.metric, sample_weight, self.n_threads)

    def fit_predict(
        self, X: ArrayLike | Batches, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        if not isinstance(X, Batches):
            return super().fit_predict(X, y, sample_weight)
        self.fit(X, sample_weight=sample_weight)
        return self.labels_ if hasattr(self, "labels_") else self._label_batches(X, sample_weight)

    def _label_batches(self, X: Batches, sample_weight: Any) -> NDArray[np.int32]:
        batches, centers = self._opened_and_centers(X, sample_weight)
        return calls.for_each_row(
            batches, centers, self.metric, self.n_threads, lambda *both: (_core.labels(*both),)
        )[0]

    def _opened_and_centers(self, X: Batches, sample_weight: Any) -> tuple[Opened, NDArray[Any]]:
        fitted, batches = self._fitted(), Opened(X, sample_weight)
        fitted.require_names(batches)
        fitted.require_width(batches.n_features)
        return batches, fitted.centers

    def _fit_and_store(self, X: Any, sample_weight: ArrayLike | None) -> Self:
        # The names of the columns come with the first batch.
        rows = Opened(X, sample_weight) if isinstance(X, Batches) else X
        return super()._fit_and_store(rows, sample_weight)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"compute_labels": True} | state)  # the first release lacks it

    def _check_parameters(self) -> None:
        super()._check_parameters()
        lloyd_options(self.max_iter, self.tol, self.algorithm)
        labels_option(self.compute_labels)
        check_bool(self.copy_x, "copy_x")

    def _fit(self, X: ArrayLike, sample_weight: ArrayLike | None) -> dict[str, Any]:
        clustering = kmeans(
            X,
            self.n_clusters,
            init=self.init,
            init_params=self.init_params,
            n_init=self.n_init,
            max_iter=self.max_iter,
            tol=self.tol,
            algorithm=self.algorithm,
            compute_labels=self.compute_labels,
            sample_weight=sample_weight,
            metric=self.metric,
            random_state=self.random_state,
            n_threads=self.n_threads,
            verbose=self.verbose,
        )
        return attributes_of(clustering)
