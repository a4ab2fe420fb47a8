"""Passes over the partitions of a Dask collection."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, reduce
from itertools import accumulate
from typing import Any, TypeVar

import dask

from kseed.dask import _collections, _pairing
from kseed.dask._graphs import (
    Reorderings,
    compute_all,
    delayed_blocks,
    on_workers,
    unique_name,
    with_layer,
)
from kseed.dask._in_place import with_new_keys
from kseed.dask._order import (
    A_VALUE_A_ROW,
    WEIGHTS_BY_PLACE,
    Signature,
    check_of_merges,
    unstable_order,
)
from kseed.dask._pairing import Pair, UnevenPartitions
from kseed.dask._part import Part, Place, Reading, naming_rows_of

_Result = TypeVar("_Result")

_FAN_IN = 8  # of the tree that reduces a pass


class Partitions:
    """X and its weights. No computed partition is kept on the workers between passes."""

    def __init__(self, X: Any, sample_weight: Any, metric: str, n_threads: int | None) -> None:
        self.x = _collections.as_row_collection(X)
        self.first_vector = _collections.first_vector(self.x)
        self._is_local = not dask.is_dask_collection(X)
        self._weights = _collections.as_weight_collection(sample_weight)
        self.lengths = _collections.known_lengths(self.x)
        self.signatures: list[tuple[Signature, ...]] = []  # of the order that was first seen
        self._rows = delayed_blocks(self.x)
        self._blocks = self._rows  # of rows or of pairs, and tied to no Client
        self.reading = Reading(
            getattr(self.x, "columns", None),
            _collections.count_features(self.x, self.first_vector),
            metric,
            n_threads or 1,  # Dask already runs a task on each of a worker's threads
            Reorderings.of(self._blocks[0]).shuffles > 0,
        )
        self._needs_order: str | None = None
        self._pairs: list[Any] = []

    def __len__(self) -> int:
        return len(self._blocks)

    def refuse_shuffles(self, why: str) -> None:
        if self.reading.is_shuffled:
            raise unstable_order(why)

    def require_fixed_order(self, why: str) -> None:
        """Raise now, or in any later task that finds its rows in another order."""
        self.refuse_shuffles(why)
        for check in check_of_merges(self.x, why):
            check.compute()
        self._needs_order = why

    def reduce(
        self,
        visit: Callable[..., _Result],
        combine: Callable[[_Result, _Result], _Result],
        *shared: Any,
    ) -> _Result:
        """Run ``visit(part, *shared)`` on each partition, and combine neighbors in a fixed tree."""
        return self.reduce_pairs(visit_part, combine, visit, *shared)

    def reduce_pairs(
        self, run: Callable[..., Any], combine: Callable[[_Result, _Result], _Result], *shared: Any
    ) -> _Result:
        """Do as `reduce` with ``run(pair, reading, place, *shared)``, on unread partitions."""
        result: _Result = self._on_pairs(lambda pairs: self._run(pairs, run, shared, combine))[0]
        return result

    def gather(self, visit: Callable[..., _Result], *shared: Any) -> list[_Result]:
        """Return each partition's own result, where joining them would strain a worker."""
        return self._on_pairs(lambda pairs: self._run(pairs, visit_part, (visit, *shared)))

    def lazy(self, visit: Callable[..., Any], shared: Any, n_axes: int) -> list[Any]:
        """Return ``visit(part, shared)`` as the blocks of an array, which works wherever X does."""
        name = unique_name("rows")
        keys = [(name, number, *[0] * (n_axes - 1)) for number in range(len(self))]
        if self.reading.is_shuffled:
            return with_layer(name, dict.fromkeys(keys, (_refuse,)))
        layer = self._map(keys, self._blocks, visit_part, (visit, shared), A_VALUE_A_ROW)
        # Only the last block waits for the check of all rows, so that the others stream.
        checks = check_of_merges(self.x, A_VALUE_A_ROW)
        layer[keys[-1]] += tuple(check.key for check in checks)
        return with_layer(name, layer, self._blocks, checks)

    def _on_pairs(self, run: Callable[[list[Any]], list[Any]]) -> list[Any]:
        """Return run(pairs), with the weights partitioned as they come, or else as X is."""
        with suppress(UnevenPartitions):
            self._pairs = self._pairs or self._as_they_come() or self._cut_like_rows()
            return run(self._pairs)
        self.lengths = None  # an array's chunks may be out of date
        self._pairs = self._cut_like_rows()
        with suppress(UnevenPartitions):
            return run(self._pairs)
        raise unstable_order(WEIGHTS_BY_PLACE)

    @cached_property
    def _sent(self) -> tuple[Any, Any]:
        """X and the weights as passes read them. Lazy results must not depend on these."""
        # A scheduler that still knows a key keeps its old task, whose file may have been replaced.
        x = with_new_keys(self.x) if self._is_local else self.x
        return on_workers(x), on_workers(self._weights)

    @cached_property
    def _sent_rows(self) -> list[Any]:
        return self._rows if self._sent[0] is self.x else delayed_blocks(self._sent[0])

    def _as_they_come(self) -> list[Any] | None:
        x, weights = self._sent
        is_as_given = x is self.x and weights is self._weights
        if is_as_given and (pairs := _pairing.from_one_frame(x, weights)):
            self._blocks = pairs  # with its weights, a frame may be read in other partitions
            return pairs
        pairs = _pairing.side_by_side(self._sent_rows, _collections.known_lengths(x), weights)
        if pairs and not isinstance(weights, float):
            _pairing.require_one_order(self.x, self._weights)
        return pairs

    def _cut_like_rows(self) -> list[Any]:
        _pairing.require_one_order(self.x, self._weights)
        self._blocks, rows = self._rows, self._sent_rows
        if self.lengths is None:
            self.signatures = []
            counts = self._run(rows, _count, ())
            self.lengths, self.signatures = map(list, zip(*counts, strict=True))
        return _pairing.cut_to_lengths(rows, self.lengths, self._sent[1])

    def _run(self, blocks: list[Any], run: Any, shared: Any, combine: Any = None) -> list[Any]:
        name = unique_name("pass")
        level: list[Any] = [(f"{name}-0", number) for number in range(len(blocks))]
        layer = self._map(level, blocks, run, shared, self._needs_order)
        while combine and len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [(f"{name}-{len(groups)}", number) for number in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                layer[key] = (partial(reduce, combine), group)
        return compute_all(with_layer(level[0][0], layer, blocks))

    def _map(
        self, keys: list[Any], blocks: list[Any], run: Any, shared: Any, needs_order: str | None
    ) -> dict[Any, Any]:
        # One key for what all the tasks share, so that it travels once to each worker.
        common = unique_name("shared")
        layer: dict[Any, Any] = {common: (partial(tuple, (self.reading, *shared)),)}
        first_rows = list(accumulate(self.lengths or [], initial=0))
        for number, (key, block) in enumerate(zip(keys, blocks, strict=True)):
            place = Place(
                number,
                first_rows[number] if self.lengths else None,
                self.signatures[number] if self.signatures else (),
                needs_order,
            )
            layer[key] = (partial(_run_task, run, place), block.key, common)
        return layer


def visit_part(pair: Pair, reading: Reading, place: Place, visit: Any, *arguments: Any) -> Any:
    with naming_rows_of(place):
        return visit(Part(pair, reading, place), *arguments)


def _run_task(run: Any, place: Place, block: Any, shared: tuple[Any, ...], *_checks: None) -> Any:
    return run(block if isinstance(block, Pair) else Pair(block), shared[0], place, *shared[1:])


def _count(pair: Pair, reading: Reading, place: Place) -> tuple[int, tuple[Signature, ...]]:
    with suppress(TypeError, ValueError):  # the next pass names the first bad row
        return len(pair), Part(pair, reading, place).signatures()
    return len(pair), ()


def _refuse() -> None:
    raise unstable_order(A_VALUE_A_ROW)
