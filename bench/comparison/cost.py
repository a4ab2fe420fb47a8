"""The cost of an answer, in float64 and by NumPy: no contender judges itself."""

import numpy as np

from comparison.workloads import Array, Rows

BLOCK_ROWS = 1024
MOST_SCORES = 2**25  # at once
CHECKED_LABELS = 2000


def nearest_centers(X: Array, centers: Array) -> Array:
    # The expanded square loses digits far from the origin.
    origin = np.median(centers.astype(np.float64), axis=0)
    centers = centers - origin
    half_norms = (centers**2).sum(axis=1) / 2
    step = min(BLOCK_ROWS, MOST_SCORES // len(centers))
    blocks = (X[first : first + step] - origin for first in range(0, len(X), step))
    return np.concatenate([(half_norms - rows @ centers.T).argmin(axis=1) for rows in blocks])


def cost_per_row(X: Array, centers: Array, labels: Array | None = None) -> float:
    """Average the squared distance to the labelled center, or else to the nearest."""
    labels = nearest_centers(X, centers) if labels is None else labels
    total = 0.0
    for first in range(0, len(X), BLOCK_ROWS):
        block = slice(first, first + BLOCK_ROWS)
        total += float(((X[block].astype(np.float64) - centers[labels[block]]) ** 2).sum())
    return total / len(X)


def share_nearest(X: Array, centers: Array, labels: Array) -> float:
    """Estimate the share of the labels that are the nearest center."""
    some = slice(None, None, max(1, len(X) // CHECKED_LABELS))
    return float(np.mean(nearest_centers(X[some], centers) == labels[some]))


def sparse_cost_per_row(X: Rows, centers: Array) -> float:
    """The same for CSR rows. They lie near the origin, so the expanded square is precise."""
    norms = np.einsum("ij,ij->i", centers, centers, dtype=np.float64)
    used = np.unique(X.indices)
    X = X[:, used].astype(np.float64)
    nearest = (norms - 2 * (X @ centers[:, used].T.astype(np.float64))).min(axis=1)
    return float(X.data @ X.data + nearest.sum()) / len(nearest)


def cosine_cost_per_row(X: Array, centers: Array) -> float:
    """Average 1 - cos to the nearest center: half the squared distance between unit vectors."""
    return cost_per_row(directions(X), directions(centers)) / 2


def directions(X: Array) -> Array:
    X = X.astype(np.float64)
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    return X
