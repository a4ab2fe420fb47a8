"""Float64 versions of what kseed computes, written to be checked by eye."""

import numpy as np


def squared_distances(X, centers):
    X, centers = np.asarray(X, np.float64), np.asarray(centers, np.float64)
    return ((X[:, None, :] - centers[None, :, :]) ** 2).sum(axis=2)


def assign(X, centers):
    table = squared_distances(X, centers)
    return table.argmin(axis=1), table.min(axis=1)


def cost(X, centers, weights=1.0):
    return float((weights * assign(X, centers)[1]).sum())


def lloyd(X, centers, weights, max_iter=300, tol=0.0):
    """Return the centers and the iteration count. No cluster may become empty."""
    dtype = X.dtype
    X = X.astype(np.float64)
    mean = np.average(X, axis=0, weights=weights)
    variance = np.average((X - mean) ** 2, axis=0, weights=weights).mean()
    previous = None
    for iteration in range(1, max_iter + 1):
        labels, _ = assign(X, centers)
        members = [labels == j for j in range(len(centers))]
        means = np.array([np.average(X[m], axis=0, weights=weights[m]) for m in members], dtype)
        shift = ((means.astype(np.float64) - centers) ** 2).sum()
        centers = means
        if np.array_equal(labels, previous) or shift <= tol * variance:
            return centers, iteration
        previous = labels
    return centers, max_iter


def distances(X, metric="euclidean"):
    """Between all the rows. By cosine, an all-zero row is at distance 1 from every row."""
    X = np.asarray(X, np.float64)
    if metric != "cosine":
        return squared_distances(X, X) ** (0.5 if metric == "euclidean" else 1)
    lengths = np.linalg.norm(X, axis=1, keepdims=True)
    units, is_zero = X / np.where(lengths > 0, lengths, 1), lengths == 0
    return np.where(is_zero | is_zero.T, 1, squared_distances(units, units) / 2)


def silhouettes(X, labels, metric="euclidean", weights=None):
    table, values = distances(X, metric), np.zeros(len(X))
    weights = np.ones(len(X)) if weights is None else weights
    clusters = {label: (labels == label) * weights for label in np.unique(labels[weights > 0])}
    for row in np.flatnonzero(weights):
        mates = clusters[labels[row]] * (np.arange(len(X)) != row)
        if mates.any():
            others = [each for label, each in clusters.items() if label != labels[row]]
            a = table[row] @ mates / mates.sum()
            b = min(table[row] @ each / each.sum() for each in others)
            values[row] = (b - a) / (max(a, b) or 1)
    return values


def davies_bouldin(X, labels):
    clusters = [X[labels == label].astype(np.float64) for label in np.unique(labels)]
    means = [rows.mean(axis=0) for rows in clusters]
    spreads = np.array([np.linalg.norm(rows - rows.mean(0), axis=1).mean() for rows in clusters])
    gaps = distances(means)
    return ((spreads[:, None] + spreads) / np.where(gaps > 0, gaps, np.inf)).max(axis=1).mean()


def representatives(labels, costs, k, n_rows):
    indices, least = np.full((k, n_rows), -1), np.full((k, n_rows), np.inf)
    for cluster in range(k):
        own = sorted(np.flatnonzero(labels == cluster), key=costs.__getitem__)[:n_rows]
        indices[cluster, : len(own)], least[cluster, : len(own)] = own, costs[own]
    return indices, least
