"""One column of pandas, Polars or Arrow. Its library is already imported, so kseed never has to."""

import json
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.numbers import COUNT_TIME, Where, common_length, missing_value

_BOOL8 = "arrow.bool8"


def is_instance(value: object, library: str, *class_names: str) -> bool:
    """Do as `isinstance`, for classes of a library that may not be loaded."""
    module = sys.modules.get(library)
    return module is not None and any(
        isinstance(value, getattr(module, name, ())) for name in class_names
    )


def is_column(value: Any) -> bool:
    return (
        is_instance(value, "pandas", "Series", "Index")
        or is_instance(value, "pandas.api.extensions", "ExtensionArray")
        or is_instance(value, "polars", "Series")
        or is_instance(value, "pyarrow", "Array", "ChunkedArray")
    )


def read_column(column: Any, name: str, where: Where, extension: str | None = None) -> NDArray[Any]:
    """Return the values, with an axis for each level of lists. `where` words a cell's index.

    `extension` names an Arrow type that is not registered, and so has come as its storage.
    """
    if is_instance(getattr(column, "dtype", None), "pandas", "ArrowDtype"):
        column = sys.modules["pyarrow"].array(column)
    if is_instance(column, "polars", "Series"):
        return _from_polars(column, name, where)
    if is_instance(column, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(column, name, where, extension)
    # pandas gives NaN, None or NA for a missing value. It would widen a sparse array's type.
    stored = column.array if is_instance(column, "pandas", "Series") else column
    return np.asarray(stored.to_dense() if hasattr(stored, "to_dense") else stored)


def _from_polars(column: Any, name: str, where: Where) -> NDArray[Any]:
    extension, layout = None, None
    if is_instance(column.dtype, "polars.datatypes", "BaseExtension"):
        extension, metadata = column.dtype.ext_name(), column.dtype.ext_metadata()
        layout = json.loads(metadata).get("permutation") if "tensor" in extension else None
        column = column.ext.storage()
    if column.null_count():
        raise missing_value(name, where((column.is_null().arg_max(),)))
    if is_instance(column.dtype, "polars", "Array", "List"):
        is_fixed = is_instance(column.dtype, "polars", "Array")
        lengths = np.asarray([column.dtype.size] if is_fixed else column.list.len())
        width = common_length(lengths, name)
        # Depending on the version, an empty list explodes to a null or to nothing.
        cells = column.explode().head(len(column) * width)
        return _read_lists(cells, (len(column), width), layout, name, where)
    is_too_wide = str(column.dtype).endswith("Int128")  # for NumPy
    return _values(
        np.asarray(column.cast(float) if is_too_wide else column), extension, name, where
    )


def _from_arrow(column: Any, name: str, where: Where, extension: str | None) -> NDArray[Any]:
    from pyarrow import chunked_array, compute, types

    # Dictionaries and runs keep nulls where `null_count` does not look.
    layout = None
    while True:
        if hasattr(column.type, "storage_type"):
            extension = column.type.extension_name
            layout = getattr(column.type, "permutation", None)
            column = column.cast(column.type.storage_type)
        elif types.is_dictionary(column.type):
            chunks = [chunk.dictionary_decode() for chunk in getattr(column, "chunks", [column])]
            column = chunked_array(chunks, column.type.value_type)
        elif types.is_run_end_encoded(column.type):
            column = compute.run_end_decode(column)
        else:
            break
    if column.null_count:
        raise missing_value(name, where((np.argmax(np.asarray(column.is_null())),)))
    if not hasattr(column.type, "value_field"):
        return _values(np.asarray(column), extension, name, where)
    width = common_length(np.asarray(compute.list_value_length(column)), name)
    return _read_lists(compute.list_flatten(column), (len(column), width), layout, name, where)


def _read_lists(
    cells: Any, shape: tuple[int, int], permutation: list[int] | None, name: str, where: Where
) -> NDArray[Any]:
    if permutation and permutation != sorted(permutation):
        raise ValueError(
            f"{name} holds tensors that are stored with the permutation {permutation}: pass them "
            "as an array, as in column.to_numpy_ndarray().reshape(len(column), -1)"
        )
    values = read_column(cells, name, lambda index: where((*divmod(index[0], shape[1]),)))
    return values.reshape(*shape, *values.shape[1:])


def _values(stored: NDArray[Any], extension: str | None, name: str, where: Where) -> NDArray[Any]:
    """Refuse an extension type whose stored numbers need not be its values, as for a period."""
    if extension not in (None, _BOOL8):
        advice = COUNT_TIME if "period" in str(extension) else ". Convert it to numbers first"
        raise ValueError(f"{name} must hold real numbers{where((0,))}, got {extension}{advice}")
    return stored if extension is None else stored.astype(bool)
