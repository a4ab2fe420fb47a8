"""assign and cost against brute force."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, blobs, random_weights

import kseed

each_dtype = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def assert_matches_brute_force(X, centers):
    labels, costs = kseed.assign(X, centers)
    expected_labels, expected_costs = naive.assign(X, centers)
    assert_array_equal(labels, expected_labels.astype(np.int32), strict=True)
    assert_array_equal(CALLS["predict"](X, centers), labels, strict=True)
    assert costs.dtype == np.float64
    assert_allclose(costs, expected_costs, rtol=1e-12)


@each_dtype
@pytest.mark.parametrize("d", [1, 2, 3, 7, 8, 9, 16, 17, 33, 130])
def test_assign_at_sizes_around_the_tiles(dtype, d):
    for n, k in [
        (1, 1),
        (1, 40),
        (7, 2),
        (15, 7),
        (16, 8),
        (17, 9),
        (63, 16),
        (257, 17),
        (1025, 65),
    ]:
        X = blobs(n + k, d, 5, dtype=dtype)
        assert_matches_brute_force(X[:n], X[n:])


@each_dtype
@pytest.mark.parametrize("offset", [1e3, 1e5, [1e8, 0, 0, 0]])
def test_assign_far_from_the_origin(dtype, offset):
    X = (blobs(2000, 4, 10) + offset).astype(dtype)
    assert_matches_brute_force(X, X[:20])


@each_dtype
def test_rows_one_step_from_a_midpoint(dtype):
    middle = dtype(1000.5)
    X = np.array([[np.nextafter(middle, dtype(0))], [middle], [np.nextafter(middle, dtype(2000))]])
    assert kseed.assign(X, np.array([[1000], [1001]], dtype))[0].tolist() == [0, 0, 1]


@each_dtype
def test_ties_go_to_the_lower_index(dtype):
    grid = np.random.default_rng(0).integers(0, 4, (1000, 3)).astype(dtype)
    assert_matches_brute_force(grid, grid[:50])


@pytest.mark.parametrize("dtypes", [(np.float32, np.float64), (np.float64, np.float32)])
def test_rows_and_centers_of_different_precision(dtypes):
    X = blobs(500, 6, 5) + 1e4
    assert_matches_brute_force(X[20:].astype(dtypes[0]), X[:20].astype(dtypes[1]))


@each_dtype
def test_cost_is_the_weighted_sum(dtype):
    X, weights = blobs(5000, 9, 6, dtype=dtype), random_weights(5000)
    centers = X[:11]
    assert type(kseed.cost(X, centers)) is float
    assert kseed.cost(X, centers) == pytest.approx(naive.cost(X, centers), rel=1e-12)
    assert kseed.cost(X, centers, sample_weight=weights) == pytest.approx(
        naive.cost(X, centers, weights), rel=1e-12
    )


def test_cost_of_float32_is_summed_in_float64():
    X = np.array([4096, -4096] + [1, -1] * 500, np.float32)[:, None]
    assert kseed.cost(X, [[0]]) == 33_555_432


@each_dtype
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1, 1e4, 1e30])
@pytest.mark.parametrize(("k", "d"), [(3, 1), (256, 8), (700, 770)])
def test_a_row_alone_has_the_bits_that_it_has_in_a_batch(dtype, metric, scale, k, d):
    rng = np.random.default_rng(0)
    centers = (blobs(k, d, 3) * scale * rng.uniform(0.5, 2, (k, 1))).astype(dtype)
    centers[-1] = centers[1]  # a tie
    centers[-2] = centers[0] * (1 + 1e-7 * rng.normal(size=d))  # and nearly one
    X = np.vstack([centers[:3], centers[-2:], np.zeros(d), scale * blobs(60, d, 3, seed=1)])
    labels, costs = kseed.assign(X, centers, metric=metric)
    for row, label, cost in zip(X, labels, costs, strict=True):
        assert np.ravel(kseed.assign([row], centers, metric=metric)).tolist() == [label, cost]
