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
    order = np.argsort((centers**2).sum(axis=1) / 2 - X[query_rows(len(X))] @ centers.T, axis=1)
    earlier = np.cumsum(sizes[order], axis=1) - sizes[order]
    scanned = np.empty(order.shape)
    parts = np.clip((share * len(X) - earlier) / np.maximum(sizes[order], 1), 0, 1)
    np.put_along_axis(scanned, order, parts, axis=1)
    return float(np.take_along_axis(scanned, labels[neighbors].astype(np.intp), axis=1).mean())
