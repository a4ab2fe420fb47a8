"""pandas and Polars frames, and Arrow tables and record batches.

A column that the library would not convert to numbers exactly is replaced first. The library then
converts the whole frame, which gives a view where the columns lie in one block.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.columns import is_instance, read_column
from kseed._inputs.dense import stack_if_vectors
from kseed._inputs.numbers import (
    NUMPY_REALS,
    Where,
    center_type,
    numpy_type,
    objects_to_floats,
    place,
    way_out,
)
from kseed._inputs.sparse import CsrRows, from_entries

# Polars would join UInt64 and signed columns in 128 bits, which NumPy lacks.
_PLAIN_IN_POLARS = re.compile(r"Boolean|Float(16|32|64)|Int(8|16|32|64)|UInt(8|16|32)")
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def as_frame(value: Any) -> Any:
    """Return a frame of the features in `value`, or None if that is no frame."""
    if is_instance(value, "narwhals", "DataFrame", "Series"):
        value = value.to_native()
    if is_instance(value, "pandas", "DataFrame"):
        return value
    if is_instance(value, "pyarrow", "Table", "RecordBatch"):
        index = (value.schema.pandas_metadata or {}).get("index_columns", [])
        names = enumerate(value.schema.names)
        kept = [j for j, name in names if name not in index and not _UNNAMED_INDEX.fullmatch(name)]
        return value.select(kept)
    if is_instance(value, "polars", "Series") and is_instance(value.dtype, "polars", "Struct"):
        value = value.to_frame()
    if not is_instance(value, "polars", "DataFrame"):
        return None
    if index := list(filter(_UNNAMED_INDEX.fullmatch, value.columns)):
        value = value.drop(index)
    # As one array, a struct's dates and nulls would be numbers.
    is_struct = value.width == 1 and is_instance(value.dtypes[0], "polars", "Struct")
    return as_frame(value.to_series().struct.unnest()) if is_struct else value


def labels_of(frame: Any) -> list[Any]:
    if is_instance(frame, "pyarrow", "Table", "RecordBatch"):
        return list(frame.schema.names)  # `columns` holds the data
    # Iterating over a pandas Index of strings takes many times as long.
    return list(frame.columns.tolist() if hasattr(frame.columns, "tolist") else frame.columns)


def first_row_of(frame: Any) -> Any:
    return getattr(frame, "iloc", frame)[:1]  # pandas 2 slices an index of floats by its values


def holds_vectors(frame: Any) -> bool:
    """Tell whether the frame has one column, with a vector in each row."""
    return bool(frame.shape[1] == 1 and _read_at(first_row_of(frame), 0, "X").ndim > 1)


def read_frame(frame: Any, name: str) -> NDArray[Any] | CsrRows:
    if frame.shape[1] == 0:
        return np.empty(frame.shape)
    if holds_vectors(frame):
        return _read_at(frame, 0, name) if len(frame) else np.empty((0, 1))
    if is_instance(frame, "pandas", "DataFrame"):
        return _from_pandas(frame, name)
    if is_instance(frame, "polars", "DataFrame"):
        return _from_polars(frame, name)
    return np.array([_numbers_at(frame, j, name) for j in range(frame.shape[1])]).T


def place_in(frame: Any, row: int, column: int) -> str:
    return f"{place((row, column))} ({labels_of(frame)[column]!r})"


def _from_pandas(frame: Any, name: str) -> NDArray[Any] | CsrRows:
    dtypes = frame.dtypes.tolist()
    if 2 * sum(map(_is_zero_filled, dtypes)) > len(dtypes):
        return _from_sparse_columns(frame, name)
    # Nullable and Arrow-backed numbers have a `numpy_dtype`.
    stored = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes]
    odd = [
        j for j, t in enumerate(stored) if not isinstance(t, np.dtype) or t.type not in NUMPY_REALS
    ]
    frame = frame.copy(deep=False) if odd else frame
    for j in odd:
        frame.isetitem(j, values := _numbers_at(frame, j, name))
        dtypes[j] = stored[j] = values.dtype
    common = np.result_type(*set(stored))
    if all(isinstance(dtype, np.dtype) for dtype in dtypes):
        return np.asarray(frame.to_numpy(common))
    return np.asarray(frame.to_numpy(center_type(common), na_value=np.nan))


def _from_polars(frame: Any, name: str) -> NDArray[Any]:
    for j, dtype in enumerate(frame.dtypes):
        if not _PLAIN_IN_POLARS.fullmatch(type(dtype).__name__):
            column = frame.to_series(j)
            frame = frame.with_columns(type(column)(column.name, _numbers_at(frame, j, name)))
    array = np.asarray(frame)  # in which a null is NaN, but among booleans None
    if array.dtype.kind == "O":
        return objects_to_floats(array, name, lambda index: place_in(frame, *index))
    return array


def _is_zero_filled(dtype: Any) -> bool:
    fill = getattr(dtype, "fill_value", None)
    return fill is not None and np.isscalar(fill) and fill == 0 and dtype.type in NUMPY_REALS


def _from_sparse_columns(frame: Any, name: str) -> CsrRows:
    entries, is_mixed = [], False
    for j, (_, column) in enumerate(frame.items()):
        if _is_zero_filled(column.dtype):
            entries.append((column.array.sp_index.indices, column.array.sp_values))
        else:
            values, is_mixed = _numbers_at(frame, j, name), True
            entries.append((rows := np.flatnonzero(values), values[rows]))
    # As in scikit-learn, the user's code gets a sparse matrix only if all the columns are sparse.
    return from_entries(entries, len(frame), name, "dense" if is_mixed else "csr_matrix")


def column_at(frame: Any, j: int) -> Any:
    if is_instance(frame, "pandas", "DataFrame"):
        return frame.iloc[:, j]
    return frame.to_series(j) if is_instance(frame, "polars", "DataFrame") else frame.column(j)


def _where_in(frame: Any, j: int) -> Where:
    return lambda index: place(index) if len(index) > 1 else place_in(frame, index[0], j)


def _read_at(frame: Any, j: int, name: str) -> NDArray[Any]:
    is_arrow = is_instance(frame, "pyarrow", "Table", "RecordBatch")
    metadata = (frame.field(j).metadata or {}) if is_arrow else {}
    extension = metadata.get(b"ARROW:extension:name", b"").decode() or None
    values = read_column(column_at(frame, j), name, _where_in(frame, j), extension)
    return stack_if_vectors(values, name)


def _numbers_at(frame: Any, j: int, name: str) -> NDArray[Any]:
    values = _read_at(frame, j, name)
    if values.ndim == 1 and (dtype := numpy_type(values.dtype)) is not None:
        return values.astype(dtype, copy=False)
    if values.ndim == 1 and values.dtype.kind in "OUST":
        return objects_to_floats(values.astype(object, copy=False), name, _where_in(frame, j))
    column = column_at(frame, j)
    raise ValueError(
        f"{name} must hold real numbers, but column {j} ({labels_of(frame)[j]!r}) has dtype "
        f"{column.dtype if hasattr(column, 'dtype') else column.type}{way_out(values.dtype)}"
    )
