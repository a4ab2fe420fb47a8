"""How well a clustering serves as the lists of an inverted-file index."""

from pathlib import Path

import numpy as np

from comparison.workloads import Array

NEIGHBORS = 10
QUERIES = 2000
SCANNED_SHARE = 0.01
BLOCK_QUERIES = 100


def query_rows(n: int) -> Array:
    return np.random.default_rng(0).choice(n, min(n, QUERIES), replace=False)


def true_neighbors(X: Array, folder: str) -> Array:
    """Return the nearest other rows of each query. They are kept in the folder for the next."""
    file = Path(folder, "neighbors.npy")
    if not file.exists():
        half_norms = np.einsum("ij,ij->i", X, X) / 2
        queries, found = query_rows(len(X)), []
        for block in np.split(queries, range(BLOCK_QUERIES, len(queries), BLOCK_QUERIES)):
            for query, scores in zip(block, half_norms - X[block] @ X.T, strict=True):
                scores[query] = np.inf
                found.append(np.argpartition(scores, NEIGHBORS)[:NEIGHBORS].copy())
        np.save(file, found)
    neighbors: Array = np.load(file)
    return neighbors


def imbalance(labels: Array, k: int) -> float:
    """faiss's factor: an index scans about this many times the rows that even lists would give."""
    return k * float(((np.bincount(labels) / len(labels)) ** 2).sum())


def recall(
    X: Array, centers: Array, labels: Array, neighbors: Array, share: float = SCANNED_SHARE
) -> float:
    """Scan the lists nearest to a query until they hold this share of X, the last one in part."""
    sizes = np.bincount(labels, minlength=len(centers))
    centers = centers.astype(np.float64)
    half_norms = (centers**2).sum(axis=1) / 2
    found = []
    blocks = np.array_split(X[query_rows(len(X))], QUERIES // BLOCK_QUERIES)
    orders = (order for block in blocks for order in np.argsort(half_norms - block @ centers.T))
    for order, lists in zip(orders, labels[neighbors], strict=True):
        earlier = np.empty_like(sizes)
        earlier[order] = np.cumsum(sizes[order]) - sizes[order]
        found.append(np.clip((share * len(X) - earlier[lists]) / sizes[lists], 0, 1))
    return float(np.mean(found))
