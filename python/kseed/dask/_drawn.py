"""What tasks hand on, such as some rows of X on their way to the driver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from kseed._inputs.arrays import as_matrix


class Record:
    """Tells Dask its true size, by which tasks are sent to their data and memory is managed."""

    def __sizeof__(self) -> int:
        return sum(int(sizeof(field)) for field in vars(self).values())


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


def joined(parts: list[Drawn]) -> Drawn:
    filled = [part for part in parts if len(part)] or parts[:1]
    if len(filled) == 1:
        return filled[0]
    blocks, *others = zip(*(vars(part).values() for part in filled), strict=True)
    if all(isinstance(block, np.ndarray) for block in blocks):
        rows = np.concatenate(blocks)
    else:
        from scipy.sparse import csr_array, vstack

        rows = vstack([csr_array(block) for block in blocks], format="csr")
    return Drawn(rows, *map(np.concatenate, others))
