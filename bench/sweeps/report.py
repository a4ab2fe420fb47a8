"""The worst cells of a sweep, as Markdown."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean, geometric_mean

from comparison.tables import digits, duration, table
from sweeps.worker import Figures

COST_LIMIT = 1.01
NEGLIGIBLE_BYTES = 2e6
NEGLIGIBLE_COST = 1e-9  # the rows are of unit scale, so this is rounding


@dataclass(frozen=True)
class Cell:
    shape: str
    method: str
    form: str
    ours: Figures
    theirs: Figures


# A ratio of ours to theirs, and the row of a table that describes it.
Ranked = tuple[float, list[str]]


def by_time(cells: list[Cell]) -> list[Ranked]:
    return [
        (
            cell.ours.seconds / cell.theirs.seconds,
            [*place(cell), duration(cell.ours.seconds), duration(cell.theirs.seconds)],
        )
        for cell in cells
    ]


def by_memory(cells: list[Cell]) -> list[Ranked]:
    ranked = []
    for cell in cells:
        sizes = [max(each.extra_bytes, NEGLIGIBLE_BYTES) for each in (cell.ours, cell.theirs)]
        texts = [f"{size / 1e6:.0f} MB" for size in sizes]
        ranked.append((sizes[0] / sizes[1], [*place(cell), *texts]))
    return ranked


def by_cost(cells: list[Cell]) -> list[Ranked]:
    """The forms of a shape hold the same rows and get different seeds, so they are pooled."""
    pooled: dict[tuple[str, str], tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for cell in cells:
        if cell.ours.costs:
            pooled[cell.shape, cell.method][0].extend(cell.ours.costs)
            pooled[cell.shape, cell.method][1].extend(cell.theirs.costs)
    ranked = []
    for key, sides in pooled.items():
        ours, theirs = (max(fmean(costs), NEGLIGIBLE_COST) for costs in sides)
        texts = [f"{fmean(costs):.5g} ({len(costs)} seeds)" for costs in sides]
        ranked.append((ours / theirs, [*key, "all", *texts]))
    return ranked


def place(cell: Cell) -> list[str]:
    return [cell.shape, cell.method, cell.form]


def section(title: str, ranked: list[Ranked], limit: float, shown: int) -> str:
    if not ranked:
        return f"## {title}\n\nNot measured."
    ranked = sorted(ranked, reverse=True)
    over = sum(ratio > limit for ratio, _ in ranked)
    mean = geometric_mean(ratio for ratio, _ in ranked)
    rows = ([*row, digits(ratio, 4)] for ratio, row in ranked[:shown])
    return (
        f"## {title}\n\n{over} of {len(ranked)} cells are above {limit:g} times the peer's. "
        f"The geometric mean is {digits(mean)}. The worst:\n\n"
        + table(["rows", "method", "form", "kseed", "peer", "ratio"], rows)
    )


def markdown(cells: list[Cell], time_limit: float, shown: int) -> str:
    sections = (
        section("Time", by_time(cells), time_limit, shown),
        section("Added peak memory", by_memory(cells), 1, shown),
        section("Cost of a row", by_cost(cells), COST_LIMIT, shown),
    )
    return "\n\n".join(sections) + "\n"
