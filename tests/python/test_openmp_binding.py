"""OMP_PROC_BIND, under which loading scikit-learn pins the calling thread to one CPU."""

import importlib
import os
import shutil
import sys

import numpy as np
import pytest
from child import run_in_child

CPUS = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []
BINDINGS = [
    {"OMP_PROC_BIND": "true"},
    {"OMP_PROC_BIND": "spread", "OMP_PLACES": "threads"},
    {"GOMP_CPU_AFFINITY": " ".join(map(str, CPUS))},
]

pytestmark = pytest.mark.skipif(len(CPUS) < 2, reason="needs Linux and two CPUs")


def load(*modules):
    for module in modules:
        importlib.import_module(module)
    return sys.modules["kseed"]


def masks_of_workers(kseed):
    """The CPUs of the threads that a call has started, seen from its callback once it works."""
    before, masks = set(os.listdir("/proc/self/task")), {}

    def look(*_):
        for task in set(os.listdir("/proc/self/task")) - before:
            masks[task] = os.sched_getaffinity(int(task))

    X = np.random.default_rng(0).normal(size=(20_000, 16))
    kseed._core.lloyd(kseed._core.Call(X, None, False, 2, look, None), X[:50], 5, 0.0, True)
    return list(masks.values())


def use_all_cpus(modules, cpus, n_threads):
    kseed = load(*modules)
    pinned = os.sched_getaffinity(0)
    assert len(pinned) == 1
    assert kseed.build_info()["n_threads"] == n_threads
    assert masks_of_workers(kseed) == [set(cpus)]
    assert os.sched_getaffinity(0) == pinned


@pytest.mark.parametrize("binding", BINDINGS, ids=" ".join)
@pytest.mark.parametrize("modules", [("sklearn", "kseed"), ("kseed", "sklearn")], ids=" ".join)
def test_workers_get_the_cpus_that_the_process_was_given(modules, binding):
    n_threads = load("kseed").build_info()["n_threads"]
    limit = str(n_threads)  # a LocalCluster of another test may have left 1 in the environment
    run_in_child(use_all_cpus, modules, CPUS, n_threads, OMP_NUM_THREADS=limit, **binding)


def stay_on(cpu, pin_after_loading):
    kseed = load("sklearn", "kseed")
    if pin_after_loading:
        os.sched_setaffinity(0, [cpu])
    assert kseed.build_info()["n_threads"] == 1
    assert masks_of_workers(kseed) == [{cpu}]


@pytest.mark.skipif(not shutil.which("taskset"), reason="needs taskset")
@pytest.mark.parametrize("binding", BINDINGS, ids=" ".join)
def test_taskset_holds(binding):
    run_in_child(stay_on, CPUS[0], False, launcher=["taskset", "-c", str(CPUS[0])], **binding)


def test_a_mask_that_the_user_sets_later_holds():
    run_in_child(stay_on, CPUS[-1], True, OMP_PROC_BIND="true")
