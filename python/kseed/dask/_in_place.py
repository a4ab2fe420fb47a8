"""Arrays of the driver as Dask arrays, without the copy that `dask.array.from_array` makes."""

from itertools import accumulate, pairwise
from typing import Any

import dask.array as da
import numpy as np

from kseed._inputs.arrays import Rows
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows
from kseed.dask._graphs import unique_name
from kseed.dask._mapped import by_place_in_file


def in_partitions(values: Rows, lengths: list[int] | None = None) -> Any:
    """Cut rows or weights into views of these lengths, or of Dask's usual size."""
    wholes: Any = [(values, None)]
    if isinstance(values, ShardedRows):
        values._require_unchanged()
        wholes = zip(values._arrays, values._files, strict=True)
    pieces = [
        (_cut(whole, *span), file)
        for whole, file in wholes
        for span in pairwise(accumulate(lengths or _usual_lengths(whole), initial=0))
    ]
    views, files = map(list, zip(*pieces, strict=True))
    name, widths = unique_name("input"), values.shape[1:]
    tasks = enumerate(by_place_in_file(views, files))
    graph = {(name, number, *[0] * len(widths)): task for number, task in tasks}
    chunks = (tuple(map(len, views)), *((width,) for width in widths))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), values.dtype))


def _usual_lengths(rows: Rows) -> list[int]:
    n_rows, width = rows.shape
    if n_rows == 0:
        return [0]
    if isinstance(rows, CsrRows):
        width = 2 * len(rows.parts[0]) // n_rows  # with their indices
    shape = (n_rows, max(width, 1))
    return list(da.core.normalize_chunks(("auto", -1), shape, dtype=rows.dtype)[0])


def _cut(rows: Rows, first: int, end: int) -> Any:
    if not isinstance(rows, CsrRows):
        return rows[first:end]
    values, indices, indptr, n_columns = rows.parts
    stored = slice(indptr[first], indptr[end])
    parts = (values[stored], indices[stored], indptr[first : end + 1] - indptr[first], n_columns)
    return CsrRows(parts, rows.name, rows.form)
