"""Default fits of far more rows than the centers need, which work on a sample."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from support import assert_same_bits, blobs, random_weights

import kseed

N, K = 500_000, 20


@pytest.fixture(scope="module")
def tall():
    """Sorted by the first column, and in whole numbers that every type holds."""
    X = np.round(4 * blobs(N, 5, 60, spread=3)).clip(-120, 120).astype(np.float32)
    return X[np.argsort(X[:, 0], kind="stable")]


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_fit_takes_a_few_passes_and_ends_as_low_as_lloyd(tall, metric, is_weighted):
    weights = random_weights(N) * (np.arange(N) % 3 > 0) if is_weighted else None
    keywords = {"metric": metric, "sample_weight": weights}
    fit = kseed.kmeans(tall, K, random_state=0, **keywords)
    assert fit.converged
    assert fit.n_distances < 4 * N * K
    assert_array_equal(fit.labels, kseed.assign(tall, fit.centers, metric=metric)[0])
    assert fit.inertia == kseed.cost(tall, fit.centers, **keywords)
    greedy = kseed.kmeans(tall, K, init="k-means++", random_state=0, **keywords)
    assert fit.inertia < 1.005 * greedy.inertia


@pytest.mark.parametrize(
    "store",
    [np.asfortranarray, sp.csr_array, lambda X: X.astype(np.int8), lambda X: X.astype(">f4")],
    ids=["fortran", "csr", "int8", "swapped"],
)
def test_neither_storage_nor_threads_change_a_bit(tall, store):
    expected = kseed.kmeans(tall, K, random_state=0, n_threads=1)
    assert_same_bits(kseed.kmeans(store(tall), K, random_state=0, n_threads=3), expected)


def test_tol_sets_the_effort_and_zero_ends_at_a_fixed_point(tall):
    rough, usual, exact = (kseed.kmeans(tall, K, tol=t, random_state=0) for t in (1e-2, 1e-4, 0))
    assert rough.n_distances < usual.n_distances
    assert rough.inertia < 1.02 * usual.inertia
    assert exact.converged
    assert_array_equal(kseed.lloyd(tall, exact.centers, max_iter=1).centers, exact.centers)


@pytest.mark.parametrize(
    ("kind", "keywords"), [("KMeans", {}), ("MiniBatchKMeans", {"reassignment_ratio": 0})]
)
@pytest.mark.parametrize("seed", range(3))
def test_lone_rows_among_tight_clusters_get_their_own_centers(kind, keywords, seed):
    rng = np.random.default_rng(seed)
    truth = rng.integers(K - 4, size=N)
    truth[rng.choice(N, 4)] = np.arange(K - 4, K)
    X = rng.random((K, 8))[truth] + 1e-5 * rng.normal(size=(N, 8))
    labels = getattr(kseed, kind)(K, random_state=seed, **keywords).fit_predict(X)
    assert len(set(zip(truth, labels, strict=True))) == len(set(labels)) == K


def test_few_rows_of_positive_weight_are_all_that_counts(tall):
    weights = np.zeros(N)
    rows = np.unique(tall, axis=0, return_index=True)[1][::1000][:K]
    weights[rows] = 10.0 ** np.arange(-K, K, 2)
    assert kseed.kmeans(tall, K, sample_weight=weights, random_state=0).inertia == 0


@pytest.mark.parametrize("n_distinct", [1, 7, K])
def test_copies_of_few_rows_cost_nothing(n_distinct, recwarn):
    X = np.zeros((N, 3))
    X[1000 * np.arange(n_distinct)] = np.arange(n_distinct)[:, None] / 10
    assert kseed.kmeans(X, K, random_state=0).inertia == 0
    assert len(recwarn) == (n_distinct < K)


@pytest.mark.parametrize("factor", [2.0**-400, 2.0**400])
def test_a_power_of_two_scales_the_fit_and_nothing_else(tall, factor):
    X = tall.astype(np.float64)
    expected = kseed.kmeans(X, K, random_state=0)
    assert_array_equal(kseed.kmeans(X * factor, K, random_state=0).labels, expected.labels)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_bad_value_outside_the_sample_is_named(tall, value):
    X = tall.copy()
    X[[345_678, 456_789], 2] = value
    with pytest.raises(ValueError, match="row 345678, column 2"):
        kseed.kmeans(X, K, random_state=0)
