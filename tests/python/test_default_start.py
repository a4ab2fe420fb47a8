"""init="auto": sample, merge, anneal, and move rows."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_bits, blobs, random_weights

import kseed
from comparison.workloads import documents


@pytest.mark.parametrize("d", [3, 30])
@pytest.mark.parametrize("seed", range(3))
def test_all_of_many_separated_clusters_are_found(d, seed):
    X = blobs(3000, d, 150, spread=1000)
    labels = kseed.kmeans(X, 150, max_iter=1, random_state=seed).labels
    assert len(set(labels)) == 150
    assert_array_equal(labels, np.tile(labels[:150], 20))


@pytest.mark.parametrize(("d", "n_blobs"), [(2, 40), (10, 40), (10, 100)])
def test_the_mean_cost_is_no_worse_than_that_of_greedy_kmeans_plusplus(d, n_blobs):
    X = blobs(2000, d, n_blobs)
    auto, greedy = (
        np.mean([kseed.kmeans(X, 40, init=init, random_state=s).inertia for s in range(10)])
        for init in ("auto", "k-means++")
    )
    assert auto <= greedy


@pytest.mark.parametrize("k", [1, 2, 10, 19, 20, 21, 39, 40])
def test_any_k_up_to_n_leaves_no_cluster_empty(k):
    fit = kseed.kmeans(blobs(40, 3, 4), k, random_state=0)
    assert set(fit.labels) == set(range(k))
    assert (fit.inertia == 0) == (k == 40)


def on_a_line(values):
    """In two columns, as one alone is solved exactly and has no start."""
    return np.outer(values, [1.0, 0.0])


def test_weights_decide_what_is_merged():
    X = on_a_line(np.repeat([0, 1, 10, 13], 10))
    for weights, centers in [([1, 1, 1, 1], [0.5, 10, 13]), ([99, 99, 1, 1], [0, 1, 11.5])]:
        fit = kseed.kmeans(X, 3, sample_weight=np.repeat(weights, 10), random_state=0)
        assert sorted(fit.centers[:, 0]) == pytest.approx(centers)


def test_rows_of_weight_zero_attract_no_center():
    X = blobs(400, 2, 5)
    X[::2] += 1e6
    fit = kseed.kmeans(X, 8, sample_weight=np.arange(400) % 2, max_iter=1, random_state=0)
    assert np.abs(fit.centers).max() < 100


@pytest.mark.parametrize("d", [2, 24])
def test_the_thread_count_changes_no_bit(d):
    X, weights = np.round(blobs(6000, d, 30) * 3), random_weights(6000)
    first, *others = (
        kseed.kmeans(X, 150, max_iter=5, sample_weight=weights, random_state=0, n_threads=n)
        for n in (1, 2, 5)
    )
    for other in others:
        assert_same_bits(other, first)


@pytest.mark.parametrize(("n", "k"), [(12, 8), (200, 60), (200, 90), (200, 160), (200, 199)])
@pytest.mark.parametrize("d", [2, 40])
def test_with_few_rows_a_center_the_cost_is_no_higher_than_from_a_greedy_start(n, k, d):
    sets = np.random.default_rng(0).random((10, n, d))
    auto, greedy = (
        np.mean([kseed.kmeans(X, k, init=init, random_state=0).inertia for X in sets])
        for init in ("auto", "k-means++")
    )
    assert auto <= greedy


def test_copies_among_few_rows_weigh_as_many():
    X = on_a_line([0, 0, 0, 3, 3, 3, 10, 14])
    assert sorted(kseed.kmeans(X, 3, random_state=0).centers[:, 0]) == [0, 3, 12]


# The least work for which rows are moved before Lloyd.
N, D, K = 33_000, 128, 256


@pytest.fixture(scope="module")
def many_rows():
    rng = np.random.default_rng(0)
    rows = blobs(N, 8, 400, spread=1.5) @ rng.normal(size=(8, D)) + rng.normal(size=(N, D))
    return np.round(rows).astype(np.float32)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_a_large_fit_ends_lower_than_a_greedy_one_in_far_fewer_iterations(
    many_rows, metric, is_weighted
):
    weights = random_weights(N) * (np.arange(N) % 5 > 0) if is_weighted else None
    keywords = {"metric": metric, "sample_weight": weights, "random_state": 0}
    greedy = kseed.kmeans(many_rows, K, init="k-means++", **keywords)
    fit = kseed.kmeans(many_rows, K, **keywords)
    assert fit.inertia < greedy.inertia
    assert fit.n_iter < greedy.n_iter / 2


def test_sorted_rows_do_as_well_as_shuffled_ones(many_rows):
    fit = kseed.kmeans(many_rows, K, random_state=0)
    by_cluster = many_rows[np.argsort(fit.labels)]
    assert kseed.kmeans(by_cluster, K, random_state=1).inertia < 1.005 * fit.inertia


@pytest.mark.parametrize("store", [np.asfortranarray, sp.csr_array, lambda X: X.astype(np.int16)])
def test_neither_storage_nor_threads_change_a_large_fit(many_rows, store):
    expected = kseed.kmeans(many_rows, K, random_state=0, n_threads=1)
    assert_same_bits(kseed.kmeans(store(many_rows), K, random_state=0, n_threads=3), expected)


@pytest.mark.parametrize(("d", "k"), [(2, 300), (8, 40), (D, K)])
def test_a_few_far_rows_keep_their_own_centers(many_rows, d, k):
    X = many_rows[:, :d].copy()
    far = np.arange(10) * 3001
    X[far] = 1e5 * np.random.default_rng(0).normal(size=(10, d))
    fit = kseed.kmeans(X, k, max_iter=1, random_state=0)
    assert_array_equal(fit.centers[fit.labels[far]], X[far])


def test_many_copies_of_few_rows_end_with_a_warning():
    X = np.tile(blobs(100, D, 5, dtype=np.float32), (330, 1))
    with pytest.warns(UserWarning, match=r"\b100\b"):
        assert kseed.kmeans(X, K, random_state=0).inertia == 0


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_on_text_the_start_gets_past_where_lloyd_stalls(metric):
    # Words follow Zipf's law, in the order of each of 40 topics.
    rng = np.random.default_rng(0)
    words = (rng.zipf(1.2, (4200, 12)) + 37 * (np.arange(4200) % 40)[:, None]) % 1500
    dense = np.zeros((4200, 1500))
    np.put_along_axis(dense, words, rng.uniform(0.5, 1, words.shape), axis=1)
    keywords = {"metric": metric, "random_state": 0}
    fit = kseed.kmeans(sp.csr_array(dense), 30, **keywords)
    greedy = kseed.kmeans(sp.csr_array(dense), 30, init="k-means++", n_init=3, **keywords)
    assert fit.inertia < greedy.inertia
    assert_allclose(kseed.kmeans(dense, 30, **keywords).centers, fit.centers, atol=1e-12)


def test_verbose_names_the_stages(many_rows, capsys):
    kseed.kmeans(many_rows, K, random_state=0, verbose=1)
    lines = capsys.readouterr().out.splitlines()[:-2]  # without the outcomes
    stages = list(dict.fromkeys(line.partition(":")[0] for line in lines))
    assert stages == ["seeding", "merging seeds", "annealing", "Hartigan's method", "iterating"]


@pytest.mark.parametrize("k", [40, 400])
def test_many_rows_in_clusters_that_straddle_the_cells_are_all_found(k):
    labels = kseed.kmeans(blobs(8000, 100, k, spread=30), k, max_iter=1, random_state=0).labels
    assert_array_equal(labels, np.tile(labels[:k], 8000 // k))
    assert len(set(labels)) == k


def test_many_rows_with_few_for_each_center_beat_a_greedy_start():
    X = np.random.default_rng(0).random((9000, 2))
    auto, greedy = (kseed.kmeans(X, 5000, init=i, random_state=0) for i in ("auto", "k-means++"))
    assert auto.inertia < greedy.inertia


@pytest.mark.parametrize("kind", ["decades", "ranks", "lognormal"])
@pytest.mark.parametrize(("n", "k"), [(300, 30), (3000, 300), (20_000, 100)])
def test_very_uneven_weights_do_no_worse_than_from_a_greedy_start(kind, n, k):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 50))
    weights = {
        "decades": 10 ** rng.uniform(-12, 12, n),
        "ranks": 1 / np.arange(1, n + 1) ** 2,
        "lognormal": rng.lognormal(0, 3, n),
    }[kind]
    auto, greedy = (
        np.mean(
            [
                kseed.kmeans(X, k, init=i, sample_weight=weights, random_state=s).inertia
                for s in range(3)
            ]
        )
        for i in ("auto", "k-means++")
    )
    assert auto <= greedy


@pytest.mark.parametrize("seed", range(4))
def test_annealing_finds_the_few_clusters_that_its_seeds_have_missed(seed):
    rng = np.random.default_rng(0)
    truth = rng.integers(500, size=100_000)
    X = 3 * rng.normal(size=(500, 32))[truth] + rng.normal(size=(100_000, 32))
    labels = kseed.kmeans(X, 500, random_state=seed).labels
    assert len(set(zip(truth, labels, strict=True))) == len(set(labels)) == 500


def test_faint_clusters_in_many_columns_are_found():
    rng = np.random.default_rng(0)
    means = 0.15 * rng.normal(size=(10, 200))
    X = means[rng.integers(10, size=100_000)] + rng.normal(size=(100_000, 200))
    assert kseed.kmeans(X, 10, random_state=0).inertia < 1.0005 * kseed.lloyd(X, means).inertia


def test_rows_that_trade_places_do_not_keep_the_sweeps_going():
    rows = documents(500, 5000, 300)
    for seed in range(3):
        assert kseed.kmeans(rows, 150, random_state=seed).n_distances < 30 * 500 * 150
