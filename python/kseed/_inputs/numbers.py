"""The cells of an array: which types hold real numbers, and the errors for those that do not."""

import contextlib
import datetime
import os
import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Types are told by identity. ml_dtypes' float8_e5m2, for one, has the kind of NumPy's floats.
NUMPY_REALS = frozenset(
    np.dtype(code).type for code in "?" + np.typecodes["AllInteger"] + np.typecodes["Float"]
)
# NumPy has no bfloat16, so the core views a tensor of them as records of this one field.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)])
PATHS = (str, bytes, os.PathLike)
# NumPy would cast these cells to float: by parsing, to NaN, or by dropping a part or a unit.
_NOT_REAL = (str, bytes, type(None), complex)
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)
COUNT_TIME = ". Count time in a unit of your choice, as in (t - t.min()) / np.timedelta64(1, 'D')"

# Words the index of a cell, for a message.
Where: TypeAlias = Callable[[tuple[Any, ...]], str]


def place(index: tuple[Any, ...]) -> str:
    """Word the position of a cell, for a message."""
    axes = ", ".join(f"{axis} {i}" for axis, i in zip(("row", "column"), index, strict=False))
    return f" at {axes}" if axes else ""


def missing_value(name: str, where: str) -> ValueError:
    """Return the error for a None, a null, or a frame's NaN."""
    return ValueError(f"{name} has a missing value (NaN or null){where}: fill it or drop the row")


def uneven_rows(name: str, row: int, length: int, expected: int) -> ValueError:
    return ValueError(
        f"{name} must be an array with rows of one length, "
        f"but row {row} has length {length}, not {expected}"
    )


def common_length(lengths: NDArray[Any], name: str) -> int:
    if len(lengths) == 0:
        return 0
    if odd := int((lengths != lengths[0]).argmax()):
        raise uneven_rows(name, odd, lengths[odd], lengths[0])
    return int(lengths[0])


def is_missing(cell: Any) -> bool:
    """Tell whether an object stands for a missing value."""
    pandas_na = getattr(sys.modules.get("pandas"), "NA", None)
    return cell is None or cell is pandas_na or cell is np.ma.masked


def numpy_type(dtype: np.dtype[Any]) -> np.dtype[Any] | None:
    """Return a real type of NumPy's own that holds all values of `dtype`, if there is one."""
    if dtype.type in NUMPY_REALS:
        return dtype
    return next((np.dtype(t) for t in (np.float32, np.float64) if np.can_cast(dtype, t)), None)


def is_read_in_place(dtype: np.dtype[Any]) -> bool:
    """Tell whether the core takes arrays of this type."""
    return dtype.type in NUMPY_REALS or dtype.type.__name__ == "bfloat16" or dtype == BFLOAT16


def for_numpy(array: NDArray[Any]) -> NDArray[Any]:
    """Return an array that NumPy can compute with: itself, unless it views bfloat16."""
    if array.dtype.names is None or array.dtype != BFLOAT16:
        return array
    return np.asarray(np.left_shift(array["bfloat16"], 16, dtype=np.uint32)).view(np.float32)


def center_type(dtype: np.dtype[Any]) -> type[np.floating[Any]]:
    """Return the type of the centers, as the core chooses it, for rows that it reads in place."""
    return np.float32 if dtype.itemsize <= (4 if dtype.kind == "f" else 2) else np.float64


def as_reals(array: NDArray[Any], name: str) -> NDArray[Any]:
    """Return the array itself if the core can read it, and else a copy that it can."""
    if is_read_in_place(array.dtype):
        return array
    if array.dtype.kind == "O":
        return objects_to_floats(array, name, place)
    if (wider := numpy_type(array.dtype)) is not None:
        return array.astype(wider)
    found = "text" if array.dtype.kind in "UST" else "values"
    if np.can_cast(array.dtype, np.clongdouble) or np.can_cast(array.dtype, np.complex128):
        found = "complex numbers"
    raise ValueError(
        f"{name} must hold real numbers, got {found} of dtype {array.dtype}{way_out(array.dtype)}"
    )


def way_out(dtype: np.dtype[Any]) -> str:
    """Say how values of this type become numbers, for the end of a message."""
    if dtype.names is not None:
        return ". Make its fields columns, with numpy.lib.recfunctions.structured_to_unstructured"
    if dtype.kind == "c":
        return ". Complex data not supported"  # the words that scikit-learn's checks look for
    return COUNT_TIME if dtype.kind in "mM" else ""


def objects_to_floats(array: NDArray[Any], name: str, where: Where) -> NDArray[np.float64]:
    """Convert an array of objects. `where` words the position of one that is no real number."""
    kinds = set(map(type, array.flat))
    if type(np.ma.masked) not in kinds and not any(map(_is_not_real, kinds)):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return array.astype(np.float64)
    floats = np.empty(array.shape)
    for index, cell in np.ndenumerate(array):
        if is_missing(cell):
            raise missing_value(name, where(index))
        try:
            if _is_not_real(type(cell)):
                raise ValueError(f"got {'the text ' * isinstance(cell, (str, bytes))}{cell!r}")
            floats[index] = float(cell)
        except (TypeError, ValueError, OverflowError) as error:
            error_type = TypeError if isinstance(error, TypeError) else ValueError
            is_time = isinstance(cell, _TIMES) or type(cell).__name__ == "Period"
            advice = COUNT_TIME if is_time else ""
            message = f"{name} must hold real numbers{where(index)}: {error}{advice}"
            raise error_type(message) from None
    return floats


def _is_not_real(kind: type) -> bool:
    if issubclass(kind, np.generic):
        return numpy_type(np.dtype(kind)) is None
    return issubclass(kind, _NOT_REAL)
