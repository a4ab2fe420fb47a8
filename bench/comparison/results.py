"""The raw results, and their JSON file."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from statistics import fmean

from comparison.jobs import JOBS


@dataclass(frozen=True)
class Figures:
    seconds: float
    repeats: int
    extra_bytes: int  # how far the call raised the process's peak memory
    cost: float | None
    n_iter: int | None
    recall: float | None = None
    imbalance: float | None = None
    stolen: float | None = None  # the share of the threads' time that a virtual machine's host took
    nearest: float | None = None  # the share of labels that are the nearest center


@dataclass(frozen=True)
class Cell:
    job: str
    dtype: str
    workload: str
    contender: str


@dataclass(frozen=True)
class Measurement:
    cell: Cell
    seed: int
    started: str  # when its run began
    figures: Figures | None
    trouble: str | None = None  # why there are no figures: "abandoned" or "failed"


@dataclass
class Results:
    setting: dict[str, str]  # the machine and the options; only equal settings can be compared
    versions: dict[str, str] = field(default_factory=dict)
    shapes: dict[str, str] = field(default_factory=dict)
    commands: list[str] = field(default_factory=list)
    kernel_percent: float | None = None
    measurements: list[Measurement] = field(default_factory=list)

    def add(self, new: Measurement) -> None:
        """Add a measurement, and drop what earlier runs found for its cell."""
        kept = [m for m in self.measurements if m.cell != new.cell or m.started == new.started]
        self.measurements = [*kept, new]

    def of(self, cell: Cell) -> list[Measurement]:
        return [m for m in self.measurements if m.cell == cell]

    def mean(self, cell: Cell, figure: str = "seconds", seed: int | None = None) -> float | None:
        """Average a figure over the seeds, or take that of one."""
        found = [m.figures for m in self.of(cell) if m.figures and seed in (None, m.seed)]
        values = [value for each in found if (value := getattr(each, figure)) is not None]
        return fmean(values) if values else None

    def sections(self) -> list[tuple[str, str]]:
        """List the pairs of job and dtype that were measured."""
        found = {(m.cell.job, m.cell.dtype) for m in self.measurements}
        return sorted(found, key=lambda pair: (pair[1], list(JOBS).index(pair[0])))

    def save(self, path: Path) -> None:
        draft = path.with_suffix(".tmp")  # an interruption must not cost the earlier results
        draft.write_text(json.dumps(asdict(self), indent=1) + "\n")
        draft.replace(path)

    @classmethod
    def load(cls, path: Path) -> "Results":
        saved = json.loads(path.read_text())
        for each in saved["measurements"]:
            each["cell"] = Cell(**each["cell"])
            each["figures"] = each["figures"] and Figures(**each["figures"])
        saved["measurements"] = [Measurement(**each) for each in saved["measurements"]]
        return cls(**saved)
