"""Passes over the partitions of a Dask collection."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable
from functools import partial, reduce
from itertools import accumulate
from typing import Any, TypeVar

import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike, NDArray

from kseed.dask import _collections, _pairing
from kseed.dask._pairing import Blocks, Pair, UnevenPartitions
from kseed.dask._part import Part, Place, naming_rows_of
from kseed.dask._sent_once import sent_once

_Result = TypeVar("_Result")

A_VALUE_A_ROW = "The result has a value for each row of X"

_FAN_IN = 8  # of the tree that reduces a pass


class Partitions:
    """X and its weights. No partition is kept on the workers between passes."""

    def __init__(self, X: Any, sample_weight: Any, metric: str, n_threads: int | None) -> None:
        self._x = _collections.as_row_collection(X)
        self._weights = _collections.as_weight_collection(sample_weight)
        # Dask already runs a task on each of a worker's threads.
        self.metric, self._n_threads = metric, n_threads or 1
        self.n_features = _collections.count_features(self._x)
        self.lengths = _collections.known_lengths(self._x)
        self.signatures: list[NDArray[np.float64]] | None = None  # of the order that was first seen
        self._rows = _pairing.delayed_blocks(self._x)
        self._is_shuffled = _pairing.count_shuffles(self._rows) > 0
        self._needs_order: str | None = None
        self._pairs: Any = None

    def require_fixed_order(self, why: str) -> None:
        """Raise now, or in any later task that finds its rows in another order."""
        if self._is_shuffled:
            raise _pairing.unstable_order(why)
        self._needs_order = why

    def reduce(
        self,
        visit: Callable[..., _Result],
        combine: Callable[[_Result, _Result], _Result],
        *shared: Any,
    ) -> _Result:
        """Run ``visit(part, *shared)`` on each partition, and combine neighbors in a fixed tree."""
        return self.reduce_pairs(_visit_part, combine, visit, *shared)

    def reduce_pairs(
        self, run: Callable[..., Any], combine: Callable[[_Result, _Result], _Result], *shared: Any
    ) -> _Result:
        """Do as `reduce` with ``run(pair, place, *shared)``, on unread partitions."""
        if self._pairs is None:
            self._pairs = self._paired(self._with_weights())
        try:
            return self._reduce(self._pairs, run, combine, shared)
        except UnevenPartitions:
            self._rows = _pairing.delayed_blocks(self._x)
            self._pairs = self._paired(self._with_weights_cut())
        return self._reduce(self._pairs, run, combine, shared)

    def lazy(
        self, visit: Callable[..., Any], centers: Any, dtype: DTypeLike, width: int | None = None
    ) -> Any:
        """Return ``visit(part, centers)`` as a Dask array of one value a row, or of `width`.

        Its graph builds on that of X alone, so it works wherever X does.
        """
        name = _unique("rows")
        keys = [(name, number, *[0] * (width is not None)) for number in range(len(self._rows))]
        if self._is_shuffled:
            layer = dict.fromkeys(keys, (_refuse,))
            graph = HighLevelGraph.from_collections(name, layer, dependencies=())
        else:
            blocks = [block.key for block in self._rows]
            layer = self._map(keys, blocks, _visit_part, (visit, centers), A_VALUE_A_ROW)
            graph = HighLevelGraph.from_collections(name, layer, dependencies=self._rows[:1])
        lengths = tuple(self.lengths or [math.nan] * len(keys))
        chunks = (lengths,) if width is None else (lengths, (width,))
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))

    def _with_weights(self) -> Blocks:
        if self._weights is None or isinstance(self._weights, float):
            return Blocks(self._rows)
        return _pairing.side_by_side(self._x, self._rows, self._weights) or self._with_weights_cut()

    def _with_weights_cut(self) -> Blocks:
        if self._is_shuffled:
            raise _pairing.unstable_order(_pairing.WEIGHTS_BY_PLACE)
        if self.lengths is None:
            rows = self._paired(Blocks(self._rows))
            self.lengths = self._reduce(rows, _count_rows, list.__add__, ())
        return _pairing.cut_to_lengths(self._rows, self.lengths, self._weights)

    def _paired(self, blocks: Blocks) -> Any:
        """Return the first of a layer of keys (name, number), each of which gives a Pair."""
        name = _unique("pair")
        self._rows = blocks.rows  # with its weights, a frame may be read in other partitions
        every = self._weights if isinstance(self._weights, float) else None
        layer = {
            (name, number): (_pairing.as_pair, block.key, blocks.weights[number].key)
            if blocks.weights
            else (partial(_pairing.as_pair, weights=every), block.key)
            for number, block in enumerate(blocks.rows)
        }
        sources = [blocks.rows[0], *(blocks.weights or [])[:1]]
        graph = HighLevelGraph.from_collections(name, layer, dependencies=sources)
        return Delayed((name, 0), sent_once(graph), layer=name)

    def _reduce(
        self, pairs: Any, run: Any, combine: Callable[[_Result, _Result], _Result], shared: Any
    ) -> _Result:
        name, numbers = _unique("pass"), range(len(self._rows))
        level: list[Any] = [(name, number) for number in numbers]
        blocks = [(pairs.key[0], number) for number in numbers]
        layer = self._map(level, blocks, run, shared, self._needs_order)
        while len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [(f"{name}-{len(groups)}", number) for number in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                layer[key] = (partial(reduce, combine), group)
        graph = HighLevelGraph.from_collections(name, layer, dependencies=[pairs])
        result: _Result = Delayed(level[0], graph, layer=name).compute()
        return result

    def _map(
        self, keys: list[Any], blocks: list[Any], run: Any, shared: Any, needs_order: str | None
    ) -> dict[Any, Any]:
        # One key for what all the tasks share, so that it travels once to each worker.
        common = _unique("shared")
        layer: dict[Any, Any] = {common: (partial(tuple, shared),)}
        first_rows = list(accumulate(self.lengths or [], initial=0))
        for number, (key, block) in enumerate(zip(keys, blocks, strict=True)):
            place = Place(
                number,
                first_rows[number] if self.lengths else None,
                self.n_features,
                self.metric,
                self._n_threads,
                self._is_shuffled,
                self.signatures[number] if self.signatures else None,
                needs_order,
            )
            layer[key] = (partial(_run_task, run, place), block, common)
        return layer


def _unique(kind: str) -> str:
    return f"kseed-{kind}-{uuid.uuid4().hex}"


def _run_task(run: Any, place: Place, block: Any, shared: tuple[Any, ...]) -> Any:
    return run(_pairing.as_pair(block), place, *shared)


def _visit_part(pair: Pair, place: Place, visit: Any, *arguments: Any) -> Any:
    with naming_rows_of(place):
        return visit(Part(pair, place), *arguments)


def _count_rows(pair: Pair, _: Place) -> list[int]:
    return [_collections.length_of(pair.block)]


def _refuse() -> None:
    raise _pairing.unstable_order(A_VALUE_A_ROW)
