"""init="auto": oversample, then merge."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_bits, blobs, random_weights

import kseed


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


def test_weights_decide_what_is_merged():
    X = np.repeat([[0.0], [1.0], [10.0], [13.0]], 10, axis=0)
    for weights, centers in [([1, 1, 1, 1], [0.5, 10, 13]), ([99, 99, 1, 1], [0, 1, 11.5])]:
        fit = kseed.kmeans(X, 3, sample_weight=np.repeat(weights, 10), random_state=0)
        assert sorted(fit.centers.ravel()) == pytest.approx(centers)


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
    X = np.array([[0.0], [0.0], [0.0], [3.0], [3.0], [3.0], [10.0], [14.0]])
    assert sorted(kseed.kmeans(X, 3, random_state=0).centers.ravel()) == [0, 3, 12]
