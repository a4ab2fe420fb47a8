"""pandas frames of sparse columns."""

import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from child import run_in_child
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_refused_everywhere, assert_same_bits, peak_bytes, topics

import kseed
from kseed._inputs.arrays import as_matrix

X = topics(90, 60, 3).astype(np.float32)


def frame_of(rows, fill=0, n_dense=0):
    columns = [pd.arrays.SparseArray(column, fill_value=fill) for column in rows.T]
    columns[:n_dense] = rows.T[:n_dense]
    return pd.DataFrame(dict(enumerate(columns)))


@pytest.mark.parametrize("n_dense", [0, 1, 59])
@pytest.mark.parametrize("fill", [0, 1.0, np.nan])
@pytest.mark.parametrize("rows", [X, X + 1, X.astype(np.float64)], ids=["zeros", "ones", "float64"])
def test_the_dense_result(rows, fill, n_dense):
    frame = frame_of(rows, fill, n_dense)
    assert_array_equal(as_matrix(frame, "X"), rows, strict=True)
    fit, expected = kseed.lloyd(frame, frame[:3]), kseed.lloyd(rows, rows[:3])
    assert fit.centers.dtype == rows.dtype
    assert_array_equal(fit.labels, expected.labels)
    assert_allclose(fit.centers, expected.centers, rtol=1e-6)


@pytest.mark.parametrize("has_dense_column", [False, True])
def test_memory_follows_the_non_zeros(has_dense_column):
    random = np.random.default_rng(0)
    frame = pd.get_dummies(random.integers(500, size=40_000), prefix="is", sparse=True)
    if has_dense_column:
        frame.insert(3, "size", random.random(len(frame), np.float32))
    model = kseed.KMeans(3, max_iter=2, random_state=0)
    assert peak_bytes(lambda: model.fit(frame).predict(frame)) < frame.size / 4
    assert model.cluster_centers_.dtype == np.float32
    assert model.feature_names_in_.tolist() == frame.columns.tolist()
    assert_array_equal(model.labels_[:200], model.predict(frame[:200].astype(np.float32)))


@pytest.mark.parametrize("fill", [0, np.nan])
def test_a_missing_value_is_named(fill):
    rows = X[:, :8].copy()
    rows[7, 2] = rows[9, 1] = np.nan
    assert_refused_everywhere(frame_of(rows, fill), rows[:2], "missing value.* row 7, column 2")


@pytest.mark.parametrize(("n_dense", "kind"), [(0, sp.csr_matrix), (1, np.ndarray)])
def test_a_callable_gets_what_scikit_learn_would_give_it(n_dense, kind):
    def init(rows, k, random_state):
        assert isinstance(rows, kind)
        return rows[:k]

    fit = kseed.kmeans(frame_of(X, 0, n_dense), 3, init=init, n_init=1)
    assert_same_bits(fit, kseed.lloyd(sp.csr_array(X), X[:3]))


def fit_without_scipy():
    sys.modules["scipy.sparse"] = None  # importing it now fails
    frame = frame_of(X)
    fit = kseed.kmeans(frame, 3, init=lambda rows, k, random_state: np.array(rows[:k]), n_init=1)
    assert_array_equal(fit.labels, kseed.lloyd(X, X[:3]).labels)
    assert_array_equal(kseed.assign(frame, frame[:3])[0], kseed.assign(X, X[:3])[0])


def test_scipy_is_not_needed():
    run_in_child(fit_without_scipy)
