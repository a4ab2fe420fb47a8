"""`choose_k`, on clusters whose number is known, and on noise."""

import itertools

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_wine
from sklearn.metrics import calinski_harabasz_score
from sklearn.preprocessing import scale
from support import assert_same_bits, blobs, random_weights, topics

import kseed

RNG = np.random.default_rng(0)
GRID = 8 * np.indices((5, 5)).reshape(2, -1).T
UNEVEN = np.repeat(30 * np.eye(6), [2000, 2000, 2000, 100, 100, 100], axis=0)
KNOWN = {
    "grid": (25, np.tile(GRID, (200, 1)) + RNG.normal(size=(5000, 2))),
    "uneven": (6, UNEVEN + RNG.normal(size=UNEVEN.shape)),
    "wide": (12, blobs(3000, 32, 12)),
    "two": (2, blobs(300, 8, 2)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_known_k_stands_out(name):
    k, X = KNOWN[name]
    choice = kseed.choose_k(X, range(2, 2 * k + 5), random_state=0)
    assert choice.best_k == len(choice.clustering.centers) == k
    assert str(choice).startswith(f"k={k} stands out")


@pytest.mark.parametrize("draw", ["random", "standard_normal"])
@pytest.mark.parametrize("d", [1, 2, 3, 20])
def test_no_k_stands_out_in_noise(draw, d):
    X = getattr(np.random.default_rng(d), draw)((3000, d))
    assert str(kseed.choose_k(X, range(1, 25), random_state=0)).startswith("No k stands out")


@pytest.mark.parametrize("ks", [range(2, 13), range(12, 20), [12], [4, 8, 12, 16], range(3, 30, 3)])
def test_the_known_k_stands_out_at_an_end_of_the_range_or_between_gaps(ks):
    assert str(kseed.choose_k(KNOWN["wide"][1], ks, random_state=0)).startswith("k=12 stands out")


@pytest.mark.parametrize("ks", [range(10, 18), [2, 10, 20], [5, 50], [4], [2]])
@pytest.mark.parametrize("d", [1, 4])
def test_a_k_does_not_stand_out_for_lying_next_to_a_gap(ks, d):
    X = np.random.default_rng(0).normal(size=(600, d)) + 100 * (np.arange(600) % 3)[:, None]
    assert str(kseed.choose_k(X, ks, random_state=0)).startswith("No k stands out")


def test_groups_in_one_column():
    X = [[100.0 * group + step] for group in range(3) for step in range(1, 5)]
    choice = kseed.choose_k(X, range(1, 11))
    assert (choice.best_k, choice.ks[np.nanargmax(choice.scores)] > 3) == (3, True)
    assert str(choice) == (
        "k=3 stands out: the cost falls by 99.9% from 2 clusters to 3, "
        "and falls by 26.7% from 3 to 4."
    )


def test_thin_groups():
    X = np.random.default_rng(0).normal(size=(2000, 2)) * [1, 0.02]
    X[:, 1] += 12 * (np.arange(2000) % 4)
    assert str(kseed.choose_k(X, range(1, 25), random_state=0)).startswith("k=4 stands out")


def test_without_a_bend_the_sentence_gives_the_figures():
    choice = kseed.choose_k(scale(load_wine().data), range(1, 10), random_state=0)
    into, out = 100 * (1 - choice.inertias[2:4] / choice.inertias[1:3])
    assert str(choice) == (
        f"No k stands out: k=3 scores best; the cost falls by {into:.1f}% from 2 clusters to 3, "
        f"and falls by {out:.1f}% from 3 to 4."
    )


@pytest.mark.parametrize("ks", [range(1, 10**12), itertools.count(1)])
def test_the_first_k_past_the_rows_is_refused(ks):
    with pytest.raises(ValueError, match="n_clusters=101 is more than the rows"):
        kseed.choose_k(blobs(100, 2, 2), ks)


def test_the_score_is_the_variance_ratio_of_the_best_fit():
    X = blobs(2000, 4, 5)
    choice = kseed.choose_k(X, iter([9, 1, 5, 3, 2, 4, 5, 8, 7, 6]), tol=0, random_state=0)
    assert_array_equal(choice.ks, np.arange(1, 10), strict=True)
    fit, best = choice.clustering, choice.best_k - 1
    assert np.isnan(choice.scores[0])
    assert choice.scores[best] == np.nanmax(choice.scores)
    assert choice.scores[best] == pytest.approx(calinski_harabasz_score(X, fit.labels))
    assert choice.inertias[best] == fit.inertia == kseed.cost(X, fit.centers)
    assert_array_equal(fit.labels, kseed.assign(X, fit.centers)[0])


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize(
    "X",
    [blobs(4000, 3, 7), sp.csr_array(topics(1500, 100, 6, 3)), sp.csr_array(topics(600, 900, 6))],
    ids=["dense", "sparse", "text"],
)
def test_shared_fits_are_about_as_good_as_separate_ones(X, metric):
    keywords = {"metric": metric, "sample_weight": random_weights(X.shape[0]), "random_state": 0}
    choice = kseed.choose_k(X, range(1, 15), n_threads=1, **keywords)
    ratios = choice.inertias / [kseed.kmeans(X, k, **keywords).inertia for k in choice.ks]
    assert ratios.max() < 1.02
    assert ratios.mean() < 1.003
    again = kseed.choose_k(X, range(1, 15), n_threads=3, **keywords)
    assert_same_bits(again.inertias, choice.inertias)


def test_shared_fits_escape_the_arrangement_of_a_larger_k():
    # The best 25 clusters of a 10 x 10 grid are its 2 x 2 blocks. Large batches end 6% higher.
    grid, blocks = (np.indices((side, side)).reshape(2, -1).T for side in (10, 5))
    X = np.repeat(grid, 100, axis=0) + np.random.default_rng(0).normal(0, 0.2, (10_000, 2))
    costs = [kseed.choose_k(X, range(25, 61), random_state=seed).inertias[0] for seed in range(16)]
    assert np.mean(costs) < 1.045 * kseed.cost(X, 2 * blocks + 0.5)


@pytest.mark.parametrize("keywords", [{"init": "k-means++"}, {"n_init": 3}])
def test_other_starts_give_the_fits_of_kmeans(keywords):
    X = blobs(500, 3, 4)
    choice = kseed.choose_k(X, range(1, 10), random_state=5, **keywords)
    own = [kseed.kmeans(X, k, random_state=5, **keywords).inertia for k in choice.ks]
    assert_array_equal(choice.inertias, own)


def test_few_distinct_rows():
    X = np.tile([[0.0, 1], [5, 5], [9, 0]], (4, 1))
    choice = kseed.choose_k(X, range(1, 13), random_state=0)
    assert str(choice).startswith("k=3 stands out")
    assert_allclose(choice.scores[2:], [np.inf] * 9 + [np.nan])
    same = kseed.choose_k(np.ones((9, 2)), range(1, 9))
    assert (same.best_k, np.isnan(same.scores).all()) == (1, True)
    assert "not defined" in str(same)


@pytest.mark.parametrize("score", ["variance_ratio", "silhouette"])
def test_the_centers_of_each_k_have_its_cost(score):
    X = blobs(900, 4, 5, dtype=np.float32)
    choice = kseed.choose_k(X, range(1, 12), score=score, random_state=0)
    assert [each.shape for each in choice.centers] == [(k, 4) for k in range(1, 12)]
    assert_allclose([kseed.cost(X, each) for each in choice.centers], choice.inertias, rtol=1e-12)
    assert_same_bits(choice.centers[choice.best_k - 1], choice.clustering.centers)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("weights", [None, random_weights(600) * (np.arange(600) % 7 > 0)])
def test_the_silhouette_of_few_rows_is_exact(metric, weights):
    X = blobs(600, 3, 4)
    X[1] = 0
    options = {"metric": metric, "sample_weight": weights, "random_state": 0}
    choice = kseed.choose_k(X, range(1, 8), score="silhouette", **options)
    labels = [kseed.assign(X, each, metric=metric)[0] for each in choice.centers[1:]]
    means = [np.average(naive.silhouettes(X, each, metric, weights), 0, weights) for each in labels]
    assert_allclose(choice.scores, [np.nan, *means], atol=1e-7)
    assert choice.best_k == 2 + np.argmax(means)
    assert str(choice) == f"k={choice.best_k} has the highest silhouette: {max(means):.2f}."


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_silhouette_of_many_rows_is_estimated(metric):
    X, counts = blobs(6000, 8, 6), np.where(np.arange(6000) % 6 == 0, 4, 1)
    options = {"score": "silhouette", "metric": metric, "sample_weight": counts, "random_state": 0}
    choice = kseed.choose_k(X, range(2, 10), **options)
    copies = X.repeat(counts, axis=0)
    labels = [kseed.assign(copies, each, metric=metric)[0] for each in choice.centers]
    exact = [kseed.silhouette_score(copies, each, metric=metric) for each in labels]
    assert_allclose(choice.scores, exact, atol=0.015)
    assert choice.best_k == 2 + np.argmax(exact)
    assert_same_bits(kseed.choose_k(X, range(2, 10), n_threads=5, **options).scores, choice.scores)


def test_the_silhouette_needs_two_clusters_and_a_shared_one():
    choice = kseed.choose_k([[0.0], [1.0], [5.0]], [1, 3], score="silhouette")
    assert np.isnan(choice.scores).all()
    assert "not defined" in str(choice)


def test_progress_counts_the_fits(capsys):
    kseed.choose_k(blobs(100, 2, 3), range(1, 9), random_state=0, verbose=1)
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-2]) == ("fitting each k: 0/8", "fitting each k: 8/8")


@pytest.mark.parametrize(
    ("ks", "keywords", "words"),
    [
        ([2], {"score": "gap"}, "score must be one of"),
        ([2, 11], {}, "n_clusters=11 is more than"),
        ([2], {"init": np.zeros((2, 2))}, "init must"),
    ],
)
def test_bad_arguments(ks, keywords, words):
    with pytest.raises(ValueError, match=words):
        kseed.choose_k(blobs(10, 2, 2), ks, **keywords)
