"""Measures one library. Answers each line of JSON on its input with a line of Figures."""

import ctypes
import json
import sys
import warnings
from dataclasses import asdict, dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

from comparison.cost import cost_per_row, sparse_cost_per_row
from comparison.worker import peak_bytes
from sweeps.grid import STORAGES, Shape
from sweeps.methods import METHODS, Case

MOST_REPEATS = 25


@dataclass(frozen=True)
class Figures:
    seconds: float
    extra_bytes: int
    costs: list[float]  # one for each seed


def forget_peak() -> None:
    """Return freed memory to the system, and start the peak again from what is left."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")


@lru_cache(maxsize=1)
def case_of(module: str, shape: Shape, storage: str, dtype: str) -> Case:
    return Case(import_module(module), shape, storage, dtype)


def measure(case: Case, method: str, first_seed: int, budget: float) -> Figures:
    call = METHODS[method](case)
    forget_peak()
    before, extra_bytes = peak_bytes(), 0
    times: list[float] = []
    costs = []
    deadline = perf_counter() + budget
    while not times or (len(times) < MOST_REPEATS and perf_counter() < deadline):
        start = perf_counter()
        answer = call(first_seed + len(times))
        times.append(perf_counter() - start)
        if len(times) == 1:
            extra_bytes = peak_bytes() - before
        if answer:
            centers, rows = answer
            judge = cost_per_row if isinstance(rows, np.ndarray) else sparse_cost_per_row
            costs.append(judge(rows, centers))
    return Figures(median(times), extra_bytes, costs)


def main() -> None:
    warnings.simplefilter("ignore")
    # Lazy imports and thread pools are paid for once in a process, so they are not counted.
    for storage in STORAGES:
        case = case_of(sys.argv[1], Shape("blobs", 100, 2, 2), storage, "float32")
        for prepare in METHODS.values():
            prepare(case)(0)
    for line in sys.stdin:
        shape, storage, dtype, method, first_seed, budget = json.loads(line)
        case = case_of(sys.argv[1], Shape(*shape), storage, dtype)
        print(json.dumps(asdict(measure(case, method, first_seed, budget))), flush=True)


if __name__ == "__main__":
    main()
