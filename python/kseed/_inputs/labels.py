"""The `labels` argument."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_labels(labels: Any) -> NDArray[np.int32]:
    """Return an int32 for each row, which is equal for equal labels."""
    values = label_array(labels)
    if values.dtype.kind in "biu":
        numbers = np.ascontiguousarray(values, np.int32)
        if np.can_cast(values.dtype, np.int32) or (numbers == values).all():
            return np.require(numbers, requirements="A")
    if values.dtype.kind != "O":
        _refuse_missing(values != values)
        return np.unique(values, return_inverse=True)[1].astype(np.int32)
    known: dict[Any, int] = {}
    try:
        numbers = np.array([known.setdefault(each, len(known)) for each in values], np.int32)
    except TypeError as error:
        raise TypeError(f"labels must be hashable, such as numbers or text: {error}") from None
    _refuse_missing(np.array([*map(_is_missing, known)], bool)[numbers])
    return numbers


def label_array(labels: Any) -> NDArray[Any]:
    """Return the labels as they are, in one dimension."""
    if isinstance(labels, (str, bytes, Mapping, Set)) or not isinstance(labels, Iterable):
        raise TypeError(f"labels must hold one label for each row, got {type(labels).__name__}")
    if np.ma.isMaskedArray(labels):
        _refuse_missing(np.ma.getmaskarray(labels))
    # From a list, NumPy would make text of 1 beside "1", and columns of tuples.
    values = np.asarray(labels) if hasattr(labels, "__array__") else np.fromiter(labels, object)
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"labels must be 1-D, one label a row, got shape {values.shape}")
    return values.reshape(-1)


def _is_missing(label: Any) -> bool:
    # NaN and NaT differ from themselves, and comparing pandas's NA gives no bool.
    is_same = label == label
    return label is None or not (is_same is True or is_same is np.True_)


def _refuse_missing(is_missing: NDArray[np.bool_]) -> None:
    if is_missing.any():
        raise ValueError(
            f"labels has a missing value in row {is_missing.argmax()}: leave out such rows, or "
            "give them a label of their own"
        )
