"""Size limits, against a linear program."""

import pickle
from pathlib import Path

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from sklearn.utils import estimator_checks
from support import INITS, assert_same_bits, blobs, topics

import kseed


def table_of(X, centers, metric="euclidean"):
    if metric == "euclidean":
        return naive.squared_distances(X, centers)
    lengths = np.linalg.norm(X, axis=1, keepdims=True) * np.linalg.norm(centers, axis=1)
    return 1 - X @ centers.T / np.where(lengths > 0, lengths, 1)


def bounds(n, k, size_min=None, size_max=None):
    if size_min is None and size_max is None:
        size_min, size_max = n // k, -(-n // k)
    return (
        np.broadcast_to(0 if size_min is None else size_min, k),
        np.broadcast_to(n if size_max is None else size_max, k),
    )


def assert_optimal(table, labels, total, **limits):
    n, k = table.shape
    least, most = bounds(n, k, **limits)
    sizes = np.bincount(labels, minlength=k)
    assert (least <= sizes).all()
    assert (sizes <= most).all()
    of_row, of_cluster = sp.kron(sp.eye(n), np.ones(k)), sp.kron(np.ones(n), sp.eye(k))
    inequalities = (sp.vstack([of_cluster, -of_cluster]), np.r_[most, -least])
    best = linprog(table.ravel(), *inequalities, of_row, np.ones(n)).fun
    assert table[np.arange(n), labels].sum() == pytest.approx(best, rel=1e-9, abs=1e-9)
    assert total == pytest.approx(best, rel=1e-9, abs=1e-9)


def skewed(rng, n, d):
    return rng.lognormal(sigma=1.5, size=(n, d))


KINDS = {
    "uniform": lambda rng, n, d: rng.random((n, d)),
    "skewed": skewed,
    "ties": lambda rng, n, d: rng.integers(3, size=(n, d)).astype(float),
    "copies": lambda rng, n, d: skewed(rng, 5, d)[np.minimum(rng.geometric(0.7, n), 5) - 1],
    "islands": lambda rng, n, d: rng.random((n, d)) + 100 * (rng.random((n, 1)) < 0.2),
    "far": lambda rng, n, d: 1e9 + rng.random((n, d)),
}


def limits_for(rng, n, k):
    sizes = rng.multinomial(n, rng.dirichlet(np.ones(k)))
    return [
        {},
        {"size_max": int(1.2 * n / k) + 1},
        {"size_min": int(0.8 * n / k)},
        {"size_min": sizes, "size_max": sizes},
        {"size_min": sizes // 2, "size_max": list(sizes + 2)},
    ]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "d", "k"), [(7, 2, 11), (60, 1, 30), (150, 2, 24), (400, 5, 3)])
def test_assigning_finds_the_optimum(kind, n, d, k):
    rng = np.random.default_rng(n)
    X, centers = np.split(KINDS[kind](rng, n + k, d), [n])
    table = table_of(X, centers)
    for limits in limits_for(rng, n, k):
        labels, costs = kseed.balanced_assign(X, centers, **limits)
        assert_allclose(costs, table[np.arange(n), labels], rtol=1e-13)
        assert_optimal(table, labels, costs.sum(), **limits)


@pytest.mark.filterwarnings("ignore:The number of distinct clusters")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("max_iter", [1, 300])
def test_a_fit_ends_with_the_optimum_for_its_centers(kind, max_iter):
    rng = np.random.default_rng(1)
    X = KINDS[kind](rng, 200, 3)
    for limits in limits_for(rng, 200, 14):
        fit = kseed.balanced_kmeans(X, 14, max_iter=max_iter, random_state=0, **limits)
        assert_optimal(table_of(X, fit.centers), fit.labels, fit.inertia, **limits)


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_text_with_empty_rows(store, metric):
    X = topics(1100, 400, 7)
    centers = X[:10].copy()  # most rows share no word with any
    X[::9] = 0
    labels, costs = kseed.balanced_assign(store(X), centers, metric=metric)
    assert_optimal(table_of(X, centers, metric), labels, costs.sum())
    fit = kseed.balanced_kmeans(store(X), 10, metric=metric, random_state=0)
    assert_optimal(table_of(X, fit.centers, metric), fit.labels, fit.inertia)


