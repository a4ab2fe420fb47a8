"""KMeans for Dask collections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import dask
import numpy as np

from kseed import _core, _estimator
from kseed._clustering import _check_init_centers, _check_n_init
from kseed._inputs.feature_names import check_same_names, feature_names
from kseed._inputs.random_state import draw_seed
from kseed._progress import ProgressLines, closes_bar
from kseed._start import make_start
from kseed._warnings import warn, warn_if_too_few_distinct
from kseed.dask._lloyd import Fit, lloyd, measure
from kseed.dask._partitions import Partitions
from kseed.dask._seeding import overseed
from kseed.dask._summary import as_centers
from kseed.dask._survey import Survey, survey

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from kseed.dask._part import Part
    from kseed.dask._seeding import Report

# Five rounds of 0.8k give about the 4k seeds of the local default start.
_DEFAULT_OVERSEEDING = {"rounds": 5, "oversampling": 0.8}


class KMeans(_estimator.KMeans):
    """`kseed.KMeans` on a Dask array or frame, with the same parameters and attributes.

    It runs on the current ``Client``, or on Dask's local threads if there is none.

    - `init` is "auto", "k-means||" or an array: the other starts need all the rows in one place.
    - `n_threads` is for each task, and None means 1. `algorithm` has no effect.
    - `labels_` is lazy, as are `predict` and `transform` of a Dask collection. A pickle leaves
      `labels_` out, and the model predicts on NumPy arrays with no cluster.
    """

    __module__ = "kseed.dask"  # pickles name the public path

    @closes_bar
    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Cluster X. `sample_weight` is an array or a series, Dask or not."""
        self._require_valid_parameters()
        partitions = Partitions(X, sample_weight, self.metric, self.n_threads)
        n_runs = _check_n_init(self.n_init) or 1
        if n_runs > 1 and not isinstance(self.init, str):
            warn(f"init gives the centers, so one run is made, not n_init={n_runs}", RuntimeWarning)
            n_runs = 1
        seed = draw_seed(self.random_state)
        seeds = [seed, *map(int, np.random.default_rng(seed).integers(2**63, size=n_runs - 1))]
        best = min((self._run(partitions, each) for each in seeds), key=lambda fit: fit.inertia)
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
        return self._partitions(X).lazy(_labels, self._centers().copy(), np.int32)

    def transform(self, X: Any) -> Any:
        """Measure each row against each center: lazily for a Dask collection, else at once."""
        if not dask.is_dask_collection(X):
            return super().transform(X)
        centers = self._centers().astype(np.result_type(self._centers().dtype, np.float32))
        return self._partitions(X).lazy(_distances, centers, centers.dtype, len(centers))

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

    def _run(self, partitions: Partitions, seed: int) -> Fit:
        report = ProgressLines() if self.verbose else None
        found = survey(partitions, self.n_clusters, seed)
        start = self._start(partitions, found, seed, report)
        centers = as_centers(start, self.metric, found.center_type)
        return lloyd(partitions, centers, self.metric, self.max_iter, self.tol, report)

    def _start(
        self, partitions: Partitions, found: Survey, seed: int, report: Report | None
    ) -> NDArray[np.float64]:
        k = self.n_clusters
        if not isinstance(self.init, str):
            assert not callable(self.init)  # refused with the other parameters
            given = _check_init_centers(self.init, "init", (k, partitions.n_features))
            if self.metric == "cosine" and not given.any(axis=1).all():
                raise ValueError("init has an all-zero row, which has no direction")
            return given.astype(np.float64)
        is_default = self.init == "auto"
        method = make_start("k-means||", _DEFAULT_OVERSEEDING if is_default else self.init_params)
        candidates = overseed(partitions, found, k, method, seed, report)
        if not is_default:
            return candidates.rows[np.resize(candidates.choose(k, self.metric, seed)[0], k)]
        means = candidates.merged(k)
        if self.metric == "cosine":
            means[~means.any(axis=1)] = found.row  # rows that cancel have no direction
        return means

    def _partitions(self, X: Any, sample_weight: Any = None) -> Partitions:
        n_features = self._centers().shape[1]
        partitions = Partitions(X, sample_weight, self.metric, self.n_threads)
        check_same_names(_names_of(X, partitions), self._names(), type(self).__name__)
        if partitions.n_features != n_features:
            raise ValueError(
                f"X has {partitions.n_features} features, but {type(self).__name__} is expecting "
                f"{n_features} features as input"
            )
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
