"""KMeans for Dask collections."""

import inspect
from typing import Any, Self

import dask
import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._estimators import kmeans
from kseed._inputs.feature_names import feature_names, require_same_columns
from kseed._inputs.init import check_n_init, given_start
from kseed._inputs.random_state import draw_seed
from kseed._inputs.start import make_start
from kseed._parts.fit import Fit
from kseed._parts.lloyd import Run, measure
from kseed._parts.survey import survey
from kseed._progress import ProgressLines, closes_bar
from kseed._warnings import warn_if_too_few_distinct
from kseed.dask import _lazy
from kseed.dask._order import A_VALUE_A_ROW
from kseed.dask._partitions import Partitions
from kseed.dask._seeding import seed_in_rounds


class KMeans(kmeans.KMeans):
    """`kseed.KMeans` on a Dask array or frame, with the same parameters and attributes.

    It runs on the current ``Client``, or on Dask's local threads if there is none.

    - `init` is "auto", "k-means||" or an array: the other starts need all the rows in one place.
    - `n_threads` is for each task, and None means 1. `algorithm` has no effect.
    - `labels_` is lazy, as are `predict` and `transform` of a Dask collection. A pickle leaves
      `labels_` out, and the model predicts on NumPy arrays with no cluster.
    - ``compute_labels=False`` saves the last passes. "approximate" gives exact labels.
    - `labels_`, `predict` and `transform` need rows that are known to keep their order:
      `persist` a shuffled, merged or mapped frame.
    """

    __module__ = "kseed.dask"  # pickles name the public path

    @closes_bar
    def fit(self, X: Any, y: object = None, sample_weight: Any = None) -> Self:
        """Cluster X. `sample_weight` is the name of a column of X, an array or a series."""
        self._require_valid_parameters()
        partitions = Partitions(X, sample_weight, self.metric, self.n_threads)
        n_runs, n_features = check_n_init(self.n_init) or 1, partitions.reading.n_features
        names, given = feature_names(partitions.named), None
        if not isinstance(self.init, str):
            require_same_columns(partitions.named, self.init)
            given = given_start(self.init, (self.n_clusters, n_features), n_runs)
            n_runs = 1
        seed = draw_seed(self.random_state)
        seeds = [seed, *map(int, np.random.default_rng(seed).integers(2**63, size=n_runs - 1))]
        measures = bool(self.compute_labels) or n_runs > 1
        runs = (self._run(partitions, given, each, measures) for each in seeds)
        best = min(runs, key=lambda fit: fit.inertia)
        warn_if_too_few_distinct(best.n_distinct, len(best.centers))
        fitted: dict[str, Any] = {"cluster_centers_": best.centers, "n_iter_": best.n_iter}
        if self.compute_labels:
            fitted["labels_"] = _lazy.labels(partitions, best.centers.copy())
            fitted["inertia_"] = best.inertia
        self._store(fitted, names)
        return self

    def fit_predict(self, X: Any, y: object = None, sample_weight: Any = None) -> Any:
        """Call `fit` with these arguments, and return the lazy labels of X."""
        self.fit(X, sample_weight=sample_weight)
        return self.labels_ if self.compute_labels else self.predict(_features(X, sample_weight))

    def fit_transform(self, X: Any, y: object = None, sample_weight: Any = None) -> Any:
        """Call `fit` with these arguments, and return ``transform(X)``."""
        self.fit(X, sample_weight=sample_weight)
        return self.transform(_features(X, sample_weight))

    def predict(self, X: Any) -> Any:
        """Find each row's nearest center: lazily for a Dask collection, else at once."""
        if not dask.is_dask_collection(X):
            return super().predict(X)
        return _lazy.labels(*self._ordered(X))

    def transform(self, X: Any) -> Any:
        """Measure each row against each center: lazily for a Dask collection, else at once."""
        if not dask.is_dask_collection(X):
            return super().transform(X)
        container, (partitions, centers) = self._output_container(), self._ordered(X)
        if container not in ("default", "pandas"):
            raise ValueError(
                f"transform of a Dask collection is lazy, and so cannot give a {container} frame: "
                "use set_output(transform='pandas'), which gives a Dask frame, or compute X first"
            )
        names = self.get_feature_names_out() if container == "pandas" else None
        return _lazy.distances(partitions, centers, names)

    def score(self, X: Any, y: object = None, sample_weight: Any = None) -> float:
        """Return minus the cost of the centers on X."""
        if not dask.is_dask_collection(X) and not isinstance(sample_weight, str):
            return super().score(X, sample_weight=sample_weight)
        return -measure(*self._partitions_and_centers(X, sample_weight))[0]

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

    def _run(
        self, partitions: Partitions, given: NDArray[Any] | None, seed: int, measures: bool
    ) -> Run:
        k, max_iter, tol = self.n_clusters, self.max_iter, self.tol
        if self.verbose:
            partitions.report = ProgressLines()
        fit = Fit(partitions, max_iter, tol, measures, keeps_labels=False, n_threads=None)
        if given is not None:
            return fit.from_centers(given, survey(partitions, k, seed))
        start = make_start(str(self.init), self.init_params)
        if self.init == "auto":
            return fit.from_sample(
                k,
                seed,
                lambda call, _, k, labels: _core.kmeans(
                    call, k, start, seed, 1, max_iter, tol, False, labels
                ),
            )
        found = survey(partitions, k, seed)
        return fit.from_centers(seed_in_rounds(partitions, found, k, start, seed)[0].dense(), found)

    def _partitions_and_centers(
        self, X: Any, sample_weight: Any
    ) -> tuple[Partitions, NDArray[Any]]:
        fitted, partitions = (
            self._fitted(),
            Partitions(X, sample_weight, self.metric, self.n_threads),
        )
        fitted.require_names(partitions.named)
        fitted.require_width(partitions.reading.n_features)
        return partitions, fitted.centers.copy()

    def _ordered(self, X: Any) -> tuple[Partitions, NDArray[Any]]:
        partitions, centers = self._partitions_and_centers(X, None)
        partitions.require_stable_order(A_VALUE_A_ROW)
        return partitions, centers


def _features(X: Any, sample_weight: Any) -> Any:
    return X.drop(columns=sample_weight) if isinstance(sample_weight, str) else X


# scikit-learn wraps these for `set_output`, which would compute their lazy results in the driver.
for _method in "transform", "fit_transform":
    setattr(KMeans, _method, inspect.unwrap(getattr(KMeans, _method)))
