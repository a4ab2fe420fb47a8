"""Choosing the number of clusters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kseed import _core
from kseed._functions.results import ChoiceOfK
from kseed._functions.runs import finish
from kseed._inputs.arrays import as_rows
from kseed._inputs.call import make_call
from kseed._inputs.init import check_n_init
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_choice, check_int, check_n_clusters
from kseed._inputs.start import make_start
from kseed._inputs.stopping import lloyd_options
from kseed._progress import closes_bar


@closes_bar
def choose_k(
    X: ArrayLike,
    ks: Iterable[int],
    *,
    score: str = "variance_ratio",
    init: str = "auto",
    init_params: Mapping[str, Any] | None = None,
    n_init: int | str = "auto",
    max_iter: int = 300,
    tol: float = 1e-4,
    algorithm: str = "auto",
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
    verbose: int = 0,
) -> ChoiceOfK:
    """Fit several numbers of clusters, and name the best.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    ks : iterable of int
        The numbers of clusters to try. The neighbors of the best are fitted too.
    score : {"variance_ratio", "silhouette"}, default="variance_ratio"
        The variance ratio is the cost that k clusters save over one, divided by k - 1, over the
        cost that they leave, divided by n - k. Here n counts the rows of positive weight. The best
        k is where the cost curve bends sharply, if it does, and else has the highest ratio.

        With "silhouette", the best k has the highest `silhouette_score`, by `metric` and with the
        rows weighted. Past 5,000 rows it is estimated, from the same 4,096 for each k.
    init : str, default="auto"
        The name of a start, as for `kmeans`. With "auto" and one run, the fits share their work.
        By the variance ratio, all but the best then end once an iteration hardly lowers the cost.
    init_params, n_init, max_iter, tol, algorithm, metric
        As for `kmeans`.
    sample_weight, random_state, n_threads, verbose
        The same.

    Returns
    -------
    ChoiceOfK
        The cost, the score and the centers of each k, and the fit of the best.

    References
    ----------
    Calinski and Harabasz, "A dendrite method for cluster analysis", 1974.

    Examples
    --------
    >>> X = [[20 * group + step / 10] for group in range(3) for step in range(10)]
    >>> kseed.choose_k(X, range(1, 11)).best_k
    3
    """
    rows = as_rows(X)
    counts = check_ks(ks, len(rows))
    call = make_call(X, sample_weight, n_threads, verbose, metric, rows)
    start = (make_start(init, init_params), draw_seed(random_state), check_n_init(n_init))
    options = lloyd_options(max_iter, tol, algorithm)
    by_silhouette = check_choice(score, "score", ("variance_ratio", "silhouette")) == "silhouette"
    inertias, scores, best_k, run, stands_out, verdict, centers = _core.choose_k(
        call, counts, *start, *options, by_silhouette
    )
    return ChoiceOfK(
        np.array(counts, np.int64),
        inertias,
        scores,
        best_k,
        finish(run, verbose),
        centers,
        stands_out,
        verdict,
    )


def check_ks(ks: Iterable[int] | None, n_rows: int) -> list[int]:
    """Return them in rising order, each once."""
    if not isinstance(ks, Iterable):
        raise TypeError(f"ks must list numbers of clusters, such as range(1, 11), got {ks!r}")
    counts = sorted({check_n_clusters(check_int(k, "each of ks"), n_rows) for k in ks})
    if not counts:
        raise ValueError("ks is empty: give at least one number of clusters")
    return counts
