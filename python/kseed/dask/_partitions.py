"""Passes over the partitions of a Dask collection."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import accumulate
from types import SimpleNamespace
from typing import Any

import dask
from dask.sizeof import sizeof

from kseed._inputs.feature_names import column_labels
from kseed._parts.drawn import Record
from kseed._parts.part import Place, renumber, row_named_in
from kseed._parts.passes import Combine, Parts, Result, Visit
from kseed._parts.signature import Signature
from kseed.dask import _collections
from kseed.dask._blocks import FrameReading, as_part, length_of
from kseed.dask._graphs import compute_all, delayed_blocks, on_workers, unique_name, with_layer
from kseed.dask._in_place import in_partitions
from kseed.dask._order import (
    A_VALUE_A_ROW,
    WEIGHTS_BY_POSITION,
    has_stable_order,
    have_same_rows,
    unstable_order,
)

_Sources = tuple[list[Any], Any]  # the blocks of X, and those of its weights or one for every row

_FAN_IN = 8  # of the tree that reduces a pass
_MOST_SHARES = 8  # of the first pass's draws, for a partition, in even shares
_WEIGHT_COLUMN = "kseed-sample-weight"


@dataclass(frozen=True)
class _Attempt(Record):
    """What a run of partitions gave in a first pass: a result, or its first bad row's error."""

    n_rows: int
    outcome: Any


@sizeof.register(Record)  # type: ignore[untyped-decorator]
def _size_of(record: Record) -> int:
    """By this, Dask sends tasks to their data, and manages memory."""
    return sum(int(sizeof(field)) for field in vars(record).values())


class Partitions(Parts):
    """The parts of a collection. No computed partition is kept on the workers between passes."""

    reading: FrameReading

    def __init__(self, X: Any, sample_weight: Any, metric: str, n_threads: int | None) -> None:
        is_local = not dask.is_dask_collection(X)
        column = sample_weight if isinstance(sample_weight, str) else None
        features = X if column is None else _collections.without_column(X, column)
        if column is not None and is_local:
            X, sample_weight, column = features, X[column], None
        X = _collections.as_rows_or_collection(X)
        self._local_rows = None if dask.is_dask_collection(X) else X
        self.x = X if self._local_rows is None else in_partitions(X)
        self._weights = _collections.as_weight_collection(None if column else sample_weight)
        self.features = self.x if column is None else features
        self.first_vector = _collections.first_vector(self.features)
        is_stable = has_stable_order(self.x)
        may_optimize = True
        if have_same_rows(self.x, self._weights):
            frame, column = self.x.to_frame() if self.x.ndim == 1 else self.x, _WEIGHT_COLUMN
            self.x, self._weights = frame.assign(**{column: self._weights}), 1.0
            # The optimizer could give the weights their own copy of a shuffle or a merge.
            self.features, may_optimize = frame, is_stable
        reading = FrameReading(
            _collections.count_features(self.features, self.first_vector),
            metric,
            n_threads or 1,  # Dask already runs a task on each of a worker's threads
            is_stable,
            is_signed=is_stable,
            columns=getattr(self.features, "columns", None),
            weight_column=column,
        )
        super().__init__(reading, _collections.known_lengths(self.x))
        labels = column_labels(features if is_local else self.features)
        # What stands for X where names are compared. A column of vectors has one name for them all.
        self.named = SimpleNamespace(
            columns=labels if len(labels) == self.reading.n_features else []
        )
        self._blocks = delayed_blocks(self.x, may_optimize)  # tied to no Client
        self._needs_order: str | None = None
        if not isinstance(self._weights, float):
            self.require_stable_order(WEIGHTS_BY_POSITION)
            if dask.is_dask_collection(self._weights) and not has_stable_order(self._weights):
                raise unstable_order(WEIGHTS_BY_POSITION)

    def __len__(self) -> int:
        return len(self._blocks)

    def require_stable_order(self, why: str) -> None:
        """Raise now, or in any later task that finds its rows in another order."""
        if not self.reading.is_stable:
            raise unstable_order(why)
        self._needs_order = why

    def reduce(self, visit: Visit[Result], combine: Combine[Result], *shared: Any) -> Result:
        result: Result = self._run(self._sources, visit_part, (visit, *shared), combine)[0]
        return result

    def gather(self, visit: Visit[Result], *shared: Any) -> list[Result]:
        return self._run(self._sources, visit_part, (visit, *shared))

    def check(self, visit: Visit[Result], combine: Combine[Result], *shared: Any) -> Result:
        (whole,) = self._run(self._sources, _attempt, (visit, *shared), partial(_join, combine))
        result: Result = whole.outcome
        if isinstance(result, Exception):
            raise result
        return result

    def lazy(self, visit: Callable[..., Any], shared: Any, n_axes: int) -> list[Any]:
        """Return ``visit(part, shared)`` as the blocks of an array, which works wherever X does."""
        name = unique_name("rows")
        keys = [(name, number, *[0] * (n_axes - 1)) for number in range(len(self))]
        if not self.reading.is_stable:
            return with_layer(name, dict.fromkeys(keys, (_refuse,)))
        layer = self._map(keys, (self._blocks, 1.0), visit_part, (visit, shared), A_VALUE_A_ROW)
        return with_layer(name, layer, self._blocks)

    @cached_property
    def _sources(self) -> _Sources:
        """The partitions as passes read them. Lazy results must not depend on these."""
        # A scheduler that still knows a key keeps its old task, whose file may have been replaced.
        sent = on_workers(self.x if self._local_rows is None else in_partitions(self._local_rows))
        rows = self._blocks if sent is self.x else delayed_blocks(sent)
        if isinstance(self._weights, float):
            return rows, self._weights
        if self.lengths is None:
            counts = self._run((rows, 1.0), _count, ())
            self.lengths, self.signatures = map(list, zip(*counts, strict=True))
        return rows, _collections.cut_like_rows(self._weights, self.lengths)

    def _run(self, sources: _Sources, run: Any, shared: Any, combine: Any = None) -> list[Any]:
        name = unique_name("pass")
        self.n_passes += 1
        level: list[Any] = [(f"{name}-0", number) for number in range(len(sources[0]))]
        layer = self._map(level, sources, run, shared, self._needs_order)
        while combine and len(level) > 1:
            groups = [level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN)]
            level = [(f"{name}-{len(groups)}", number) for number in range(len(groups))]
            for key, group in zip(level, groups, strict=True):
                layer[key] = (partial(reduce, combine), group)
        return compute_all(with_layer(level[0][0], layer, *sources))

    def _map(
        self, keys: list[Any], sources: _Sources, run: Any, shared: Any, needs_order: str | None
    ) -> dict[Any, Any]:
        # One key for what all the tasks share, so that it travels once to each worker.
        common, (blocks, weights) = unique_name("shared"), sources
        layer: dict[Any, Any] = {common: (partial(tuple, (self.reading, *shared)),)}
        first_rows = list(accumulate(self.lengths or [], initial=0))
        for number, (key, block) in enumerate(zip(keys, blocks, strict=True)):
            place = Place(
                number,
                first_rows[number] if self.lengths else None,
                self.signatures[number] if self.signatures else (),
                needs_order and str(unstable_order(needs_order)),
                _MOST_SHARES / len(keys),
            )
            own = weights if isinstance(weights, float) else weights[number].key
            layer[key] = (partial(_run_task, run, place), block.key, own, common)
        return layer


