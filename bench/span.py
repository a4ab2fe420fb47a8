"""Simulate how much faster the benchmark's jobs could run on more cores than this machine has.

The core is built with cpp/simulated_team.hpp, which times each task alone. The speedups leave out
caches and memory bandwidth, so they are upper bounds. Each count of cores is a run of its own.
"""

import ctypes
import os
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from time import perf_counter

from comparison import calls
from comparison.jobs import JOBS, Job
from comparison.workloads import FROM_FILES, WORKLOADS, Workload
from data_sets.cache import add_source_options, locate

BYTES_PER_SECOND = 100e9


@dataclass(frozen=True)
class Stage:
    seconds: float = 0
    serial_seconds: float = 0
    batches: float = 0
    n_bytes: float = 0


def parse_arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add_source_options(parser)
    add("--jobs", nargs="+", choices=JOBS, default=["fit"], help="default: fit")
    add("--workloads", nargs="+", choices=FROM_FILES, help="default: those of each job")
    add("--cores", nargs="+", type=int, default=[2, 4, 16, 64], help="default: %(default)s")
    add("--core", type=Path, help="the simulating build; without it, real threads are timed")
    return parser.parse_args()


def load_core(path: Path) -> ctypes.CDLL:
    """Make the next import of kseed use this build."""
    spec = spec_from_file_location("kseed._core", path)
    assert spec and spec.loader
    sys.modules[spec.name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
    library = ctypes.CDLL(str(path.absolute()))
    library.kseed_span_report.restype = ctypes.c_char_p
    return library


def stages_of(call: calls.Call, core: ctypes.CDLL | None) -> dict[str, Stage]:
    if core is None:
        began = perf_counter()
        call()
        return {"all": Stage(perf_counter() - began)}
    core.kseed_span_report()
    call()
    lines = [line.split("\t") for line in core.kseed_span_report().decode().splitlines()]
    stages = {name: [*map(float, figures)] for name, *figures in lines}
    stages["all"] = [*map(sum, zip(*stages.values(), strict=True))]
    return {name: Stage(*figures) for name, figures in stages.items()}


def prepare(job: Job, workload: Workload, folder: Path | None) -> calls.Call:
    import kseed

    X = workload.rows(folder, "float32")
    start = kseed.random_centers(X, workload.k, random_state=0).centers
    keywords = job.keywords | ({"max_iter": 20} if job.takes_iterations else {})
    call: calls.Call = getattr(calls, job.call)(calls.Problem("kseed", X, start, 0, 1), **keywords)
    return call


def run_on(cores: int, call: calls.Call, core: ctypes.CDLL | None) -> dict[str, Stage]:
    """Return the quickest of two runs, or of up to seven that take two seconds together."""
    os.environ["KSEED_NUM_THREADS"] = str(cores)
    runs: list[dict[str, Stage]] = []
    end = perf_counter() + 2
    while len(runs) < 2 or (len(runs) < 7 and perf_counter() < end):
        runs.append(stages_of(call, core))
    return min(runs, key=lambda stages: stages["all"].seconds)


def print_table(alone: dict[str, Stage], shared: dict[int, dict[str, Stage]]) -> None:
    columns = ["stage", "seconds", "serial", "batches", *(f"on {cores}" for cores in shared)]
    columns += ["GB read", "at 100 GB/s"]
    rows = [columns, ["---"] * len(columns)]
    for name, stage in alone.items():
        if stage.seconds < 0.002 * alone["all"].seconds:
            continue
        widest = shared[max(shared)].get(name, Stage())
        is_simulated = widest.batches > 0 or widest.serial_seconds > 0
        row = [name, f"{stage.seconds:.3g}"]
        row += [f"{widest.serial_seconds / stage.seconds:.1%}", f"{widest.batches:.0f}"]
        row[2:] = row[2:] if is_simulated else ["", ""]
        row += [f"{stage.seconds / each.get(name, stage).seconds:.1f}" for each in shared.values()]
        limit = stage.seconds * BYTES_PER_SECOND / max(stage.n_bytes, 1)
        row += [f"{stage.n_bytes / 1e9:.2g}", f"{limit:.0f}"] if stage.n_bytes else ["", ""]
        rows.append(row)
    print(*(f"| {' | '.join(row)} |" for row in rows), "", sep="\n", flush=True)


def main() -> None:
    arguments = parse_arguments()
    core = load_core(arguments.core) if arguments.core else None
    for job in map(JOBS.__getitem__, arguments.jobs):
        for workload in map(WORKLOADS.__getitem__, arguments.workloads or job.workloads):
            has_file = workload.name in FROM_FILES and not arguments.generated
            folder = locate(arguments, [workload.set_name], ())[0] if has_file else None
            call = prepare(job, workload, folder)
            print(f"## {job.title}: {workload.name}, k={workload.k}\n")
            alone = run_on(1, call, core)
            print_table(alone, {cores: run_on(cores, call, core) for cores in arguments.cores})


if __name__ == "__main__":
    main()
