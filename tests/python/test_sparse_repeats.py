"""Sparse rows that are unsorted, or store a cell twice, wherever Python code handles them."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from support import CALLS, assert_same_bits, topics

import kseed

FORMS = ["coo", "csr", "csc", "bsr"]


def stored_twice(value, dtype, form):
    """Four rows. Cell (0, 0) holds `value` twice."""
    values = np.array([value, value, 1, 1, 1], dtype)
    rows = sp.csr_array((values, [0, 0, 1, 2, 3], [0, 2, 3, 4, 5]))
    return (
        sp.bsr_array((values[:, None, None], rows.indices, rows.indptr))
        if form == "bsr"
        else rows.asformat(form)
    )


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("value", "dtype", "total", "center_type"),
    [
        (200, np.uint8, 400, np.float32),
        (-100, np.int8, -200, np.float32),
        (60_000, np.uint16, 120_000, np.float32),
        (2**30, np.int32, 2**31, np.float64),
        (2**63, np.uint64, 2.0**64, np.float64),
        (True, bool, 1, np.float32),
    ],
)
def test_entries_add_up_without_wrapping(form, value, dtype, total, center_type):
    rows, dense = stored_twice(value, dtype, form), np.diag([total, 1, 1, 1]).astype(center_type)
    assert_array_equal(kseed.lloyd(rows, dense).centers, dense, strict=True)
    assert_array_equal(kseed.lloyd(dense, rows, max_iter=1).centers, dense)
    assert kseed.cost(dense, rows) == 0
    assert_same_bits(kseed.kmeans(dense, 4, init=rows), kseed.lloyd(dense, dense))
    assert_array_equal(rows.data, stored_twice(value, dtype, form).data, strict=True)


def test_coo_gives_the_bits_of_csr():
    centers = np.eye(4)[:2]
    for call in CALLS.values():
        assert_same_bits(*(call(stored_twice(200, np.uint8, f), centers) for f in ("coo", "csr")))


def untidy(dense, container):
    """Each row backwards, and each entry twice."""
    rows, columns = np.nonzero(dense[:, ::-1])
    columns = dense.shape[1] - 1 - columns
    indptr = 2 * np.searchsorted(rows, np.arange(len(dense) + 1))
    return container((dense[rows, columns].repeat(2), columns.repeat(2), indptr), dense.shape)


@pytest.mark.parametrize("container", [sp.csr_array, sp.csr_matrix])
@pytest.mark.parametrize("tidy", ["sum_duplicates", "sort_indices", "eliminate_zeros", "max"])
@pytest.mark.parametrize(
    "model", [kseed.KMeans(3), kseed.MiniBatchKMeans(3, init_size=20)], ids=["full", "mini-batch"]
)
def test_a_callable_may_tidy_its_rows(model, tidy, container):
    dense = 200 * (topics(60, 30, 3) > 0).astype(np.uint8)
    X, seen = untidy(dense, container), []

    def init(rows, k, random_state):
        getattr(rows, tidy)()
        seen.append((type(rows), rows.power(2).max()))
        return rows[:k]

    model.set_params(init=init, n_init=2, random_state=0).fit(X)
    assert seen == [(container, 400**2)] * 2
    for part in ("data", "indices", "indptr"):
        assert_array_equal(getattr(X, part), getattr(untidy(dense, container), part), strict=True)


@pytest.mark.parametrize("types", [("i4", "i4"), ("i4", "i8"), ("i8", "i4")])
@pytest.mark.parametrize(
    "model", [kseed.KMeans(3), kseed.MiniBatchKMeans(3, init_size=20)], ids=["full", "mini-batch"]
)
def test_a_callable_gets_one_index_type(model, types):
    X, seen = sp.csr_array(topics(60, 30, 3)), []
    X.indices, X.indptr = X.indices.astype(types[0]), X.indptr.astype(types[1])

    def init(rows, k, random_state):
        seen.extend([rows.indices.dtype, rows.indptr.dtype])
        return rows[:k]

    model.set_params(init=init, n_init=1).fit(X)
    assert seen == [types[0]] * 2


def test_a_callable_shares_rows_that_are_tidy():
    X = sp.csr_array(topics(60, 30, 3))

    def init(rows, k, random_state):
        rows.sum_duplicates()
        rows.sort_indices()
        assert np.shares_memory(rows.data, X.data)
        return rows.power(2)[:k]

    assert_same_bits(kseed.kmeans(X, 3, init=init, n_init=1), kseed.lloyd(X, X.power(2)[:3]))


@pytest.mark.parametrize(("part", "value"), [("indices", 9), ("indices", -1), ("indptr", 99)])
def test_indices_out_of_range_are_an_error_before_scipy_follows_them(part, value):
    rows = sp.csr_array(np.eye(4))
    getattr(rows, part)[2 if part == "indices" else 3] = value
    with pytest.raises(ValueError, match=r"centers is not valid CSR.*row 2"):
        kseed.assign(np.eye(4), rows)
    with pytest.raises(ValueError, match=r"X is not valid CSR.*row 2"):
        kseed.kmeans(rows, 2, init=lambda X, k, random_state: X[:k])
