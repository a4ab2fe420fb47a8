"""Past 4,096 centers, rows are scored against a section of them at a time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support import assert_same_bits

import kseed

K = 4300


def draw(kind, n, rng):
    """Each kind leads to another filter, or to many ties."""
    if kind == "ties":
        return rng.integers(2, size=(n, 11)).astype(float)
    if kind == "few axes":
        axes = np.random.default_rng(0).normal(size=(5, 64))
        return rng.normal(size=(n, 5)) @ axes + rng.normal(size=(n, 64)) / 20
    return rng.normal(size=(n, {"narrow": 3, "wide": 64}[kind]))


every_kind = pytest.mark.parametrize("kind", ["ties", "few axes", "narrow", "wide"])


@every_kind
def test_nearest_centers_are_those_of_brute_force(kind):
    rng = np.random.default_rng(1)
    X, centers = draw(kind, 1500, rng), draw(kind, K, rng)
    table = cdist(X, centers, "sqeuclidean")
    order = table.argsort(axis=1, kind="stable")
    many = np.tile(X, (12, 1))  # enough rows to pay for a projection
    assert_array_equal(kseed.assign(many, centers)[0], np.tile(order[:, 0], 12))
    for count in (2, 8, 40):
        assert_array_equal(kseed.nearest(X, centers, count)[0], order[:, :count])
    assert_array_equal(kseed.nearest(X[:600], centers, 3000)[0], order[:600, :3000])


@every_kind
@pytest.mark.filterwarnings("ignore:The number of distinct clusters")
def test_bounds_change_no_label(kind):
    X = draw(kind, 3 * K, np.random.default_rng(2))
    pruned, full = (kseed.lloyd(X, X[:K], max_iter=4, algorithm=a) for a in ("auto", "full"))
    assert_same_bits((pruned.labels, pruned.centers), (full.labels, full.centers))


@every_kind
def test_labels_within_size_limits_are_the_best(kind):
    rng = np.random.default_rng(3)
    X, centers = draw(kind, 300, rng) / 4, draw(kind, K, rng)
    table = cdist(X, centers, "sqeuclidean")
    costs = kseed.balanced_assign(X, centers, size_min=0, size_max=1)[1]
    assert_allclose(costs.sum(), table[linear_sum_assignment(table)].sum())
