"""The cost for each number of clusters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, cast

from kseed._functions.choosing import check_ks, choose_k
from kseed._functions.clustering import kmeans
from kseed._functions.results import ChoiceOfK
from kseed._inputs.arrays import as_rows
from kseed._inputs.feature_names import require_same_columns
from kseed.plot._axes import Axes, new_axes, require_matplotlib


def elbow(
    X: Any, ks: Iterable[int] | None = None, *, ax: Axes | None = None, **keywords: Any
) -> Axes:
    """Draw the inertia for each number of clusters, and mark the one that `choose_k` names.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features), or ChoiceOfK
        The rows to cluster, or what `choose_k` has made of them.
    ks : iterable of int, for rows only
        The numbers of clusters to try.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.
    **keywords
        For `kseed.choose_k`, such as `metric`, `sample_weight` and `random_state`. With an array or
        a callable for `init`, each fit is `kseed.kmeans`'s, and none is marked.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = kseed.plot.elbow([[0], [2], [8], [10]], range(1, 3), random_state=0)
    >>> ax.lines[0].get_ydata().tolist()
    [68.0, 4.0]
    """
    require_matplotlib()
    if isinstance(X, ChoiceOfK):
        if ks is not None or keywords:
            raise TypeError("a ChoiceOfK is fitted already, and takes no ks and no keyword but ax")
        choice = X
    elif isinstance(keywords.get("init", "auto"), str):
        choice = choose_k(X, cast(Iterable[int], ks), **keywords)
    else:
        require_same_columns(X, keywords["init"])
        rows: Any = as_rows(X)
        counts = check_ks(ks, len(rows))
        return _draw_inertias(ax, counts, [kmeans(rows, k, **keywords).inertia for k in counts])

    ax = _draw_inertias(ax, choice.ks, choice.inertias)
    remark = "stands out" if choice._stands_out else "scores best, but does not stand out"
    ring: dict[str, Any] = {"s": 200, "facecolors": "none", "edgecolors": "black", "zorder": 3}
    ax.scatter(
        choice.best_k, choice.clustering.inertia, label=f"k={choice.best_k} {remark}", **ring
    )
    ax.legend(frameon=False)
    return ax


def _draw_inertias(ax: Axes | None, ks: Any, inertias: Any) -> Axes:
    ax = new_axes() if ax is None else ax
    ax.plot(ks, inertias, marker="o")
    ax.set(xlabel="number of clusters", ylabel="inertia")
    ax.locator_params(axis="x", integer=True)
    return ax
