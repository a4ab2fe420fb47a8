"""scikit-learn's k-means methods, on kseed.

They leave the private attributes that its own methods leave, so that those can go on from here.
That is why only known versions are served.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import _fit_context
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._openmp_helpers import _openmp_effective_n_threads
from sklearn.utils.validation import _check_sample_weight, check_array, validate_data

import kseed
from kseed import _core
from kseed._inputs.call import make_call
from kseed.accel._calls import Unsupported

# The core finds NaN as it reads, and takes any memory order, so X needs no pass or copy here.
_ROWS = {
    "accept_sparse": "csr",
    "accept_large_sparse": False,
    "dtype": [np.float64, np.float32],
    "ensure_all_finite": False,
}
_SHARED_PARAMETERS = "n_clusters", "max_iter", "tol", "verbose", "random_state"
_BATCH_PARAMETERS = "batch_size", "compute_labels", "max_no_improvement", "reassignment_ratio"
# The attributes by which a mini-batch fit goes on: scikit-learn's names, and kseed's.
_HISTORY = {
    "cluster_centers_": "cluster_centers_",
    "n_steps_": "n_steps_",
    "_counts": "_counts",
    "_n_since_last_reassign": "_rows_since_reassignment",
}

_checks_parameters: Callable[[Callable[..., Any]], Callable[..., Any]]
_checks_parameters = _fit_context(prefer_skip_nested_validation=True)


@_checks_parameters
def fit(model: Any, X: Any, y: object = None, sample_weight: Any = None) -> Any:
    X, weights = _prepare_to_fit(model, X, sample_weight)
    own = kseed.kmeans(X, sample_weight=weights, **_parameters(model))
    k, n_distinct = model.n_clusters, np.count_nonzero(np.bincount(own.labels))
    if n_distinct < k:
        warnings.warn(  # in scikit-learn's words, as programs filter by them
            f"Number of distinct clusters ({n_distinct}) found smaller than n_clusters ({k}). "
            "Possibly due to duplicate points in X.",
            ConvergenceWarning,
            stacklevel=6,  # past the wrappers
        )
    model.cluster_centers_, model.labels_ = own.centers, own.labels
    model.inertia_, model.n_iter_, model._n_features_out = own.inertia, own.n_iter, k
    return model


@_checks_parameters
def fit_in_batches(model: Any, X: Any, y: object = None, sample_weight: Any = None) -> Any:
    X, weights = _prepare_to_fit(model, X, sample_weight)
    return _adopt(model, _twin_of(model).fit(X, sample_weight=weights))


@_checks_parameters
def partial_fit(model: Any, X: Any, y: object = None, sample_weight: Any = None) -> Any:
    if not hasattr(model, "cluster_centers_"):
        X, weights = _prepare_to_fit(model, X, sample_weight)
        twin = _twin_of(model)
    elif all(hasattr(model, name) for name in (*_HISTORY, "_n_init", "_init_size")):
        X, weights = _checked(model, X, sample_weight, reset=False)
        twin = _twin_of(model)
        vars(twin).update({own: getattr(model, name) for name, own in _HISTORY.items()})
    else:
        raise Unsupported("the model has centers, but not from a fit")
    return _adopt(model, twin.partial_fit(X, sample_weight=weights))


def predict(model: Any, X: Any) -> NDArray[np.int32]:
    return _core.labels(*_call_and_centers(model, X, None))


def score(model: Any, X: Any, y: object = None, sample_weight: Any = None) -> float:
    return -_core.cost(*_call_and_centers(model, X, sample_weight), 2.0)


def transform(model: Any, X: Any) -> NDArray[Any]:
    X, centers = check_array(X, **_ROWS), _centers_of(model)
    X = X.astype(np.result_type(X.dtype, centers), copy=False)
    return _core.transform(make_call(X, None, None), centers)


def _checked(model: Any, X: Any, sample_weight: Any, reset: bool) -> tuple[Any, Any]:
    X = validate_data(model, X, reset=reset, **_ROWS)
    return X, None if sample_weight is None else _check_sample_weight(sample_weight, X)


def _prepare_to_fit(model: Any, X: Any, sample_weight: Any) -> tuple[Any, Any]:
    if type(model)._init_centroids is not KMeans._init_centroids:
        raise Unsupported("its class has a start of its own")
    X, weights = _checked(model, X, sample_weight, reset=True)
    # Only the number of rows matters. From X itself, it would compute the variance, on a copy.
    model._check_params_vs_input(np.broadcast_to(np.float32(0), (X.shape[0], 1)))
    model._n_threads = _openmp_effective_n_threads()
    return X, weights


def _parameters(model: Any, *others: str) -> dict[str, Any]:
    is_default = isinstance(model.init, str) and model.init == "k-means++"
    named = {name: getattr(model, name) for name in (*_SHARED_PARAMETERS, *others)}
    return named | {"init": "auto" if is_default else model.init, "n_init": model._n_init}


def _twin_of(model: Any) -> kseed.MiniBatchKMeans:
    init_size = None if model.init_size is None else model._init_size
    return kseed.MiniBatchKMeans(init_size=init_size, **_parameters(model, *_BATCH_PARAMETERS))


def _adopt(model: Any, twin: kseed.MiniBatchKMeans) -> Any:
    names = _HISTORY | {name: name for name in ("labels_", "inertia_", "n_iter_")}
    vars(model).update({name: vars(twin)[own] for name, own in names.items() if own in vars(twin)})
    model._counts = model._counts.astype(model.cluster_centers_.dtype)
    model._n_features_out = len(model.cluster_centers_)
    return model


def _centers_of(model: Any) -> NDArray[Any]:
    centers = getattr(model, "cluster_centers_", None)
    if not isinstance(centers, np.ndarray):
        raise Unsupported("the model has no array of centers")
    return centers


def _call_and_centers(model: Any, X: Any, sample_weight: Any) -> tuple[_core.Call, NDArray[Any]]:
    centers = _centers_of(model)
    return make_call(*_checked(model, X, sample_weight, reset=False), None), centers
