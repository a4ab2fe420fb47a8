"""Rerun the experiments of the papers on k-means++, K-MC² and k-means||.

Saves each experiment's raw results as NAME.json. Then makes papers.md and the plots from all the
results in that folder.
"""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import kseed
from comparison.machine import cpu_name
from comparison.terminal import say
from data_sets.cache import add_source_options, locate
from experiments import kmc2, parallel_analysis, parallel_slides, plusplus
from experiments.experiment import Experiment, Record, Run

EXPERIMENTS = (
    plusplus.EXPERIMENTS
    | kmc2.EXPERIMENTS
    | parallel_slides.EXPERIMENTS
    | parallel_analysis.EXPERIMENTS
)
QUICK_TRIALS = 3


def trial_count(text: str) -> int:
    if int(text) < 2:
        raise ArgumentTypeError("an interval needs at least 2 trials")
    return int(text)


def parse_arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    source = add_source_options(parser)
    source("--quick", action="store_true", help="tiny generated data, to check the script")
    source("--redraw", action="store_true", help="only make tables and plots from saved results")
    add("--experiments", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    add("--trials", type=trial_count, help="default: from 3 to 20, by experiment")
    add("--out", type=Path, default=Path("build/papers"), help="default: %(default)s")
    return parser.parse_args()


def choose_experiments(arguments: Namespace) -> tuple[Path | None, dict[str, Experiment]]:
    """Return the folder of the data, if it is not generated, and the experiments that it serves."""
    chosen = {name: EXPERIMENTS[name] for name in arguments.experiments}
    if arguments.quick:
        return None, chosen
    folder, got = locate(arguments, [each.file for each in chosen.values() if each.file])
    return folder, {name: each for name, each in chosen.items() if each.file in {None, *got}}


def measure(arguments: Namespace) -> None:
    folder, chosen = choose_experiments(arguments)
    info = kseed.build_info()
    machine = f"kseed {info['version']}, {cpu_name()} ({info['simd']}), {info['n_threads']} threads"
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, experiment in chosen.items():
        start = perf_counter()
        trials = arguments.trials or (QUICK_TRIALS if arguments.quick else experiment.trials)
        record = experiment.measure(Run(folder, arguments.quick, trials, machine))
        record.save(arguments.out / f"{name}.json")
        say(f"{name}: {perf_counter() - start:.1f} s")


def report(folder: Path, redrawn: list[str]) -> str:
    paths = {name: folder / f"{name}.json" for name in EXPERIMENTS}
    records = {name: Record.load(path) for name, path in paths.items() if path.is_file()}
    if not records:
        sys.exit(f"papers.py: there are no saved results in {folder}")
    parts = ["# The papers' experiments", "Each ± is the half-width of a 95% interval."]
    parts += sorted({f"Measured with {record.machine}." for record in records.values()})
    for name, record in records.items():
        experiment = EXPERIMENTS[name]
        parts += [f"## {experiment.title}", record.caption(), experiment.tables(record)]
        picture = folder / f"{name}.png"
        if experiment.panels and name in redrawn:
            if find_spec("matplotlib"):
                from experiments.plot import draw

                draw(experiment.panels(record), picture)
            else:
                say(f"Skipping {picture.name}, as matplotlib is not installed.")
        if picture.is_file():
            parts.append(f"![{experiment.title}]({picture.name})")
    return "\n\n".join(parts) + "\n"


def main() -> None:
    arguments = parse_arguments()
    if not arguments.redraw:
        measure(arguments)
    text = report(arguments.out, arguments.experiments)
    (arguments.out / "papers.md").write_text(text, encoding="utf-8")
    print(text, end="")


if __name__ == "__main__":
    main()
