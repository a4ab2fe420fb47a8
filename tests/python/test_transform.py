"""Tables of distances, and the ways of measuring that only some shapes reach."""

import naive
import numpy as np
import pytest
import scipy.sparse as sp
from checks import assert_measured_right
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, blobs, topics

import kseed

transform = CALLS["transform"]


def assert_table_is_right(table, X, centers):
    expected = np.sqrt(naive.squared_distances(X, centers))
    if table.dtype == np.float32:
        np.testing.assert_array_max_ulp(table, expected.astype(np.float32), 1)
    else:
        assert_allclose(table, expected, rtol=1e-11)
    assert_array_equal(table == 0, expected == 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("n", "d", "k"),
    [(50, 1, 3), (97, 7, 8), (300, 9, 17), (29, 256, 9), (40, 257, 7), (13, 800, 40), (5, 30, 300)],
)
@pytest.mark.parametrize(("offset", "spread"), [(0, 1), (1e6, 1), (0, 1e3), (0, 1e6)])
def test_dense_tables(dtype, n, d, k, offset, spread):
    rows = (blobs(n + k, d, 4, spread=spread) + offset).astype(dtype)
    X, centers = rows[2 : n + 2], rows[:k]
    assert_table_is_right(transform(X, centers), X, centers)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("k", [3, 8, 41])
@pytest.mark.parametrize("offset", [0, 1e3, 1e7])
def test_sparse_tables(dtype, k, offset):
    rows = topics(70, 500, 4).astype(dtype)
    rows[:, 3] = offset
    rows[50] = 0
    assert_table_is_right(transform(sp.csr_array(rows), rows[:k]), rows, rows[:k])


@pytest.mark.parametrize(("n", "k"), [(60, 10), (6, 200)])
def test_cosine_tables(n, k):
    rows = blobs(n + k, 50, 3, spread=1e3)
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    expected = naive.squared_distances(units[:n], units[:k]) / 2
    X = 4 * rows[:n]
    X[1], expected[1] = 0, 1
    assert_allclose(transform(X, rows[:k], metric="cosine"), expected, rtol=1e-11)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("n", [1, 2, 3, 16, 70])
def test_a_few_rows_get_from_many_centers_what_they_get_in_a_batch(dtype, metric, n):
    rows = np.random.default_rng(0).integers(3, size=(1300, 20)).astype(dtype)  # full of ties
    X, centers = rows[:700], np.tile(rows[700:], (2, 1))
    X[0] = 0
    labels, costs = kseed.assign(X, centers, metric=metric)
    for n_threads in (1, 3):
        found = kseed.assign(X[:n], centers, metric=metric, n_threads=n_threads)
        assert_array_equal(found[0], labels[:n])
        assert_array_equal(found[1], costs[:n])
    assert kseed.cost(X[:n], centers, metric=metric) == pytest.approx(costs[:n].sum())


@pytest.mark.parametrize("name", ["assign", "predict", "cost", "transform"])
def test_bad_values_are_named_with_few_rows_too(name):
    X, centers = blobs(8, 40, 2), blobs(300, 40, 2)
    centers[200, 3] = np.inf
    with pytest.raises(ValueError, match="centers contains infinity in row 200"):
        CALLS[name](X, centers)
    X[5, 1] = np.nan
    with pytest.raises(ValueError, match="X contains NaN in row 5"):
        CALLS[name](X, centers[:200].repeat(2, axis=0))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rows_wider_than_the_filter(dtype):
    centers = blobs(6, 66_000, 3, dtype=dtype) + 100
    steps = np.linspace(-1e-4, 1e-4, 18)[:, None]
    X = ((centers[0] + centers[3]) / 2 + steps * (centers[3] - centers[0])).astype(dtype)
    X[4] *= 1e20  # too long for float32's squares
    X[5] = centers[1]
    assert_measured_right(X, centers)
    assert set(kseed.assign(X, centers)[0]) >= {0, 1, 3}
