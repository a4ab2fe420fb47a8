"""A computed partition becomes a part."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kseed._inputs.arrays import Rows, as_rows
from kseed._inputs.numbers import uneven_rows
from kseed._parts.part import Part, Place, Reading


@dataclass(frozen=True, eq=False)
class FrameReading(Reading):
    columns: Any  # the features of a frame, or None
    weight_column: str | None


def as_part(block: Any, weights: Any, reading: FrameReading, place: Place) -> Part:
    is_by_position = not isinstance(weights, float)
    features, weights = _features_and_weights(block, weights, reading)
    rows = _read(features, reading)
    if is_by_position and len(weights) != len(rows):
        raise ValueError(
            f"X has {len(rows)} rows from row 0 on, where its chunks or the first pass gave "
            f"{len(weights)}: call compute_chunk_sizes() on an array, or call persist()"
        )
    return Part(rows, features, weights, reading, place)


def length_of(block: Any) -> int:
    return int(block.shape[0]) if hasattr(block, "shape") else len(block)


def _features_and_weights(block: Any, weights: Any, reading: FrameReading) -> tuple[Any, Any]:
    if (
        (expected := reading.columns) is None
        or length_of(block) == 0
        or not hasattr(block, "columns")
    ):
        return block, weights
    if reading.weight_column is not None:
        block, weights = block.drop(columns=reading.weight_column), block[reading.weight_column]
    if block.columns.equals(expected):
        return block, weights
    if len(block.columns) != len(expected) or set(block.columns) != set(expected):
        raise ValueError(
            f"X has other columns from row 0 on: {list(block.columns)}, not {list(expected)}"
        )
    return block[list(expected)], weights  # each file may have its own order of columns


def _read(block: Any, reading: FrameReading) -> Rows:
    # An empty column of vectors does not tell their length.
    rows = as_rows(block) if length_of(block) else np.zeros((0, reading.n_features))
    if rows.shape[1] != reading.n_features:
        raise uneven_rows("X", 0, rows.shape[1], reading.n_features)
    return rows
