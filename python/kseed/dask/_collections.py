"""X and its weights as Dask collections, whatever they came as."""

from __future__ import annotations

import math
from typing import Any

import dask
import dask.array as da
import numpy as np

from kseed._inputs.arrays import as_matrix, as_rows, as_weights
from kseed._inputs.sparse import is_sparse
from kseed.dask._in_place import in_partitions


def is_array(collection: Any) -> bool:
    return isinstance(collection, da.Array)


def as_row_collection(X: Any) -> Any:
    """Return an array, a frame or a column of vectors, whose partitions are whole rows."""
    X = _unwrapped(X)
    if not dask.is_dask_collection(X):
        return in_partitions(as_rows(X))
    if getattr(X, "ndim", None) != 2:
        if _may_hold_vectors(X):
            return X
        if not hasattr(X, "ndim"):
            raise TypeError(f"X must be a Dask array or frame, got {type(X).__name__}")
        as_matrix(np.empty((1,) * X.ndim), "X")  # raises the usual error
    if not is_array(X):
        return X
    if math.isnan(X.shape[1]):
        X = X.copy().compute_chunk_sizes()
    return X if X.numblocks[1] == 1 else X.rechunk({1: -1})


def as_weight_collection(sample_weight: Any) -> Any:
    """Return an array or a series, or else None or the one weight of every row."""
    weights = _unwrapped(sample_weight)
    if weights is None:
        return None
    if not dask.is_dask_collection(weights):
        values = as_weights(weights, 1)
        return float(values[0]) if np.ndim(weights) == 0 else values
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be 1-D, got {weights.ndim} dimensions")
    return weights


def count_features(X: Any) -> int:
    if not _may_hold_vectors(X):
        return int(X.shape[1]) if is_array(X) else len(X.columns)
    # Only the data tell how long the vectors are.
    for partition in X.to_delayed():
        width = dask.delayed(_width_of_first_row)(partition).compute()
        if width is not None:
            return int(width)
    return 1


def known_lengths(collection: Any) -> list[int] | None:
    is_known = is_array(collection) and not math.isnan(collection.shape[0])
    return list(collection.chunks[0]) if is_known else None


def length_of(block: Any) -> int:
    return int(block.shape[0]) if is_sparse(block) else len(block)


def _unwrapped(value: Any) -> Any:
    """Return the Dask array inside a chunked xarray.DataArray or the like."""
    is_wrapper = dask.is_dask_collection(value) and is_array(getattr(value, "data", None))
    return value.data if is_wrapper else value


def _may_hold_vectors(X: Any) -> bool:
    if getattr(X, "ndim", None) == 1:
        return bool(X.dtype.kind == "O")
    dtypes: Any = getattr(X, "dtypes", ())
    return len(dtypes) == 1 and dtypes.iloc[0].kind == "O"


def _width_of_first_row(block: Any) -> int | None:
    return as_matrix(getattr(block, "iloc", block)[:1], "X").shape[1] if len(block) else None
