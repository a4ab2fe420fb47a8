"""What the k-means estimators share: all but the way they find their centers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed import _core
from kseed._batches.batches import Batches
from kseed._estimators.base import Estimator, InvalidParameterError, NotFittedError
from kseed._functions.results import Clustering
from kseed._inputs.arrays import Rows, as_matrix, as_rows, refuse_batches
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import (
    check_input_features,
    check_same_names,
    feature_names,
    require_same_columns,
)
from kseed._inputs.init import InitLike, check_init, check_n_init
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int

# Raise it whenever an earlier release would misread a pickle, and convert in __setstate__.
_FORMAT_VERSION = 1
_ANY_ROWS = np.zeros((1, 1))


class Fitted:
    """The attributes of one whole fit, against which X is checked."""

    def __init__(self, state: dict[str, Any], model_name: str) -> None:
        self.state, self._model_name = state, model_name
        # Users do assign their own centers to a model.
        self.centers = as_matrix(state["cluster_centers_"], "cluster_centers_")
        self.names: NDArray[np.object_] | None = state.get("feature_names_in_")

    def read(self, X: ArrayLike) -> Rows:
        self.require_names(X)
        rows = as_rows(X)
        self.require_width(rows.shape[1])
        return rows

    def require_names(self, X: Any) -> None:
        require_same_columns(X, self.state["cluster_centers_"])
        check_same_names(feature_names(X), self.names, self._model_name)

    def require_width(self, n_features: int) -> None:
        if n_features != self.centers.shape[1]:
            raise ValueError(
                f"X has {n_features} features, but {self._model_name} is expecting "
                f"{self.centers.shape[1]} features as input"
            )


class CenterModel(Estimator, ABC):
    """An estimator that labels rows by their nearest center. A subclass supplies `_fit`."""

    n_clusters: int
    init: InitLike
    init_params: Mapping[str, Any] | None
    n_init: int | str
    metric: str
    random_state: RandomStateLike | None
    n_threads: int | None
    verbose: int

    cluster_centers_: NDArray[np.floating[Any]]
    labels_: NDArray[np.int32]
    inertia_: float
    n_iter_: int
    n_features_in_: int
    feature_names_in_: NDArray[np.object_]

    # Attributes that not every fit sets, and that must not outlive the fit that did.
    _optional_attributes: ClassVar = ("labels_", "inertia_", "feature_names_in_")

    def predict(self, X: ArrayLike) -> NDArray[np.int32]:
        """Find each row's nearest center.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows. A NumPy array or CSR matrix is read in place and never changed.

        Returns
        -------
        ndarray of shape (n_samples,), int32
            Indices into `cluster_centers_`. Ties go to the lower index.
        """
        return _core.labels(*self._call_and_centers(X))

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """Measure the distance from each row to each center.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows. A NumPy array or CSR matrix is read in place and never changed.

        Returns
        -------
        ndarray of shape (n_samples, n_clusters)
            Euclidean distances, not their squares; or 1 - cos for the cosine metric.
        """
        return _core.transform(*self._call_and_centers(X))

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Rate the centers on X; higher is better.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows. A NumPy array or CSR matrix is read in place and never changed.
        y : ignored
            Accepted for scikit-learn's pipelines.
        sample_weight : array-like of shape (n_samples,), optional
            One weight of at least 0 a row.

        Returns
        -------
        float
            Minus the weighted sum of squared distances (or of 1 - cos) to the nearest centers.
        """
        return -_core.cost(*self._call_and_centers(X, sample_weight), 2.0)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the columns of `transform`: the class's name in lower case, then the center's index.

        `input_features`, if given, is only checked against the columns seen by `fit`.
        """
        fitted = self._fitted()
        n_clusters, n_features = fitted.centers.shape
        if input_features is not None:
            check_input_features(input_features, fitted.names, n_features)
        prefix = type(self).__name__.lower()
        return np.array([f"{prefix}{i}" for i in range(n_clusters)], dtype=object)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": _FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > _FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was stored in format {version}, but this kseed reads "
                f"only up to format {_FORMAT_VERSION}: upgrade kseed"
            )
        super().__setstate__(state)

    def _fit_and_store(self, X: Any, sample_weight: ArrayLike | None) -> Self:
        self._require_valid_parameters()
        names = feature_names(X)
        self._store(self._fit(X, sample_weight), names)
        return self

    @abstractmethod
    def _fit(self, X: ArrayLike, sample_weight: ArrayLike | None) -> dict[str, Any]:
        """Return the fitted attributes, `cluster_centers_` among them, and change nothing."""

    def _check_parameters(self) -> None:
        """Raise TypeError or ValueError for a parameter that no X could make right."""
        check_int(self.n_clusters, "n_clusters")
        check_n_init(self.n_init)
        make_call(_ANY_ROWS, None, self.n_threads, self.verbose, self.metric)
        check_init(self.init, self.init_params)
        # Checking a generator by a draw would advance it.
        if self.random_state is not None and not hasattr(self.random_state, "standard_normal"):
            draw_seed(self.random_state)

    def _require_valid_parameters(self) -> None:
        try:
            self._check_parameters()
        except (TypeError, ValueError) as error:
            raise InvalidParameterError(str(error)) from None

    def _store(self, fitted: dict[str, Any], names: NDArray[np.object_] | None) -> None:
        state = vars(self).copy()
        for name in self._optional_attributes:
            state.pop(name, None)
        state.update(fitted, n_features_in_=fitted["cluster_centers_"].shape[1])
        if names is not None:
            state["feature_names_in_"] = names
        self.__dict__ = state  # one step, so that Ctrl-C cannot land between two attributes

    def _fitted(self) -> Fitted:
        state = vars(self)  # read once, as a fit on another thread replaces it
        if "cluster_centers_" not in state:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first")
        return Fitted(state, type(self).__name__)

    def _call_and_centers(
        self, X: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> tuple[_core.Call, NDArray[Any]]:
        fitted = self._fitted()
        rows = fitted.read(X)
        return make_call(X, sample_weight, self.n_threads, 0, self.metric, rows), fitted.centers


class WeightedModel(CenterModel):
    """One whose rows may have weights."""

    def fit(
        self, X: ArrayLike | Batches, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Cluster X. A fit that fails or is interrupted leaves the model as it was.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The rows. A NumPy array or CSR matrix is read in place and never changed.
        y : ignored
            Accepted for scikit-learn's pipelines.
        sample_weight : array-like of shape (n_samples,), optional
            One weight of at least 0 a row.

        Returns
        -------
        self
            This model.
        """
        return self._fit_and_store(X, sample_weight)

    def fit_predict(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        """Call `fit` with these arguments, and return the labels of X."""
        self.fit(X, sample_weight=sample_weight)
        return self.labels_ if hasattr(self, "labels_") else self.predict(X)

    def fit_transform(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.floating[Any]]:
        """Call `fit` with these arguments, and return ``transform(X)``."""
        refuse_batches(X)
        self.fit(X, sample_weight=sample_weight)
        return _core.transform(*self._call_and_centers(X))


def attributes_of(clustering: Clustering) -> dict[str, Any]:
    attributes = {
        "cluster_centers_": clustering.centers,
        "labels_": clustering.labels,
        "inertia_": clustering.inertia,
        "n_iter_": clustering.n_iter,
    }
    return {name: value for name, value in attributes.items() if value is not None}
