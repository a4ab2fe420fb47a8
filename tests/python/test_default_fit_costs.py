"""The default fit ends no higher than k-means++ on drawn problems, and on those it once failed."""

import numpy as np
import pytest

import kseed

pytestmark = pytest.mark.filterwarnings("ignore:The number of distinct clusters")


def costs(X, k, seeds, **options):
    return np.array([kseed.kmeans(X, k, random_state=s, **options).inertia for s in range(seeds)])


def log_uniform(rng, low, high):
    return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))


def with_rare_clusters(rng, X, count, size, distance):
    for _ in range(count):
        place = rng.normal(size=X.shape[1]) * distance
        X[rng.choice(len(X), size)] = place + rng.normal(size=(size, X.shape[1]))
    return X


def draw_problem(seed, most_rows, most_products):
    """Return X, k and the weights."""
    rng = np.random.default_rng(seed)
    n, d = log_uniform(rng, 2000, most_rows), log_uniform(rng, 2, 128)
    k = log_uniform(rng, 2, max(2, min(n // 8, 2000, most_products // (n * (d + 16)))))
    places = rng.normal(size=(log_uniform(rng, 1, 3 * k), d)) * rng.choice([0.5, 2, 10])
    shares = rng.dirichlet(np.full(len(places), rng.choice([0.3, 10])))
    noise = rng.standard_t(rng.choice([2.5, 4, 1000]), (n, d))
    X = places[rng.choice(len(places), n, p=shares)] + noise
    if rng.random() < 0.4:
        count, size = log_uniform(rng, 1, 2 * k), log_uniform(rng, 1, 20)
        X = with_rare_clusters(rng, X, count, size, log_uniform(rng, 10, 200))
    if rng.random() < 0.25:
        X = X[rng.integers(log_uniform(rng, k + 2, n // 2), size=n)]
    order = rng.choice(["shuffled", "sorted", "periodic"])
    if order == "sorted":
        X = X[np.argsort(X[:, 0])]
    if order == "periodic":
        X[:: rng.choice([16, 100, 128])] = rng.choice([0, 50])
    weights = [None, rng.lognormal(0, 2, n), rng.integers(0, 2, n)][
        rng.choice(3, p=[0.6, 0.2, 0.2])
    ]
    return X.astype(np.float32), k, weights


def assert_no_higher_than_from_kmeans_plusplus(X, k, weights=None, seeds=5):
    ours = costs(X, k, seeds, sample_weight=weights)
    theirs = costs(X, k, seeds, sample_weight=weights, init="k-means++")
    assert ours.mean() <= 1.02 * theirs.mean()


@pytest.mark.parametrize("seed", range(40))
def test_a_drawn_problem(seed):
    assert_no_higher_than_from_kmeans_plusplus(*draw_problem(seed, 100_000, 5 * 10**7))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1000, 1300))
def test_a_larger_drawn_problem(seed):
    assert_no_higher_than_from_kmeans_plusplus(*draw_problem(seed, 1_000_000, 10**9))


@pytest.mark.parametrize(("n", "d", "k", "distance"), [(400_000, 4, 8, 60), (30_000, 64, 50, 12)])
def test_rare_far_clusters_keep_their_centers(n, d, k, distance):
    rng = np.random.default_rng(2)
    X = with_rare_clusters(rng, rng.standard_normal((n, d), dtype=np.float32), k, 10, distance)
    assert_no_higher_than_from_kmeans_plusplus(X, k, seeds=8)


def test_heavy_tails():
    X = np.random.default_rng(3).standard_t(2, (400_000, 2))
    assert_no_higher_than_from_kmeans_plusplus(X, 10)


def test_two_more_distinct_rows_than_centers():
    rng = np.random.default_rng(4)
    X = rng.normal(size=(258, 2))[rng.integers(258, size=300_000)]
    assert_no_higher_than_from_kmeans_plusplus(X, 256, seeds=4)


def test_rows_of_another_kind_at_a_period_cost_what_they_do_at_another_phase():
    rng = np.random.default_rng(0)
    X = 3 * rng.normal(size=(1000, 48))[rng.choice(1000, 65_536)] + rng.normal(size=(65_536, 48))
    X[::128] = rng.normal(size=(512, 48)) * np.r_[5, 5, np.full(46, 0.01)] + 40
    assert costs(X, 1024, 1) <= 1.02 * costs(np.roll(X, 1, axis=0), 1024, 1)


@pytest.mark.parametrize("k", [2, 3])
def test_few_centers_find_the_best_split_with_every_seed(k):
    # A center at a group of far rows rivals a cut through the broad cluster.
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50_000, 40)) * np.r_[2.5, 1.5, np.ones(38)]
    for group in range(4):
        X[20 * group : 20 * (group + 1), 10 + group] += 90 - 5 * group
    best = costs(X, k, 30, init="k-means++").min()
    assert costs(X, k, 10).mean() <= 1.005 * best


def test_one_outlier_does_not_end_a_fit_early():
    X = np.random.default_rng(0).normal(size=(60_000, 4))
    X[-1] = 1e6
    fit = kseed.kmeans(X, 1000, random_state=0)
    assert fit.converged
    assert fit.inertia < 1.001 * kseed.lloyd(X, fit.centers, max_iter=1).inertia
