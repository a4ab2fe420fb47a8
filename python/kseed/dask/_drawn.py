"""Some rows of X, on their way from the partitions to the driver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.arrays import as_matrix
from kseed.dask._record import Record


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
        if len(self) == 0 or len(later) == 0:
            return later if len(later) else self
        both = [self.rows, later.rows]
        if all(isinstance(rows, np.ndarray) for rows in both):
            rows = np.concatenate(both)
        else:
            from scipy.sparse import csr_array, vstack

            rows = vstack([csr_array(each) for each in both], format="csr")
        return Drawn(
            rows,
            np.append(self.weights, later.weights),
            np.append(self.indices, later.indices),
            np.append(self.keys, later.keys),
        )

    def dense(self) -> NDArray[np.float64]:
        return as_matrix(self.rows, "X").astype(np.float64)
