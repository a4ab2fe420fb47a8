"""What an experiment is given, and what it leaves behind."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path

import numpy as np

from comparison.workloads import Array, blobs, set_file

SHAPES = {
    "cloud": (1024, 10),
    "earthquakes": (23_412, 3),
    "kdd04": (145_751, 74),
    "kdd99": (494_021, 38),
    "spambase": (4601, 58),
}


@dataclass
class Record:
    """Raw results: samples[method][figure] has one value for each trial."""

    source: str
    n: int
    d: int
    machine: str
    facts: dict[str, float] = field(default_factory=dict)
    samples: dict[str, dict[str, list[float]]] = field(default_factory=dict)

    def add(self, method: str, **figures: float) -> None:
        for name, value in figures.items():
            self.samples.setdefault(method, {}).setdefault(name, []).append(float(value))

    def caption(self) -> str:
        trials = min(len(each) for figures in self.samples.values() for each in figures.values())
        k = f", k = {self.facts['k']:,}" if "k" in self.facts else ""
        return f"{self.source}: {self.n:,} rows, {self.d} columns{k}, {trials} trials."

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)), encoding="utf-8")

    @staticmethod
    def load(path: Path) -> "Record":
        return Record(**json.loads(path.read_text(encoding="utf-8")))


class Run:
    """The setting of one experiment. A quick run shrinks its sizes."""

    def __init__(self, folder: Path | None, quick: bool, trials: int, machine: str) -> None:
        self.folder = folder
        self.quick = quick
        self.trials = range(trials)
        self.machine = machine
        self._seeds = count()

    def seed(self) -> int:
        """Give a new seed each time, so that all samples are independent."""
        return next(self._seeds)

    def n_rows(self, n: int) -> int:
        return min(n, 600) if self.quick else n

    def n_clusters(self, k: int) -> int:
        return min(k, 20) if self.quick else k

    def record(self, X: Array, source: str = "Generated") -> Record:
        return Record(source, len(X), X.shape[1], self.machine)

    def load(self, name: str) -> tuple[Array, Record]:
        if self.folder:
            with np.load(set_file(self.folder, name)) as archive:
                X = archive["X"]
            return X, self.record(X, f"`{name}`")
        n, d = SHAPES[name]
        X = blobs(self.n_rows(n), d, 100)
        return X, self.record(X, f"Generated in place of `{name}`, so not comparable to the paper")


@dataclass(frozen=True)
class Curve:
    """A line with its 95% band. One without x is a level across the whole plot."""

    label: str
    x: list[float]
    y: list[float]
    margins: list[float]
    color: int
    style: str = "o-"


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    x_scale: str = "log"


@dataclass(frozen=True)
class Experiment:
    title: str
    trials: int
    measure: Callable[[Run], Record]
    tables: Callable[[Record], str]
    panels: Callable[[Record], list[Panel]] | None = None
    file: str | None = None
