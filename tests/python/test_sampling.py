"""Powers, subsamples, overseeding, coresets and the diagnosis: results, counts and errors."""

import math
import pickle
from functools import partial

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_bits, blobs, random_weights

import kseed

N, K = 600, 6
X = blobs(N, 5, K)
WEIGHTS = 1000 * random_weights(N) * (np.arange(N) % 5 > 0)
either_weighting = pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])

SAMPLES = {
    "overseed": partial(kseed.overseed, per_round=8, random_state=0),
    "coreset": partial(kseed.coreset, n_clusters=K, size=50, random_state=0),
}
plusplus = partial(kseed.kmeans_plusplus, n_clusters=K, random_state=0)
CALLS = {
    **SAMPLES,
    "diagnose": partial(kseed.diagnose, n_clusters=K, random_state=0),
    "power": partial(plusplus, power=1),
    "greedy power": partial(plusplus, power=3, n_local_trials=3),
    "subsample": partial(plusplus, subsample=100),
    "cost": partial(kseed.cost, centers=X[:K], power=1.5),
}


def or_ones(weights):
    return np.ones(N) if weights is None else weights


@either_weighting
@pytest.mark.parametrize("power", [0.5, 1, 2, 3])
def test_cost_to_a_power(power, weights):
    expected = or_ones(weights) @ naive.assign(X, X[:K])[1] ** (power / 2)
    actual = kseed.cost(X, X[:K], power=power, sample_weight=weights)
    assert actual == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("n_local_trials", [1, 3])
@pytest.mark.parametrize("scale", [2.0**-100, 2.0**100])
def test_a_high_power_does_not_depend_on_the_unit(scale, n_local_trials):
    draw = partial(plusplus, power=20, n_local_trials=n_local_trials)
    assert_array_equal(draw(X * scale).indices, draw(X).indices)


@pytest.mark.parametrize(
    ("call", "remedy"), [("cost", "rescale X"), ("power", "power"), ("greedy power", "power")]
)
def test_a_power_that_overflows_is_an_error(call, remedy):
    with pytest.raises(ValueError, match=f"overflow.*{remedy}"):
        CALLS[call](X, power=5000)


@pytest.mark.parametrize("params", [{"power": 1}, {"subsample": 50}])
def test_init_params_reach_the_seeding(params):
    def fit(**keywords):
        return kseed.kmeans(X, K, init="k-means++", max_iter=1, random_state=0, **keywords)

    start = plusplus(X, n_local_trials=None, **params).centers
    assert_array_equal(fit(init_params=params).centers, kseed.lloyd(X, start, max_iter=1).centers)
    assert fit(init_params=params).inertia != fit().inertia


@pytest.mark.parametrize("subsample", [N, N + 1])
def test_a_subsample_of_every_row_is_kmeans_plusplus(subsample):
    assert_same_bits(plusplus(X, subsample=subsample), plusplus(X))


def test_a_subsample_with_too_few_distinct_points_fills_up_from_all_rows():
    rows = np.zeros((N, 1))
    rows[:2, 0] = 1, 2
    centers = kseed.kmeans_plusplus(rows, 3, subsample=3, random_state=0).centers
    assert sorted(centers.ravel()) == [0, 1, 2]


@either_weighting
def test_a_candidate_weighs_what_its_nearest_rows_do(weights):
    sample = SAMPLES["overseed"](X, sample_weight=weights)
    labels, _ = naive.assign(X, sample.points)
    assert_allclose(sample.weights, np.bincount(labels, weights), rtol=1e-12)


@pytest.mark.parametrize("call", SAMPLES)
@pytest.mark.parametrize(("dtype", "result"), [("f4", "f4"), ("f8", "f8"), ("i2", "f4")])
def test_a_sample_holds_rows_of_positive_weight(call, dtype, result):
    rows = (100 * X).astype(dtype)
    sample = SAMPLES[call](rows, sample_weight=WEIGHTS)
    assert_array_equal(sample.points, rows[sample.indices].astype(result), strict=True)
    assert (sample.weights.dtype, sample.indices.dtype) == (np.float64, np.int64)
    assert WEIGHTS[sample.indices].all()
    assert sample.weights.all()


def test_a_coreset_of_equal_rows_shares_their_weight_evenly():
    assert_allclose(kseed.coreset(np.ones((10, 2)), 3, 40, random_state=0).weights, [0.25] * 40)


@either_weighting
def test_diagnose_against_numpy(weights):
    rows = X.copy()
    rows[0] = 50  # the farthest row, which has weight 0 in WEIGHTS
    w = or_ones(weights)
    from_mean = ((rows - np.average(rows, axis=0, weights=w)) ** 2).sum(axis=1)
    seeded = naive.cost(rows, plusplus(rows, sample_weight=weights).centers, w)
    diagnosis = CALLS["diagnose"](rows, sample_weight=weights)
    assert diagnosis.alpha == pytest.approx(from_mean[w > 0].max() * w.sum() / (w @ from_mean))
    assert diagnosis.beta == pytest.approx(w @ from_mean / seeded)


