"""The rows and the centers of a clustering, in a plane."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from kseed._functions.measuring import assign, cost
from kseed._inputs.arrays import as_matrix, as_rows
from kseed._inputs.feature_names import column_labels, require_same_columns
from kseed._inputs.scalars import check_int
from kseed._inputs.sparse import CsrRows
from kseed.plot._axes import Axes, colors, new_axes, require_matplotlib
from kseed.plot._projection import directions, project

_ROWS_COPIED = 65536


def clusters(
    X: Any,
    model: Any,
    *,
    metric: str | None = None,
    max_rows: int = 10_000,
    ax: Axes | None = None,
) -> Axes:
    """Draw the rows in the colors of their clusters, and the centers as crosses.

    Rows go to their nearest centers. Those of a fit under size limits keep the fit's labels.
    More than two columns are projected on the first two principal axes of the rows drawn. A single
    column is drawn against the label. With the cosine metric, rows are drawn at unit length.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows to draw. The model need not have seen them.
    model : fitted estimator, Clustering or Seeding
        It gives the centers.
    metric : {"euclidean", "cosine"}, optional
        By default the estimator's, and otherwise "euclidean".
    max_rows : int, default=10000
        Of a larger X, a uniform sample of this size is drawn: the same one each time.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> X = [[0, 0], [1, 0], [8, 8], [9, 8]]
    >>> kseed.plot.clusters(X, kseed.KMeans(2, random_state=0).fit(X)).get_title()
    '2 clusters, 4 rows'
    """
    require_matplotlib()
    centers = _centers_of(model, X)
    metric = getattr(model, "metric", "euclidean") if metric is None else metric
    all_rows = rows = cast(Any, as_rows(X))
    n_rows = rows.shape[0]
    shown, drawn = f"{n_rows:,}", np.arange(min(n_rows, check_int(max_rows, "max_rows")))
    if n_rows > max_rows:
        cost(rows, centers[:1], metric=metric)  # so that an error names the row of X at fault
        drawn = np.sort(np.random.default_rng(0).choice(n_rows, max_rows, replace=False))
        rows, shown = rows[drawn], f"{max_rows:,} of {shown}"
    labels, costs = assign(rows, centers, metric=metric)
    fitted = _fitted_labels(model, n_rows)
    if fitted is not None and (fitted[drawn] != labels).any():
        inertia = getattr(model, "inertia_", getattr(model, "inertia", np.nan))
        # Other rows, or the same in another order, would not have that cost.
        if np.isclose(_cost_of(fitted, all_rows, centers, metric), inertia, rtol=1e-9, atol=0):
            labels = fitted[drawn]
    rows = (rows.to_scipy() if isinstance(rows, CsrRows) else as_matrix(rows, "X")).astype(
        np.float64
    )
    if metric == "cosine":
        rows, centers = directions(rows), directions(centers)
        if rows.shape[1] > 2:
            # Projected at unit length, a center would lie far outside its rows.
            sizes = np.bincount(labels, minlength=len(centers))
            mean_costs = np.bincount(labels, costs, len(centers)) / np.maximum(sizes, 1)
            centers *= 1 - mean_costs[:, None]
    points, crosses, names = _lay_out(rows, centers, labels, column_labels(X))

    ax = new_axes() if ax is None else ax
    dot_area = np.clip(30_000 / len(points), 4, 30)
    ax.scatter(points[:, 0], points[:, 1], s=dot_area, c=colors(labels), linewidths=0)
    cross_area = np.clip(3000 / len(crosses), 8, 90)
    x, y = crosses.T
    ax.scatter(x, y, s=cross_area, c="black", marker="X", edgecolors="white", linewidths=0.5)
    ax.set(title=f"{len(centers):,} clusters, {shown} rows")
    ax.set_xlabel(names[0], parse_math=False)
    ax.set_ylabel(names[1], parse_math=False)
    if rows.shape[1] == 1:
        ax.locator_params(axis="y", integer=True)
    return ax


def _fitted_labels(model: Any, n_rows: int) -> NDArray[Any] | None:
    labels = getattr(model, "labels_", getattr(model, "labels", None))
    return labels if isinstance(labels, np.ndarray) and labels.shape == (n_rows,) else None


def _cost_of(labels: NDArray[Any], rows: Any, centers: NDArray[Any], metric: str) -> float:
    total = 0.0
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        for piece in np.array_split(members, 1 + len(members) // _ROWS_COPIED):
            total += cost(rows[piece], centers[[label]], metric=metric)
    return total


def _centers_of(model: Any, X: Any) -> NDArray[Any]:
    for name in ("cluster_centers_", "centers"):
        if hasattr(model, name):
            centers = getattr(model, name)
            require_same_columns(X, centers, getattr(model, "feature_names_in_", None))
            return as_matrix(centers, f"model.{name}").astype(np.float64)
    kind = type(model).__name__
    if hasattr(model, "fit"):
        raise ValueError(f"model has no cluster_centers_: is this {kind} a fitted k-means model?")
    raise TypeError(f"model must be a fitted estimator, a Clustering or a Seeding, got {kind}")


def _lay_out(
    rows: Any, centers: NDArray[Any], labels: NDArray[Any], columns: list[Any]
) -> tuple[NDArray[Any], NDArray[Any], list[str]]:
    """Return the places of the rows, those of the centers, and the names of the two axes."""
    n_columns = rows.shape[1]
    if n_columns > 2:
        return *project(rows, centers), ["principal axis 1", "principal axis 2"]
    is_named = len(columns) == n_columns  # a column of vectors has one name for all
    names = [str(columns[i]) if is_named else f"column {i}" for i in range(n_columns)]
    points = rows if isinstance(rows, np.ndarray) else rows.toarray()
    if n_columns == 2:
        return points, centers, names
    crosses = np.column_stack([centers, np.arange(len(centers))])
    return np.column_stack([points, labels]), crosses, [*names, "cluster"]
