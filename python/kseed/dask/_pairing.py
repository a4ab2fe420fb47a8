"""Each partition's rows with their own weights, although Dask may not keep the order of rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
from dask.utils import key_split

from kseed import _core
from kseed.dask._collections import is_array, known_lengths, length_of
from kseed.dask._in_place import in_partitions
from kseed.dask._record import Record


class UnevenPartitions(Exception):
    """A partition of the weights is not as long as that of X."""


def unstable_order(what: str) -> ValueError:
    return ValueError(
        f"{what}, but the rows do not come in the same order each time, as after a shuffle, merge "
        "or groupby: call persist() on the collection first, and take X and any weights from that"
    )


_SHUFFLE_TASKS = (
    "zpartd",
    "shuffle-transfer",
    "hash-join-transfer",
    "group-taskshuffle",
    "group-simpleshuffle",
)
WEIGHTS_BY_PLACE = "sample_weight is paired with the rows of X by position"


@dataclass(frozen=True)
class Blocks:
    """Delayed partitions. Without `weights`, those of `rows` may be pairs that bring their own."""

    rows: list[Any]
    weights: list[Any] | None = None


def delayed_blocks(collection: Any) -> list[Any]:
    if not is_array(collection):
        return list(collection.to_delayed())
    # Optimizing drops an array's annotations, and fusing single tasks its hold on persisted blocks.
    layers = getattr(collection.__dask_graph__(), "layers", {}).values()
    is_annotated = any(layer.annotations for layer in layers)
    with dask.config.set({"optimization.fuse.active": False}):
        return list(collection.to_delayed(optimize_graph=not is_annotated).ravel())


def count_shuffles(*blocks: list[Any]) -> int:
    """Count the shuffles of frames that these come from.

    On disk, rows arrive as tasks happen to end. In the other ways they do not, but which partition
    they go to depends on the columns that are read. Other causes show in a Part's signature.
    """
    keys = (key for each in blocks for key in each[0].__dask_graph__())
    names = {key[0] if isinstance(key, tuple) else key for key in keys}
    return sum(key_split(name) in _SHUFFLE_TASKS for name in names)


def side_by_side(X: Any, rows: list[Any], weights: Any) -> Blocks | None:
    """Pair partitions of the same number, unless they are known not to match."""
    if not dask.is_dask_collection(weights) or weights.npartitions != X.npartitions:
        return None
    own = delayed_blocks(weights)
    if is_array(X) or is_array(weights):
        lengths = known_lengths(X), known_lengths(weights)
        is_uneven = None not in lengths and lengths[0] != lengths[1]
        return None if is_uneven or len(own) != len(rows) else _in_fixed_order(rows, own)
    # As one expression, both come from one run of whatever they share.
    both = X.map_partitions(as_pair, weights, meta=(None, object), enforce_metadata=False)
    counts = {count_shuffles(each) for each in (rows, own)}
    for pairs in (both.to_delayed(optimize_graph=optimize) for optimize in (True, False)):
        if counts == {0} or counts == {count_shuffles(pairs)}:
            return Blocks(pairs)
    raise unstable_order(WEIGHTS_BY_PLACE)


def cut_to_lengths(rows: list[Any], lengths: list[int], weights: Any) -> Blocks:
    """Pair the n-th row of X with the n-th weight."""
    if isinstance(weights, np.ndarray):
        _core.require_a_weight_a_row(len(weights), sum(lengths))
        return _in_fixed_order(rows, delayed_blocks(in_partitions(weights, lengths)))
    weights = weights if is_array(weights) else weights.to_dask_array()
    if known_lengths(weights) is None:
        weights = weights.copy().compute_chunk_sizes()
    _core.require_a_weight_a_row(len(weights), sum(lengths))
    return _in_fixed_order(rows, delayed_blocks(weights.rechunk((tuple(lengths),))))


def _in_fixed_order(rows: list[Any], weights: list[Any]) -> Blocks:
    if count_shuffles(rows, weights):
        raise unstable_order(WEIGHTS_BY_PLACE)
    return Blocks(rows, weights)


@dataclass(frozen=True)
class Pair(Record):
    """What a task gets of a partition."""

    block: Any
    weights: Any = None

    def is_by_place(self) -> bool:
        """Whether nothing but their order says which row a weight belongs to."""
        if np.ndim(self.weights) == 0:
            return False
        if len(self.weights) != length_of(self.block):
            raise UnevenPartitions
        have_indexes = hasattr(self.block, "index") and hasattr(self.weights, "index")
        return not (have_indexes and self.block.index.equals(self.weights.index))


def as_pair(block: Any, weights: Any = None) -> Pair:
    return block if isinstance(block, Pair) else Pair(block, weights)
