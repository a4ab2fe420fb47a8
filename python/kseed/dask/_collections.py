"""X and its weights as Dask collections, whatever they came as."""

import math
from typing import Any

import dask
import numpy as np

from kseed import _core
from kseed._inputs.arrays import as_matrix, as_rows
from kseed._inputs.columns import is_instance
from kseed._inputs.frames import first_row_of
from kseed._inputs.numbers import center_type
from kseed._parts.part import number_or_array
from kseed.dask._graphs import delayed_blocks, is_array, on_workers
from kseed.dask._in_place import in_partitions


def as_rows_or_collection(X: Any) -> Any:
    """Return local rows, or a 2-D array of known width, a frame or a column of vectors."""
    if is_instance(X, "xarray", "Dataset"):
        raise TypeError(
            "X must be a Dask array or frame, got an xarray.Dataset: pass one of its variables, "
            "as in X['name'], or X.to_dataarray().T for a column from each"
        )
    X = _unwrapped(X)
    if not dask.is_dask_collection(X):
        return as_rows(X)
    if not hasattr(X, "ndim") or not hasattr(X, "npartitions"):
        raise TypeError(f"X must be a Dask array or frame, got {type(X).__name__}")
    if X.ndim != 2 and not _may_hold_vectors(X):
        as_matrix(np.empty((1,) * X.ndim), "X")  # raises the usual error
    if not is_array(X):
        return X.copy()  # the user may go on to change the frame's columns in place
    return X.copy().compute_chunk_sizes() if math.isnan(sum(X.shape[1:])) else X


def without_column(X: Any, name: str) -> Any:
    """Return the features of a frame whose column `name` holds the weights."""
    if not is_instance(X, "pandas", "DataFrame") and not is_instance(
        X, "dask.dataframe", "DataFrame"
    ):
        raise TypeError(
            f"sample_weight={name!r} names a column, so X must be a Dask or pandas frame, "
            f"got {type(X).__name__}"
        )
    if list(X.columns).count(name) != 1:
        raise ValueError(
            f"sample_weight={name!r} must name one column of X, which has {list(X.columns)}"
        )
    return X.drop(columns=name)


def as_weight_collection(sample_weight: Any) -> Any:
    """Return an array or a series, or else the one weight of every row."""
    weights = _unwrapped(sample_weight)
    if not dask.is_dask_collection(weights):
        return number_or_array(weights)
    if getattr(weights, "ndim", None) != 1:
        shape = f"{weights.ndim} dimensions" if hasattr(weights, "ndim") else type(weights).__name__
        raise ValueError(f"sample_weight must be 1-D, got {shape}")
    return weights


def cut_like_rows(weights: Any, lengths: list[int]) -> list[Any]:
    """Return blocks that pair the n-th weight with the n-th row of X."""
    if not isinstance(weights, np.ndarray):
        weights = on_workers(weights)
        weights = weights if is_array(weights) else weights.to_dask_array()
        weights = weights if known_lengths(weights) else weights.copy().compute_chunk_sizes()
    _core.require_a_weight_a_row(len(weights), sum(lengths))
    if is_array(weights):
        return delayed_blocks(weights.rechunk((tuple(lengths),)))
    return delayed_blocks(on_workers(in_partitions(weights, lengths)))


def first_vector(X: Any) -> Any:
    """Return the first row of a column of vectors, as only the data tell their length and type."""
    if not _may_hold_vectors(X):
        return None
    for partition in X.to_delayed():
        if (row := dask.delayed(_first_row)(partition).compute()) is not None:
            return row
    return np.zeros((0, 1))


def count_features(X: Any, vector: Any) -> int:
    if vector is not None:
        return int(vector.shape[1])
    return int(X.shape[1]) if is_array(X) else len(X.columns)


def float_type(X: Any, vector: Any) -> type[np.floating[Any]]:
    """Return the type of the centers and distances that a local call on X would give."""
    if vector is not None:
        return center_type(vector.dtype)
    if is_array(X):
        return center_type(as_rows(np.zeros((1, 1), X.dtype)).dtype)
    from dask.dataframe.utils import make_meta

    return center_type(as_rows(make_meta(X)).dtype)


def known_lengths(collection: Any) -> list[int] | None:
    is_known = is_array(collection) and not math.isnan(collection.shape[0])
    return list(collection.chunks[0]) if is_known else None


def _unwrapped(value: Any) -> Any:
    """Return the Dask array inside a chunked xarray.DataArray or the like."""
    is_wrapper = dask.is_dask_collection(value) and is_array(getattr(value, "data", None))
    return value.data if is_wrapper else value


def _may_hold_vectors(X: Any) -> bool:
    if X.ndim == 1:
        return bool(X.dtype.kind == "O")
    dtypes: Any = getattr(X, "dtypes", ())
    return len(dtypes) == 1 and dtypes.iloc[0].kind == "O"


def _first_row(block: Any) -> Any:
    return as_matrix(first_row_of(block), "X") if len(block) else None
