"""Arrays of the driver as Dask arrays, without the copy that `dask.array.from_array` makes."""

from __future__ import annotations

import os
import uuid
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from kseed._inputs.arrays import Rows
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows
from kseed.dask._sent_once import current_client


def in_partitions(values: Rows, lengths: list[int] | None = None) -> Any:
    """Cut rows or weights into views of these lengths, or of Dask's usual size."""
    if isinstance(values, ShardedRows):
        return da.concatenate([in_partitions(block) for block in values._arrays])
    lengths = lengths or _usual_lengths(values)
    spans = list(pairwise(accumulate(lengths, initial=0)))
    if isinstance(values, CsrRows):
        blocks: list[Any] = [_cut(values, *span) for span in spans]
    elif (mapped := _shared_map(values)) is not None:
        blocks = [(_MappedRows(values[slice(*span)], mapped),) for span in spans]
    else:
        blocks = [values[slice(*span)] for span in spans]
    name, widths = f"kseed-input-{uuid.uuid4().hex}", values.shape[1:]
    graph = {(name, number, *[0] * len(widths)): block for number, block in enumerate(blocks)}
    chunks = (tuple(lengths), *((width,) for width in widths))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), values.dtype))


def _usual_lengths(rows: Rows) -> list[int]:
    n_rows, width = rows.shape
    if n_rows == 0:
        return [0]
    if isinstance(rows, CsrRows):
        width = 2 * len(rows.parts[0]) // n_rows  # with their indices
    shape = (n_rows, max(width, 1))
    return list(da.core.normalize_chunks(("auto", -1), shape, dtype=rows.dtype)[0])


def _cut(rows: CsrRows, first: int, end: int) -> CsrRows:
    values, indices, indptr, n_columns = rows.parts
    stored = slice(indptr[first], indptr[end])
    parts = (values[stored], indices[stored], indptr[first : end + 1] - indptr[first], n_columns)
    return CsrRows(parts, rows.name, rows.form)


def _shared_map(values: NDArray[Any]) -> np.memmap[Any, Any] | None:
    """Return the map of a file that holds these values, if any worker can read them there."""
    owner: Any = values
    while isinstance(owner.base, np.ndarray):
        owner = owner.base
    if not isinstance(owner, np.memmap) or owner.mode == "c" or values.size == 0:
        return None
    stamp = _stamp(owner.filename)
    client = current_client()
    seen = client.run(_stamp, owner.filename).values() if client else ()
    return owner if stamp and all(each == stamp for each in seen) else None


def _stamp(path: Any) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, TypeError):
        return None
    return status.st_size, status.st_mtime_ns


class _MappedRows:
    """A task that gives a view of a memory map. It travels as its place in the file."""

    def __init__(self, view: NDArray[Any], mapped: np.memmap[Any, Any]) -> None:
        self.view = view
        offset = mapped.offset + view.ctypes.data - mapped.ctypes.data
        self.place = (mapped.filename, view.shape, view.dtype, offset, view.strides)

    def __call__(self) -> NDArray[Any]:
        return self.view

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_reopened, *self.place)


def _reopened(path: Any, shape: Any, dtype: Any, offset: int, strides: Any) -> NDArray[Any]:
    return np.ndarray(shape, dtype, np.memmap(path, mode="r"), offset, strides)
