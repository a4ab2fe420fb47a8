"""Data and lists that several test files share."""

import contextlib
import dataclasses
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import kseed

BENCH = Path(__file__).parents[2] / "bench"

SEEDERS = {
    "k-means++": kseed.kmeans_plusplus,
    "k-mc2": kseed.kmc2,
    "afk-mc2": kseed.afkmc2,
    "k-means||": kseed.kmeans_parallel,
    "random": kseed.random_centers,
}
INITS = ["auto", *SEEDERS]


def _fitted(centers, **keywords):
    model = kseed.KMeans(len(centers), **keywords)
    model.cluster_centers_ = centers
    return model


def _seeding(seeder):
    return lambda X, centers, **keywords: seeder(X, len(centers), random_state=3, **keywords)


def _fit(init):
    return lambda X, centers, **keywords: kseed.kmeans(
        X, len(centers), init=init, n_init=2, max_iter=4, random_state=3, **keywords
    )


# Every way into the core, each as f(X, centers, **keywords).
WEIGHTED_CALLS = {
    **{seeder.__name__: _seeding(seeder) for seeder in SEEDERS.values()},
    **{f"kmeans[{init}]": _fit(init) for init in INITS},
    "lloyd": lambda X, centers, **keywords: kseed.lloyd(X, centers, max_iter=4, **keywords),
    "choose_k": lambda X, centers, **keywords: (
        kseed.choose_k(X, [1, len(centers)], max_iter=4, random_state=3, **keywords).clustering
    ),
    "cost": kseed.cost,
    "score": lambda X, centers, sample_weight=None, **keywords: _fitted(centers, **keywords).score(
        X, sample_weight=sample_weight
    ),
}
CALLS = {
    **WEIGHTED_CALLS,
    "assign": kseed.assign,
    "nearest": lambda X, centers, **keywords: kseed.nearest(
        X, centers, 1 + (len(centers) > 1), **keywords
    ),
    "representatives": lambda X, centers, **keywords: kseed.representatives(
        X, centers, 2, **keywords
    ),
    "balanced_assign": kseed.balanced_assign,
    "balanced_kmeans": lambda X, centers, **keywords: kseed.balanced_kmeans(
        X, len(centers), max_iter=4, random_state=3, **keywords
    ),
    "predict": lambda X, centers, **keywords: _fitted(centers, **keywords).predict(X),
    "transform": lambda X, centers, **keywords: _fitted(centers, **keywords).transform(X),
}


def assert_same_everywhere(given, X):
    """Every call must give for `given` the bits that it gives for the array X."""
    for call in CALLS.values():
        assert_same_bits(call(given, X[:4]), call(X, X[:4]))


def assert_refused_everywhere(given, centers, message):
    for call in CALLS.values():
        with pytest.raises(ValueError, match=message):
            call(given, centers)


def peak_bytes(function):
    """The most memory that Python and NumPy held for the call."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _unaligned(array):
    shifted = np.empty(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)
    shifted[...] = array
    return shifted


def _read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "swapped bytes": lambda array: array.astype(array.dtype.newbyteorder()),
    "unaligned": _unaligned,
    "read-only": _read_only,
    "nothing masked": np.ma.masked_invalid,
}


def blobs(n, d, k, *, dtype=np.float64, spread=3.0, seed=0):
    """Return n rows of unit variance, row i around the (i mod k)-th of k random points."""
    rng = np.random.default_rng(seed)
    means = rng.normal(scale=spread, size=(k, d))
    return (means[np.arange(n) % k] + rng.normal(size=(n, d))).astype(dtype)


def topics(n, d, k, per_row=6):
    """Return dense rows with `per_row` non-zeros, row i mostly in the (i mod k)-th k-th part."""
    rng = np.random.default_rng(0)
    steps = rng.integers(1, max(2, d // k // per_row) + 1, (n, per_row))
    cols = (np.arange(n)[:, None] % k * (d // k) + steps.cumsum(axis=1)) % d
    rows = np.zeros((n, d))
    np.put_along_axis(rows, cols, rng.uniform(0.1, 3.0, (n, per_row)), axis=1)
    return rows


def random_weights(n):
    return np.random.default_rng(1).uniform(0.1, 3.0, n)


def assert_same_bits(actual, expected):
    for left, right in zip(_parts(actual), _parts(expected), strict=True):
        assert_array_equal(left, right, strict=True)


def _parts(result):
    if dataclasses.is_dataclass(result):
        return dataclasses.astuple(result)
    return result if isinstance(result, tuple) else (result,)


def compare(*arguments):
    command = [sys.executable, BENCH / "compare.py", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@contextlib.contextmanager
def signals(handler, after, every=0):
    """Signal by the CPU time of the process, which the load of the machine does not stretch."""
    if not hasattr(signal, "SIGPROF"):
        pytest.skip("Windows has no timer of CPU time")
    previous = signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, after, every)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
