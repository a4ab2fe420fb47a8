"""Sparse rows against the dense result, both where blocks are filled in and where they are not."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp
from checks import assert_consistent, assert_nearest, exactly, fits_from_every_start
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, WEIGHTED_CALLS, assert_same_bits, peak_bytes, random_weights, topics

import kseed

FILLED_IN, SPARSE = 24, 300  # columns, for 6 non-zeros a row
EVERY_CALL = {
    **{name: call for name, call in CALLS.items() if not name.startswith("balanced")},
    # Rows that share no column with two centers can swap them for free, so only the total is fixed.
    "balanced": lambda *arguments, **keywords: kseed.balanced_assign(*arguments, **keywords)[
        1
    ].sum(),
    "overseed": lambda X, _, **keywords: kseed.overseed(X, 5, random_state=3, **keywords),
    "coreset": lambda X, _, **keywords: kseed.coreset(X, 4, 30, random_state=3, **keywords),
    "diagnose": lambda X, _, **keywords: kseed.diagnose(X, 4, random_state=3, **keywords),
}
both_widths = pytest.mark.parametrize("d", [FILLED_IN, SPARSE])
both_metrics = pytest.mark.parametrize("metric", ["euclidean", "cosine"])


def assert_same_result(actual, expected, name=""):
    """Equal but for rounding, and for the count of distances."""
    if dataclasses.is_dataclass(expected):
        for field in vars(expected).keys() - {"n_distances"}:
            assert_same_result(getattr(actual, field), getattr(expected, field), f"{name} {field}")
    elif isinstance(expected, tuple):
        for left, right in zip(actual, expected, strict=True):
            assert_same_result(left, right, name)
    elif np.asarray(expected).dtype.kind == "f":
        tolerance = 1e-6 if np.asarray(expected).itemsize == 4 else 1e-11
        assert_allclose(actual, expected, tolerance, 1e-14, err_msg=name, strict=True)
    else:
        assert_array_equal(actual, expected, err_msg=name, strict=True)


def untidy(dense):
    """Each value as two halves, with a stored zero and a pair that cancels, in random order."""
    rng = np.random.default_rng(0)
    values, indices = [], []
    for row in dense:
        cols, spare = np.flatnonzero(row), rng.choice(np.flatnonzero(row == 0), 2, replace=False)
        order = rng.permutation(2 * len(cols) + 3)
        values.append(np.r_[row[cols] / 2, row[cols] / 2, 0, 5, -5][order].astype(dense.dtype))
        indices.append(np.r_[cols, cols, spare, spare[1]][order])
    indptr = np.r_[0, np.cumsum([len(row) for row in indices])]
    return sp.csr_array((np.concatenate(values), np.concatenate(indices), indptr), dense.shape)


@both_widths
@both_metrics
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_call_gives_the_dense_result_and_leaves_x_alone(d, metric, dtype):
    dense = topics(100, d, 5).astype(dtype)
    dense[[20, 21, -1]] = 0
    X, weights = sp.csr_array(dense), random_weights(100) * (np.arange(100) % 7 > 0)
    messy = untidy(dense)
    before = messy.copy()
    for name, call in EVERY_CALL.items():
        keywords = {"metric": metric}
        expected = call(dense, dense[:18], **keywords)
        assert_same_result(call(X, dense[:18], **keywords), expected, name)
        assert_same_result(call(messy, dense[:18], **keywords), expected, name)
        if name in WEIGHTED_CALLS:
            keywords["sample_weight"] = weights
            expected = call(dense, dense[:18], **keywords)
            assert_same_result(call(X, dense[:18], **keywords), expected, name)
    for part in ("data", "indices", "indptr"):
        assert_array_equal(getattr(messy, part), getattr(before, part))


@both_widths
@pytest.mark.parametrize("dtype", [bool, "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "g"])
def test_any_value_type(d, dtype):
    dense = (topics(60, d, 3) * 20).astype(dtype)
    X = sp.csr_matrix(dense)
    assert_same_result(kseed.assign(X, dense[:4]), kseed.assign(dense, dense[:4]))
    fit = kseed.kmeans(X, 3, random_state=0)
    assert fit.centers.dtype == (np.float32 if dense.itemsize <= 2 else np.float64)
    assert_consistent(fit, dense)


@both_widths
@pytest.mark.parametrize("types", [("i8", "i8"), ("i4", "i8"), ("i8", "i4"), ("u2", ">i4")])
def test_any_index_type_and_strided_values(d, types):
    X = sp.csr_array(topics(60, d, 3))
    expected = kseed.kmeans(X, 3, random_state=0)
    X.indices, X.indptr = X.indices.astype(types[0]), X.indptr.astype(types[1])
    X.data = np.repeat(X.data, 2)[::2]
    assert_same_bits(kseed.kmeans(X, 3, random_state=0), expected)


@pytest.mark.parametrize("kind", ["csc", "coo", "lil", "dok", "bsr"])
def test_other_formats_are_converted(kind):
    X = sp.csr_matrix(topics(60, SPARSE, 3))
    expected = kseed.kmeans(X, 3, random_state=0)
    assert_same_result(kseed.kmeans(X.asformat(kind), 3, random_state=0), expected)


@pytest.mark.parametrize(("kind", "copies"), [("csr", 0.1), ("coo", 2)])
def test_csr_is_not_copied_and_nothing_is_densified(kind, copies):
    X = sp.random_array((2000, 5000), density=0.01, format=kind, rng=0)
    centers = np.ones((1, 5000))
    assert peak_bytes(lambda: kseed.cost(X, centers)) < copies * 12 * X.nnz


def test_centers_and_init_may_be_sparse():
    X = sp.csr_array(topics(60, SPARSE, 3))
    expected = kseed.lloyd(X, X[:3].toarray())

    def first_rows(rows, k, random_state):
        with pytest.raises(ValueError, match="read-only"):
            rows.data[0] = 1
        return rows[:k]

    assert_same_bits(kseed.lloyd(X, X[:3]), expected)
    assert_same_bits(kseed.kmeans(X, 3, init=X[:3].tocoo()), expected)
    assert_same_bits(kseed.kmeans(X, 3, init=first_rows, n_init=1), expected)
    assert X.data.flags.writeable


@both_metrics
@pytest.mark.parametrize(("n", "d", "per_row"), [(30, 7000, 600), (12, 70_000, 40), (3, 300, 6)])
def test_long_rows_many_columns_and_few_rows(metric, n, d, per_row):
    dense = topics(n, d, 3, per_row).astype(np.float32)
    dense[:, 0] = np.linspace(0.5, 2, n)  # or many merges of the start would tie exactly
    for name in ("kmeans[auto]", "kmeans[k-means++]", "assign"):
        actual = CALLS[name](sp.csr_array(dense), dense[:3], metric=metric)
        assert_same_result(actual, CALLS[name](dense, dense[:3], metric=metric), name)


@both_widths
@pytest.mark.parametrize(("offset", "spread"), [(1, 1e-6), (1e8, 1), (1e12, 1e-9)])
def test_tight_clusters_keep_their_small_inertia(d, offset, spread):
    dense = topics(90, d, 3) * spread
    dense[np.arange(90), np.arange(90) % 3] = offset
    for fit in fits_from_every_start(sp.csr_array(dense), 5):
        assert_consistent(fit, dense)


@both_widths
@pytest.mark.parametrize(("dtype", "scale"), [("f4", 1e25), ("f4", 1e-25), ("f8", 1e-120)])
def test_far_from_unit_scale(d, dtype, scale):
    dense = (topics(90, d, 3) * scale).astype(dtype)
    assert_consistent(kseed.kmeans(sp.csr_array(dense), 4, random_state=0), dense)


@both_widths
@pytest.mark.parametrize("scale", [1e170, 1e-170])
def test_squares_out_of_range_are_an_error(d, scale):
    X = sp.csr_array(topics(40, d, 3) * scale)
    for name in ("kmeans[auto]", "kmeans_plusplus", "lloyd", "assign"):
        with pytest.raises(ValueError, match="rescale"):
            CALLS[name](X, X[:3].toarray())


@both_widths
@pytest.mark.parametrize("n_distinct", [1, 3])
def test_duplicates_cost_exactly_nothing(d, n_distinct):
    rows = topics(n_distinct, d, 3)
    rows[0] = 0
    with pytest.warns(UserWarning, match=rf"\b{n_distinct}\b"):
        fits = fits_from_every_start(sp.csr_array(np.tile(rows, (20, 1))), 5)
    assert [fit.inertia for fit in fits] == [0] * len(fits)


@both_widths
@both_metrics
@pytest.mark.parametrize("k", [7, 70])
def test_pruning_and_threads_change_nothing(d, metric, k):
    X = sp.csr_array(topics(4000, d, 10).astype(np.float32))
    keywords = {"metric": metric, "max_iter": 8, "random_state": 0}
    fit = kseed.kmeans(X, k, n_threads=1, **keywords)
    assert_same_bits(kseed.kmeans(X, k, n_threads=3, **keywords), fit)
    full = kseed.kmeans(X, k, algorithm="full", **keywords)
    assert_same_bits((fit.centers, fit.labels), (full.centers, full.labels))
    labels, costs = kseed.assign(X, fit.centers, metric=metric)
    assert_array_equal(labels, fit.labels)
    assert fit.inertia == exactly(costs.sum())


@both_widths
def test_rows_beside_a_midpoint(d):
    centers = topics(2, d, 1)
    steps = np.linspace(-1e-10, 1e-10, 40)[:, None]
    dense = centers.mean(axis=0) + steps * (centers[1] - centers[0])
    labels, _ = kseed.assign(sp.csr_array(dense), centers)
    assert_nearest(labels, dense, centers)
    assert labels.tolist() == [0] * 20 + [1] * 20


@both_widths
@both_metrics
@pytest.mark.parametrize(
    ("part", "place", "value", "message"),
    [
        ("indices", 45, -1, "column index is out of range in row 7"),
        ("indices", 45, 2**31 - 1, "column index is out of range in row 7"),
        ("indptr", 0, -1, "indptr"),
        ("indptr", 8, 3, "indptr"),
        ("indptr", -1, 10**6, "indptr"),
        ("data", 45, np.nan, "NaN in row 7"),
        ("data", 45, -np.inf, "infinity in row 7"),
    ],
)
def test_bad_csr_is_an_error_in_every_call(d, metric, part, place, value, message):
    dense = topics(20, d, 3)
    X = sp.csr_array(dense)
    getattr(X, part)[place] = value
    for call in EVERY_CALL.values():
        with pytest.raises(ValueError, match=message):
            call(X, dense[:3], metric=metric)


def test_bad_shapes_are_errors():
    X = sp.csr_array(np.eye(4))
    with pytest.raises(TypeError, match="sample_weight is sparse"):
        kseed.kmeans(X, 2, sample_weight=X[:1])
    with pytest.raises(ValueError, match="reshape"):
        kseed.kmeans(sp.coo_array(np.ones(4)), 2)
    with pytest.raises(ValueError, match="no rows"):
        kseed.kmeans(X[:0], 2)
    X.indices[0] = 4
    with pytest.raises(ValueError, match="out of range in row 0"):
        kseed.kmeans(X, 2)
    X.indptr = X.indptr[:-1]
    with pytest.raises(ValueError, match="indptr has 4 entries for 4 rows"):
        kseed.kmeans(X, 2)


@pytest.mark.parametrize("layout", ["coo", "gcxs", "dok", "by column"])
def test_pydata_sparse_gives_the_result_of_its_csr_form(layout):
    import sparse

    rows = topics(200, 300, 4)
    given = sparse.COO.from_numpy(rows)
    by_column = layout == "by column"
    given = given.asformat("gcxs", compressed_axes=(1,)) if by_column else given.asformat(layout)
    assert_same_bits(kseed.lloyd(given, rows[:4]), kseed.lloyd(sp.csr_array(rows), rows[:4]))
    assert kseed.cost(rows[:4], sparse.COO.from_numpy(rows[:4])) == 0
    with pytest.raises(ValueError, match="fill value 1"):
        kseed.kmeans(sparse.COO.from_numpy(rows) + 1, 2)


@pytest.mark.parametrize("lacking", [0, 0.3])
@pytest.mark.parametrize("offsets", [[1e10], [-1e4, 1e13], [1e15, 1e8, 300]])
def test_columns_far_from_zero(offsets, lacking):
    rng = np.random.default_rng(0)
    rows = topics(600, 400, 6)
    rows[:, : len(offsets)] = offsets + rng.normal(size=(600, len(offsets)))
    rows[rng.random(600) < lacking, 0] = 0
    centers = kseed.kmeans(rows, 30, random_state=0).centers
    labels, costs = kseed.assign(sp.csr_array(rows), centers)
    table = ((rows[:, None] - centers) ** 2).sum(axis=2)
    assert_array_equal(labels, table.argmin(axis=1))
    assert_allclose(costs, table.min(axis=1), rtol=1e-12)
    for one in (slice(row, row + 1) for row in range(40)):
        label, cost = kseed.assign(sp.csr_array(rows[one]), centers)
        assert label == labels[one]
        # One row is not centered, so its last bit may differ.
        assert_allclose(cost, costs[one], rtol=1e-15)


@pytest.mark.parametrize("lacking", [0, 0.1])
def test_minibatch_steps_with_a_column_far_from_zero(lacking):
    rng = np.random.default_rng(0)
    rows = topics(600, 400, 6)
    rows[:, 7] = np.where(rng.random(600) < lacking, 0, 1e10 + rng.normal(size=600))
    model = kseed.MiniBatchKMeans(12, init=rows[:12], batch_size=100, max_iter=2, random_state=0)
    dense = model.set_params(reassignment_ratio=0).fit(rows).cluster_centers_
    gaps = np.abs(model.fit(sp.csr_array(rows)).cluster_centers_ - dense)
    assert (gaps <= 1e-13 * np.maximum(rows.max(axis=0), 1e3)).all()
