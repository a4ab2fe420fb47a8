"""The kinds of source. Each gives its batches as they are stored, in one order."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any, NamedTuple, TypeAlias

from kseed._inputs.columns import is_instance
from kseed._inputs.frames import as_frame
from kseed._inputs.numbers import PATHS
from kseed._inputs.sharded import ShardedRows

# Takes all the columns' names and those that are not an index, and returns the ones to read.
Choose: TypeAlias = Callable[[list[Any], list[Any]], list[Any]]

# 16 MB of float32. The allocator reuses blocks of that size, and takes fresh pages for 32 MB.
_PART_VALUES = 2**22
_MOST_PART_ROWS = 2**18
# Each part also costs time in k·d, about as much as 2,000 of its rows do. So wide rows get more.
_WANTED_PART_ROWS = 2**13
_MOST_PART_VALUES = 2**23


def part_rows(n_features: int) -> int:
    """Return how many dense rows the core takes at once."""
    n_values = min(max(_PART_VALUES, _WANTED_PART_ROWS * n_features), _MOST_PART_VALUES)
    return min(max(n_values // max(n_features, 1), 1), _MOST_PART_ROWS)


class Batch(NamedTuple):
    content: Any
    file: str | None = None


class Source:
    """Anything that can be iterated again, or a function that returns such a thing."""

    keeps_order = False  # whether every pass is sure to give the same rows
    reuses_memory = True  # whether a batch may be overwritten by the next

    def __init__(self, given: Any) -> None:
        self.given = given
        self.files: list[str] = []

    def batches(self, choose: Choose) -> Iterator[Batch]:
        items = self.given if isinstance(self.given, Iterable) else self.given()
        if not isinstance(items, Iterable) or len(getattr(items, "shape", ())) == 2:
            raise TypeError(
                f"source must return an iterator of batches, got {type(items).__name__}"
            )
        return map(Batch, map(_unwrapped, items))


class Slices(Source):
    keeps_order = True
    reuses_memory = False

    def batches(self, choose: Choose) -> Iterator[Batch]:
        n_rows, *others = self.given.shape
        step = part_rows(math.prod(others))  # so that no part is joined from two slices
        # A stored chunk is decoded whole, each time that a slice touches it.
        chunks = getattr(self.given, "chunks", None)
        if isinstance(chunks, tuple) and isinstance(chunks[0], int):
            step = max(step // chunks[0], 1) * chunks[0]
        rows = getattr(self.given, "iloc", self.given)
        return (Batch(rows[first : min(first + step, n_rows)]) for first in range(0, n_rows, step))


class PolarsQuery(Source):
    reuses_memory = False

    def batches(self, choose: Choose) -> Iterator[Batch]:
        import polars

        empty = self.given.collect_schema().to_frame()
        names = empty.columns
        chosen = choose(names, as_frame(empty).columns)
        # By number, as Polars takes some names for patterns.
        query = self.given.select(polars.nth([names.index(name) for name in chosen]))
        return map(Batch, query.collect_batches())


def source_of(given: Any) -> Source:
    is_list = isinstance(given, (list, tuple)) and len(given) > 0
    is_paths = isinstance(given[0] if is_list else given, PATHS)
    if is_paths or is_instance(given, "pyarrow.dataset", "Dataset"):
        from kseed._batches.parquet import ArrowDataset, ParquetFiles

        return ParquetFiles(given if is_list else [given]) if is_paths else ArrowDataset(given)
    if is_instance(given, "narwhals", "LazyFrame"):
        return source_of(given.to_native())
    if is_instance(given, "polars", "LazyFrame"):
        return PolarsQuery(given)
    if isinstance(given, ShardedRows) or is_instance(given, "kseed", "Batches"):
        raise TypeError(f"source is {type(given).__name__} already: pass it as X")
    if hasattr(type(given), "__dask_graph__") and given.__dask_graph__() is not None:
        raise TypeError("source is a Dask collection: use kseed.dask.KMeans")
    if getattr(given, "shape", ()) and hasattr(given, "__getitem__"):
        return Slices(given)
    if isinstance(given, Iterator) or is_instance(given, "pyarrow", "RecordBatchReader"):
        raise TypeError(
            f"source is a {type(given).__name__}, which can run only once, but X is read several "
            "times: pass a function that returns a new one, or a list"
        )
    if isinstance(given, (Mapping, Set)) or not (isinstance(given, Iterable) or callable(given)):
        raise TypeError(
            "source must be paths of Parquet files, a dataset, rows that can be sliced, batches "
            f"that can be iterated again, or a function that returns those, got "
            f"{type(given).__name__}"
        )
    return Source(given)


def _unwrapped(item: Any) -> Any:
    """A DataLoader gives a list with a matrix for each tensor of its data set."""
    if not isinstance(item, (list, tuple)) or not item or len(getattr(item[0], "shape", ())) != 2:
        return item
    if len(item) == 1:
        return item[0]
    raise TypeError(
        f"A batch must be one matrix, got a {type(item).__name__} of {len(item)} arrays: choose "
        "one, as in Batches(lambda: (batch[0] for batch in loader))"
    )
