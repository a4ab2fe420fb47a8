"""The shapes that are swept, and the forms in which their rows are stored."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from comparison.workloads import Rows, blobs, documents

STORAGES = ("C", "Fortran", "frame", "CSR")
DTYPES = ("float32", "float64")
WIDEST_FRAME = 10**4  # scikit-learn takes seconds just to check a wider one
WIDEST_FULL_CSR = 64


@dataclass(frozen=True)
class Shape:
    kind: str  # "blobs", "uniform" or "text"
    n: int
    d: int
    k: int

    def __str__(self) -> str:
        return f"{self.kind} {self.n}x{self.d} k={self.k}"

    def forms(self) -> Iterator[tuple[str, str]]:
        """Yield each storage that suits this shape, with each dtype."""
        widest = {"frame": WIDEST_FRAME, "CSR": WIDEST_FULL_CSR}
        suited = [storage for storage in STORAGES if self.d <= widest.get(storage, self.d)]
        for storage in ["CSR"] if self.kind == "text" else suited:
            for dtype in DTYPES:
                yield storage, dtype


SHAPES = (
    Shape("uniform", 10, 1, 1),
    Shape("uniform", 10, 100, 10),
    Shape("blobs", 10, 2**20, 2),
    Shape("uniform", 12, 2, 8),
    Shape("uniform", 30, 3, 4),
    Shape("uniform", 100, 1, 5),
    Shape("blobs", 100, 16, 40),
    Shape("blobs", 100, 4096, 10),
    Shape("blobs", 32, 2**17, 12),
    Shape("uniform", 1000, 2, 800),
    Shape("uniform", 1000, 2, 1000),
    Shape("blobs", 1000, 32, 1),
    Shape("uniform", 1000, 64, 300),
    Shape("blobs", 500, 768, 250),
    Shape("blobs", 500, 8192, 10),
    Shape("uniform", 10**4, 1, 16),
    Shape("blobs", 10**4, 8, 100),
    Shape("uniform", 5000, 3, 1000),
    Shape("blobs", 10**4, 128, 2),
    Shape("blobs", 10**4, 768, 20),
    Shape("uniform", 10**5, 2, 8),
    Shape("blobs", 10**5, 32, 30),
    Shape("blobs", 10**6, 1, 1),
    Shape("blobs", 10**6, 4, 3),
    Shape("text", 10, 2**20, 2),
    Shape("text", 100, 2**20, 8),
    Shape("text", 100, 1000, 100),
    Shape("text", 2000, 2**20, 4),
    Shape("text", 1000, 10**4, 300),
    Shape("text", 5000, 50_000, 30),
    Shape("text", 20_000, 10**4, 5),
)


@lru_cache(maxsize=1)
def rows_of(shape: Shape) -> Rows:
    """Return the rows in float32, as an array or as CSR."""
    if shape.kind == "text":
        return documents(shape.n, shape.d, 2 * shape.k).astype(np.float32)
    if shape.kind == "blobs":
        return blobs(shape.n, shape.d, 2 * shape.k)
    return np.random.default_rng(0).random((shape.n, shape.d), np.float32)


def stored(rows: Rows, storage: str, dtype: str) -> Rows:
    rows = rows.astype(dtype)
    if storage == "CSR":
        from scipy.sparse import csr_matrix

        return csr_matrix(rows)
    if storage == "frame":
        from pandas import DataFrame

        return DataFrame(rows)
    return np.asarray(rows, order="F" if storage == "Fortran" else "C")