@pytest.mark.parametrize("init", [*INITS, lambda X, k, random_state: X[:k]])
def test_a_converged_fit_has_the_means_of_its_labels(init):
    X = skewed(np.random.default_rng(2), 3000, 2)
    fit = kseed.balanced_kmeans(X, 12, init=init, n_init=2, tol=0, random_state=0)
    assert fit.converged
    assert_array_equal(np.bincount(fit.labels), 250)
    assert_allclose(fit.centers, [X[fit.labels == c].mean(axis=0) for c in range(12)])


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_many_small_groups_of_uneven_rows(metric):
    X = skewed(np.random.default_rng(3), 420, 3) ** 2  # they start by bisection
    X[:3] = 0
    fit = kseed.balanced_kmeans(X, 130, metric=metric, random_state=0)
    assert_optimal(table_of(X, fit.centers, metric), fit.labels, fit.inertia)


@pytest.mark.parametrize("limits", [{}, {"size_max": 130}, {"size_min": 95, "size_max": 110}])
def test_equal_rows_are_spread_over_clusters_at_a_low_cost(limits):
    X = np.random.default_rng(0).normal(size=(1203, 3))
    X[:1200:2], X[1:1200:4] = 0, 9
    fit = kseed.balanced_kmeans(X, 12, random_state=0, **limits)
    assert_optimal(table_of(X, fit.centers), fit.labels, fit.inertia, **limits)
    assert (
        fit.inertia
        <= kseed.balanced_kmeans(X, 12, init="k-means++", random_state=0, **limits).inertia * 1.03
    )


def test_only_a_few_of_many_equal_rows_are_measured():
    X = np.random.default_rng(0).normal(size=(20_000, 8))
    options = {"max_iter": 30, "tol": 0, "random_state": 0}
    plain = kseed.balanced_kmeans(X, 40, **options).n_distances
    X[:12_000] = 0
    assert kseed.balanced_kmeans(X, 40, **options).n_distances < 2 * plain


def test_no_iteration_raises_the_cost():
    X = blobs(2000, 4, 5)
    costs = [kseed.balanced_kmeans(X, 16, init=X[:16], max_iter=i).inertia for i in range(1, 25)]
    assert (np.diff(costs) <= 0).all()
    assert costs[-1] < costs[0]


@pytest.mark.parametrize("n", [100, 5000])
def test_limits_that_do_not_bind_give_the_nearest_centers(n):
    X = KINDS["ties"](np.random.default_rng(0), n, 3)
    assert_same_bits(kseed.balanced_assign(X, X[:9], size_max=n), kseed.assign(X, X[:9]))


def test_each_limit_gets_the_cluster_that_suits_it():
    sizes = [300, 20, 80, 150]
    X = blobs(550, 3, 1) + 50 * np.repeat(np.eye(4, 3), sizes, axis=0)
    for seed in range(5):
        fit = kseed.balanced_kmeans(X, 4, size_max=sizes, random_state=seed)
        assert_array_equal(fit.labels, np.repeat(range(4), sizes))


def test_an_empty_cluster_takes_a_row_where_the_limits_let_it():
    X = blobs(90, 2, 3)
    start = [*X[:3], [1e3, 1e3], [2e3, 2e3]]
    fit = kseed.balanced_kmeans(X, 5, init=start, size_max=40, max_iter=1)
    assert np.bincount(fit.labels, minlength=5).all()
    fit = kseed.balanced_kmeans(X, 5, init=start, size_max=[40, 40, 40, 40, 0])
    assert np.bincount(fit.labels, minlength=5).astype(bool).tolist() == [True] * 4 + [False]


