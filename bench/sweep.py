"""Run every method of both estimators beside scikit-learn, and list the worst cells.

Prints Markdown, and writes every cell to a file of JSON lines. Needs Linux.
"""

import json
import re
import signal
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, astuple, replace
from pathlib import Path

import kseed
from comparison import machine, runner
from comparison.terminal import say
from sweeps import report
from sweeps.grid import SHAPES
from sweeps.methods import METHODS, runs_own_code
from sweeps.worker import MOST_REPEATS, Figures

SLOWDOWN_LIMIT = 1.1  # against another kseed
RETRIES = 3


class Library:
    """A process that is stopped between measurements, as idle OpenMP and BLAS threads spin."""

    def __init__(self, python: str, module: str, threads: int) -> None:
        self._process = subprocess.Popen(
            [python, "-m", "sweeps.worker", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=runner.environment_for(threads),
            text=True,
        )

    def measure(self, *request: object) -> Figures:
        assert self._process.stdin and self._process.stdout
        self._process.send_signal(signal.SIGCONT)
        print(json.dumps(request), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if not answer:
            sys.exit(f"sweep.py: measuring {request} ended with status {self._process.wait()}")
        self._process.send_signal(signal.SIGSTOP)
        return Figures(**json.loads(answer))

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


def parse_arguments() -> Namespace:
    parser = ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", default="", metavar="REGEX", help="on 'text 100x1000 k=100 KMeans.fit C float32'")
    add("--seconds", type=float, default=0.05, help="for which a call is repeated, with new seeds")
    add("--threads", type=int, default=min(2, kseed.build_info()["n_threads"]))
    add("--against", metavar="PYTHON", help="take that interpreter's kseed as the peer")
    add("--show", type=int, default=12, help="rows of each table (default: %(default)s)")
    add("--out", type=Path, default=Path("build/sweep.jsonl"), help="default: %(default)s")
    return parser.parse_args()


def measure_both(
    ours: Library, theirs: Library, request: Sequence[object], limit: float
) -> list[Figures]:
    """A machine's speed can halve for a while, so a cell that looks slow is timed again."""
    best = [library.measure(*request) for library in (ours, theirs)]
    for _ in range(RETRIES):
        if best[0].seconds <= limit * best[1].seconds:
            break
        for side, library in enumerate((ours, theirs)):
            seconds = min(best[side].seconds, library.measure(*request).seconds)
            best[side] = replace(best[side], seconds=seconds)
    return best


def sweep(
    ours: Library, theirs: Library, only: str, seconds: float, limit: float
) -> Iterator[report.Cell]:
    for shape in SHAPES:
        for place, form in enumerate(shape.forms()):
            for method in METHODS:
                name = f"{shape} {method} {' '.join(form)}"
                if (place == 0 or runs_own_code(method)) and re.search(only, name):
                    request = (astuple(shape), *form, method, place * MOST_REPEATS, seconds)
                    figures = measure_both(ours, theirs, request, limit)
                    yield report.Cell(str(shape), method, " ".join(form), *figures)


def main() -> None:
    arguments = parse_arguments()
    peer = "kseed" if arguments.against else "sklearn.cluster"
    limit = SLOWDOWN_LIMIT if arguments.against else 1
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    cells: list[report.Cell] = []
    with (
        closing(Library(sys.executable, "kseed", arguments.threads)) as ours,
        closing(Library(arguments.against or sys.executable, peer, arguments.threads)) as theirs,
        arguments.out.open("w") as file,
    ):
        for cell in sweep(ours, theirs, arguments.only, arguments.seconds, limit):
            if not cells or cells[-1].shape != cell.shape:
                say(cell.shape)
            cells.append(cell)
            print(json.dumps(asdict(cell)), file=file, flush=True)
    if not cells:
        sys.exit(f"sweep.py: no cell matches {arguments.only!r}")
    print(f"{machine.cpu_name()} ({kseed.build_info()['simd']}), {arguments.threads} threads\n")
    print(report.markdown(cells, limit, arguments.show))


if __name__ == "__main__":
    main()
