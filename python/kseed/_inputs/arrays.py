"""Array arguments. The core checks their values as it reads them; here, their type and shape."""

from __future__ import annotations

import contextlib
import copy
import sys
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from collections.abc import Callable

    from numpy.typing import ArrayLike, NDArray

Rows: TypeAlias = "NDArray[Any] | CsrRows"

_REAL_KINDS = "fiub"
_OTHER_KINDS = {"c": "complex numbers", "U": "text", "S": "text", "T": "text"}
# NumPy would cast these cells to float: by parsing, to NaN, or by dropping a part or a unit.
_NOT_REAL = (str, bytes, type(None), complex, np.complexfloating, np.datetime64, np.timedelta64)


class CsrRows:
    """A SciPy CSR `matrix`, with its `parts` as the core takes them."""

    def __init__(self, sparse: Any, name: str) -> None:
        _require_2d(len(sparse.shape), name)
        self.matrix = matrix = sparse.tocsr()  # a CSR matrix returns itself
        self.shape: tuple[int, int] = matrix.shape
        values = _as_real_array(matrix.data, name)
        indices, indptr = _as_indices(matrix.indices, name), _as_indices(matrix.indptr, name)
        if len(indptr) != self.shape[0] + 1:
            raise ValueError(
                f"{name} is not valid CSR: indptr has {len(indptr)} entries "
                f"for {self.shape[0]} rows"
            )
        self.dtype = values.dtype
        self.parts = (values, indices, indptr, self.shape[1])

    def __len__(self) -> int:
        return self.shape[0]


def as_rows(value: Any, name: str = "X") -> Rows:
    """Return dense rows as `as_matrix` does, and sparse ones as CSR, shared where they are CSR."""
    if isinstance(value, CsrRows):
        return value
    return CsrRows(value, name) if _is_sparse(value) else as_matrix(value, name)


def read_only(rows: Rows) -> Any:
    """Return an array or a SciPy matrix for the user's code, through which X cannot be changed."""
    if isinstance(rows, CsrRows):
        matrix = copy.copy(rows.matrix)
        matrix.data, matrix.indices, matrix.indptr = map(read_only, rows.parts[:3])
        return matrix
    view = rows.view()
    view.flags.writeable = False
    return view


def as_matrix(value: Any, name: str) -> NDArray[Any]:
    """Return a dense 2-D array of real numbers, which shares the memory of a NumPy argument."""
    array = _as_real_array(value.toarray() if _is_sparse(value) else value, name)
    _require_2d(array.ndim, name)
    return array


def _is_sparse(value: Any) -> bool:
    return hasattr(type(value), "tocsr")


def _as_indices(value: Any, name: str) -> NDArray[Any]:
    indices = np.asarray(value)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise ValueError(f"{name} is not valid CSR: indices and indptr must be 1-D integers")
    return np.ascontiguousarray(indices, np.int32 if indices.dtype == np.int32 else np.int64)


def _require_2d(ndim: int, name: str) -> None:
    if ndim == 2:
        return
    message = f"{name} must be 2-D (rows by columns), got a {ndim}-D array"
    if ndim == 1:
        message += (
            f". Reshape your data: {name}.reshape(-1, 1) if it is one column, "
            f"{name}.reshape(1, -1) if it is one row"
        )
    raise ValueError(message)


def as_weights(sample_weight: ArrayLike, n_rows: int) -> NDArray[np.float64]:
    """Return contiguous float64 weights. A single number is the weight of every row."""
    weights = _as_real_array(sample_weight, "sample_weight")
    if weights.ndim == 0:
        return np.full(n_rows, weights, dtype=np.float64)
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be 1-D, one weight a row, got shape {weights.shape}")
    return np.require(weights, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def _as_real_array(value: Any, name: str) -> NDArray[Any]:
    array = value if type(value) is np.ndarray else _convert(value, name)
    if array.dtype.kind in _REAL_KINDS:
        return array
    if array.dtype.kind == "O":
        return _objects_to_floats(array, name, _place)
    found = _OTHER_KINDS.get(array.dtype.kind, "values")
    raise ValueError(f"{name} must hold real numbers, got {found} of dtype {array.dtype}")


def _convert(value: Any, name: str) -> NDArray[Any]:
    if value is None:
        raise TypeError(f"{name} must be an array of numbers, got None")
    if _is_sparse(value):
        raise TypeError(f"{name} is sparse, but a dense array is required: use {name}.toarray()")
    if _is_frame(value, "pandas"):
        return _from_pandas(value, name)
    if _is_frame(value, "polars"):
        return _from_polars(value, name)
    if isinstance(value, (list, tuple)):
        value = _from_lists(value, name)
    # np.asarray would drop the mask, and expose whatever lies under it.
    if isinstance(value, np.ma.MaskedArray) and np.any(value.mask):
        first = np.unravel_index(np.argmax(value.mask), value.shape)
        raise ValueError(f"{name} has a masked value{_place(first)}: fill it or drop the row")
    return np.asarray(value)


def _from_lists(rows: Any, name: str) -> NDArray[Any]:
    has_masks = any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, rows)))
    try:
        array: NDArray[Any] = np.ma.stack(rows) if has_masks else np.asarray(rows)
    except ValueError as error:
        raise ValueError(f"{name} must be an array with rows of one length: {error}") from None
    # One string turns every cell into text; as objects, the one at fault can be found.
    return np.array(rows, dtype=object) if array.dtype.kind in "US" else array


