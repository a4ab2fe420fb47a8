"""Starts the measurements, one process at a time."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kseed
from comparison.jobs import JOBS, Contender, Job
from comparison.results import Cell, Figures, Measurement, Results
from comparison.worker import SHORT_SECONDS, Request
from comparison.workloads import WORKLOADS, save_rows

THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "KSEED")
BLAS_OVERRIDES = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")  # they would slow the peers


@dataclass(frozen=True)
class Plan:
    data: Path | None
    jobs: list[str]
    workloads: list[str]
    dtypes: list[str]
    libraries: list[str]
    seeds: int
    kseed_seeds: int
    one_seed_above: float  # seconds
    threads: int
    iterations: int
    quick: bool
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat())

    def jobs_on(self, workload: str) -> list[Job]:
        chosen = self.jobs if workload in self.workloads else []
        return [JOBS[name] for name in chosen if workload in JOBS[name].workloads]

    def entrants(self, job: Job, dtype: str) -> Iterator[tuple[Contender, int]]:
        """Yield each contender with each of its seeds."""
        for contender in job.contenders:
            wanted = contender.library in self.libraries and dtype in contender.dtypes
            if wanted and contender.threads != self.threads:
                seeds = self.kseed_seeds if contender.library == "kseed" else self.seeds
                for seed in range(1 if job.given_start or contender.threads else seeds):
                    yield contender, seed


def run(plan: Plan, results: Results) -> Iterator[Measurement]:
    """Add each measurement to the results, and then yield it."""
    for name, workload in WORKLOADS.items():
        for dtype in plan.dtypes if plan.jobs_on(name) else ():
            size = workload.shrunk() if plan.quick else workload
            X = size.rows(plan.data, dtype)
            origin = "" if size.file(plan.data) else ", generated"
            results.shapes[name] = f"{X.shape[0]:,} x {X.shape[1]}, k={size.k}{origin}"
            with TemporaryDirectory() as folder:
                save_rows(folder, X)
                seeder = kseed.random_centers if size.random_start else kseed.kmeans_plusplus
                np.save(Path(folder, "start.npy"), seeder(X, size.k, random_state=0).centers)
                del X
                yield from run_jobs(plan, results, name, dtype, folder)


def run_jobs(
    plan: Plan, results: Results, workload: str, dtype: str, folder: str
) -> Iterator[Measurement]:
    for job in plan.jobs_on(workload):
        length = {"max_iter": plan.iterations} if job.takes_iterations else {}
        for contender, seed in plan.entrants(job, dtype):
            cell = Cell(job.name, dtype, workload, contender.name)
            is_long = seed > 0 and (results.mean(cell, seed=0) or 0) > plan.one_seed_above
            if is_long or not contender.takes(WORKLOADS[workload]):
                continue
            rival = contender.rival and results.mean(
                Cell(job.name, dtype, workload, contender.rival)
            )
            request = Request(
                call=job.call,
                keywords=job.keywords | contender.keywords | length,
                library=contender.library,
                folder=folder,
                seed=seed,
                threads=contender.threads or plan.threads,
                has_cost=job.has_cost,
                repeat_seconds=0 if plan.quick else 0.3,
                # A short call is too noisy to be judged by its first run.
                limit_seconds=max(rival, SHORT_SECONDS) if rival else 0,
                cost_stride=job.cost_stride,
                has_recall=job.has_recall,
            )
            measurement = Measurement(cell, seed, plan.started, *in_own_process(request))
            results.add(measurement)
            yield measurement


def environment_for(threads: int, library: str = "") -> dict[str, str]:
    """Return the environment of a process that measures a library."""
    environment = {name: value for name, value in os.environ.items() if name not in BLAS_OVERRIDES}
    environment |= {f"{name}_NUM_THREADS": str(threads) for name in THREAD_VARIABLES}
    # faiss's OpenBLAS falls back to SSE on CPUs that are newer than it is, such as Zen 5.
    if library == "faiss" and "avx512" in kseed.build_info()["simd_available"]:
        environment["OPENBLAS_CORETYPE"] = "SkylakeX"
    return environment | {"PYTHONPATH": os.pathsep.join(sys.path)}


def in_own_process(request: Request) -> tuple[Figures | None, str | None]:
    """Return the figures, or why there are none. Idle OpenMP threads spin, so none may stay."""
    status = subprocess.run(
        [sys.executable, "-m", "comparison.worker"],
        input=json.dumps(asdict(request)).encode(),
        env=environment_for(request.threads, request.library),
        stdout=subprocess.DEVNULL,  # SuperKMeans prints a line a call, which would bury the report
        check=False,
    ).returncode
    if status != 0:
        return None, "abandoned" if status == -signal.SIGALRM else "failed"
    return Figures(**json.loads(Path(request.folder, "figures.json").read_text())), None


def kernel_percent(kseed_bench: Path) -> float:
    """Ask kseed_bench for the float32 kernel's share of the FMA peak at the embeddings' shape."""
    shape = WORKLOADS["embeddings"]
    command = [
        str(kseed_bench.resolve()),
        f"--d={shape.d}",
        f"--k={shape.k}",
        f"--benchmark_filter=kernel/score/{kseed.build_info()['simd']}/",
        "--benchmark_repetitions=5",
        "--benchmark_format=json",
    ]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    (median,) = (row for row in report["benchmarks"] if row.get("aggregate_name") == "median")
    return float(median["percent_of_peak"])
