"""The column names of frames. Messages keep the phrases that scikit-learn's users filter by."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed._inputs.arrays import as_matrix
from kseed._inputs.frames import column_labels, holds_vectors
from kseed._warnings import warn

_MOST_NAMES_LISTED = 5


def feature_names(X: Any) -> NDArray[np.object_] | None:
    """Return the column names of a frame, if they are strings and each names one feature."""
    if type(X) is np.ndarray:
        return None
    names = column_labels(X)
    are_strings = {issubclass(kind, str) for kind in set(map(type, names))} if names else ()
    if True not in are_strings:
        return None
    if False in are_strings:
        raise TypeError(
            "X has columns named by strings and by other types, but feature names must all be "
            "strings: use X.columns = X.columns.astype(str)"
        )
    return None if len(names) == 1 and holds_vectors(X) else np.array(names, dtype=object)


def check_same_names(
    names: NDArray[np.object_] | None, fitted: NDArray[np.object_] | None, model: str
) -> None:
    """Raise if the names differ from those of the fit, and warn if only one side has any."""
    if names is None:
        if fitted is not None:
            warn(
                f"X does not have valid feature names, but {model} was fitted with some",
                UserWarning,
            )
    elif fitted is None:
        warn(f"X has feature names, but {model} was fitted without any", UserWarning)
    else:
        _require_equal(names, fitted)


def require_same_columns(X: Any, centers: Any, fitted: NDArray[np.object_] | None = None) -> None:
    """Raise if X's column names differ from the centers', or else from the `fitted` ones."""
    labels = [] if type(centers) is np.ndarray else _string_labels(centers)
    expected = labels or ([] if fitted is None else list(fitted))
    if expected and (names := _string_labels(X)):
        _require_equal(np.array(names, dtype=object), np.array(expected, dtype=object))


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


def _string_labels(frame: Any) -> list[str]:
    """Do as `feature_names`, but let labels of mixed types count as strings."""
    labels = column_labels(frame)
    is_named = any(isinstance(label, str) for label in labels)
    if not is_named or (len(labels) == 1 and holds_vectors(frame)):
        return []
    return list(map(str, labels))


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
    shown = sorted(names)
    if len(shown) > _MOST_NAMES_LISTED:
        shown[_MOST_NAMES_LISTED:] = ["..."]
    return f"Feature names {heading}:\n" + "".join(f"- {name}\n" for name in shown) if names else ""
