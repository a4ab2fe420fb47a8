"""A Dask collection as partitions of whole rows, and passes over them."""

from __future__ import annotations

import math
import sys
import uuid
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, Any, TypeVar

import dask
import dask.array as da
import numpy as np
from dask.core import flatten
from dask.task_spec import DataNode, Task, TaskRef

from kseed._inputs.arrays import as_matrix, as_weights
from kseed.dask._part import Part, Place, naming_rows_of

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from numpy.typing import DTypeLike

_Result = TypeVar("_Result")

_FAN_IN = 8  # of the tree that reduces a pass


class Partitions:
    """X and its weights. Nothing is kept on the workers between passes."""

    def __init__(self, X: Any, sample_weight: Any, metric: str, n_threads: int | None) -> None:
        self._x = _sent_once(_as_collection(X))
        # Dask already runs a task on each of a worker's threads.
        self._metric, self._n_threads = metric, n_threads or 1
        self._graph, self._blocks = _graph_of(self._x)
        self.n_features = _count_features(self._x)
        self.lengths = _known_lengths(self._x)
        self._weights: list[Any] = [None] * len(self._blocks)
        if sample_weight is not None:
            self._weights = self._aligned(sample_weight)

    def reduce(
        self,
        visit: Callable[..., _Result],
        combine: Callable[[_Result, _Result], _Result],
        *shared: Any,
    ) -> _Result:
        """Run ``visit(part, *shared)`` on each partition, and combine neighbors in a fixed tree."""
        return self.reduce_blocks(_visit_part, combine, visit, *shared)

    def reduce_blocks(
        self, run: Callable[..., Any], combine: Callable[[_Result, _Result], _Result], *shared: Any
    ) -> _Result:
        """Do as `reduce` with ``run(block, weights, place, *shared)``, on unread blocks."""
        name = f"kseed-pass-{uuid.uuid4().hex}"
        graph, level = self._map(name, run, shared, lambda number: (name, number))
        while len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [(f"{name}-{len(groups)}", number) for number in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                graph[key] = Task(key, _combine_all, combine, *map(TaskRef, group))
        result: _Result = _scheduler(self._x)(graph, level)[0]
        return result

    def lazy(
        self, visit: Callable[..., Any], centers: Any, dtype: DTypeLike, width: int | None = None
    ) -> Any:
        """Return ``visit(part, centers)`` as a Dask array of one value a row, or of `width`."""
        name = f"kseed-rows-{uuid.uuid4().hex}"
        columns = () if width is None else (0,)
        graph, _ = self._map(
            name, _visit_part, (visit, centers), lambda number: (name, number, *columns)
        )
        lengths = tuple(self.lengths or [math.nan] * len(self._blocks))
        chunks = (lengths,) if width is None else (lengths, (width,))
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))

    def _map(
        self, name: str, run: Callable[..., Any], shared: Any, key_of: Callable[[int], Any]
    ) -> tuple[dict[Any, Any], list[Any]]:
        # One key for what all the tasks share, so that it travels once to each worker.
        common = f"{name}-shared"
        graph = {**self._graph, common: DataNode(common, _Shared(shared))}
        first_rows: Sequence[int | None] = [None] * len(self._blocks)
        if self.lengths is not None:
            first_rows = list(accumulate(self.lengths, initial=0))
        keys = [key_of(number) for number in range(len(self._blocks))]
        for number, key in enumerate(keys):
            place = Place(
                number, first_rows[number], self.n_features, self._metric, self._n_threads
            )
            block, weights = TaskRef(self._blocks[number]), self._weights[number]
            graph[key] = Task(key, _with_shared, run, block, weights, place, TaskRef(common))
        return graph, keys

    def _aligned(self, sample_weight: Any) -> list[Any]:
        if not dask.is_dask_collection(sample_weight):
            weights = as_weights(sample_weight, 1)
            if np.ndim(sample_weight) == 0:
                return [float(weights[0])] * len(self._blocks)
            sample_weight = da.from_array(weights, chunks=-1)
        weights = sample_weight if _is_array(sample_weight) else sample_weight.to_dask_array()
        if weights.ndim != 1:
            raise ValueError(f"sample_weight must be 1-D, got {weights.ndim} dimensions")
        if self.lengths is None:
            self.lengths = self.reduce_blocks(_count_rows, list.__add__)
        if math.isnan(weights.shape[0]):
            weights = weights.copy().compute_chunk_sizes()
        if len(weights) != sum(self.lengths):
            raise ValueError(
                f"sample_weight has {len(weights)} entries, but X has {sum(self.lengths)} rows"
            )
        graph, keys = _graph_of(_sent_once(weights, chunks=(tuple(self.lengths),)))
        self._graph.update(graph)
        return [TaskRef(key) for key in keys]