def visit_part(
    block: Any, weights: Any, reading: FrameReading, place: Place, visit: Any, *shared: Any
) -> Any:
    try:
        return visit(as_part(block, weights, reading, place), *shared)
    except (TypeError, ValueError) as error:
        renumber(error, place.first_row, place.number)
        raise


def _attempt(
    block: Any, weights: Any, reading: FrameReading, place: Place, visit: Any, *shared: Any
) -> _Attempt:
    # A bad row's error is returned, not raised, so that the caller always gets that of the first.
    try:
        return _Attempt(length_of(block), visit(as_part(block, weights, reading, place), *shared))
    except (TypeError, ValueError) as error:
        if row_named_in(error) is None:
            raise
        return _Attempt(length_of(block), error)


def _join(combine: Any, left: _Attempt, right: _Attempt) -> _Attempt:
    if isinstance(left.outcome, Exception):
        outcome = left.outcome
    elif isinstance(right.outcome, Exception):
        outcome = type(right.outcome)(*right.outcome.args)  # a task must not change its input
        renumber(outcome, left.n_rows, 0)
    else:
        outcome = combine(left.outcome, right.outcome)
    return _Attempt(left.n_rows + right.n_rows, outcome)


def _run_task(run: Any, place: Place, block: Any, weights: Any, shared: tuple[Any, ...]) -> Any:
    return run(block, weights, shared[0], place, *shared[1:])


def _count(block: Any, *others: Any) -> tuple[int, tuple[Signature, ...]]:
    with suppress(TypeError, ValueError):  # the next pass names the first bad row
        return length_of(block), as_part(block, *others).signatures()
    return length_of(block), ()


def _refuse() -> None:
    raise unstable_order(A_VALUE_A_ROW)
