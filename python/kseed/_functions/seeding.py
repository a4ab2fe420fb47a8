"""The seeding functions: each chooses rows of X as starting centers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from kseed import _core
from kseed._functions.results import Seeding
from kseed._inputs.call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int
from kseed._inputs.start import make_start
from kseed._warnings import warn_if_too_few_distinct


def kmeans_plusplus(
    X: ArrayLike,
    n_clusters: int,
    *,
    n_local_trials: int | None = 1,
    power: float = 2.0,
    subsample: int | None = None,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by k-means++.

    The first center is drawn by weight, and each later one by weight times D², the squared
    distance to the nearest center so far. The expected cost is within 8 (ln k + 2) of the optimum.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers to choose.
    n_local_trials : int or None, default=1
        Draws for each center, of which the one that lowers the cost most is kept. 1 is the
        paper's algorithm, to which the bound applies; None is scikit-learn's 2 + floor(ln k).
    power : float, default=2.0
        Draw by weight times D to this power, for the `cost` of the same power. 1 suits k-median.
    subsample : int, optional
        Seed on this many rows of positive weight, drawn uniformly without replacement. The bound
        then no longer holds. If they have too few distinct points, draws from all of X fill up.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Seeding
        The centers and their row indices.

    References
    ----------
    Arthur and Vassilvitskii, "k-means++: The Advantages of Careful Seeding", SODA 2007.

    Examples
    --------
    >>> centers, indices = kseed.kmeans_plusplus([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> sorted(centers.tolist())
    [[0.0], [9.0]]
    """
    start = make_start(
        "k-means++", {"n_local_trials": n_local_trials, "power": power, "subsample": subsample}
    )
    return _seed(X, n_clusters, start, metric, sample_weight, random_state, n_threads)


def kmc2(
    X: ArrayLike,
    n_clusters: int,
    *,
    chain_length: int = 200,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by K-MC², which approximates k-means++ without a pass over X.

    Each center is the last state of a Metropolis-Hastings chain that proposes rows by weight.
    Only the rows drawn are read, and only they are checked for NaN and infinity. Short chains
    miss small, distant clusters: for heavy-tailed data, prefer `afkmc2`.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers to choose.
    chain_length : int, default=200
        States in each chain. A longer chain comes closer to k-means++.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Seeding
        The centers and their row indices.

    References
    ----------
    Bachem, Lucic, Hassani and Krause, "Approximate K-Means++ in Sublinear Time", AAAI 2016.

    Examples
    --------
    >>> centers, indices = kseed.kmc2([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> sorted(centers.tolist())
    [[0.0], [9.0]]
    """
    start = make_start("k-mc2", {"chain_length": chain_length})
    return _seed(X, n_clusters, start, metric, sample_weight, random_state, n_threads)


def afkmc2(
    X: ArrayLike,
    n_clusters: int,
    *,
    chain_length: int = 200,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by AFK-MC², which approximates k-means++ after one pass over X.

    It runs the chain of `kmc2`, but half of the proposals are drawn by weight times the squared
    distance to the first center, so that distant rows are found.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers to choose.
    chain_length : int, default=200
        States in each chain. A longer chain comes closer to k-means++.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Seeding
        The centers and their row indices.

    References
    ----------
    Bachem, Lucic, Hassani and Krause, "Fast and Provably Good Seedings for k-Means", NeurIPS 2016.

    Examples
    --------
    >>> centers, indices = kseed.afkmc2([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> sorted(centers.tolist())
    [[0.0], [9.0]]
    """
    start = make_start("afk-mc2", {"chain_length": chain_length})
    return _seed(X, n_clusters, start, metric, sample_weight, random_state, n_threads)


def kmeans_parallel(
    X: ArrayLike,
    n_clusters: int,
    *,
    rounds: int = 5,
    oversampling: float = 2.0,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by k-means||.

    Each round draws many candidates at once, by weight times D². Each candidate takes the weight
    of the rows nearest to it, and weighted k-means++ chooses among the candidates. If they are
    too few, D² draws from X fill up.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers to choose.
    rounds : int, default=5
        Rounds of drawing, each one pass over X.
    oversampling : float, default=2.0
        A round draws about ``oversampling * n_clusters`` candidates.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Seeding
        The centers and their row indices.

    References
    ----------
    Bahmani, Moseley, Vattani, Kumar and Vassilvitskii, "Scalable K-Means++", VLDB 2012.

    Examples
    --------
    >>> centers, indices = kseed.kmeans_parallel([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> sorted(centers.tolist())
    [[0.0], [9.0]]
    """
    start = make_start("k-means||", {"rounds": rounds, "oversampling": oversampling})
    return _seed(X, n_clusters, start, metric, sample_weight, random_state, n_threads)


def random_centers(
    X: ArrayLike,
    n_clusters: int,
    *,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Seeding:
    """Choose centers by weight, without replacement, skipping rows equal to an earlier center.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers to choose.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is never a center.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Seeding
        The centers and their row indices.

    Examples
    --------
    >>> centers, indices = kseed.random_centers([[0.0], [0.0], [9.0]], 2, random_state=0)
    >>> sorted(centers.tolist())
    [[0.0], [9.0]]
    """
    start = make_start("random", None)
    return _seed(X, n_clusters, start, metric, sample_weight, random_state, n_threads)


def _seed(
    X: ArrayLike,
    n_clusters: int,
    start: _core.Start,
    metric: str,
    sample_weight: ArrayLike | None,
    random_state: RandomStateLike | None,
    n_threads: int | None,
) -> Seeding:
    call = make_call(X, sample_weight, n_threads, metric=metric)
    n_clusters = check_int(n_clusters, "n_clusters")
    centers, indices, n_distances, n_distinct = _core.seed(
        call, n_clusters, start, draw_seed(random_state)
    )
    warn_if_too_few_distinct(n_distinct, n_clusters)
    return Seeding(centers, indices, n_distances)