class _Shared:
    """Hides arguments from Dask, which would search them for keys."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _with_shared(run: Any, block: Any, weights: Any, place: Place, shared: _Shared) -> Any:
    return run(block, weights, place, *shared.arguments)


def _visit_part(block: Any, weights: Any, place: Place, visit: Any, *arguments: Any) -> Any:
    with naming_rows_of(place):
        return visit(Part(block, weights, place), *arguments)


def _count_rows(block: Any, *_: object) -> list[int]:
    return [len(block)]


def _combine_all(combine: Callable[[_Result, _Result], _Result], *results: _Result) -> _Result:
    return reduce(combine, results)


def _is_array(collection: Any) -> bool:
    return isinstance(collection, da.Array)


def _as_collection(X: Any) -> Any:
    if not dask.is_dask_collection(X):
        return da.from_array(as_matrix(X, "X"), chunks=("auto", -1), name=False)
    if getattr(X, "ndim", None) != 2:
        if _may_hold_vectors(X):
            return X
        if not hasattr(X, "ndim"):
            raise TypeError(f"X must be a Dask array or frame, got {type(X).__name__}")
        as_matrix(np.empty((1,) * X.ndim), "X")  # raises the usual error
    if not _is_array(X):
        return X
    if math.isnan(X.shape[1]):
        X = X.copy().compute_chunk_sizes()
    return X if X.numblocks[1] == 1 else X.rechunk({1: -1})


def _may_hold_vectors(X: Any) -> bool:
    if getattr(X, "ndim", None) == 1:
        return bool(X.dtype.kind == "O")
    dtypes: Any = getattr(X, "dtypes", ())
    return len(dtypes) == 1 and dtypes.iloc[0].kind == "O"


def _count_features(X: Any) -> int:
    if not _may_hold_vectors(X):
        return int(X.shape[1]) if _is_array(X) else len(X.columns)
    # Only the data tell how long the vectors are.
    for partition in X.to_delayed():
        width = dask.delayed(_width_of_first_row)(partition).compute()
        if width is not None:
            return int(width)
    return 1


def _width_of_first_row(block: Any) -> int | None:
    return as_matrix(getattr(block, "iloc", block)[:1], "X").shape[1] if len(block) else None


def _known_lengths(X: Any) -> list[int] | None:
    return list(X.chunks[0]) if _is_array(X) and not math.isnan(X.shape[0]) else None


def _graph_of(collection: Any) -> tuple[dict[Any, Any], list[Any]]:
    distributed = sys.modules.get("distributed")
    # Optimizing would replace futures by their keys, and the scheduler could then drop their data.
    if not (distributed and distributed.futures_of(collection)):
        collection = (
            dask.optimize(collection)[0] if _is_array(collection) else collection.optimize()
        )
    return dict(collection.__dask_graph__()), list(flatten(collection.__dask_keys__()))


def _scheduler(collection: Any) -> Any:
    return dask.base.get_scheduler(collections=[collection])


def _sent_once(collection: Any, chunks: Any = None) -> Any:
    """Move rows that the graph itself holds to the workers, or each pass would send them again."""
    distributed, pandas = sys.modules.get("distributed"), sys.modules.get("pandas")
    client = getattr(_scheduler(collection), "__self__", None)
    holds_rows = False
    if distributed is not None and isinstance(client, distributed.Client):
        in_memory = (np.ndarray, pandas.DataFrame, pandas.Series) if pandas else (np.ndarray,)
        tasks = _graph_of(collection)[0].values()
        values = [task.value if isinstance(task, DataNode) else task for task in tasks]
        held = sum(math.prod(each.shape) for each in values if type(each) in in_memory)
        # A small table that a large lazy X is computed from is no reason to keep X in memory.
        holds_rows = held > 0 and not (_is_array(collection) and collection.size > 2 * held)
    if chunks is not None:
        collection = collection.rechunk(chunks)
    return collection.persist() if holds_rows else collection
