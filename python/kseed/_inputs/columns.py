"""One column of pandas, Polars or Arrow. Its library is already imported, so kseed never has to."""

import sys
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.numbers import COUNT_TIME, NUMPY_REALS

_BOOL8 = "arrow.bool8"


def is_instance(value: object, library: str, class_name: str) -> bool:
    """Do as `isinstance`, for a class of a library that may not be loaded."""
    return isinstance(value, getattr(sys.modules.get(library), class_name, ()))


class Column(ABC):
    """What differs between the libraries. NumPy alone would read some nulls as numbers."""

    # The name of an extension type whose stored numbers are not its values, as for a period.
    opaque_type: str | None = None

    def __init__(self, stored: Any) -> None:
        self.stored = stored

    def require_numbers(self, name: str, which: str = "a column") -> None:
        """Refuse a type that only its name tells from numbers."""
        if self.opaque_type is not None:
            advice = COUNT_TIME if "period" in self.opaque_type else ". Convert it to numbers first"
            raise ValueError(
                f"{name} must hold real numbers, but {which} has dtype {self.opaque_type}{advice}"
            )

    @property
    def type_name(self) -> str:
        return str(self.stored.dtype)

    @abstractmethod
    def first_null(self) -> int | None:
        """Return the first row that has no value, if there is one."""

    def to_numpy(self) -> NDArray[Any]:
        """Return the values of a column with no null, shared where they can be."""
        return np.asarray(self.stored)

    def unnested(self) -> "tuple[NDArray[Any], Column] | None":
        """For a column of a list type, return each list's length, and the lists end to end."""
        return None


class PandasColumn(Column):
    """The array of a Series."""

    def first_null(self) -> int | None:
        return _first(np.asarray(self.stored.isna()))

    def to_numpy(self) -> NDArray[Any]:
        # Alone, np.asarray would widen a sparse array to the type of its fill value.
        is_sparse = hasattr(self.stored, "to_dense")
        return np.asarray(self.stored.to_dense() if is_sparse else self.stored)


class SparseColumn(PandasColumn):
    """A pandas SparseArray whose fill value is 0."""

    def __init__(self, stored: Any) -> None:
        super().__init__(stored)
        self.rows: NDArray[Any] = stored.sp_index.to_int_index().indices
        self.values: NDArray[Any] = stored.sp_values

    def first_null(self) -> int | None:
        entry = _first(np.isnan(self.values))
        return None if entry is None else int(self.rows[entry])


class PolarsColumn(Column):
    """A Series."""

    def __init__(self, stored: Any) -> None:
        if is_instance(stored.dtype, "polars.datatypes", "BaseExtension"):
            extension, stored = stored.dtype.ext_name(), stored.ext.storage()
            if extension == _BOOL8:
                stored = stored != 0
            elif not hasattr(stored.dtype, "inner"):
                self.opaque_type = extension
        super().__init__(stored)

    def first_null(self) -> int | None:
        return _first(np.asarray(self.stored.is_null())) if self.stored.null_count() else None

    def to_numpy(self) -> NDArray[Any]:
        is_too_wide = self.type_name.endswith("Int128")  # for NumPy
        return np.asarray(self.stored.cast(float) if is_too_wide else self.stored)

    def unnested(self) -> tuple[NDArray[Any], Column] | None:
        dtype = self.stored.dtype
        if is_instance(dtype, "polars", "Array"):
            lengths = np.broadcast_to(dtype.size, len(self.stored))
        elif is_instance(dtype, "polars", "List"):
            lengths = np.asarray(self.stored.list.len())
        else:
            return None
        # Depending on the version, an empty list explodes to a null or to nothing.
        return lengths, PolarsColumn(self.stored.explode().head(int(lengths.sum())))


class ArrowColumn(Column):
    """An Array or a ChunkedArray."""

    def __init__(self, stored: Any, extension: str | None = None) -> None:
        """`extension` names a type that Arrow does not know, and has left as its storage."""
        stored = _decoded(stored)
        while hasattr(stored.type, "storage_type"):
            extension = stored.type.extension_name
            stored = _decoded(stored.cast(stored.type.storage_type))
        if extension == _BOOL8:
            stored = stored.cast("bool")
        elif not hasattr(stored.type, "value_field"):  # lists are tensors, or other vectors
            self.opaque_type = extension
        super().__init__(stored)

    @property
    def type_name(self) -> str:
        return str(self.stored.type)

    def first_null(self) -> int | None:
        return _first(np.asarray(self.stored.is_null())) if self.stored.null_count else None

    def unnested(self) -> tuple[NDArray[Any], Column] | None:
        if not hasattr(self.stored.type, "value_field"):
            return None
        from pyarrow import compute

        lengths = np.asarray(compute.list_value_length(self.stored))
        return lengths, ArrowColumn(compute.list_flatten(self.stored))


def as_column(value: Any) -> Column | None:
    """Wrap a series or an array of one of the libraries. Anything else gives None."""
    is_index = is_instance(value, "pandas", "Index") and value.nlevels == 1
    if is_index or is_instance(value, "pandas", "Series"):
        return pandas_column(value.array)
    if is_instance(value, "pandas.api.extensions", "ExtensionArray"):
        return pandas_column(value)
    if is_instance(value, "polars", "Series"):
        return PolarsColumn(value)
    if is_instance(value, "pyarrow", "Array") or is_instance(value, "pyarrow", "ChunkedArray"):
        return ArrowColumn(value)
    return None


def pandas_column(array: Any) -> Column:
    """Wrap the array of a Series, by how it is stored."""
    dtype = array.dtype
    if is_instance(dtype, "pandas", "ArrowDtype"):
        return ArrowColumn(array.__arrow_array__())
    if is_instance(dtype, "pandas", "SparseDtype") and dtype.subtype.type in NUMPY_REALS:
        fill = dtype.fill_value
        if np.isscalar(fill) and fill == 0:
            return SparseColumn(array)
    return PandasColumn(array)


def _decoded(array: Any) -> Any:
    """Undo Arrow's encodings, which keep nulls where `null_count` does not look."""
    arrow_type = array.type
    if hasattr(arrow_type, "index_type"):
        if not hasattr(array, "chunks"):
            return _decoded(array.dictionary_decode())
        chunks = [chunk.dictionary_decode() for chunk in array.chunks]
        return _decoded(sys.modules["pyarrow"].chunked_array(chunks, arrow_type.value_type))
    if hasattr(arrow_type, "run_end_type"):
        from pyarrow import compute

        return _decoded(compute.run_end_decode(array))
    return array


def _first(flags: NDArray[np.bool_]) -> int | None:
    return int(flags.argmax()) if flags.any() else None
