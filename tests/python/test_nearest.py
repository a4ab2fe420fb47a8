"""`nearest`, against a sort of all the distances."""

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_bits, blobs, topics

import kseed


def assert_as_sorted(X, centers, m, store=np.asarray):
    table = naive.squared_distances(X, centers)
    expected = table.argsort(axis=1, kind="stable")[:, :m]
    labels, costs = kseed.nearest(store(X), centers, m)
    assert_array_equal(labels, expected.astype(np.int32), strict=True)
    assert_allclose(costs, np.take_along_axis(table, expected, 1), rtol=1e-13, strict=True)


@pytest.mark.parametrize("m", [1, 2, 8, 9, 32, 33, 129, 700])
@pytest.mark.parametrize("n", [1, 4, 5, 70, 130])
def test_ties_go_to_the_lower_index(n, m):
    rows = np.random.default_rng(m).integers(3, size=(n + 700, 12)).astype(np.float32)
    assert_as_sorted(rows[:n] + 1e6, rows[n:] + 1e6, m)


@pytest.mark.parametrize("offset", [0, 1e9])
def test_many_wide_rows(offset):
    X = blobs(1500, 64, 20) + offset
    assert_as_sorted(X, X[:300] + 0.5, 10)


@pytest.mark.parametrize("m", [3, 20, 100])
@pytest.mark.parametrize("n", [40, 420])
def test_noise_against_more_centers_than_a_cache_holds(n, m):
    rows = np.random.default_rng(n).normal(size=(n + 1100, 128)).astype(np.float32)
    rows[n + 5 :: 50] = rows[0]
    assert_as_sorted(rows[:n], rows[n:], m)


def test_scores_too_large_for_float32():
    rows = np.random.default_rng(0).normal(size=(400, 6))
    rows[::7] *= 1e30
    rows[::7] += np.arange(58)[:, None]
    table = naive.squared_distances(rows[:100], rows[100:])
    assert_allclose(kseed.nearest(rows[:100], rows[100:], 270)[1], np.sort(table)[:, :270])


def test_sparse_rows():
    X = np.ceil(topics(200, 500, 5))
    assert_as_sorted(X, X[:40], 12, sp.csr_array)


@pytest.mark.parametrize("store", [np.array, sp.csr_array])
@pytest.mark.parametrize("n", [2, 100])
def test_cosine(store, n):
    X, centers = topics(n, 300, 5), blobs(50, 300, 4)
    X[1] = 0
    labels, costs = kseed.nearest(store(X), centers, 3, metric="cosine")
    assert (labels[1].tolist(), costs[1].tolist()) == ([0, 1, 2], [1, 1, 1])
    assert_same_bits((labels[:, 0], costs[:, 0]), kseed.assign(store(X), centers, metric="cosine"))
    cosines = centers @ X[0] / np.linalg.norm(centers, axis=1) / np.linalg.norm(X[0])
    assert_allclose(costs[0], np.sort(1 - cosines)[:3])


@pytest.mark.parametrize(
    ("m", "error", "words"),
    [
        (0, ValueError, "n_nearest must be at least 1"),
        (10**15, ValueError, "is more than the 2 rows of centers"),
        (1.5, TypeError, "n_nearest must be an integer"),
    ],
)
def test_a_bad_count(m, error, words):
    with pytest.raises(error, match=words):
        kseed.nearest([[0]], [[1], [2]], m)
