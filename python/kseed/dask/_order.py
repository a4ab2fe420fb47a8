"""Whether a collection is known to give its rows in one order, each time that it is computed.

That holds for persisted data, and for a plain read followed by steps that keep the order of rows.
Any step that is not listed here counts as unstable, so one that Dask adds later is refused.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.utils import key_split

from kseed.dask._graphs import is_array

WEIGHTS_BY_POSITION = "sample_weight is paired with the rows of X by position"
A_VALUE_A_ROW = "The result has a value for each row of X"

# The classes of a frame's steps. A step's inputs are checked too.
_DELAYED = {"DelayedsExpr", "_DelayedExpr"}
_ROW_WISE = {"Elemwise", "UFuncElemwise", "Categorize", "GetDummies"}
_SELECTIONS = {"Filter", "Query", "DropnaFrame", "DropnaSeries", "LocSlice", "Partitions"}
_ORDER_KEEPING = {"IO", "Repartition", "Concat", *_DELAYED, *_ROW_WISE, *_SELECTIONS}
# Once a frame has become an array, only its tasks' names are left.
_ORDER_KEEPING_TASKS = {
    *("read", "read_parquet", "readparquetpyarrowfs", "parq", "fused", "csv", "json", "hdf", "orc"),
    *("table", "fwf", "frompandas", "fromarray", "from", "dask", "array", "delayed", "split"),
    *("repartition", "repartitiontofewer", "repartitiontomore", "repartitiondivisions", "query"),
    *("stackpartition", "values", "astype", "to_string_dtype", "to_frame", "assign", "reset_index"),
    *("fillna", "dropna", "isin", "clip", "where", "mask", "round", "between", "isna", "notnull"),
    *("chunk", "tree", "sum", "count", "var", "mean_aggregate", "min", "max"),
    *vars(operator),
    *(name for name, value in vars(np).items() if isinstance(value, np.ufunc)),
}


class RowWise(partial[Any]):
    """A function of kseed's own for `map_partitions`, with a result for each row."""


def unstable_order(why: str) -> ValueError:
    return ValueError(
        f"{why}, but the rows may not come in the same order each time, as after a shuffle, a "
        "merge, a groupby or map_partitions: call persist() on the frame or array first, and take "
        "X and any weights from that"
    )


def has_stable_order(collection: Any) -> bool:
    if is_array(collection):
        return _is_stable_graph(collection.__dask_graph__())
    return all(map(_keeps_order, _steps(collection.expr, _ORDER_KEEPING)))


def have_same_rows(frame: Any, other: Any) -> bool:
    """Tell whether two frames or series are made row by row from one frame."""
    if not all(dask.is_dask_collection(each) and not is_array(each) for each in (frame, other)):
        return False
    own, others = (
        {tokenize(step) for step in _steps(each.expr, _ROW_WISE) if not _is(step, _ROW_WISE)}
        for each in (frame, other)
    )
    return len(own) == 1 and own == others


def _is(step: Any, classes: set[str]) -> bool:
    kinds = {kind.__name__ for kind in type(step).__mro__}
    if "MapPartitions" in kinds and isinstance(step.func, RowWise):
        kinds.add("Elemwise")
    return not kinds.isdisjoint(classes)


def _steps(last: Any, passable: set[str]) -> Iterator[Any]:
    """Yield the steps that the rows come from, as far back as the steps are `passable`."""
    waiting, seen = [last], {id(last)}
    while waiting:
        yield (step := waiting.pop())
        for source in step.dependencies() if _is(step, passable) else ():
            if id(source) not in seen and not _is_broadcast(source, step):
                waiting.append(source)
                seen.add(id(source))


def _is_broadcast(source: Any, step: Any) -> bool:
    """Tell whether every row gets all of `source`, as when a mean is subtracted."""
    if not _is(step, _ROW_WISE) or _is(source, _DELAYED):
        return _is(step, _ROW_WISE)
    is_by_column = step.npartitions > 1 or type(step).__name__ in ("Add", "Sub", "Mul", "Div")
    return source.ndim == 0 or bool(
        is_by_column and source.npartitions == 1 and source.ndim < step.ndim
    )


def _keeps_order(step: Any) -> bool:
    if _is(step, {"Concat"}):
        return not step.axis and not step.interleave_partitions
    graphs = [each.dask for each in step.operands if isinstance(each, Delayed)]
    if _is(step, {"FromGraph"}):
        graphs.append(step.operand("layer"))
    return _is(step, _ORDER_KEEPING) and all(map(_is_stable_graph, graphs))


def _is_stable_graph(graph: Any) -> bool:
    """An array's own steps address rows by position. A frame's tasks lie in one first layer."""
    layers = getattr(graph, "layers", {None: graph})
    return all(
        word in _ORDER_KEEPING_TASKS
        for own_name, layer in layers.items()
        if own_name is None or not graph.dependencies[own_name]
        for name in set(_task_names(layer)) - {own_name}
        for word in key_split(name).split("-")
    )


def _task_names(graph: Mapping[Any, Any]) -> Iterator[Any]:
    for key, task in graph.items():
        arguments = getattr(task, "args", None)
        fused = arguments[0] if isinstance(arguments, tuple) and arguments else None
        if isinstance(fused, dict) and any(map(dask.istask, fused.values())):
            yield from _task_names(fused)
        elif dask.istask(task) and (hasattr(task, "func") or isinstance(task, tuple)):  # no alias
            yield key[0] if isinstance(key, tuple) else key
