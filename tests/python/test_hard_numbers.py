"""Values on which float32 arithmetic, or the expanded square, gives a wrong answer."""

import naive
import numpy as np
import pytest
from checks import assert_consistent, assert_measured_right, exactly, fits_from_every_start
from child import run_in_child
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, INITS, SEEDERS, WEIGHTED_CALLS, blobs

import kseed

each_algorithm = pytest.mark.parametrize("algorithm", ["auto", "full"])


def one_huge_column():
    X = blobs(1500, 20, 6)
    X[:, 3] = 1e8 * (np.arange(len(X)) % 3)
    return X


HARD = {
    "timestamps": (blobs(1500, 1, 6) * 2000 + 1.7e9).astype(np.float32),
    "coordinates": (blobs(1500, 2, 6) * 1e-3 + [47.37, -122.3]).astype(np.float32),
    "opposite offsets": (blobs(1500, 9, 6) + np.resize([1e5, -1e5], (1500, 1))).astype(np.float32),
    "huge column, float32": one_huge_column().astype(np.float32),
    "huge column, float64": one_huge_column(),
    "nanoseconds": (blobs(1500, 2, 6) * 1e6).astype(np.int64) + 1_700_000_000 * 10**9,
    "tight, float32": (blobs(1500, 5, 6, spread=1e5) * 1e-5).astype(np.float32),
    "tight, float64": blobs(1500, 5, 6, spread=1e13) * 1e-13,
}


@pytest.mark.parametrize("init", INITS)
def test_float32_pairs_from_every_start(init):
    pairs = np.array([[100000], [100001], [100010], [100011]], np.float32)
    for X, k in [(pairs, 2), (np.vstack([pairs, -pairs]), 4)]:
        fit = kseed.kmeans(X, k, init=init, n_init=10, random_state=0)
        assert_array_equal(fit.labels[::2], fit.labels[1::2])
        assert fit.inertia == kseed.cost(X, fit.centers) == k / 2


@pytest.mark.parametrize("kind", HARD)
def test_labels_and_costs_are_those_of_float64(kind):
    X = HARD[kind]
    for fit in fits_from_every_start(X, 12, n_init=1):
        assert_consistent(fit, X)
        assert fit.inertia > 0
    assert_measured_right(X, fit.centers)


@each_algorithm
@pytest.mark.parametrize("kind", HARD)
def test_no_iteration_raises_the_cost(kind, algorithm):
    X = HARD[kind]
    costs = [kseed.cost(X, X[:20])] + [
        kseed.lloyd(X, X[:20], max_iter=i, tol=0, algorithm=algorithm).inertia for i in range(1, 12)
    ]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.parametrize("seeder", SEEDERS.values())
@pytest.mark.parametrize("kind", ["coordinates", "opposite offsets", "huge column, float32"])
def test_seeding_tells_close_rows_from_equal_ones(kind, seeder):
    X = np.tile(HARD[kind][:30], (20, 1))
    assert len(np.unique(seeder(X, 30, random_state=0).centers, axis=0)) == 30


def check_midpoints(simd):
    assert kseed.build_info()["simd"] == simd
    rng = np.random.default_rng(0)
    for dtype in (np.float32, np.float64):
        for d in (1, 3, 16, 37):
            # Centers in pairs that differ in one column, so that each midpoint is an exact tie.
            middles = (rng.permutation(20 * d).reshape(20, d) * 8 + 1000).astype(dtype)
            step = np.eye(d, dtype=dtype)[rng.integers(d, size=20)] / 1024
            centers = np.vstack([middles - step, middles + step])
            below, above = (np.nextafter(middles, side) for side in np.split(centers, 2))
            X = np.tile(np.vstack([below, middles, above]), (10, 1))
            expected = np.tile(np.r_[0:20, 0:20, 20:40], 10)
            assert_array_equal(naive.assign(X, centers)[0], expected)
            assert_array_equal(kseed.assign(X, centers)[0], expected)
            assert_array_equal(CALLS["predict"](X, centers), expected)
            # Rows of weight 0 leave the centers where they are.
            weights = np.r_[np.zeros(len(X)), np.ones(len(centers))]
            fit = kseed.lloyd(np.vstack([X, centers]), centers, sample_weight=weights)
            assert_array_equal(fit.labels[: len(X)], expected)


@pytest.mark.parametrize("simd", kseed.build_info()["simd_available"])
def test_rows_beside_a_midpoint_on_every_instruction_set(simd):
    run_in_child(check_midpoints, simd, KSEED_SIMD=simd)