@pytest.mark.parametrize(
    ("limits", "error", "words"),
    [
        ({"size_min": 4}, ValueError, r"size_min asks for 3 \* 4 = 12 rows, but X has 10"),
        ({"size_max": 3}, ValueError, r"size_max leaves room for 3 \* 3 = 9 rows, but X has 10"),
        ({"size_max": [1, 2, 3]}, ValueError, "a total of 6 rows, but X has 10"),
        ({"size_min": 2**62}, ValueError, "size_min asks for"),
        ({"size_min": [0, 5, 0], "size_max": 4}, ValueError, "cluster 1: 5 > 4"),
        ({"size_max": [10]}, ValueError, "size_max has 1 entries, but there are 3 clusters"),
        ({"size_max": [[4, 4, 4]]}, ValueError, "one entry for each cluster"),
        ({"size_min": -1}, ValueError, "size_min must be at least 0"),
        ({"size_max": 4.5}, TypeError, "size_max must be an integer"),
        ({"size_max": [4, "4", 4]}, TypeError, r"size_max\[1\] must be an integer"),
        ({"size_min": np.inf}, TypeError, "size_min must be an integer"),
        ({"size_max": np.nan}, TypeError, "size_max must be an integer"),
    ],
)
def test_impossible_limits_are_explained(limits, error, words):
    X = blobs(10, 2, 3)
    for call in (
        lambda: kseed.balanced_assign(X, X[:3], **limits),
        lambda: kseed.balanced_kmeans(X, 3, init=X[:3], **limits),
        lambda: kseed.BalancedKMeans(3, **limits).fit(X),
    ):
        with pytest.raises(error, match=words):
            call()


def check_model(model):
    assert model.cluster_centers_.tolist() == [[0.5], [6.0]]
    assert (model.labels_.tolist(), model.inertia_) == ([0, 0, 1, 1], 32.5)
    assert model.predict([[2.0]]).tolist() == [0]


def test_the_estimator_keeps_the_limits_in_a_fit_and_predicts_the_nearest():
    X, model = [[0.0], [1], [2], [10]], kseed.BalancedKMeans(2, size_max=2, init=[[0], [9]])
    assert model.fit_predict(X).tolist() == [0, 0, 1, 1]
    check_model(model)
    with pytest.raises(TypeError, match="sample_weight"):
        model.fit(X, sample_weight=[1, 1, 1, 1])


def test_a_model_of_format_1_opens():
    # The model of the test above. Never write it again: add a file for a new format.
    model = pickle.loads((Path(__file__).parent / "stored/BalancedKMeans-1.pickle").read_bytes())
    check_model(model)
    assert model.size_max == 2
    assert model.__getstate__()["_format_version"] >= 1


@pytest.mark.filterwarnings("ignore")
def test_check_estimator():
    results = estimator_checks.check_estimator(kseed.BalancedKMeans(3), on_fail=None)
    assert not {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert "check_clustering" in {r["check_name"] for r in results if r["status"] == "passed"}


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"size_max": 26.0}, {"size_max": 26}),
        ({"size_max": np.inf}, {"size_max": 75}),
        ({"size_max": [10, None, None]}, {"size_max": [10, 75, 75]}),
        ({"size_max": np.array([10, np.inf, 30], "f4")}, {"size_max": [10, 75, 30]}),
        ({"size_min": [40.0, None, 5]}, {"size_min": [40, 0, 5]}),
    ],
)
def test_whole_floats_and_no_limit(given, meant):
    X = skewed(np.random.default_rng(0), 75, 2)
    expected = kseed.balanced_kmeans(X, 3, random_state=0, **meant)
    assert_array_equal(
        kseed.BalancedKMeans(3, random_state=0, **given).fit_predict(X), expected.labels
    )
