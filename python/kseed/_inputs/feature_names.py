"""The column names of frames. Messages keep the phrases that scikit-learn's users filter by."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed._inputs.arrays import as_matrix
from kseed._inputs.frames import as_frame, holds_vectors, labels_of
from kseed._inputs.sharded import ShardedRows
from kseed._warnings import warn

_MOST_NAMES_LISTED = 5


def column_labels(X: Any) -> list[Any]:
    """Return a label for each feature of X, if it has labels. A column of vectors has none."""
    if type(X) is np.ndarray:
        return []
    if isinstance(X, ShardedRows):
        return X._labels
    if (frame := as_frame(X)) is not None:
        return [] if holds_vectors(frame) else labels_of(frame)
    return list(getattr(X, "column_names" if hasattr(type(X), "column_names") else "columns", ()))


def feature_names(X: Any) -> NDArray[np.object_] | None:
    """Return the labels of X, if they are strings."""
    names = column_labels(X)
    are_strings = {issubclass(kind, str) for kind in set(map(type, names))} if names else ()
    if True not in are_strings:
        return None
    if False in are_strings:
        raise TypeError(
            "X has columns named by strings and by other types, but feature names must all be "
            "strings: use X.columns = X.columns.astype(str)"
        )
    return np.array(names, dtype=object)


def check_same_names(
    names: NDArray[np.object_] | None, fitted: NDArray[np.object_] | None, model: str
) -> None:
    """Raise if the names differ from those of the fit, and warn if only one side has any."""
    if names is not None and fitted is not None:
        _require_equal(names, fitted)
    elif names is not None:
        warn(f"X has feature names, but {model} was fitted without any", UserWarning)
    elif fitted is not None:
        warn(f"X does not have valid feature names, but {model} was fitted with some", UserWarning)


def require_same_columns(X: Any, centers: Any, fitted: NDArray[np.object_] | None = None) -> None:
    """Raise if X's column names differ from the centers', or else from the `fitted` ones."""
    expected = column_labels(centers)
    if fitted is not None and not _are_names(expected):
        expected = list(fitted)
    if not expected:
        return
    labels = column_labels(X)
    is_reordered = len(labels) == len(expected) and set(labels) == set(expected)
    if is_reordered or (_are_names(labels) and _are_names(expected)):
        _require_equal(np.array(list(map(str, labels))), np.array(list(map(str, expected))))


def centers_for(X: Any, centers: Any, name: str = "centers") -> NDArray[Any]:
    """Return centers as an array. The core compares them with X by position alone."""
    require_same_columns(X, centers)
    return as_matrix(centers, name)


def check_input_features(
    input_features: ArrayLike, fitted: NDArray[np.object_] | None, n_features: int
) -> None:
    """Check the argument of `get_feature_names_out`."""
    names = np.asarray(input_features, dtype=object)
    if fitted is not None and not np.array_equal(names, fitted):
        raise ValueError("input_features is not equal to feature_names_in_")
    if names.shape != (n_features,):
        raise ValueError(
            f"input_features should have length equal to n_features_in_ ({n_features}), "
            f"got shape {names.shape}"
        )


def _are_names(labels: list[Any]) -> bool:
    """Integers only number the columns, and so differ between a slice of a frame and a new one."""
    return not all(isinstance(label, (int, np.integer)) for label in labels)


def _require_equal(names: NDArray[np.object_], fitted: NDArray[np.object_]) -> None:
    if np.array_equal(names, fitted):
        return
    unseen = _listed("unseen at fit time", set(names) - set(fitted))
    missing = _listed("seen at fit time, yet now missing", set(fitted) - set(names))
    raise ValueError(
        "The feature names should match those that were passed during fit.\n"
        + (unseen + missing or "Feature names must be in the same order as they were in fit.")
    )


def _listed(heading: str, names: set[str]) -> str:
    shown = sorted(map(str, names))
    if len(shown) > _MOST_NAMES_LISTED:
        shown[_MOST_NAMES_LISTED:] = ["..."]
    return f"Feature names {heading}:\n" + "".join(f"- {name}\n" for name in shown) if names else ""
