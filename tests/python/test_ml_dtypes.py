"""The types of ml_dtypes give the result of the same values in float32."""

import dask.array as da
import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from support import LAYOUTS, assert_same_bits, assert_same_everywhere, blobs, peak_bytes

import kseed
import kseed.dask

NAMES = [name for name in ml_dtypes.__all__ if name.startswith(("bfloat", "float", "int", "uint"))]
COMPLEX_NAMES = [name for name in ml_dtypes.__all__ if "complex" in name]
each_type = pytest.mark.parametrize("dtype", [getattr(ml_dtypes, name) for name in NAMES])


def rows_of(dtype):
    """Rows of this type, and the same values in float32."""
    rows = (np.abs(blobs(80, 6, 4)) + 0.25).astype(np.float32).astype(dtype)
    return rows, rows.astype(np.float32)


def test_float8_is_not_read_as_float16():
    X = np.array([[0, 0], [1, 1], [8, 8], [10, 10]], ml_dtypes.float8_e5m2)
    assert kseed.assign(X, [[0, 0], [8, 8]])[1].tolist() == [0, 2, 0, 8]


@each_type
def test_rows(dtype):
    assert_same_everywhere(*rows_of(dtype))


@each_type
@pytest.mark.parametrize("layout", ["fortran", "reversed", "swapped bytes", "unaligned"])
def test_any_layout(dtype, layout):
    rows, X = rows_of(dtype)
    assert_same_bits(kseed.lloyd(LAYOUTS[layout](rows), X[:4]), kseed.lloyd(X, X[:4]))


@each_type
def test_centers(dtype):
    def results(given):
        assigned = kseed.MiniBatchKMeans(4, random_state=0)
        assigned.cluster_centers_ = given[:4]
        return (
            kseed.lloyd(X, given[:4]).centers,
            kseed.kmeans(X, 4, init=given[:4]).centers,
            kseed.kmeans(given, 4, init=lambda X, k, random_state: X[:k], n_init=1).centers,
            assigned.transform(X),
            assigned.partial_fit(given).cluster_centers_,
        )

    rows, X = rows_of(dtype)
    assert_same_bits(results(rows), results(X))


@pytest.mark.parametrize("name", [name for name in NAMES if name != "int1"])  # it has only 0 and -1
def test_weights(name):
    rows, X = rows_of(getattr(ml_dtypes, name))
    usable = X[:, 0] > 0
    costs = [kseed.cost(X[usable], X[:2], sample_weight=each[usable, 0]) for each in (rows, X)]
    assert costs[0] == costs[1]


@each_type
@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array, sp.coo_array])
def test_sparse_values(dtype, form):
    plain = form(rows_of(dtype)[1])
    narrow = plain.copy()
    narrow.data = plain.data.astype(dtype)  # SciPy's constructors refuse these types
    start = plain.toarray()[:4]
    assert_same_bits(kseed.lloyd(narrow, start), kseed.lloyd(plain, start))
    assert_same_bits(kseed.assign(start, narrow), kseed.assign(start, plain))


@each_type
def test_columns_of_a_frame_and_rows_of_a_list(dtype):
    rows, X = rows_of(dtype)
    counts = np.arange(100, 180, dtype=np.uint8)
    for given, expected in [
        (pd.DataFrame(rows), X),
        (pd.DataFrame({0: rows[:, 0], 1: counts}), np.column_stack([X[:, 0], counts])),
        (pd.Series(list(rows)), X),
        ([*rows, counts[1:7]], np.vstack([X, counts[1:7]])),
    ]:
        assert_same_bits(kseed.lloyd(given, expected[:2]), kseed.lloyd(expected, expected[:2]))


@pytest.mark.parametrize("dtype", [ml_dtypes.bfloat16, ml_dtypes.float8_e5m2, ml_dtypes.uint4])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_dask(dtype, metric):
    def results(given):
        lazy = da.from_array(given, chunks=(30, 6))
        model = kseed.dask.KMeans(3, metric=metric, random_state=0)
        centers = model.fit(lazy, sample_weight=lazy[:, 0]).cluster_centers_
        model.set_params(init=given[:3]).fit(lazy).cluster_centers_ = given[:3]
        return centers, model.inertia_, model.transform(lazy).compute()

    assert_same_bits(*map(results, rows_of(dtype)))


def test_bfloat16_is_read_in_place():
    rows = blobs(4000, 128, 3).astype(ml_dtypes.bfloat16)
    model = kseed.KMeans(3, random_state=0)
    assert peak_bytes(lambda: model.fit(rows).predict(rows)) < rows.nbytes / 4


@pytest.mark.parametrize("dtype", [ml_dtypes.bfloat16, ml_dtypes.float8_e5m2])
def test_nan_is_found(dtype):
    rows, X = rows_of(dtype)
    rows[2, 1] = np.nan
    with pytest.raises(ValueError, match=r"X contains NaN.*row 2"):
        kseed.cost(rows, X[:2])
    with pytest.raises(ValueError, match=r"init contains NaN.*row 2"):
        kseed.kmeans(X, 3, init=rows[:3])


@pytest.mark.parametrize("name", COMPLEX_NAMES)
def test_complex_types_are_refused(name):
    rows = np.ones((3, 2), getattr(ml_dtypes, name))
    objects = np.array([[1.0, 2.0], [3.0, None]])
    objects[1, 1] = rows[0, 0]
    for given in (rows, list(rows), pd.DataFrame(rows), objects):
        with pytest.raises(ValueError, match="X must hold real numbers"):
            kseed.kmeans(given, 1)
