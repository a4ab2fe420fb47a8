"""KMeans for Dask collections."""

from __future__ import annotations

from typing import Any, Self

import dask
import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._estimators import kmeans
from kseed._inputs.feature_names import check_same_names, feature_names
from kseed._inputs.init import check_n_init, given_start
from kseed._inputs.random_state import draw_seed
from kseed._inputs.start import make_start
from kseed._progress import ProgressLines, closes_bar
from kseed._warnings import warn_if_too_few_distinct
from kseed.dask._default_start import default_start
from kseed.dask._lloyd import Fit, as_centers, lloyd, measure
from kseed.dask._part import Part
from kseed.dask._partitions import A_VALUE_A_ROW, Partitions
from kseed.dask._seeding import overseed
from kseed.dask._survey import survey


class KMeans(kmeans.KMeans):
    """`kseed.KMeans` on a Dask array or frame, with the same parameters and attributes.

    It runs on the current ``Client``, or on Dask's local threads if there is none.

    - `init` is "auto", "k-means||" or an array: the other starts need all the rows in one place.
    - `n_threads` is for each task, and None means 1. `algorithm` has no effect.
    - `labels_` is lazy, as are `predict` and `transform` of a Dask collection. A pickle leaves
      `labels_` out, and the model predicts on NumPy arrays with no cluster.
    - Those three need rows that come in the same order each time: `persist` a shuffled frame.
    """

    __module__ = "kseed.dask"  # pickles name the public path

    @closes_bar
    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Cluster X. `sample_weight` is an array or a series, Dask or not."""
        self._require_valid_parameters()
        partitions = Partitions(X, sample_weight, self.metric, self.n_threads)
        n_runs = check_n_init(self.n_init) or 1
        given = None
        if not isinstance(self.init, str):
            given = given_start(self.init, (self.n_clusters, partitions.n_features), n_runs)
            n_runs = 1
        seed = draw_seed(self.random_state)
        seeds = [seed, *map(int, np.random.default_rng(seed).integers(2**63, size=n_runs - 1))]
        runs = (self._run(partitions, given, each) for each in seeds)
        best = min(runs, key=lambda fit: fit.inertia)
        warn_if_too_few_distinct(best.n_distinct, len(best.centers))
        fitted = {
            "cluster_centers_": best.centers,
            "labels_": partitions.lazy(_labels, best.centers.copy(), np.int32),
            "inertia_": best.inertia,
            "n_iter_": best.n_iter,
        }
        self._store(fitted, _names_of(X, partitions))
        return self

    def fit_transform(self, X: Any, y: object = None, sample_weight: Any = None) -> Any:
        """Call `fit` with these arguments, and return ``transform(X)``."""
        return self.fit(X, sample_weight=sample_weight).transform(X)

    def predict(self, X: Any) -> Any:
        """Find each row's nearest center: lazily for a Dask collection, else at once."""
        if not dask.is_dask_collection(X):
            return super().predict(X)
        return self._ordered(X).lazy(_labels, self._centers().copy(), np.int32)

    def transform(self, X: Any) -> Any:
        """Measure each row against each center: lazily for a Dask collection, else at once."""
        if not dask.is_dask_collection(X):
            return super().transform(X)
        centers = self._centers().astype(np.result_type(self._centers().dtype, np.float32))
        return self._ordered(X).lazy(_distances, centers, centers.dtype, len(centers))

    def score(self, X: Any, y: object = None, sample_weight: Any = None) -> float:
        """Return minus the cost of the centers on X."""
        if not dask.is_dask_collection(X):
            return super().score(X, sample_weight=sample_weight)
        return -measure(self._partitions(X, sample_weight), self._centers())[0]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        state.pop("labels_", None)  # its graph holds the data
        return state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        is_named = isinstance(self.init, str)
        if callable(self.init) or (is_named and self.init not in ("auto", "k-means||")):
            raise ValueError(
                f"init must be 'auto', 'k-means||' or an array on Dask, got {self.init!r}"
            )

    def _run(self, partitions: Partitions, given: NDArray[Any] | None, seed: int) -> Fit:
        k, report = self.n_clusters, ProgressLines() if self.verbose else None
        if given is not None:
            start, found = given, survey(partitions, k, seed)
        elif self.init == "auto":
            start, found = default_start(partitions, k, seed, report)
        else:
            method, found = make_start("k-means||", self.init_params), survey(partitions, k, seed)
            candidates = overseed(partitions, found, k, method, seed, report)
            start = candidates.choose(k, self.metric, seed)[0].dense()
        centers = as_centers(start, self.metric, found.is_float32)
        return lloyd(partitions, centers, self.max_iter, self.tol, report)

    def _partitions(self, X: Any, sample_weight: Any = None) -> Partitions:
        n_features = self._centers().shape[1]
        partitions = Partitions(X, sample_weight, self.metric, self.n_threads)
        check_same_names(_names_of(X, partitions), self._names(), type(self).__name__)
        self._require_features(partitions.n_features, n_features)
        return partitions

    def _ordered(self, X: Any) -> Partitions:
        partitions = self._partitions(X)
        partitions.require_fixed_order(A_VALUE_A_ROW)
        return partitions


def _names_of(X: Any, partitions: Partitions) -> NDArray[np.object_] | None:
    names = feature_names(X)
    # A column of vectors has one name for all the features.
    return names if names is not None and len(names) == partitions.n_features else None


def _labels(part: Part, centers: NDArray[Any]) -> NDArray[np.int32]:
    return _core.labels(part.call(), centers) if len(part.rows) else np.zeros(0, np.int32)


def _distances(part: Part, centers: NDArray[Any]) -> NDArray[Any]:
    if len(part.rows) == 0:
        return np.zeros((0, len(centers)), centers.dtype)
    return _core.transform(part.call(), centers).astype(centers.dtype, copy=False)