def _is_frame(value: Any, library: str) -> bool:
    # A frame's library is already imported, so kseed never has to.
    return isinstance(value, getattr(sys.modules.get(library), "DataFrame", ()))


def _from_pandas(frame: Any, name: str) -> NDArray[Any]:
    dtypes = set(frame.dtypes)
    if len(dtypes) <= 1 and all(isinstance(t, np.dtype) and t.kind in _REAL_KINDS for t in dtypes):
        return np.asarray(frame)  # a view, where the columns lie in one block
    columns = [column for _, column in frame.items()]
    _reject_missing(columns, lambda column: column.isna(), name)
    return _join(columns, name)


def _from_polars(frame: Any, name: str) -> NDArray[Any]:
    # NumPy has no 128-bit integers.
    too_wide = {label: float for label, t in frame.schema.items() if str(t).endswith("Int128")}
    frame = frame.cast(too_wide) if too_wide else frame
    columns = frame.get_columns()
    _reject_missing(columns, lambda column: column.is_null(), name)
    dtypes = set(frame.dtypes)
    if len(dtypes) <= 1 and all(dtype.is_float() or dtype.is_integer() for dtype in dtypes):
        return np.asarray(frame)  # a view, where the columns lie end to end
    return _join(columns, name)


def _reject_missing(columns: list[Any], is_missing: Callable[[Any], Any], name: str) -> None:
    gaps = [
        (np.asarray(missing).argmax(), position)
        for position, missing in enumerate(map(is_missing, columns))
        if missing.any()
    ]
    if gaps:
        row, position = min(gaps)
        raise _missing_value(name, f"{_place((row, position))} ({columns[position].name!r})")


def _join(columns: list[Any], name: str) -> NDArray[Any]:
    """Copy the columns into the narrowest common type. A frame's own way is through objects."""
    return np.stack([_read_column(column, i, name) for i, column in enumerate(columns)]).T


def _read_column(column: Any, position: int, name: str) -> NDArray[Any]:
    values, label = np.asarray(column), f" ({column.name!r})"
    if values.ndim == 1 and values.dtype.kind in _REAL_KINDS:
        return values
    if values.ndim == 1 and values.dtype.kind in "OUST":
        cells = values.astype(object, copy=False)
        return _objects_to_floats(cells, name, lambda row: _place((*row, position)) + label)
    raise ValueError(
        f"{name} must hold real numbers, but column {position}{label} has dtype {column.dtype}"
    )


def _objects_to_floats(
    array: NDArray[Any], name: str, place: Callable[[tuple[int, ...]], str]
) -> NDArray[np.float64]:
    if not any(issubclass(kind, _NOT_REAL) for kind in set(map(type, array.flat))):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return array.astype(np.float64)
    floats = np.empty(array.shape)
    for index, cell in np.ndenumerate(array):
        if cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None):
            raise _missing_value(name, place(index))
        try:
            floats[index] = _to_float(cell)
        except (TypeError, ValueError, OverflowError) as error:
            error_type = TypeError if isinstance(error, TypeError) else ValueError
            raise error_type(f"{name} must hold real numbers{place(index)}: {error}") from None
    return floats


def _to_float(cell: Any) -> float:
    if isinstance(cell, _NOT_REAL):
        raise ValueError(f"got {'the text ' if isinstance(cell, (str, bytes)) else ''}{cell!r}")
    return float(cell)


def _missing_value(name: str, place: str) -> ValueError:
    return ValueError(f"{name} has a missing value (NaN or null){place}: fill it or drop the row")


def _place(index: tuple[Any, ...]) -> str:
    axes = ", ".join(f"{axis} {i}" for axis, i in zip(("row", "column"), index, strict=False))
    return f" at {axes}" if axes else ""
