"""Sizes past 2³¹ work, sizes past the limits are refused, and so is what memory cannot hold."""

import sys

import naive
import numpy as np
import pytest
from checks import exactly
from child import cap_memory, linux_only, run_in_child
from numpy.lib.stride_tricks import as_strided, sliding_window_view
from numpy.testing import assert_array_equal
from support import CALLS, assert_same_bits, blobs

import kseed

X = blobs(50, 2, 3)


def zeros(n, d):
    """A matrix of any size that takes no memory."""
    return np.broadcast_to(np.uint8(0), (n, d))


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("n", "d", "k", "message"),
    [
        (2**40 + 1, 1, 2, r"X has more rows than the limit of 2\^40"),
        (2**20, 2**28 + 1, 2, r"X has more columns than the limit of 2\^28"),
        (2**25, 1, 2**24 + 1, r"(n_clusters|centers) .* limit of 2\^24"),
    ],
    ids=["n", "d", "k"],
)
def test_a_size_past_its_limit_is_refused_before_any_work(call, n, d, k, message):
    with pytest.raises(ValueError, match=message):
        CALLS[call](zeros(n, d), zeros(k, d))


def test_kmc2_draws_from_all_of_the_most_rows():
    indices = [kseed.kmc2(zeros(2**40, 1), 1, random_state=seed).indices[0] for seed in range(60)]
    assert {index >> 38 for index in indices} == {0, 1, 2, 3}


@pytest.mark.parametrize("huge", [2**64, -(2**64), 10**400], ids=["2^64", "-2^64", "10^400"])
@pytest.mark.parametrize(
    ("function", "keyword"),
    [
        *[(kseed.kmeans, name) for name in ("n_clusters", "n_init", "max_iter", "n_threads")],
        (kseed.kmeans, "random_state"),
        (kseed.kmeans_plusplus, "n_local_trials"),
        (kseed.kmc2, "chain_length"),
        (kseed.kmeans_parallel, "rounds"),
    ],
)
def test_a_huge_integer_is_refused_by_name(function, keyword, huge):
    with pytest.raises(ValueError, match=f"^{keyword} must be at"):
        function(X, **{"n_clusters": 3, keyword: huge})


@pytest.mark.parametrize(
    ("function", "keyword"),
    [
        (kseed.kmeans, "tol"),
        (kseed.kmeans, "sample_weight"),
        (kseed.kmeans_parallel, "oversampling"),
    ],
)
def test_an_integer_past_float64_is_refused_by_name(function, keyword):
    with pytest.raises(ValueError, match=f"^{keyword} must"):
        function(X, 3, **{keyword: 10**400})


def test_the_largest_counts_mean_no_limit():
    most = sys.maxsize
    fit = kseed.lloyd(X, X[:3], max_iter=most, n_threads=most)
    assert_same_bits(fit, kseed.lloyd(X, X[:3]))
    assert len(set(kseed.kmeans_parallel(X, 3, rounds=most, random_state=0).indices)) == 3
    with pytest.raises(ValueError, match=r"n_local_trials .* limit of 2\^24"):
        kseed.kmeans_plusplus(X, 3, n_local_trials=most)


@pytest.mark.parametrize("order", ["C", "F"])
def test_offsets_past_32_bits(order, tmp_path):
    values = np.random.default_rng(0).integers(0, 256, (40, 40), np.uint8)
    # A sparse file, of which only the pages that hold the values exist.
    space = np.memmap(tmp_path / "sparse", np.uint8, "w+", shape=40 * 2**27)
    rows = as_strided(space, values.shape, (2**27, 1) if order == "C" else (1, 2**27))
    rows[...] = values
    for call in CALLS.values():
        assert_same_bits(call(rows, rows[-4:]), call(values, values[-4:]))


def fit_fifty_thousand_clusters(init):
    rows = np.random.default_rng(0).random((100_000, 2), np.float32)
    cap_memory(100_000_000)  # a table of one bit for each pair of centers would not fit
    start = rows[:50_000] if init is None else init
    fit = kseed.kmeans(rows, 50_000, init=start, n_init=1, max_iter=1, random_state=0, n_threads=1)
    assert len(np.unique(fit.labels)) == 50_000
    for row in range(0, len(rows), 4999):
        assert fit.labels[row] == naive.assign(rows[[row]], fit.centers)[0]


@linux_only
@pytest.mark.parametrize("init", [None, pytest.param("auto", marks=pytest.mark.slow)])
def test_fifty_thousand_clusters_need_no_table(init):
    run_in_child(fit_fifty_thousand_clusters, init)


@pytest.mark.slow
def test_a_fit_of_more_than_2_to_the_31_values():
    n, d = 2**21 + 2, 2**10
    rows = sliding_window_view(np.resize(np.array([0, 9], np.uint8), n + d - 1), d)
    model = kseed.KMeans(2, random_state=0).fit(rows)
    assert_array_equal(model.cluster_centers_[model.labels_[-2:]], rows[-2:])
    assert_array_equal(model.labels_, np.resize(model.labels_[:2], n))
    assert kseed.cost(rows, zeros(1, d)) == exactly(81 * n * d / 2)


@pytest.mark.slow
def test_the_cost_of_more_than_2_to_the_31_rows():
    assert kseed.cost(zeros(2**31 + 5, 1), [[1]]) == 2**31 + 5


def ask_for_too_much():
    model = kseed.KMeans(3, random_state=0).fit(X)
    before, tall, wide = dict(vars(model)), zeros(2**31, 2), zeros(64, 2**28)
    cap_memory(200_000_000)
    # The first two keep nothing for a row, and the third begins by checking every row.
    for name in sorted(CALLS.keys() - {"cost", "score", "random_centers"}):
        with pytest.raises(MemoryError):
            CALLS[name](tall, tall[:2])
    for call in CALLS.values():
        with pytest.raises(MemoryError):
            call(wide, wide[:2])
    with pytest.raises(MemoryError):
        model.fit(tall)
    assert all(vars(model)[name] is value for name, value in before.items())
    assert_array_equal(model.fit(X).labels_, before["labels_"])


@pytest.mark.slow
@linux_only
def test_a_request_past_memory_raises_and_the_process_lives():
    run_in_child(ask_for_too_much)


def fit_under_rising_caps():
    rows, results = blobs(100_000, 8, 5, dtype=np.float32), []
    for megabytes in (0, 1, 2, 4, 8, 12, 16, 24, 32, 200):
        cap_memory(megabytes * 2**20)
        try:
            results.append(kseed.kmeans(rows, 8, max_iter=2, random_state=0, n_threads=4))
        except MemoryError:
            results.append(None)
    cap_memory(2**30)
    assert results[0] is None
    assert results[-1] is not None
    for result in filter(None, results):
        assert_same_bits(result, results[-1])


@linux_only
def test_memory_may_run_out_at_any_stage_or_leave_no_room_for_threads():
    run_in_child(fit_under_rising_caps)


def choose_k_of_wide_bytes():
    rows = np.random.default_rng(0).integers(256, size=(3000, 10_000), dtype=np.uint8)
    cap_memory(64_000_000 + rows.nbytes // 4 + 48 * 3 * 10 * 10_000)
    kseed.choose_k(rows, range(1, 11), max_iter=1, random_state=0, n_threads=1)


@linux_only
def test_choose_k_keeps_to_the_allowance_on_wide_rows():
    run_in_child(choose_k_of_wide_bytes)
