"""Each partition's rows with weights that go by position."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kseed import _core
from kseed.dask._collections import known_lengths
from kseed.dask._drawn import Record
from kseed.dask._graphs import delayed_blocks, is_array, on_workers, unique_name, with_layer
from kseed.dask._in_place import in_partitions


@dataclass(frozen=True)
class Pair(Record):
    """What a task gets of a partition."""

    block: Any
    weights: Any = None

    def __len__(self) -> int:
        return int(self.block.shape[0]) if hasattr(self.block, "shape") else len(self.block)


def by_position(rows: list[Any], lengths: list[int], weights: Any) -> list[Any]:
    """Pair the n-th row of X with the n-th weight."""
    if not isinstance(weights, np.ndarray):
        weights = on_workers(weights)
        weights = weights if is_array(weights) else weights.to_dask_array()
        weights = weights if known_lengths(weights) else weights.copy().compute_chunk_sizes()
    _core.require_a_weight_a_row(len(weights), sum(lengths))
    if is_array(weights):
        own = delayed_blocks(weights.rechunk((tuple(lengths),)))
    else:
        own = delayed_blocks(on_workers(in_partitions(weights, lengths)))
    name, pairs = unique_name("pair"), enumerate(zip(rows, own, strict=True))
    return with_layer(name, {(name, i): (Pair, a.key, b.key) for i, (a, b) in pairs}, rows, own)
