"""What must hold of a result on any input, checked against brute force."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, INITS

import kseed


def exactly(value):
    """Equal but for the order of a float64 sum, however small the value."""
    return pytest.approx(value, rel=1e-11, abs=0)


def assert_nearest(labels, X, centers):
    """Another order of summation may swap two distances that agree to 1e-13, and no others."""
    table = naive.squared_distances(X, centers)
    assert_allclose(table[np.arange(len(X)), labels], table.min(axis=1), rtol=1e-13)


def assert_consistent(fit, X, weights=1.0):
    assert np.isfinite(fit.centers).all()
    assert_nearest(fit.labels, X, fit.centers)
    assert fit.inertia == exactly(naive.cost(X, fit.centers, weights))


def assert_measured_right(X, centers):
    labels, costs = kseed.assign(X, centers)
    table = naive.squared_distances(X, centers)
    assert_nearest(labels, X, centers)
    assert_allclose(costs, table.min(axis=1), rtol=1e-12)
    assert_array_equal(CALLS["predict"](X, centers), labels)
    assert kseed.cost(X, centers) == -CALLS["score"](X, centers) == exactly(costs.sum())
    distances = CALLS["transform"](X, centers)
    assert_allclose(distances, np.sqrt(table), rtol=1e-6 if distances.itemsize == 4 else 1e-11)


def fits_from_every_start(X, k, **keywords):
    return [kseed.kmeans(X, k, init=init, random_state=0, **keywords) for init in INITS]
