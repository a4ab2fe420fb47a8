"""The rows' silhouettes, sorted within each cluster."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._functions.scores import silhouette_samples
from kseed._inputs.labels import as_labels, label_array
from kseed.plot._axes import Axes, colors, new_axes, require_matplotlib

_MOST_STEPS = 1000  # in one cluster's outline; a screen shows no more
_MOST_NAMES = 25  # more would overlap
_SHARE_OF_GAPS = 0.15


def silhouette(
    X: Any, labels: Iterable[Hashable], *, ax: Axes | None = None, **keywords: Any
) -> Axes:
    """Draw each row's silhouette as a bar, sorted within its cluster, and their mean as a line.

    Parameters
    ----------
    X, labels
        As for `kseed.silhouette_samples`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    **keywords
        For `kseed.silhouette_samples`, such as `metric`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> kseed.plot.silhouette([[0], [0], [8], [8]], ["a", "a", "b", "b"]).get_title()
    '2 clusters, 4 rows, mean silhouette 1.00'
    """
    require_matplotlib()
    names = label_array(labels)
    numbers = as_labels(names)
    values = silhouette_samples(X, numbers, **keywords)
    clusters = _sorted_clusters(names, numbers, values)

    ax = new_axes() if ax is None else ax
    gap, top, middles = _SHARE_OF_GAPS * len(values) / len(clusters), 0.0, []
    for rows, color in zip(clusters, colors(np.arange(len(clusters))), strict=True):
        edges = np.linspace(0, len(rows), min(len(rows), _MOST_STEPS) + 1).astype(int)
        shown = values[rows[(edges[:-1] + edges[1:]) // 2]]
        ax.stairs(shown, top + edges, orientation="horizontal", fill=True, color=color)
        middles.append(top + len(rows) / 2)
        top += len(rows) + gap
    step = -(-len(clusters) // _MOST_NAMES)
    ticks = [str(names[rows[0]]) for rows in clusters[::step]]
    ax.set_yticks(middles[::step], ticks, parse_math=False)
    ax.axvline(values.mean(), color="black", linestyle="--", linewidth=1)
    title = f"{len(clusters):,} clusters, {len(values):,} rows, mean silhouette {values.mean():.2f}"
    ax.set(title=title, xlabel="silhouette", ylabel="cluster")
    ax.set(xlim=(min(values.min(), 0) - 0.05, 1), ylim=(top, -gap))
    return ax


def _sorted_clusters(
    names: NDArray[Any], numbers: NDArray[np.int32], values: NDArray[np.float64]
) -> list[NDArray[np.intp]]:
    """Return each cluster's rows, best first."""
    order = np.lexsort((-values, numbers))
    clusters = np.split(order, 1 + np.flatnonzero(np.diff(numbers[order])))
    with suppress(TypeError):  # labels that have no order keep that of their first rows
        return sorted(clusters, key=lambda rows: names[rows[0]])
    return clusters
