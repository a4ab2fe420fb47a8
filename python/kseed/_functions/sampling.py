"""Small weighted samples that stand in for X."""

from __future__ import annotations

from numpy.typing import ArrayLike

from kseed import _core
from kseed._functions.results import WeightedSample
from kseed._inputs.call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int, check_real


def overseed(
    X: ArrayLike,
    per_round: float,
    *,
    rounds: int = 5,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> WeightedSample:
    """Draw and weigh the candidates of k-means||, without reducing them to k centers.

    The first candidate is drawn by weight. Each round then picks every row independently, with
    probability min(1, per_round * weight * D² / cost). Equal rows may be picked in one round.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    per_round : float
        The most candidates that a round is expected to add.
    rounds : int, default=5
        Rounds of drawing, each one pass over X. They end early once the cost is 0.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never drawn.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    WeightedSample
        The candidates, round by round. Each has the weight of the rows nearest to it, and ties
        go to the earlier one.

    References
    ----------
    Bachem, Lucic and Krause, "Distributed and Provably Good Seedings for k-Means in Constant
    Rounds", ICML 2017.

    Examples
    --------
    >>> sample = kseed.overseed([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> float(sample.weights.sum())
    3.0
    """
    call = make_call(X, sample_weight, n_threads, metric=metric)
    per_round = check_real(per_round, "per_round", allow_zero=False)
    rounds = check_int(rounds, "rounds")
    return WeightedSample(*_core.overseed(call, per_round, rounds, draw_seed(random_state)))


def coreset(
    X: ArrayLike,
    n_clusters: int,
    size: int,
    *,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> WeightedSample:
    """Draw a sample whose weighted cost estimates that of X without bias, for any fixed centers.

    A k-means++ seeding bounds how much each row can matter. Rows are drawn in proportion to that
    bound, so that far rows and small clusters are kept, and are weighed by its inverse.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers the sample is meant for.
    size : int
        How many rows to draw, with replacement.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never drawn.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    WeightedSample
        The rows drawn and their weights.

    References
    ----------
    Bachem, Lucic and Krause, "Practical Coreset Constructions for Machine Learning", 2017.

    Examples
    --------
    >>> sample = kseed.coreset([[0.0], [0.0], [9.0]] * 1000, 2, size=50, random_state=0)
    >>> fit = kseed.kmeans(sample.points, 2, sample_weight=sample.weights, random_state=0)
    >>> sorted(fit.centers.round().tolist())
    [[0.0], [9.0]]
    """
    call = make_call(X, sample_weight, n_threads, metric=metric)
    n_clusters = check_int(n_clusters, "n_clusters")
    size = check_int(size, "size")
    return WeightedSample(*_core.coreset(call, n_clusters, size, draw_seed(random_state)))
