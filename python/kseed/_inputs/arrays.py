"""Array arguments. The core checks their values as it reads them; here, their type and shape."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kseed._inputs.columns import is_instance
from kseed._inputs.dense import to_array
from kseed._inputs.frames import as_frame, read_frame
from kseed._inputs.numbers import NUMPY_REALS, PATHS, as_reals, center_type, for_numpy
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows, from_sparse, is_sparse, read_only_view
from kseed._inputs.tensors import is_sparse_tensor, read_sparse_tensor

Rows: TypeAlias = NDArray[Any] | CsrRows | ShardedRows

_LAZY_TABLES = (
    ("polars", "LazyFrame", "collect"),
    ("narwhals", "LazyFrame", "collect"),
    ("pyarrow.dataset", "Dataset", "to_table"),
    ("pyarrow", "RecordBatchReader", "read_all"),
)


def as_rows(value: Any, name: str = "X") -> Rows:
    """Return a 2-D array of real numbers, CSR rows or shards, in place where that can be."""
    if type(value) is np.ndarray and value.dtype.type in NUMPY_REALS:
        _require_2d(value.shape, name)
        return value
    if isinstance(value, (CsrRows, ShardedRows)):
        return value
    if name == "X":
        _refuse_sources(value)
    if is_sparse(value):
        _require_2d(value.shape, name)
        return from_sparse(value, name)
    rows = _read(value, name)
    _require_2d(rows.shape, name)
    return rows


def as_matrix(value: Any, name: str) -> NDArray[Any]:
    """Do as `as_rows`, and fill in sparse rows."""
    return _dense(as_rows(value, name))


def as_dense(value: Any, name: str) -> NDArray[Any]:
    """Return real numbers of any shape, in place where the core can read them so."""
    values = _read(value, name)
    return values if isinstance(values, np.ndarray) else _dense(values)


def as_stack(value: Any, name: str, rows: str = "n_samples") -> NDArray[Any]:
    """Return a matrix for each of several problems."""
    if isinstance(value, ShardedRows):
        raise TypeError(f"{name} must be 3-D, but Shards are one matrix: call kseed.kmeans on it")
    stack = as_dense(value, name)
    if stack.ndim != 3:
        advice = f". To make each row a problem in one column, pass {name}[:, :, None]"
        raise ValueError(
            f"{name} must be 3-D, of shape (n_problems, {rows}, n_features), "
            f"got shape {stack.shape}{advice if stack.ndim == 2 else ''}"
        )
    return stack


def as_weights(sample_weight: ArrayLike, n_rows: int) -> NDArray[np.float64]:
    """Return contiguous float64 weights. A single number is the weight of every row."""
    weights: Any = sample_weight
    if type(weights) is not np.ndarray or weights.dtype.type not in NUMPY_REALS:
        weights = _dense(_read(weights, "sample_weight"))
    if weights.ndim == 0:
        return np.full(n_rows, weights, dtype=np.float64)
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be 1-D, one weight a row, got shape {weights.shape}")
    return np.require(weights, np.float64, ["C_CONTIGUOUS", "ALIGNED"])


def read_only(rows: Rows) -> Any:
    """Return floats for the user's code, as an array or a SciPy matrix that it cannot change.

    Shards stay as they are, as one array of them would be a copy.
    """
    if isinstance(rows, ShardedRows):
        return rows
    dtype = center_type(rows.dtype)
    if isinstance(rows, CsrRows) and rows.form != "dense":
        return rows.to_scipy().astype(dtype, copy=False)
    return read_only_view(_dense(rows).astype(dtype, copy=False))


def refuse_batches(value: Any, name: str = "X") -> None:
    if is_instance(value, "kseed", "Batches"):
        raise TypeError(
            f"{name} must be in memory here. Batches are an X only for kmeans, lloyd, assign, "
            "nearest, cost, representatives, and the fit, predict and score of KMeans: use one of "
            "those, or pass an array, or kseed.Shards of .npy files"
        )


def _read(value: Any, name: str) -> Rows:
    refuse_batches(value, name)
    if value is None:
        raise TypeError(f"{name} must be an array of numbers, got None")
    if is_instance(value, "sparse", "SparseArray"):
        value = value.todense()  # weights, as 2-D ones have become CSR
    if is_sparse(value):
        raise TypeError(f"{name} is sparse, but a dense array is required: use {name}.toarray()")
    if is_sparse_tensor(value):
        rows = read_sparse_tensor(value, name)
    elif (frame := as_frame(value)) is not None:
        rows = read_frame(frame, name)
    else:
        rows = to_array(value, name)
    return rows if isinstance(rows, CsrRows) else as_reals(rows, name)


def _dense(rows: Rows) -> NDArray[Any]:
    return rows.toarray() if isinstance(rows, CsrRows) else for_numpy(np.asarray(rows))


def _refuse_sources(X: Any) -> None:
    """Name the way to read what holds rows, but is no matrix."""
    is_list = isinstance(X, (list, tuple)) and len(X) > 0
    first = X[0] if is_list else X
    if is_list and len(getattr(first, "shape", ())) == 2:
        raise ValueError(
            "X must be 2-D (rows by columns), got a list of 2-D arrays. For one fit of all their "
            "rows, pass kseed.Shards(X). For a fit of each, call kseed.kmeans_many"
        )
    if isinstance(X, PATHS) or (
        isinstance(first, PATHS) and os.path.splitext(first)[1][1:].isalpha()
    ):
        raise TypeError(
            "X must hold real numbers, not paths. For .npy files, pass kseed.Shards([path, ...]). "
            "For Parquet, pass kseed.Batches(path)"
        )
    for library, class_name, method in _LAZY_TABLES:
        if is_instance(X, library, class_name):
            raise TypeError(
                f"X is a {class_name} of {library}, whose rows have not been read: pass "
                f"X.{method}(), or to read them a batch at a time, kseed.Batches"
            )


def _require_2d(shape: tuple[int, ...], name: str) -> None:
    if len(shape) == 2 and shape[1] > 0:
        return
    if len(shape) == 2:  # with the words that scikit-learn's checks look for
        raise ValueError(
            f"{name} is empty: it has no columns, or 0 feature(s) (shape={shape}) while a minimum "
            "of 1 is required."
        )
    message = f"{name} must be 2-D (rows by columns), got a {len(shape)}-D array"
    if len(shape) == 1:
        message += (
            f". Reshape your data: {name}.reshape(-1, 1) if it is one column, "
            f"{name}.reshape(1, -1) if it is one row"
        )
    elif len(shape) > 2:
        message += (
            f". Reshape your data: {name}.reshape(-1, {shape[-1]}) makes a row of each vector on "
            f"the last axis, such as a pixel, and {name}.reshape({shape[0]}, -1) of each item on "
            "the first. kseed.kmeans_many fits each matrix of a 3-D array on its own"
        )
    raise ValueError(message)