def test_small_costs_are_not_lost_beside_large_ones():
    X = np.array([4096, -4096] + [1, -1] * 500, np.float32)[:, None]
    assert {fit.inertia for fit in fits_from_every_start(X, 1)} == {33_555_432}


@pytest.mark.parametrize("value", [0.1, 1 / 3, -1e15 / 7])
@pytest.mark.parametrize("weights", [None, [0.1, 0.7, 3]])
def test_the_mean_of_copies_is_exact(value, weights):
    X = np.full((3, 1), value)
    fits = fits_from_every_start(X, 1, sample_weight=weights)
    for fit in [*fits, kseed.lloyd(X, [[5.0]], sample_weight=weights)]:
        assert (fit.centers.item(), fit.inertia) == (value, 0)


@each_algorithm
@pytest.mark.parametrize("position", [0, 2500, 5000])
def test_a_huge_row_leaves_no_trace_in_the_cluster_that_it_left(algorithm, position):
    near = 100 + blobs(5000, 1, 1)
    X = np.vstack([np.insert(near, position, 1e18, axis=0), [[1.6e18]]])
    start = [[100], [3e18]]
    assert kseed.assign(X, start)[0][position] == 0
    fit = kseed.lloyd(X, start, tol=0, algorithm=algorithm)
    assert_allclose(fit.centers[:, 0], [near.mean(), 1.3e18], rtol=1e-14)


def test_twenty_million_equal_rows():
    row = np.array([0.1], np.float32)
    fit = kseed.lloyd(np.broadcast_to(row, (20_000_000, 1)), [[7]])
    assert (fit.centers.item(), fit.inertia) == (row.item(), 0)


def test_a_count_past_the_last_whole_float32():
    X = np.zeros((20_000_000, 1), np.uint8)
    X[15_000_000:] = 1
    fit = kseed.lloyd(X, [[7]])
    assert (fit.centers.item(), fit.inertia) == (0.25, 3_750_000)


@pytest.mark.parametrize(
    ("dtype", "exponent"),
    [(np.float32, 83), (np.float32, -83), (np.float64, 400), (np.float64, -400)],
)
def test_a_scale_whose_squares_leave_float32_changes_no_label(dtype, exponent):
    plain = blobs(1000, 5, 6, dtype=dtype)
    X = np.ldexp(plain, exponent)
    fits = zip(fits_from_every_start(X, 6), fits_from_every_start(plain, 6), strict=True)
    for fit, expected in fits:
        assert_array_equal(fit.labels, expected.labels)
        assert_array_equal(fit.centers, np.ldexp(expected.centers, exponent))
        assert fit.inertia == exactly(np.ldexp(expected.inertia, 2 * exponent))
    assert_measured_right(X, X[:9])


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_a_scale_whose_squares_leave_float64_is_refused(call, scale):
    X = blobs(200, 3, 4) * scale
    with pytest.raises(ValueError, match="rescale"):
        CALLS[call](X, X[:4])


def test_a_distance_past_float32_is_refused():
    X = np.array([[3e38], [-3e38]], np.float32)
    with pytest.raises(ValueError, match="rescale"):
        CALLS["transform"](X, X)


@pytest.mark.parametrize("call", [call for call in CALLS if call != "kmc2"])
def test_the_first_bad_row_is_named_even_at_weight_zero(call):
    X, weights = blobs(5000, 3, 4), np.ones(5000)
    X[[4321, 4999], 1], weights[4321] = [np.inf, np.nan], 0
    keywords = {"sample_weight": weights} if call in WEIGHTED_CALLS else {}
    with pytest.raises(ValueError, match="infinity in row 4321, column 1"):
        CALLS[call](X, X[:4], **keywords)


@pytest.mark.parametrize("seeder", SEEDERS.values())
@pytest.mark.parametrize("weight", [5e-324, 1e-300, 0.1, 1e308])
def test_a_draw_never_lands_past_the_last_positive_weight(seeder, weight):
    # Among the least float64 numbers, a uniform share of the total often rounds to the total.
    X, weights = np.arange(70.0)[:, None], np.zeros(70)
    weights[[3, 31, 64]] = weight
    for seed in range(30):
        seeding = seeder(X, 3, sample_weight=weights, random_state=seed)
        assert sorted(seeding.indices) == [3, 31, 64]
