"""Sparse rows that use few of their many columns, against the same rows made dense."""

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from checks import assert_consistent, assert_measured_right
from child import cap_memory, linux_only, run_in_child
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, random_weights, topics

import kseed

D = 3000
both_metrics = pytest.mark.parametrize("metric", ["euclidean", "cosine"])


def hashed(n, used=200):
    """Return dense rows. One column is in all of them, so that no two distances tie."""
    rows = np.zeros((n, D))
    rows[:, np.random.default_rng(0).permutation(D)[:used]] = topics(n, used, 5)
    rows[:, 7] = np.linspace(0.5, 2, n)
    return rows


def centers_beyond(rows, k, density=0.1):
    """Return centers near the first rows, with values in columns that no row has."""
    rng = np.random.default_rng(1)
    return rows[:k] + 0.05 * rng.normal(size=(k, D)) * (rng.random((k, D)) < density)


@both_metrics
@pytest.mark.parametrize("density", [0, 0.02, 1])
@pytest.mark.parametrize("name", ["lloyd", "cost", "transform", "predict"])
def test_given_centers_count_in_all_their_columns(name, density, metric):
    rows = hashed(80)
    centers = centers_beyond(rows, 6, density)
    actual, expected = (CALLS[name](X, centers, metric=metric) for X in (sp.csr_array(rows), rows))
    if name == "lloyd":
        assert actual.n_iter == expected.n_iter
        actual, expected = actual.centers, expected.centers
    assert_allclose(actual, expected, rtol=1e-10, atol=1e-15)


@both_metrics
def test_a_cost_has_the_same_bits_alone_and_in_a_batch(metric):
    rows = hashed(30)
    X, centers = sp.csr_array(rows), centers_beyond(rows, 6)
    alone = [kseed.assign(X[[i]], centers, metric=metric)[1][0] for i in range(30)]
    assert_array_equal(alone, kseed.assign(X, centers, metric=metric)[1])


def test_a_tiny_value_outside_the_rows_columns_is_their_whole_cost():
    X = sp.csr_array(([1e12], [5], [0, 1]), (1, D))
    centers = X.toarray()
    centers[0, 9] = 1e-9
    assert kseed.cost(X, centers) == pytest.approx(1e-18, rel=1e-14, abs=0)


def test_centers_may_be_edited_between_calls():
    rows = hashed(60)
    X = sp.csr_array(rows)
    model = kseed.KMeans(5, random_state=0).fit(X)
    unused = np.flatnonzero(~rows.any(axis=0))[0]
    model.cluster_centers_[model.labels_[0], unused] = 100
    assert model.labels_[0] not in model.predict(X)
    assert_array_equal(model.predict(X), naive.assign(rows, model.cluster_centers_)[0])
    model.cluster_centers_[3, unused] = np.nan
    with pytest.raises(ValueError, match=f"centers contains NaN in row 3, column {unused}"):
        model.predict(X)


@both_metrics
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-5), (np.float64, 1e-12)])
def test_partial_fit_makes_the_dense_steps(metric, dtype, tolerance):
    rows, weights = hashed(90).astype(dtype), random_weights(90)
    start = 3 * centers_beyond(rows, 5)
    sparse, dense = (
        kseed.MiniBatchKMeans(5, init=start, metric=metric, reassignment_ratio=0) for _ in range(2)
    )
    for batch in np.split(np.arange(90), [2, 3, 20, 50]):
        sparse.partial_fit(sp.csr_array(rows[batch]), sample_weight=weights[batch])
        dense.partial_fit(rows[batch], sample_weight=weights[batch])
        assert_allclose(sparse.cluster_centers_, dense.cluster_centers_, atol=tolerance)
        assert_array_equal(sparse.labels_, dense.labels_)
        assert sparse.inertia_ == -sparse.score(sp.csr_array(rows[batch]), None, weights[batch])


@both_metrics
@pytest.mark.parametrize("offset", [0, 1e6])
@pytest.mark.parametrize("keywords", [{}, {"tol": 1e-2}, {"reassignment_ratio": 0.8}])
def test_a_minibatch_fit_makes_the_dense_steps(metric, offset, keywords):
    rows = hashed(400)
    rows[:, 8] = offset if metric == "euclidean" else -1
    sparse, dense = (
        kseed.MiniBatchKMeans(
            12, init=rows[:12], batch_size=50, metric=metric, random_state=0, **keywords
        ).fit(X, sample_weight=random_weights(400))
        for X in (sp.csr_array(rows), rows)
    )
    assert sparse.n_steps_ == dense.n_steps_
    assert_allclose(sparse.cluster_centers_, dense.cluster_centers_, rtol=1e-9, atol=1e-12)
    assert_array_equal(sparse.labels_, dense.labels_)


def test_a_minibatch_fit_of_copies_costs_exactly_nothing():
    X = sp.csr_array(np.tile(hashed(4), (50, 1)))
    assert kseed.MiniBatchKMeans(4, batch_size=30, random_state=0).fit(X).inertia_ == 0


def test_a_fit_and_its_centers_are_consistent():
    rows = hashed(100)
    fit = kseed.kmeans(sp.csr_array(rows), 40, random_state=0)
    assert_consistent(fit, rows)
    assert_measured_right(rows, fit.centers)


def fit_in_little_more_memory_than_the_centers():
    rng = np.random.default_rng(0)
    columns = rng.choice(2**22, 500)[rng.integers(500, size=4000)]
    X = sp.csr_array((np.ones(4000, np.float32), columns, np.arange(401) * 10), (400, 2**22))
    models = [
        kind(8, random_state=0, n_threads=1) for kind in (kseed.KMeans, kseed.MiniBatchKMeans)
    ]
    cap_memory(int(1.5 * 8 * 2**22 * 4))
    while models:
        model = models.pop().fit(X)
        assert_array_equal(model.predict(X), model.labels_)
        del model


@linux_only
def test_memory_follows_the_columns_that_occur():
    run_in_child(fit_in_little_more_memory_than_the_centers)
