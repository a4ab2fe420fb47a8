"""Check a fit's memory against its allowance, and its time against ten times the work.

Prints Markdown, and fails if a promise is missed.
"""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

import kseed
from comparison import machine, runner
from comparison.tables import digits, duration, table
from comparison.worker import Request
from comparison.workloads import Array, blobs

MANY_THREADS = (64, 256)
MEMORY_ITERATIONS = 2
FORMS: dict[str, Callable[[Array], Array]] = {
    "float32": np.asarray,
    "float32, Fortran order": np.asfortranarray,
    "float16": partial(np.asarray, dtype=np.float16),
    "uint8": lambda X: (16 * X + 128).clip(0, 255).astype(np.uint8),
}

GROWTH_SHAPES = ((100_000, 2, 100), (50_000, 16, 50), (20_000, 64, 100))
GROWTH_ITERATIONS = 10
GROWTH_LIMIT = 15
REPEATS = 3

MISSED = "missed"


def memory_row(X: Array, k: int, threads: int) -> list[str]:
    """Return the peak beyond X and the result, the allowance, and the verdict."""
    with TemporaryDirectory() as folder:
        np.save(Path(folder, "X.npy"), X)
        np.save(Path(folder, "start.npy"), X[:k])  # a fit takes only k from it
        request = Request(
            call="fit",
            keywords={"max_iter": MEMORY_ITERATIONS, "tol": 0, "n_threads": threads},
            library="kseed",
            folder=folder,
            seed=0,
            threads=threads,
            has_cost=False,
            repeat_seconds=0,
            limit_seconds=0,
        )
        figures, trouble = runner.in_own_process(request)
    if figures is None:
        sys.exit(f"scaling.py: the fit of {X.shape} {X.dtype} {trouble}")
    n, d = X.shape
    used = figures.extra_bytes - (4 * n + 4 * k * d)
    allowed = 64e6 + 32 * n + X.nbytes / 4 + 48 * k * d + 1e6 * threads
    return [f"{used / 1e6:.0f} MB", f"{allowed / 1e6:.0f} MB", "met" if used <= allowed else MISSED]


def memory_rows(threads: int) -> Iterator[list[str]]:
    rows = blobs(10**6, 128, 64)
    for name, convert in FORMS.items():
        # With this k, the bounds would like more memory than they may take.
        yield [
            f"10^6 x 128, {name}",
            "1024",
            str(threads),
            *memory_row(convert(rows), 1024, threads),
        ]
    rows = blobs(10**5, 8, 64)
    for many in MANY_THREADS:
        yield ["10^5 x 8, float32", "16384", str(many), *memory_row(rows, 16_384, many)]


def memory_report(threads: int) -> str:
    head = ["X", "k", "threads", "peak beyond X and the result", "allowance", "verdict"]
    return (
        f"## Memory\n\nThe default start and {MEMORY_ITERATIONS} iterations. "
        "docs/promises.md has the allowance.\n\n" + table(head, memory_rows(threads))
    )


def fit_seconds(n: int, d: int, k: int, threads: int) -> float:
    # Rows without clusters are the worst case for pruning. With tol=0, the start takes its most
    # effort and Lloyd all its iterations.
    X = np.random.default_rng(0).random((n, d), np.float32)
    times = []
    for seed in range(REPEATS):
        start = perf_counter()
        kseed.kmeans(X, k, max_iter=GROWTH_ITERATIONS, tol=0, random_state=seed, n_threads=threads)
        times.append(perf_counter() - start)
    return median(times)


def growth_rows(threads: int) -> Iterator[list[str]]:
    for n, d, k in GROWTH_SHAPES:
        base = fit_seconds(n, d, k, threads)
        grown = ((10 * n, d, k), (n, 10 * d, k), (n, d, 10 * k))
        ratios = [fit_seconds(*shape, threads) / base for shape in grown]
        verdict = "met" if max(ratios) <= GROWTH_LIMIT else MISSED
        yield [f"{n:,} x {d}, k={k}", duration(base), *map(digits, ratios), verdict]


def growth_report(threads: int) -> str:
    head = ["shape", "time", "ten times n", "ten times d", "ten times k", "verdict"]
    return (
        f"## Growth\n\nThe default start and up to {GROWTH_ITERATIONS} iterations on uniform "
        f"float32 rows, as the median of {REPEATS} seeds. A ratio may reach {GROWTH_LIMIT}.\n\n"
        + table(head, growth_rows(threads))
    )


REPORTS = {"memory": memory_report, "growth": growth_report}


def main() -> None:
    info = kseed.build_info()
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=REPORTS, default=list(REPORTS))
    jobs = parser.parse_args().jobs
    threads = info["n_threads"]
    print(f"kseed {info['version']} on {machine.cpu_name()} ({info['simd']}), {threads} threads")
    missed = False
    for job in jobs:
        report = REPORTS[job](threads)
        print(f"\n{report}", flush=True)
        missed |= f"| {MISSED} |" in report
    if missed:
        sys.exit("scaling.py: a promise was missed")


if __name__ == "__main__":
    main()
