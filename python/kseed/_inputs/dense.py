"""Dense values in any container but a frame: array-likes, lists of rows, and single columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.columns import is_column, is_instance, read_column
from kseed._inputs.numbers import (
    NUMPY_REALS,
    common_length,
    for_numpy,
    is_missing,
    missing_value,
    numpy_type,
    place,
)
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.tensors import read_tensor

# Rows of these types hide no mask and no null from NumPy.
_PLAIN_ROWS = NUMPY_REALS | {list, tuple, np.ndarray, float, int, bool}


def to_array(value: Any, name: str, row: tuple[int, ...] = ()) -> NDArray[Any]:
    """Return an array of any type, with a column of vectors stacked. `value` may be one `row`."""
    if isinstance(value, (list, tuple)):
        return _stack(value, name)
    if is_instance(value, "narwhals", "Series"):
        value = value.to_native()
    if is_column(value):
        return stack_if_vectors(read_column(value, name, lambda at: place((*row, *at))), name)
    if (tensor := read_tensor(value, name)) is not None:
        return for_numpy(tensor) if row else tensor
    # np.asarray would drop a mask, also one that __array__ returns, and expose what lies under it.
    array = np.asanyarray(value)
    if isinstance(array, np.ma.MaskedArray) and array.dtype.names is None and np.any(array.mask):
        first = np.unravel_index(np.argmax(array.mask), array.shape)
        raise ValueError(
            f"{name} has a masked value{place((*row, *first))}: "
            "fill in what is missing or drop the row"
        )
    return stack_if_vectors(np.asarray(array), name)


def _is_vector(cell: Any) -> bool:
    if isinstance(cell, (list, tuple)):
        return True
    if isinstance(cell, (str, bytes, dict)) or getattr(cell, "ndim", None) == 0:
        return False
    return hasattr(cell, "__len__")


def _is_gap(cell: Any) -> bool:
    return is_missing(cell) or (isinstance(cell, float) and np.isnan(cell))


def stack_if_vectors(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.dtype.kind != "O" or array.ndim == 0 or array.shape[1:] not in ((), (1,)):
        return array
    first = next((cell for cell in array.flat if not _is_gap(cell)), None)
    return _stack(list(array.flat), name) if _is_vector(first) else array


def _stack(rows: Sequence[Any], name: str) -> NDArray[Any]:
    if not _PLAIN_ROWS.issuperset(map(type, rows)):
        rows = [_unwrapped(row, number, name) for number, row in enumerate(rows)]
    try:
        array: NDArray[Any] = np.asarray(rows)
    except ValueError as error:
        common_length(np.array([_length(row, i, name) for i, row in enumerate(rows)]), name)
        raise ValueError(f"{name} must be an array with rows of one length: {error}") from None
    if array.dtype.kind in "US":
        # One string turns every cell into text; as objects, the one at fault can be found.
        return np.array(rows, dtype=object)
    if array.dtype.type not in NUMPY_REALS and (wider := numpy_type(array.dtype)) is not None:
        return np.array(rows, dtype=wider)  # the common type of float8 and uint8 would round
    return array


def _unwrapped(row: Any, number: int, name: str) -> Any:
    if type(row) in _PLAIN_ROWS or np.isscalar(row):
        return row
    if isinstance(row, ShardedRows):
        raise TypeError(
            f"{name} lists Shards, which would all be copied into one array: call kseed.kmeans or "
            "kseed.assign on each"
        )
    if not hasattr(row, "__array__") and not hasattr(row, "__dlpack__"):
        return row.as_py() if hasattr(row, "as_py") else row  # Arrow's scalars
    return to_array(row, name, (number,))


def _length(row: Any, number: int, name: str) -> int:
    if _is_gap(row):
        raise missing_value(name, place((number,)))
    if not _is_vector(row):
        raise ValueError(
            f"{name} must be an array with rows of one length, but row {number} is {row!r}"
        )
    return len(row)
