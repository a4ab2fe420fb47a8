"""Timing for the benchmarks that measure in their own process."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median
from time import perf_counter, sleep
from typing import Any

ENOUGH_SECONDS = 1
IDLE_SECONDS = 0.3  # another library's threads spin for a while after a call


def median_time(call: Callable[[], Any]) -> tuple[float, Any]:
    """Return the median time of repeated calls, and the last result."""
    sleep(IDLE_SECONDS)
    times: list[float] = []
    while sum(times) < ENOUGH_SECONDS:
        started = perf_counter()
        result = call()
        times.append(perf_counter() - started)
    return median(times), result


def in_own_process(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
