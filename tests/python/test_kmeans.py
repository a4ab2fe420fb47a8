"""kmeans: its starts and restarts."""

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from support import INITS, SEEDERS, assert_same_bits, blobs, random_weights

import kseed

X = blobs(600, 3, 12)


@pytest.mark.parametrize("init", INITS)
def test_separated_clusters_are_recovered(init):
    rows = blobs(300, 8, 3, spread=100)
    labels = kseed.kmeans(rows, 3, init=init, random_state=0).labels
    assert set(labels) == {0, 1, 2}
    assert_array_equal(labels, np.tile(labels[:3], 100))


@pytest.mark.parametrize("init", INITS)
def test_the_best_run_is_returned_whole(init):
    weights = random_weights(len(X))
    fit = kseed.kmeans(X, 12, init=init, n_init=3, sample_weight=weights, random_state=0)
    assert_array_equal(fit.labels, naive.assign(X, fit.centers)[0])
    assert fit.inertia == pytest.approx(naive.cost(X, fit.centers, weights), rel=1e-12)


@pytest.mark.parametrize(
    ("init", "init_params", "keywords"),
    [
        ("k-means++", None, {"n_local_trials": None}),
        ("k-means++", {"n_local_trials": 1}, {}),
        ("k-mc2", None, {}),
        ("k-mc2", {"chain_length": 3}, {"chain_length": 3}),
        ("afk-mc2", {"chain_length": 3}, {"chain_length": 3}),
        ("k-means||", {}, {}),
        ("k-means||", {"rounds": 2, "oversampling": 0.7}, {"rounds": 2, "oversampling": 0.7}),
        ("random", None, {}),
    ],
)
def test_one_run_is_the_seeding_followed_by_lloyd(init, init_params, keywords):
    fit = kseed.kmeans(X, 12, init=init, init_params=init_params, n_init=1, random_state=4)
    seeding = SEEDERS[init](X, 12, random_state=4, **keywords)
    refined = kseed.lloyd(X, seeding.centers)
    assert_array_equal(fit.centers, refined.centers)
    assert fit.n_distances == seeding.n_distances + refined.n_distances


def test_more_runs_never_cost_more():
    def inertia(n_init, seed):
        return kseed.kmeans(X, 12, init="random", n_init=n_init, random_state=seed).inertia

    gains = -np.diff([[inertia(n_init, seed) for n_init in (1, 2, 5, 20)] for seed in range(8)])
    assert (gains >= 0).all()
    assert gains.any(axis=0).all()


@pytest.mark.parametrize("init", INITS)
def test_automatic_n_init_is_ten_for_random_and_otherwise_one(init):
    assert_same_bits(
        kseed.kmeans(X, 12, init=init, random_state=0),
        kseed.kmeans(X, 12, init=init, n_init=10 if init == "random" else 1, random_state=0),
    )


def test_an_array_is_run_once():
    expected = kseed.lloyd(X, X[:5])
    assert_same_bits(kseed.kmeans(X, 5, init=X[:5].tolist()), expected)
    with pytest.warns(RuntimeWarning, match="n_init=3") as caught:
        assert_same_bits(kseed.kmeans(X, 5, init=X[:5], n_init=3), expected)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("n_init", "n_runs"), [("auto", 10), (3, 3)])
def test_a_callable_gives_each_start_and_the_best_is_kept(n_init, n_runs):
    starts = []

    def init(X, n_clusters, random_state):
        starts.append(X[random_state.choice(len(X), n_clusters, replace=False)])
        return starts[-1]

    fit = kseed.kmeans(X, 12, init=init, n_init=n_init, random_state=0)
    runs = [kseed.lloyd(X, start) for start in starts]
    assert len({run.inertia for run in runs}) == n_runs
    assert_array_equal(fit.centers, min(runs, key=lambda run: run.inertia).centers)
    assert fit.n_distances == sum(run.n_distances for run in runs)


def test_a_callable_cannot_change_the_rows():
    def init(X, n_clusters, random_state):
        random_state.shuffle(X)
        return X[:n_clusters]

    rows = X.copy()
    with pytest.raises(ValueError, match="read-only"):
        kseed.kmeans(rows, 2, init=init, random_state=0)
    assert_array_equal(rows, X)
    assert rows.flags.writeable


@pytest.mark.parametrize("init", [*INITS, X[:5]], ids=[*INITS, "array"])
def test_too_few_distinct_rows_give_one_warning_and_cost_zero(init):
    with pytest.warns(UserWarning, match=r"distinct clusters \(3\)") as caught:
        fit = kseed.kmeans(np.repeat(X[-3:], 10, axis=0), 5, init=init, random_state=0)
    assert len(caught) == 1
    assert fit.centers.shape == (5, 3)
    assert np.isfinite(fit.centers).all()
    assert fit.inertia == 0


def test_float32_pairs_far_from_the_origin():
    pairs = np.array([[100000], [100001], [100010], [100011]], np.float32)
    assert kseed.kmeans(pairs, 2, random_state=0).inertia == 1
    assert kseed.kmeans(np.vstack([pairs, -pairs]), 4, random_state=0).inertia == 2


def test_verbose_shows_each_run_and_repeats_no_line(capsys):
    kseed.kmeans(X, 12, init="k-means++", n_init=3, max_iter=2, random_state=0, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert lines.count("seeding: 12/12") == lines.count("iterating: 2/2") == 3
    assert lines[-1].startswith("reached max_iter at iteration 2, inertia ")


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float16, ">f4"])
def test_a_callable_init_gets_floats(dtype, form):
    def farthest_first(X, k, random_state):
        assert X.dtype == (np.float64 if dtype is np.int64 else np.float32)
        X = X.toarray() if sp.issparse(X) else X
        chosen = [X[0]]
        while len(chosen) < k:
            chosen.append(X[np.min([((X - each) ** 2).sum(1) for each in chosen], 0).argmax()])
        return np.array(chosen)

    values = np.array([[0], [1], [2], [100], [101], [128], [255], [254]], np.uint8)
    X = values.astype(dtype) if form is np.asarray else form(values)
    if form is not np.asarray:
        X.data = X.data.astype(dtype)
    assert kseed.kmeans(X, 3, init=farthest_first).inertia == pytest.approx(507.17, abs=0.01)
