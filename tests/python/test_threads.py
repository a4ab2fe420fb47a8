"""Threads change no bit, and Python's own threads run during a call."""

import sys
import sysconfig
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from child import run_in_child
from support import CALLS, WEIGHTED_CALLS, assert_same_bits, blobs, random_weights

import kseed

# Large enough that a call starts its threads.
X = blobs(60_001, 24, 10)
CENTERS = X[:24]
IS_FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
with_a_gil = pytest.mark.skipif(IS_FREE_THREADED, reason="there is no GIL")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_same_bits_at_any_thread_count(call, dtype):
    rows = X.astype(dtype)
    keywords = {"sample_weight": random_weights(len(X))} if call in WEIGHTED_CALLS else {}
    expected = CALLS[call](rows, CENTERS, n_threads=1, **keywords)
    for n_threads in (2, 3, 16):
        assert_same_bits(CALLS[call](rows, CENTERS, n_threads=n_threads, **keywords), expected)


LARGE_FITS = {
    "sample": lambda **threads: kseed.kmeans(blobs(1_500_000, 3, 40), 32, **threads),
    "Hartigan": lambda **threads: kseed.kmeans(blobs(40_000, 64, 50, spread=1), 200, **threads),
    "many": lambda **threads: kseed.kmeans_many(
        blobs(60_000, 4, 9).reshape(300, -1, 4), 5, **threads
    ),
    "mini-batch": lambda **threads: (
        kseed.MiniBatchKMeans(100, batch_size=16_384, max_iter=3, **threads)
        .fit(blobs(100_000, 32, 50))
        .cluster_centers_
    ),
}


@pytest.mark.parametrize("fit", LARGE_FITS)
def test_same_bits_on_rows_that_keep_64_threads_busy(fit):
    expected = LARGE_FITS[fit](n_threads=1, random_state=0)
    for n_threads in (3, 16, 64):
        assert_same_bits(LARGE_FITS[fit](n_threads=n_threads, random_state=0), expected)


def lets_another_thread_run(work, attempts):
    """With forced switches put off, a waiting thread runs only if `work` gives up the GIL."""
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        for _ in range(attempts):
            work()
            if ran.is_set():
                return True
        return False
    finally:
        sys.setswitchinterval(interval)
        other.join()


@with_a_gil
@pytest.mark.parametrize("call", CALLS)
def test_the_gil_is_released(call):
    assert lets_another_thread_run(lambda: CALLS[call](X, CENTERS, n_threads=1), attempts=1000)


@with_a_gil
def test_work_that_holds_the_gil_is_told_apart():
    assert not lets_another_thread_run(lambda: sum(range(100_000)), attempts=20)


def test_fits_from_several_python_threads():
    def fit(seed):
        return kseed.kmeans(X, 12, max_iter=3, random_state=seed)

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(fit, range(8)))
    for seed, result in enumerate(results):
        assert_same_bits(result, fit(seed))


def all_at_once(work, n_threads=6):
    barrier = threading.Barrier(n_threads)

    def after_the_others(number):
        barrier.wait()
        return work(number)

    with ThreadPoolExecutor(n_threads) as pool:
        return list(pool.map(after_the_others, range(n_threads)))


@pytest.mark.parametrize("call", CALLS)
def test_threads_that_share_an_input(call):
    shards = kseed.Shards([X[:100], X[100:300]])
    expected = CALLS[call](X[:300], CENTERS[:5])
    for results in all_at_once(lambda _: [CALLS[call](shards, CENTERS[:5]) for _ in range(10)]):
        for result in results:
            assert_same_bits(result, expected)


def test_threads_that_share_a_model_see_one_fit_or_the_other():
    halves = X[:200], X[200:400]
    model = kseed.KMeans(4, random_state=0)
    possible = {model.fit(half).transform(X[:50]).tobytes() for half in halves}

    def work(number):
        seen = set()
        for turn in range(200):
            if number < 2:
                model.fit(halves[turn % 2])
            seen.add(model.transform(X[:50]).tobytes())
        return seen

    assert set().union(*all_at_once(work)) == possible


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_threads_that_share_a_generator_each_get_draws_of_their_own(make):
    def draws(generator, count):
        seedings = (kseed.random_centers(X[:1000], 8, random_state=generator) for _ in range(count))
        return [seeding.indices.tolist() for seeding in seedings]

    shared = make(0)
    drawn = [each for own in all_at_once(lambda _: draws(shared, 100)) for each in own]
    assert sorted(drawn) == sorted(draws(make(0), 600))


def first_use_from_many_threads():
    assert set(all_at_once(lambda _: kseed.kmeans([[0], [2], [9]], 2).inertia)) == {2}
    assert not sys._is_gil_enabled()


@pytest.mark.skipif(not IS_FREE_THREADED, reason="the GIL is always on")
def test_a_first_use_from_many_threads_leaves_the_gil_off():
    run_in_child(first_use_from_many_threads)
