"""pandas and Polars frames, and Arrow tables and record batches."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.columns import (
    ArrowColumn,
    Column,
    PolarsColumn,
    SparseColumn,
    is_instance,
    pandas_column,
)
from kseed._inputs.dense import read_column
from kseed._inputs.numbers import missing_value, numpy_type, objects_to_floats, place, way_out
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows, from_entries

_INDEX_BYTES = 4
_ROWS_WORTH_ASKING = 4096
_POLARS_TYPES = {
    "Boolean": np.dtype(bool),
    **{f"Float{bits}": np.dtype(f"float{bits}") for bits in (16, 32, 64)},
    **{f"Int{bits}": np.dtype(f"int{bits}") for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": np.dtype(f"uint{bits}") for bits in (8, 16, 32, 64)},
}


def read_frame(value: Any, name: str) -> NDArray[Any] | CsrRows | None:
    """Return the rows of a frame, and None for anything else."""
    value = _fields_as_columns(value)
    if is_instance(value, "pandas", "DataFrame"):
        whole = _whole_pandas(value)
    elif is_instance(value, "polars", "DataFrame"):
        whole = _whole_polars(value)
    elif _is_arrow(value):
        whole = None
    else:
        return None
    return _ByColumn(value, name).read() if whole is None else whole


def column_labels(X: Any) -> list[Any]:
    """Return the labels of anything that has named columns, and else an empty list."""
    if isinstance(X, ShardedRows):
        return X._labels
    if hasattr(type(X), "column_names"):  # in an Arrow table, `columns` holds the data
        return list(X.schema.names if _is_arrow(X) else X.column_names)
    labels = getattr(X, "columns", ())
    # Iterating over a pandas Index of strings takes many times as long.
    return list(labels.tolist() if hasattr(labels, "tolist") else labels)


def holds_vectors(X: Any) -> bool:
    """Tell whether this frame of one column has a vector in each row."""
    if is_instance(X, "pandas", "DataFrame") or is_instance(X, "polars", "DataFrame"):
        head = X.head(1)
    elif _is_arrow(X):
        head = X.slice(0, 1)
    else:
        return False
    return read_column(_columns(head)[0], "X").ndim > 1


def _fields_as_columns(value: Any) -> Any:
    """Turn a Polars struct into a frame. As one array, its dates and nulls would be numbers."""
    column = value
    if is_instance(value, "polars", "DataFrame") and value.width == 1:
        column = value.to_series()
    is_struct = is_instance(column, "polars", "Series") and hasattr(column.dtype, "fields")
    return _fields_as_columns(column.struct.unnest()) if is_struct else value


def _unknown_extension(field: Any) -> str | None:
    name = (field.metadata or {}).get(b"ARROW:extension:name")
    return None if name is None else str(name.decode())


def _is_arrow(value: Any) -> bool:
    return is_instance(value, "pyarrow", "Table") or is_instance(value, "pyarrow", "RecordBatch")


def _columns(frame: Any) -> list[Column]:
    if _is_arrow(frame):
        return list(map(ArrowColumn, frame.columns, map(_unknown_extension, frame.schema)))
    if is_instance(frame, "polars", "DataFrame"):
        return [PolarsColumn(column) for column in frame.get_columns()]
    return list(map(pandas_column, _pandas_arrays(frame)))


def _pandas_arrays(frame: Any) -> list[Any]:
    # Making a Series of each column takes longer than reading a sparse one does.
    stored = list(getattr(frame, "_iter_column_arrays", tuple)())
    if not stored or any(isinstance(array, np.ndarray) for array in stored):
        return [column.array for _, column in frame.items()]
    return stored


def _whole_pandas(frame: Any) -> NDArray[Any] | None:
    """Convert plain or nullable numbers with no step for each column. None if that fails."""
    listed = frame.dtypes.tolist()
    if any(kind.__name__ == "SparseDtype" for kind in set(map(type, listed))):  # slow to compare
        return None
    dtypes = set(listed)
    common = _common_type(getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes)
    if common is None:
        return None
    are_plain = all(isinstance(dtype, np.dtype) for dtype in dtypes)
    if are_plain and len(dtypes) == 1:
        return np.asarray(frame)  # a view, where the columns lie in one block
    if not are_plain and common.kind != "f":  # a null would not show as NaN
        return None
    try:
        array: NDArray[Any] = frame.to_numpy(common)
    except (TypeError, ValueError):  # older versions refuse a null
        return None
    return None if _has_nan(array) else array


def _whole_polars(frame: Any) -> NDArray[Any] | None:
    """Convert numbers with no step for each column. None if that fails."""
    names = {kind.__name__ for kind in set(map(type, frame.dtypes))}
    # Polars may join UInt64 and signed columns in 128 bits, which NumPy lacks.
    if "UInt64" in names and len(names) > 1:
        return None
    common = _common_type(map(_POLARS_TYPES.get, names))
    if common is None:
        return None
    array = np.asarray(frame)  # a view, where columns of one type lie end to end
    if array.dtype != common:  # as where a null has turned integers into floats
        return None
    # Asking a column for its nulls takes as long as scanning a few thousand of its cells.
    is_short = len(array) < _ROWS_WORTH_ASKING
    return None if (_has_nan(array) if is_short else any(frame.null_count().row(0))) else array


def _common_type(dtypes: Iterable[object]) -> np.dtype[Any] | None:
    reals = [numpy_type(dtype) if isinstance(dtype, np.dtype) else None for dtype in dtypes]
    known = [dtype for dtype in reals if dtype is not None]
    return np.result_type(*known) if 0 < len(known) == len(reals) else None


def _has_nan(array: NDArray[Any]) -> bool:
    return array.dtype.kind == "f" and array.size > 0 and bool(np.isnan(array.min()))


class _ByColumn:
    """Copies columns into their narrowest common type. A frame's own way is through objects."""

    def __init__(self, frame: Any, name: str) -> None:
        self._frame, self._name, self._columns = frame, name, _columns(frame)

    def read(self) -> NDArray[Any] | CsrRows:
        columns, n_rows = self._columns, len(self._frame)
        if not columns:
            return np.empty((n_rows, 0))
        self._reject_missing()
        for position, column in enumerate(columns):
            if column.opaque_type is not None:
                column.require_numbers(self._name, f"column {position}{self._label(position)}")
        if len(columns) == 1 and not isinstance(columns[0], SparseColumn):
            values = read_column(columns[0], self._name)
            return values if values.ndim > 1 else self._as_reals(values, 0)[:, None]
        stored = [
            column.values if isinstance(column, SparseColumn) else self._dense(position)
            for position, column in enumerate(columns)
        ]
        dtype = np.result_type(*{values.dtype for values in stored})
        n_sparse = sum(isinstance(column, SparseColumn) for column in columns)
        if n_sparse == len(columns) or (n_sparse and _is_smaller_as_csr(stored, n_rows, dtype)):
            entries = [_entries(*each) for each in zip(columns, stored, strict=True)]
            # As in scikit-learn, the user's code gets a sparse matrix only if all columns are so.
            is_mixed = n_sparse < len(columns)
            return from_entries(
                entries, n_rows, dtype, self._name, "dense" if is_mixed else "csr_matrix"
            )
        array = np.zeros((len(columns), n_rows), dtype)
        for target, column, values in zip(array, columns, stored, strict=True):
            target[column.rows if isinstance(column, SparseColumn) else ...] = values
        return array.T

    def _label(self, position: int) -> str:
        return f" ({column_labels(self._frame)[position]!r})"

    def _reject_missing(self) -> None:
        firsts = enumerate(column.first_null() for column in self._columns)
        gaps = [(row, position) for position, row in firsts if row is not None]
        if gaps:
            row, position = min(gaps)
            raise missing_value(self._name, place((row, position)) + self._label(position))

    def _dense(self, position: int) -> NDArray[Any]:
        return self._as_reals(self._columns[position].to_numpy(), position)

    def _as_reals(self, values: NDArray[Any], position: int) -> NDArray[Any]:
        if values.ndim == 1 and (dtype := numpy_type(values.dtype)) is not None:
            return values.astype(dtype, copy=False)
        if values.ndim == 1 and values.dtype.kind in "OUST":
            return objects_to_floats(
                values.astype(object, copy=False),
                self._name,
                lambda row: place((*row, position)) + self._label(position),
            )
        raise ValueError(
            f"{self._name} must hold real numbers, but column {position}{self._label(position)} "
            f"has dtype {self._columns[position].type_name}{way_out(values.dtype)}"
        )


def _is_smaller_as_csr(stored: list[NDArray[Any]], n_rows: int, dtype: np.dtype[Any]) -> bool:
    n_entries = sum(int(np.count_nonzero(values)) for values in stored)
    return n_entries * (dtype.itemsize + _INDEX_BYTES) < n_rows * len(stored) * dtype.itemsize


def _entries(column: Column, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if isinstance(column, SparseColumn):
        return column.rows, values
    rows = np.flatnonzero(values)
    return rows, values[rows]
