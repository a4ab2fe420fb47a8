"""Rows and centers as points of a plane. The rows are a float64 array or SciPy CSR."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

_TRIAL_AXES = 10
_POWER_STEPS = 6


def directions(rows: Any) -> Any:
    """Scale each row to unit length. An all-zero row stays."""
    is_dense = isinstance(rows, np.ndarray)
    squares = rows * rows if is_dense else rows.multiply(rows)
    lengths = np.sqrt(np.asarray(squares.sum(axis=1))).reshape(-1, 1)
    scales = 1 / np.where(lengths > 0, lengths, 1)
    return rows * scales if is_dense else rows.multiply(scales).tocsr()


def project(rows: Any, centers: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return both along the rows' first two principal axes, found by subspace iteration."""
    mean = np.asarray(rows.mean(axis=0)).ravel()

    # Subtracting the mean from the rows themselves would make sparse ones dense.
    def along(axes: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(rows @ axes - mean @ axes)

    axes = np.random.default_rng(0).standard_normal((len(mean), _TRIAL_AXES))
    for _ in range(_POWER_STEPS):
        scores = np.linalg.qr(along(axes))[0]
        axes = np.linalg.qr(rows.T @ scores - np.outer(mean, scores.sum(axis=0)))[0]
    scores = along(axes)
    plane = np.zeros((len(mean), 2))  # a single row has no second axis
    leading = np.linalg.svd(scores, full_matrices=False)[2][:2]
    plane[:, : len(leading)] = axes @ leading.T
    return along(plane), (centers - mean) @ plane
