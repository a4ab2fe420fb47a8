"""What parts hand on, such as some rows of X on their way to the sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.arrays import Rows, as_matrix, as_rows
from kseed._inputs.numbers import for_numpy
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows


class Record:
    """A result of a part, whose size is that of its fields."""


@dataclass(frozen=True)
class Drawn(Record):
    rows: Any  # dense or CSR, in the type of X
    weights: NDArray[np.float64]
    indices: NDArray[np.int64]
    keys: NDArray[np.float64]  # what decides whether each stays

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, chosen: NDArray[np.integer[Any]]) -> Drawn:
        fields = (self.rows, self.weights, self.indices, self.keys)
        return Drawn(*(field[chosen] for field in fields))

    def __add__(self, later: Drawn) -> Drawn:
        return joined([self, later])

    def dense(self) -> NDArray[np.float64]:
        return as_matrix(self.rows, "X").astype(np.float64)

    def width(self) -> int:
        """Return how many values it takes to store a row, with any indices."""
        is_dense = isinstance(self.rows, np.ndarray)
        return int(self.rows.shape[1] if is_dense else 1 + 2 * self.rows.nnz // len(self))


def stored(rows: Rows) -> Any:
    """Return rows as NumPy or SciPy holds them."""
    return rows.to_scipy() if isinstance(rows, CsrRows) else rows


def stacked(blocks: list[Any]) -> Any:
    """Join `stored` rows. They are sparse if any block is."""
    if len(blocks) == 1:
        return blocks[0]
    if _are_dense(blocks):
        return np.concatenate(_of_one_type(blocks))
    from scipy.sparse import csr_array, vstack

    return vstack([csr_array(block) for block in blocks], format="csr")


def in_place(blocks: list[Any]) -> Rows:
    """Do as `stacked`, with no copy of dense blocks."""
    if len(blocks) == 1 or not _are_dense(blocks):
        return as_rows(stacked(blocks))
    return ShardedRows(_of_one_type(blocks), [None] * len(blocks), [])


def filled(parts: list[Drawn]) -> list[Drawn]:
    """Leave out the empty ones, whose type may be any."""
    return [part for part in parts if len(part)] or parts[:1]


def joined(parts: list[Drawn]) -> Drawn:
    blocks, *others = zip(*(vars(part).values() for part in filled(parts)), strict=True)
    return Drawn(stacked(list(blocks)), *map(np.concatenate, others))


def _are_dense(blocks: list[Any]) -> bool:
    return all(isinstance(block, np.ndarray) for block in blocks)


def _of_one_type(blocks: list[NDArray[Any]]) -> list[NDArray[Any]]:
    if len({block.dtype for block in blocks}) == 1:
        return blocks
    blocks = list(map(for_numpy, blocks))
    common = np.result_type(*{block.dtype for block in blocks})
    return [block.astype(common, copy=False) for block in blocks]
