"""Compare kseed with scikit-learn, faiss and other libraries: time, memory and cost.

Writes results.json after each measurement, and at the end results.md, results.png,
headline.png for the default fits, and curves.png for cost against time.
"""

import math
import shlex
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

import kseed
from comparison import machine, runner, tables
from comparison.jobs import JOBS, PEERS
from comparison.results import Results
from comparison.terminal import say
from comparison.workloads import FROM_FILES, REAL, WORKLOADS
from data_sets.cache import add_source_options, locate

# Each job has one of these, or its own.
QUICK = (
    "letter",
    "embeddings",
    "sift",
    "tiles",
    "letter-quarter-k",
    "sift-16384",
    "sift-32768",
    "phrases-262144",
    "phrases-1048576",
    "sift-1024",
    "sift-65536",
    "weights",
    "birch1",
)


def fail(message: str) -> NoReturn:
    sys.exit(f"compare.py: {message}")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ArgumentTypeError("must be at least 1")
    return int(text)


def parse_arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    source = add_source_options(parser)
    source("--quick", action="store_true", help="tiny generated data, to check the script")
    add("--jobs", nargs="+", choices=JOBS, help="default: all but the long ones")
    add("--iterations", type=positive, default=20, help="of vector-search (default: 20)")
    add("--workloads", nargs="+", choices=FROM_FILES, help="default: all that the jobs take")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="none, if left empty")
    add("--dtype", nargs="+", choices=("float32", "float64"), default=["float32"])
    add("--seeds", type=positive, default=1, help="for jobs that draw a start (default: 1)")
    add("--kseed-seeds", type=positive, help="another number of seeds for kseed alone")
    add("--one-seed-above", type=float, default=math.inf, metavar="SECONDS", help="of a call")
    add("--threads", type=positive, default=min(2, kseed.build_info()["n_threads"]))
    add("--kseed-bench", type=Path, metavar="PROGRAM", help="measures the kernel's share of peak")
    add("--out", type=Path, default=Path("build/compare"), help="default: %(default)s")
    saved = parser.add_mutually_exclusive_group().add_argument
    saved("--update", action="store_true", help="keep saved results that are not measured again")
    saved("--redraw", action="store_true", help="only make the table and plot from saved results")
    return parser.parse_args()


def choose_workloads(arguments: Namespace, jobs: list[str]) -> tuple[Path | None, list[str]]:
    """Return the folder of the data, if it is not generated, and the workloads that it serves."""
    if arguments.quick or arguments.generated:
        return None, arguments.workloads or list(QUICK if arguments.quick else REAL)
    taken = {name for job in jobs for name in JOBS[job].workloads}
    wanted = [name for name in arguments.workloads or FROM_FILES if name in taken]
    sets = [WORKLOADS[name].set_name for name in wanted]
    folder, got = locate(arguments, sets, () if arguments.workloads else set(sets) - set(REAL))
    return folder, [name for name in wanted if WORKLOADS[name].set_name in got]


def make_plan(arguments: Namespace, peers: list[str]) -> runner.Plan:
    usual_jobs = (name for name, job in JOBS.items() if arguments.quick or not job.is_long)
    jobs = list(dict.fromkeys(arguments.jobs or usual_jobs))
    folder, chosen = choose_workloads(arguments, jobs)
    plan = runner.Plan(
        data=folder,
        jobs=jobs,
        workloads=[name for name in WORKLOADS if name in chosen or name not in FROM_FILES],
        dtypes=list(dict.fromkeys(arguments.dtype)),
        libraries=["kseed", *peers],
        seeds=arguments.seeds,
        kseed_seeds=arguments.kseed_seeds or arguments.seeds,
        one_seed_above=arguments.one_seed_above,
        threads=arguments.threads,
        iterations=arguments.iterations,
        quick=arguments.quick,
    )
    if arguments.kseed_bench and not arguments.kseed_bench.is_file():
        fail(f"there is no file {arguments.kseed_bench}")
    if not any(map(plan.jobs_on, WORKLOADS)):
        fail("none of the jobs has a workload")
    return plan


def load(path: Path) -> Results:
    if not path.is_file():
        fail(f"there are no saved results at {path}")
    return Results.load(path)


def measure(arguments: Namespace, path: Path) -> Results:
    info = kseed.build_info()
    if arguments.threads > info["n_threads"]:
        fail(f"--threads is above the {info['n_threads']} that this process may use")
    versions = machine.installed_versions(arguments.peers)
    for peer in arguments.peers:
        if peer not in versions:
            say(f"Skipping {peer}, which is not installed.")
    plan = make_plan(arguments, list(versions))
    setting = {
        "CPU": f"{machine.cpu_name()} ({info['simd']})",
        "threads": str(plan.threads),
        "data": "files" if plan.data else "tiny, generated" if plan.quick else "generated",
    }
    results = load(path) if arguments.update else Results(setting)
    if results.setting != setting:
        fail(f"cannot update results of {results.setting} with those of {setting}")
    results.versions |= {"kseed": info["version"], **versions}
    results.commands.append(shlex.join(["python", *sys.argv]))
    path.parent.mkdir(parents=True, exist_ok=True)
    if arguments.kseed_bench:
        results.kernel_percent = runner.kernel_percent(arguments.kseed_bench)
    for done in runner.run(plan, results):
        results.save(path)
        outcome = tables.duration(done.figures.seconds) if done.figures else done.trouble
        say(f"{' / '.join(vars(done.cell).values())} / seed {done.seed}: {outcome}")
    return results


def main() -> None:
    arguments = parse_arguments()
    path = arguments.out / "results.json"
    results = load(path) if arguments.redraw else measure(arguments, path)
    report = tables.markdown(results)
    path.with_suffix(".md").write_text(report, encoding="utf-8")
    print(report, end="")
    if find_spec("matplotlib"):
        from comparison.plot import draw, draw_curves, draw_headline

        draw(results, path.with_suffix(".png"))
        draw_curves(results, path.with_name("curves.png"))
        draw_headline(results, path.with_name("headline.png"))
    else:
        say("Skipping the plot, as matplotlib is not installed.")
    if any(each.trouble == "failed" for each in results.measurements):
        fail("some measurements failed")


if __name__ == "__main__":
    main()
