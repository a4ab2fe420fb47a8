"""Whether short Markov chains suit a data set."""

from __future__ import annotations

from numpy.typing import ArrayLike

from kseed import _core
from kseed._functions.results import Diagnosis
from kseed._inputs.call import make_call
from kseed._inputs.random_state import RandomStateLike, draw_seed
from kseed._inputs.scalars import check_int


def diagnose(
    X: ArrayLike,
    n_clusters: int,
    *,
    metric: str = "euclidean",
    sample_weight: ArrayLike | None = None,
    random_state: RandomStateLike | None = None,
    n_threads: int | None = None,
) -> Diagnosis:
    """Measure how hard X is for `kmc2`, at the price of one k-means++ seeding and a few passes.

    The chain length that the guarantee of K-MC² needs grows as alpha times beta.

    Parameters
    ----------
    X : array-like or sparse matrix of shape (n_samples, n_features)
        The rows. A NumPy array or CSR matrix is read in place and never changed.
    n_clusters : int
        How many centers are wanted. Beta grows with it.
    metric : {"euclidean", "cosine"}, default="euclidean"
        With "cosine", rows count by direction, centers have unit length, and 1 - cos takes the
        place of the squared distance.
    sample_weight : array-like of shape (n_samples,), optional
        One weight of at least 0 a row. A row of weight 0 is left out.
    random_state : int, numpy.random.Generator or RandomState, optional
        The source of randomness. None draws from NumPy's global state.
    n_threads : int, optional
        Threads for this call; the result does not depend on it. None is the CPUs that the
        process may use, lowered by ``KSEED_NUM_THREADS`` or else ``OMP_NUM_THREADS``.

    Returns
    -------
    Diagnosis
        Alpha, beta and a sentence of advice.

    References
    ----------
    Bachem, Lucic, Hassani and Krause, "Approximate K-Means++ in Sublinear Time", AAAI 2016.

    Examples
    --------
    >>> print(kseed.diagnose([[0.0], [1.0], [9.0], [10.0]], 2, random_state=0))
    alpha = 1.22, beta = 41.00. Short chains suit this data: kmc2 should match k-means++.
    """
    call = make_call(X, sample_weight, n_threads, metric=metric)
    n_clusters = check_int(n_clusters, "n_clusters")
    return Diagnosis(*_core.diagnose(call, n_clusters, draw_seed(random_state)))
