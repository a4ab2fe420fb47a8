"""What an installed wheel must do on every platform. tests/platforms/wheel.sh runs this."""

import signal
import threading
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.datasets import load_sample_image
from threadpoolctl import threadpool_limits

import kseed


def test_it_is_the_wheel_with_its_headers_and_vector_kernels():
    assert distribution("kseed").locate_file("kseed/__init__.py") == Path(kseed.__file__)
    assert Path(kseed.get_include(), "kseed/kseed.hpp").is_file()
    assert kseed.build_info()["simd"] != "scalar"


def test_the_fit_of_the_demo():
    X = load_sample_image("china.jpg").reshape(-1, 3).astype(np.float32)
    model = kseed.KMeans(64, random_state=0, n_threads=2).fit(X)
    costs = ((X[::50, None] - model.cluster_centers_.astype(np.float64)) ** 2).sum(axis=2)
    assert (model.labels_[::50] == costs.argmin(axis=1)).all()
    assert model.inertia_ / len(X) < 112.5  # scikit-learn's fits cost more


def test_ctrl_c_ends_a_fit_of_hours():
    X = sliding_window_view(np.random.default_rng(0).random(10**6, np.float32), 8192)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        kseed.lloyd(X, X[:1000], tol=0, n_threads=2)


def test_threadpoolctl_finds_the_module():
    with threadpool_limits(1):
        assert kseed.build_info()["n_threads"] == 1