@pytest.mark.parametrize(
    ("rows", "alpha", "beta"), [([[3], [3]], 1, 1), ([[0], [0], [3]], 2, math.inf)]
)
def test_diagnose_where_a_cost_is_zero(rows, alpha, beta):
    diagnosis = kseed.diagnose(rows, 2, random_state=0)
    assert (diagnosis.alpha, diagnosis.beta) == (alpha, beta)


@pytest.mark.parametrize(
    ("outlier", "words"), [(0, "chains suit"), (100, "may miss"), (1e4, "do not suit")]
)
def test_the_printed_advice_follows_the_tail(outlier, words):
    rows = X.copy()
    rows[0] = outlier
    diagnosis = CALLS["diagnose"](rows)
    assert words in diagnosis.advice
    for part in (f"alpha = {diagnosis.alpha:.2f}", f"beta = {diagnosis.beta:.2f}", words):
        assert part in str(diagnosis)


@pytest.mark.parametrize("call", ["overseed", "diagnose"])
def test_results_pickle_under_their_public_names(call):
    result = CALLS[call](X)
    assert b"_results" not in pickle.dumps(result)
    assert_same_bits(pickle.loads(pickle.dumps(result)), result)


def test_overseeding_counts_each_row_against_each_candidate():
    sample = SAMPLES["overseed"](X)
    assert sample.n_distances == N * len(sample.indices)


def test_a_coreset_and_a_diagnosis_count_their_seeding_and_their_passes():
    seeding = plusplus(X).n_distances
    assert CALLS["coreset"](X).n_distances == seeding + N * K
    assert CALLS["diagnose"](X).n_distances == seeding + N * K + 2 * N


def test_the_count_of_a_subsample_does_not_grow_with_n():
    assert 100 <= CALLS["subsample"](blobs(20_000, 5, K)).n_distances <= 2 * 100 * K


def test_the_count_of_a_chain_is_its_length_times_the_centers_so_far():
    assert kseed.kmc2(X, K, chain_length=30, random_state=0).n_distances == 30 * sum(range(K))


@pytest.mark.parametrize("power", [1, 2])
def test_the_count_of_kmeans_plusplus_follows_the_work_done(power):
    counts = {plusplus(X, power=power, random_state=seed).n_distances for seed in range(10)}
    assert len(counts) > 1
    assert N < min(counts) <= max(counts) < N * K


@pytest.mark.parametrize("call", CALLS)
def test_same_bits_at_any_thread_count(call):
    rows, weights = np.tile(X, (100, 1)), random_weights(100 * N)
    rows *= weights[:, None]
    expected = CALLS[call](rows, sample_weight=weights, n_threads=1)
    for n_threads in (2, 5):
        assert_same_bits(CALLS[call](rows, sample_weight=weights, n_threads=n_threads), expected)


@pytest.mark.parametrize("call", CALLS)
def test_no_weights_give_the_bits_of_all_ones(call):
    assert_same_bits(CALLS[call](X), CALLS[call](X, sample_weight=np.ones(N)))


@pytest.mark.parametrize(
    ("call", "keyword", "value", "error"),
    [
        *[
            (call, keyword, value, error)
            for call, keyword in [("power", "power"), ("cost", "power"), ("overseed", "per_round")]
            for value, error in [
                (0, ValueError),
                (-1, ValueError),
                (math.nan, ValueError),
                (math.inf, ValueError),
                ("2", TypeError),
            ]
        ],
        ("subsample", "subsample", 0, ValueError),
        ("subsample", "subsample", K - 1, ValueError),
        ("subsample", "subsample", 0.5, TypeError),
        ("overseed", "rounds", 0, ValueError),
        ("overseed", "rounds", 1.5, TypeError),
        ("coreset", "size", 0, ValueError),
        ("coreset", "size", 2**41, ValueError),
        ("coreset", "size", 1.5, TypeError),
        *[
            (call, "n_clusters", k, ValueError)
            for call in ("coreset", "diagnose")
            for k in (0, 601)
        ],
        *[(call, "sample_weight", -WEIGHTS, ValueError) for call in CALLS],
    ],
)
def test_a_bad_argument_is_named(call, keyword, value, error):
    with pytest.raises(error, match=keyword):
        CALLS[call](X, **{keyword: value})


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(("value", "words"), [(math.nan, "NaN"), (math.inf, "inf")])
def test_a_value_that_is_not_finite_is_an_error(call, value, words):
    rows = X.copy()
    rows[417, 2] = value
    with pytest.raises(ValueError, match=words):
        CALLS[call](rows)


def test_filling_up_does_not_score_the_candidates_again():
    X = np.random.default_rng(0).normal(size=(20_000, 4))
    candidates = kseed.overseed(X, 6, rounds=5, random_state=0)
    k = len(candidates.points) + 1
    seeding = kseed.kmeans_parallel(X, k, oversampling=6 / k, random_state=0)
    assert set(candidates.indices) < set(seeding.indices)
    assert seeding.n_distances < 1.1 * candidates.n_distances
