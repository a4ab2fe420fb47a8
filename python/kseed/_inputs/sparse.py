"""Sparse rows. Entries that share a cell add up in the type of the centers, as in the core."""

import copy
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.columns import is_instance
from kseed._inputs.numbers import NUMPY_REALS, as_reals, center_type, for_numpy

# How the user's code expects the rows: as one of SciPy's classes, or as a NumPy array.
Form: TypeAlias = Literal["csr_array", "csr_matrix", "dense"]

_SCIPY_TYPES = NUMPY_REALS - {np.float16}


class CsrRows:
    """Compressed sparse rows, with their `parts` as the core takes them. They need no SciPy."""

    def __init__(
        self, parts: tuple[NDArray[Any], NDArray[Any], NDArray[Any], int], name: str, form: Form
    ) -> None:
        self.parts = parts  # values, column indices, where each row starts, number of columns
        self.name = name
        self.form = form
        self.dtype = parts[0].dtype
        self.shape = (len(parts[2]) - 1, parts[3])

    def __len__(self) -> int:
        return self.shape[0]

    def __sizeof__(self) -> int:
        return sum(part.nbytes for part in self.parts[:3])

    def __getitem__(self, chosen: NDArray[np.integer[Any]]) -> Self:
        """Copy the rows of these numbers."""
        self._require_valid()
        values, indices, indptr, n_columns = self.parts
        lengths = indptr[chosen + 1] - indptr[chosen]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        taken = np.repeat(indptr[chosen] - starts[:-1], lengths) + np.arange(starts[-1])
        return type(self)((values[taken], indices[taken], starts, n_columns), self.name, self.form)

    def toarray(self) -> NDArray[Any]:
        """Fill in the zeros."""
        self._require_valid()
        values, indices, indptr, _ = self.parts
        stored, rows = slice(indptr[0], indptr[-1]), np.arange(len(self)).repeat(np.diff(indptr))
        dense = np.zeros(self.shape, (values := _summable(values[stored])).dtype)
        np.add.at(dense, (rows, indices[stored]), values)
        return dense

    def to_scipy(self) -> Any:
        """Return a matrix that SciPy has no need to tidy in place, as `power` and `astype` would.

        It is a read-only view if the rows are already so, and else a copy. Without SciPy, it is a
        dense array.
        """
        try:
            from scipy.sparse import csr_array, csr_matrix
        except ImportError:
            return self.toarray()
        self._require_valid()
        matrix = (csr_matrix if self.form == "csr_matrix" else csr_array)(self.shape)
        values, indices, indptr, _ = self.parts
        # SciPy relies on one type for both.
        index_type = np.int32 if indices.dtype == np.int32 and indptr[-1] < 2**31 else np.int64
        parts = (values, np.asarray(indices, index_type), np.asarray(indptr, index_type))
        matrix.data, matrix.indices, matrix.indptr = map(read_only_view, parts)
        if _suits_scipy(self.dtype) and matrix.has_canonical_format:
            return matrix
        matrix.data = _summable(matrix.data)
        matrix = matrix.copy()
        matrix.sum_duplicates()
        return matrix

    def _require_valid(self) -> None:
        """Check what the core does as it reads, before NumPy or SciPy follow the indices."""
        values, indices, indptr, n_columns = self.parts
        starts, ends = indptr[:-1], indptr[1:]
        is_bad = (starts < 0) | (starts > ends) | (ends > min(len(values), len(indices)))
        if is_bad.any():
            fault = f"indptr falls, or is out of range, at row {is_bad.argmax()}"
            raise _not_csr(self.name, fault)
        used = indices[indptr[0] : indptr[-1]]
        if len(used) and (used.min() < 0 or used.max() >= n_columns):
            entry = indptr[0] + ((used < 0) | (used >= n_columns)).argmax()
            row = np.searchsorted(ends, entry, "right")
            raise _not_csr(self.name, f"a column index is out of range in row {row}")


def is_sparse(value: Any) -> bool:
    """Tell whether this is one of the sparse formats of SciPy or pydata/sparse."""
    return hasattr(type(value), "tocsr") or is_instance(value, "sparse", "SparseArray")


def from_sparse(sparse: Any, name: str) -> CsrRows:
    """Share the arrays of a 2-D CSR matrix, or convert another format."""
    if is_instance(sparse, "sparse", "SparseArray"):
        return _from_pydata(sparse, name)
    matrix = sparse if getattr(sparse, "format", None) == "csr" else _to_csr(sparse, name)
    form: Form = "csr_matrix" if is_instance(matrix, "scipy.sparse", "spmatrix") else "csr_array"
    return from_parts(matrix.data, matrix.indices, matrix.indptr, matrix.shape, name, form)


def from_parts(
    values: Any, indices: Any, indptr: Any, shape: Any, name: str, form: Form = "csr_array"
) -> CsrRows:
    """Check the three arrays of CSR, and convert only those that the core cannot read."""
    n_rows, n_columns = shape
    values = as_reals(for_numpy(np.asarray(values)), name)
    indices, indptr = _as_indices(indices, name), _as_indices(indptr, name)
    if len(indptr) != n_rows + 1:
        raise _not_csr(name, f"indptr has {len(indptr)} entries for {n_rows} rows")
    return CsrRows((values, indices, indptr, n_columns), name, form)


def from_entries(
    columns: list[tuple[NDArray[Any], NDArray[Any]]], n_rows: int, name: str, form: Form
) -> CsrRows:
    """Gather columns, each given as distinct row numbers and their values."""
    rows, values = map(np.concatenate, zip(*columns, strict=True))
    numbers = np.repeat(np.arange(len(columns), dtype=np.int32), [len(own) for own, _ in columns])
    order = np.argsort(rows, kind="stable")
    indptr = np.r_[0, np.bincount(rows, minlength=n_rows).cumsum()]
    return CsrRows((values[order], numbers[order], indptr, len(columns)), name, form)


def read_only_view(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view through which the array cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def _from_pydata(array: Any, name: str) -> CsrRows:
    if array.fill_value != 0:
        raise ValueError(
            f"{name} is sparse with the fill value {array.fill_value}, not 0: use {name}.todense()"
        )
    rows = array.asformat("gcxs", compressed_axes=(0,))
    return from_parts(rows.data, rows.indices, rows.indptr, rows.shape, name)


def _to_csr(sparse: Any, name: str) -> Any:
    layout = getattr(sparse, "format", None)
    if layout in ("coo", "csc", "bsr", "dia"):
        # Only COO adds up entries as it is converted. The others leave that to the core.
        adds_entries = layout == "coo" and not sparse.has_canonical_format
        if adds_entries or not _suits_scipy(sparse.data.dtype):
            # Not astype, which first adds them up in the narrow type, and in the user's matrix.
            sparse = copy.copy(sparse)
            sparse.data = _summable(as_reals(sparse.data, name))
    return sparse.tocsr()


def _suits_scipy(dtype: np.dtype[Any]) -> bool:
    return dtype.type in _SCIPY_TYPES and dtype.isnative


def _summable(values: NDArray[Any]) -> NDArray[Any]:
    """Widen values whose sums could wrap around. For bool, a sum means "or"."""
    return values if values.dtype == bool else values.astype(center_type(values.dtype), copy=False)


def _as_indices(value: Any, name: str) -> NDArray[Any]:
    indices = np.asarray(value)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise _not_csr(name, "indices and indptr must be 1-D integers")
    return np.ascontiguousarray(indices, np.int32 if indices.dtype == np.int32 else np.int64)


def _not_csr(name: str, fault: str) -> ValueError:
    return ValueError(f"{name} is not valid CSR: {fault}")
