"""Signals, fork, threads and CPUs: kseed as a guest in a process."""

import contextlib
import os
import platform
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from checks import assert_consistent
from child import cap_memory, linux_only, run_in_child
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal
from support import CALLS, INITS, assert_same_bits, blobs, signals

import kseed

# Large enough that a call starts its threads.
X = blobs(20_000, 16, 10, dtype=np.float32)


def fit():
    return kseed.kmeans(X, 12, max_iter=3, random_state=0, n_threads=3)


def noise(n, d):
    """Distinct rows that overlap in memory, so that a long call needs little of it."""
    return sliding_window_view(np.random.default_rng(0).random(n + d - 1, np.float32), d)


def assert_interrupted(work):
    delay, began = 0.08, time.thread_time()
    with pytest.raises(KeyboardInterrupt), signals(signal.default_int_handler, delay):
        work()
    assert time.thread_time() - began < delay + 0.5


@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_ends_any_call_within_half_a_second(call):
    rows = noise(1_000_000, 8192)  # one pass takes seconds
    assert_interrupted(lambda: CALLS[call](rows, rows[:300], n_threads=2))


@pytest.mark.parametrize(
    "work",
    [
        lambda: kseed.kmc2(X, 2, chain_length=10**9),
        lambda: kseed.kmeans_plusplus(X, 50, n_local_trials=20_000),
        lambda: kseed.kmeans_parallel(X, 2, rounds=10**6, oversampling=1e-9),
        lambda: kseed.kmeans(X[:4], 2, n_init=10**7),
        lambda: kseed.kmeans_many(np.broadcast_to(X[:9], (10**6, 9, 16)), 2),
        lambda: kseed.kmeans_many(np.broadcast_to(noise(10**5, 8192), (2, 10**5, 8192)), 300),
        lambda: kseed.kmeans(X[:4], 2, n_init=10**6, init=lambda X, k, random_state: X[:k]),
        lambda: kseed.silhouette_score(noise(10**6, 512), np.arange(10**6) % 9),
        lambda: kseed.silhouette_score(noise(10**6, 16), np.arange(10**6) // 9, metric="cosine"),
        lambda: kseed.davies_bouldin_score(noise(10**6, 16), np.arange(10**6) // 2),
    ],
    ids=[
        *("chain", "trials", "rounds", "restarts", "many problems", "long problems", "callable"),
        *("pairs", "means", "ratios"),
    ],
)
def test_ctrl_c_ends_a_call_of_many_small_steps(work):
    assert_interrupted(work)


@pytest.mark.parametrize("method", ["fit", "fit_predict", "fit_transform"])
def test_an_interrupted_model_keeps_its_state_and_works(method):
    model = kseed.KMeans(50, max_iter=2, random_state=0).fit(X[:500])
    before = dict(vars(model))
    assert_interrupted(lambda: getattr(model, method)(noise(1_000_000, 8192)))
    assert all(vars(model)[name] is value for name, value in before.items())
    assert_array_equal(model.predict(X[:500]), model.labels_)


def longest_wait_of_a_signal(work):
    handled = [time.thread_time()]
    with signals(lambda *_: handled.append(time.thread_time()), after=0.01, every=0.01):
        work()
    return np.diff([*handled, time.thread_time()]).max()


@pytest.mark.slow
@pytest.mark.parametrize("init", INITS)
@pytest.mark.parametrize(("n", "d", "k"), [(10**7, 2, 4), (20_000, 16, 2000), (100, 70_000, 6)])
def test_no_stage_of_a_fit_keeps_a_signal_waiting(n, d, k, init):
    options = {"init": init, "n_init": 1, "max_iter": 2, "random_state": 0, "n_threads": 1}
    assert longest_wait_of_a_signal(partial(kseed.kmeans, noise(n, d), k, **options)) < 0.5


@pytest.mark.slow
def test_wide_sparse_centers_keep_no_signal_waiting():
    rows = sp.random(30_000, 60_000, 2e-4, "csr", random_state=np.random.default_rng(0))
    fit = partial(kseed.kmeans, rows, 1000, max_iter=1, random_state=0, n_threads=1)
    assert longest_wait_of_a_signal(fit) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("store", [np.array, sp.csr_array])
def test_half_a_million_nearest_keep_no_signal_waiting(store):
    search = partial(kseed.nearest, store(np.eye(32, 80)), noise(10**6, 80), 500_000, n_threads=1)
    assert longest_wait_of_a_signal(search) < 0.5


class CallbackError(Exception):
    pass


def test_an_error_in_a_callable_init_reaches_the_caller():
    def init(X, k, random_state):
        raise CallbackError

    with pytest.raises(CallbackError):
        kseed.kmeans(X, 3, init=init)


@pytest.mark.parametrize("stage", ["seeding: 12/12", "iterating: 0/", "iterating: 3/3"])
def test_an_error_in_the_progress_callback_ends_a_threaded_fit(stage):
    class Output:
        def write(self, text):
            if text.startswith(stage):
                raise CallbackError

        def flush(self):
            pass

    expected = fit()
    with pytest.raises(CallbackError), contextlib.redirect_stdout(Output()):
        kseed.kmeans(
            X, 12, init="k-means++", max_iter=3, tol=0, random_state=0, n_threads=3, verbose=1
        )
    assert_same_bits(fit(), expected)


def test_a_signal_handler_may_itself_call_kseed():
    expected, inner, rows = fit(), [], noise(1_000_000, 8192)

    def handler(*_):
        inner.append(fit())
        raise CallbackError

    with pytest.raises(CallbackError), signals(handler, after=0.05):
        kseed.cost(rows, rows[:9], n_threads=2)
    assert_same_bits(inner[0], expected)


def test_one_model_serves_several_python_threads():
    model = kseed.KMeans(12, max_iter=3, random_state=0).fit(X)
    parts = [slice(start, None, 8) for start in range(8)] * 4
    with ThreadPoolExecutor(4) as pool:
        for part, labels in zip(parts, pool.map(lambda p: model.predict(X[p]), parts), strict=True):
            assert_array_equal(labels, model.labels_[part])


def test_two_fits_are_inside_the_core_at_once():
    meeting = threading.Barrier(2, timeout=60)

    class Output:
        def write(self, text):
            if text.startswith("iterating: 0/"):
                meeting.wait()

        def flush(self):
            pass

    with contextlib.redirect_stdout(Output()), ThreadPoolExecutor(2) as pool:
        fits = [pool.submit(kseed.lloyd, X, X[:9], max_iter=3, verbose=1) for _ in range(2)]
    for future in fits:
        assert_same_bits(future.result(), kseed.lloyd(X, X[:9], max_iter=3))


def fit_forever():
    while True:
        fit()


def fork_after_and_during_fits():
    expected = fit()
    for attempt in range(4):
        if attempt == 1:
            threading.Thread(target=fit_forever, daemon=True).start()
        if (pid := os.fork()) == 0:
            signal.alarm(60)
            os._exit(0 if np.array_equal(fit().centers, expected.centers) else 1)
        assert os.waitpid(pid, 0)[1] == 0
    os._exit(0)


def test_the_child_of_a_fork_can_fit():
    run_in_child(fork_after_and_during_fits)


def exit_during_a_fit():
    rows = noise(1_000_000, 8192)
    threading.Thread(target=kseed.cost, args=(rows, rows[:9]), daemon=True).start()
    threading.Thread(target=fit_forever, daemon=True).start()
    time.sleep(0.1)


def test_the_interpreter_may_exit_while_a_daemon_thread_fits():
    run_in_child(exit_during_a_fit)


def seconds_on_other_threads(work, repeats):
    before = time.process_time() - time.thread_time()
    for _ in range(repeats):
        work()
    return time.process_time() - time.thread_time() - before


def make_tiny_calls():
    kseed.KMeans()  # imports scikit-learn, and with it libraries that may start threads
    others = set(os.listdir("/proc/self/task"))

    def tiny():
        for call in CALLS.values():
            call(X[:30, :4], X[:3, :4], n_threads=16)
        CALLS["predict"](X[:1], X[:100], n_threads=16)

    # A thread takes tens of microseconds to start, and one in each of 300 rounds would show.
    assert seconds_on_other_threads(tiny, 300) < 1e-3 < seconds_on_other_threads(fit, 100)
    # Linux lists a thread for a moment after it has been joined.
    deadline = time.monotonic() + 10
    while set(os.listdir("/proc/self/task")) - others:
        assert time.monotonic() < deadline
        time.sleep(0.01)


@linux_only
def test_tiny_calls_start_no_thread_and_no_call_leaves_one():
    run_in_child(make_tiny_calls)


@linux_only
def test_the_default_thread_count_follows_the_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert kseed.build_info()["n_threads"] == 1
    finally:
        os.sched_setaffinity(0, allowed)


def fit_under_threadpoolctl():
    from threadpoolctl import threadpool_info, threadpool_limits

    usual = kseed.build_info()["n_threads"]
    [own] = [each for each in threadpool_info() if each["internal_api"] == "kseed"]
    assert own["num_threads"] == usual
    rows = blobs(60_000, 24, 10)
    for user_api in (None, "openmp"):
        with threadpool_limits(1, user_api), threadpool_limits(1, "blas"):
            assert seconds_on_other_threads(lambda: kseed.kmeans(rows, 24), 5) < 1e-3
            assert seconds_on_other_threads(lambda: kseed.kmeans(rows, 24, n_threads=2), 5) > 1e-3
        assert kseed.build_info()["n_threads"] == usual
    with threadpool_limits(1, "blas"):
        assert kseed.build_info()["n_threads"] == usual
    os.environ["KSEED_NUM_THREADS"] = "1"
    assert kseed.build_info()["n_threads"] == 1


def test_threadpoolctl_limits_the_default_thread_count():
    run_in_child(fit_under_threadpoolctl, OPENBLAS_NUM_THREADS="1")


def fit_without_avx():
    assert kseed.build_info()["simd_available"] == ["scalar"]
    assert_consistent(kseed.kmeans(X[:500], 5, random_state=0), X[:500])


@pytest.mark.slow
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64"), reason="needs qemu-x86_64"
)
def test_a_cpu_without_avx():
    # Where the environment names a newer CPU for OpenBLAS, importing NumPy would crash.
    cpu = "Nehalem"
    run_in_child(fit_without_avx, launcher=["qemu-x86_64", "-cpu", cpu], OPENBLAS_CORETYPE=cpu)


def fit_under_a_cap(megabytes):
    rows = np.random.default_rng(0).normal(size=(30_000, 8))
    for step in range(40):
        if (pid := os.fork()) == 0:
            cap_memory(int((megabytes + step / 4) * 2**20))
            with contextlib.suppress(MemoryError):
                kseed.kmeans(rows, 400, random_state=0, n_threads=2)
            os._exit(0)
        assert os.waitpid(pid, 0)[1] == 0, megabytes + step / 4


@linux_only
@pytest.mark.parametrize("megabytes", [6, 16])
def test_threads_under_a_memory_cap_never_end_the_process(megabytes):
    run_in_child(fit_under_a_cap, megabytes)


def fit_with_100_megabytes_to_spare():
    rows = np.random.default_rng(0).standard_normal((1_200_000, 8), dtype=np.float32)
    cap_memory(100 * 2**20)
    kseed.kmeans(rows, 64, random_state=0, n_threads=16)


@linux_only
def test_threads_leave_a_fit_its_memory_under_a_cap():
    run_in_child(fit_with_100_megabytes_to_spare)
