"""`kmeans_many` and `assign_many`, against loops over `kmeans` and `assign`."""

import pickle

import ml_dtypes
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import INITS, LAYOUTS, assert_same_bits, blobs, peak_bytes

import kseed

X = blobs(7 * 300, 4, 9).reshape(7, 300, 4)
WEIGHTS = np.random.default_rng(1).integers(3, size=(7, 300))


def assert_as_a_loop(stack, k, sample_weight=None, n_threads=None, **keywords):
    fits = kseed.kmeans_many(
        stack, k, sample_weight=sample_weight, random_state=5, n_threads=n_threads, **keywords
    )
    assert len(fits) == len(stack)
    for i, fit in enumerate(fits):
        own = None if sample_weight is None else np.broadcast_to(sample_weight, stack.shape[:2])[i]
        alone = kseed.kmeans(stack[i], k, sample_weight=own, random_state=5 + i, **keywords)
        assert_same_bits(fit, alone)


@pytest.mark.parametrize("init", INITS)
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("weights", [None, WEIGHTS, WEIGHTS[0]], ids=["none", "each", "shared"])
def test_each_fit_is_that_of_kmeans(init, metric, weights):
    assert_as_a_loop(X, 5, weights, init=init, metric=metric, max_iter=7, tol=1e-3)


@pytest.mark.parametrize("n_threads", [1, 2, 3, 16])
@pytest.mark.parametrize(("m", "n"), [(1, 20_000), (2, 20_000), (3, 5000), (200, 100)])
def test_threads_across_or_inside_the_problems_change_no_bit(m, n, n_threads):
    assert_as_a_loop(blobs(m * n, 3, 30).reshape(m, n, 3), 20, n_threads=n_threads)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout(layout):
    change = LAYOUTS[layout]
    fits = kseed.kmeans_many(change(X), 5, sample_weight=change(WEIGHTS), random_state=0)
    assert_same_bits(fits, kseed.kmeans_many(X, 5, sample_weight=WEIGHTS, random_state=0))
    assert_same_bits(kseed.assign_many(change(X), change(X[:, :6])), kseed.assign_many(X, X[:, :6]))


@pytest.mark.parametrize("dtype", [np.uint8, np.int64, np.float16, ml_dtypes.bfloat16])
def test_the_parts_of_vectors_are_read_in_place(dtype):
    rows = np.random.default_rng(0).integers(100, size=(4000, 256)).astype(dtype)
    parts = rows.reshape(4000, 4, 64).transpose(1, 0, 2)
    assert_as_a_loop(parts, 3, max_iter=2)
    assert peak_bytes(lambda: kseed.kmeans_many(parts, 3, max_iter=2)) < rows.nbytes / 8


def test_rows_as_problems_in_one_column_reach_the_optimum():
    layer = np.array([[0, 2, 8, 10, 30], [7, 1, 1, 5, 100]], np.float32)
    fits = kseed.kmeans_many(layer[:, :, None], 2, sample_weight=[1, 1, 1, 1, 0])
    assert_array_equal(fits.centers[:, :, 0], np.array([[1, 9], [1, 6]], np.float32), strict=True)
    assert_array_equal(
        fits.labels, np.array([[0, 0, 1, 1, 1], [1, 0, 0, 1, 1]], np.int32), strict=True
    )
    assert (fits.inertia.tolist(), fits.n_iter.dtype) == ([4, 2], np.int64)
    assert pickle.loads(pickle.dumps(fits))[-1].inertia == 2


def test_given_starts():
    fits = kseed.kmeans_many(X, 4, init=X[:, :4], max_iter=3)
    for i in range(len(X)):
        assert_same_bits(fits[i], kseed.lloyd(X[i], X[i, :4], max_iter=3))


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_each_assignment_is_that_of_assign(metric):
    centers = X[::-1, :9].astype(np.float32)
    labels, costs = kseed.assign_many(X, centers, metric=metric)
    for i in range(len(X)):
        assert_same_bits((labels[i], costs[i]), kseed.assign(X[i], centers[i], metric=metric))


def spoiled(array, value, *places):
    array = array.astype(float)
    for place in places:
        array[place] = value
    return array


@pytest.mark.parametrize("n_threads", [1, 4])
def test_an_error_names_the_first_bad_problem_and_its_row(n_threads):
    stack = spoiled(np.tile(X, (10, 1, 1)), np.nan, (41, 250, 2), (42, 0, 0), (69, 0, 0))
    message = "^problem 41: X contains NaN in row 250, column 2$"
    with pytest.raises(ValueError, match=message):
        kseed.kmeans_many(stack, 3, n_threads=n_threads)
    with pytest.raises(ValueError, match=message):
        kseed.assign_many(stack, np.ones((70, 2, 4)), n_threads=n_threads)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"X": X[0]}, ValueError, r"must be 3-D.*X\[:, :, None\]"),
        ({"X": X[:0]}, ValueError, "no problems"),
        ({"X": X[:, :0]}, ValueError, "no rows"),
        ({"X": X.astype(complex)}, ValueError, "real numbers"),
        ({"n_clusters": 301}, ValueError, "^n_clusters=301 is more than the rows"),
        ({"sample_weight": WEIGHTS.T}, ValueError, r"shape .* = \(7, 300\)"),
        (
            {"sample_weight": spoiled(WEIGHTS, -1, (3, 9))},
            ValueError,
            "problem 3: .*negative.*row 9",
        ),
        ({"sample_weight": spoiled(WEIGHTS, 0, 6)}, ValueError, "problem 6: .*all zero"),
        ({"init": X[:, :4]}, ValueError, r"init must have shape .* = \(7, 3, 4\)"),
        ({"init": spoiled(X[:, :3], np.inf, (2, 1))}, ValueError, "problem 2: init .*row 1"),
        ({"init": print}, TypeError, "no callable"),
        ({"init": "best"}, ValueError, "init must be one of"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        kseed.kmeans_many(**{"X": X, "n_clusters": 3, **arguments})


@pytest.mark.parametrize(
    ("centers", "words"),
    [(X[:6], "7 problems, but centers has 6"), (X[:, :, :3], "4 columns"), (X[0], "must be 3-D")],
)
def test_bad_centers(centers, words):
    with pytest.raises(ValueError, match=words):
        kseed.assign_many(X, centers)


def test_one_warning_for_all_problems_with_too_few_distinct_rows():
    with pytest.warns(UserWarning, match=r"\(1\) is below .* problem 2, like 2 more,") as caught:
        kseed.kmeans_many(spoiled(X, 1, 2, 4, 5), 3)
    assert len(caught) == 1


def test_progress_counts_the_problems(capsys):
    kseed.kmeans_many(X, 3, verbose=1)
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1]) == ("each problem: 0/7", "each problem: 7/7")
