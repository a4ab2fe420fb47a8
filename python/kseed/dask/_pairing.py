"""Each partition's rows with their own weights, although Dask may not keep the order of rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import numpy as np

from kseed import _core
from kseed.dask._collections import known_lengths
from kseed.dask._graphs import (
    Reorderings,
    delayed_blocks,
    have_common_tasks,
    is_array,
    on_workers,
    unique_name,
    with_layer,
)
from kseed.dask._in_place import in_partitions
from kseed.dask._order import WEIGHTS_BY_PLACE, check_of_merges, unstable_order
from kseed.dask._record import Record


class UnevenPartitions(Exception):
    """A partition of the weights is not as long as that of X."""


@dataclass(frozen=True)
class Pair(Record):
    """What a task gets of a partition."""

    block: Any
    weights: Any = 1.0

    def __len__(self) -> int:
        return int(self.block.shape[0]) if hasattr(self.block, "shape") else len(self.block)

    def is_by_place(self) -> bool:
        """Whether nothing but their order says which row a weight belongs to."""
        if np.ndim(self.weights) == 0:
            return False
        if len(self.weights) != len(self):
            raise UnevenPartitions
        have_indexes = hasattr(self.block, "index") and hasattr(self.weights, "index")
        return not (have_indexes and self.block.index.equals(self.weights.index))


def from_one_frame(X: Any, weights: Any) -> list[Any] | None:
    """Return pairs that come from one run of every shuffle and merge, if there are such."""
    if not have_common_tasks(X, weights):
        return None
    both = X.map_partitions(Pair, weights, meta=(None, object), enforce_metadata=False)
    # The optimizer may give each its own copy of a step.
    for pairs in (both.to_delayed(optimize_graph=optimize) for optimize in (True, False)):
        plans = map(Reorderings.of, (X, weights, pairs[0]))
        if len({(plan.shuffles, plan.merges) for plan in plans}) == 1:
            return list(pairs)
    return None


def side_by_side(rows: list[Any], lengths: list[int] | None, weights: Any) -> list[Any] | None:
    """Pair partitions of the same number, unless they are known not to match."""
    if isinstance(weights, float):
        return _paired(rows, [weights] * len(rows))
    if not dask.is_dask_collection(weights):
        return None
    own, own_lengths = delayed_blocks(weights), known_lengths(weights)
    is_uneven = len(own) != len(rows) or (lengths and own_lengths and lengths != own_lengths)
    return None if is_uneven else _paired(rows, own)


def cut_to_lengths(rows: list[Any], lengths: list[int], weights: Any) -> list[Any]:
    """Pair the n-th row of X with the n-th weight."""
    if isinstance(weights, np.ndarray):
        _core.require_a_weight_a_row(len(weights), sum(lengths))
        return _paired(rows, delayed_blocks(on_workers(in_partitions(weights, lengths))))
    weights = weights if is_array(weights) else weights.to_dask_array()
    if known_lengths(weights) is None:
        weights = weights.copy().compute_chunk_sizes()
    _core.require_a_weight_a_row(len(weights), sum(lengths))
    return _paired(rows, delayed_blocks(weights.rechunk((tuple(lengths),))))


def require_one_order(X: Any, weights: Any) -> None:
    """Raise unless the n-th weight is the n-th row's, whichever columns each was computed from."""
    given = [each for each in (X, weights) if dask.is_dask_collection(each)]
    plans = [Reorderings.of(delayed_blocks(each)[0]) for each in given]
    if any(plan.shuffles for plan in plans):
        raise unstable_order(WEIGHTS_BY_PLACE)
    merged = [each for each, plan in zip(given, plans, strict=True) if plan.merges]
    is_one_plan = len(plans) == 2 and plans[0] == plans[1]
    if not merged or is_one_plan:
        return
    frames = [each for each in merged if not is_array(each)]
    # An array cannot be computed in a second way.
    if not frames and any(plan.merges and plan.fused_reads for plan in plans):
        raise unstable_order(WEIGHTS_BY_PLACE)
    # One column stands for the weights, whose files are fused more than those of X.
    narrow = [frame.iloc[:, :1] for frame in frames if frame.ndim == 2]
    for frame in frames + narrow:
        for check in check_of_merges(frame, WEIGHTS_BY_PLACE):
            check.compute()


def _paired(rows: list[Any], weights: list[Any]) -> list[Any]:
    name, is_constant = unique_name("pair"), isinstance(weights[0], float)
    layer = {
        (name, number): (partial(Pair, weights=own), block.key)
        if is_constant
        else (Pair, block.key, own.key)
        for number, (block, own) in enumerate(zip(rows, weights, strict=True))
    }
    return with_layer(name, layer, rows, [] if is_constant else weights)
