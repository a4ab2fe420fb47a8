"""The results as pictures: panels for each job, cost against time, and the headline."""

from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from comparison.jobs import (
    E_MEANS,
    ELKAN,
    FAISS,
    GRAPH,
    INTELEX,
    JOBS,
    KSEED,
    NO_LABELS,
    RABITQ,
    SKLEARN,
    SUPER,
    Contender,
)
from comparison.results import Cell, Results
from comparison.tables import duration
from comparison.targets import figure_over, quotient
from comparison.workloads import REAL

# Colors that the color-blind can tell apart, and a marker for each.
STYLES = {
    KSEED.name: ("#0072B2", "o"),
    SKLEARN.name: ("#E69F00", "s"),
    ELKAN.name: ("#D55E00", "D"),
    INTELEX.name: ("#009E73", "^"),
    FAISS.name: ("#CC79A7", "v"),
    SUPER.name: ("#56B4E9", "P"),
    E_MEANS.name: ("#000000", "X"),
    GRAPH.name: ("#999999", "*"),
    RABITQ.name: ("#882255", "h"),
}
Bar = tuple[str, float, str]  # its name, its length, and a note
Effort = tuple[float, float, str]  # a fit's cost, its seconds, and its options, if not the default

LARGE_FITS = [
    Cell(job, "float32", name, KSEED.name)
    for job in ("tall", "index")
    for name in JOBS[job].workloads
]

PANELS = {
    "seconds": "seconds",
    "extra_bytes": "added peak memory, MB (less is drawn at 1)",
    "cost": "cost over kseed's",
}


def value_of(results: Results, cell: Cell, figure: str) -> float | None:
    value = results.mean(cell, figure)
    if figure == "cost":
        return quotient(value, results.mean(replace(cell, contender=KSEED.name), figure))
    return max(value / 1e6, 1) if figure == "extra_bytes" and value is not None else value


def make_logarithmic(axes: Axes, ticks_of_a_decade: tuple[int, ...]) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=ticks_of_a_decade))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def add_legend(picture: Figure) -> None:
    lines = (line for axes in picture.axes for line in axes.lines)
    named = {name: line for line in lines if (name := str(line.get_label())) in STYLES}
    picture.legend(named.values(), named, loc="outside lower center", ncols=6, frameon=False)


def draw_panel(axes: Axes, results: Results, cells: list[Cell], figure: str) -> None:
    for place, (name, (color, marker)) in enumerate(STYLES.items()):
        for row, cell in enumerate(cells):
            if value := value_of(results, replace(cell, contender=name), figure):
                axes.plot(value, row + 0.13 * (place - 2.5), marker, color=color, label=name, ms=5)
    if not axes.lines:
        axes.set_axis_off()
        return
    for row in range(0, len(cells), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
    axes.set_ylim(len(cells) - 0.5, -0.5)
    axes.set_yticks(range(len(cells)), [cell.workload for cell in cells])
    axes.set_xlabel(PANELS[figure])
    axes.grid(axis="x", color="0.85")
    axes.spines[["top", "right"]].set_visible(False)
    low, high = axes.dataLim.intervalx
    if figure == "cost" and high / low < 4:
        axes.set_xlim(min(low, 1) - 0.01, max(high, 1) + 0.01)
    else:
        make_logarithmic(axes, (1,) if high / low > 30 else (1, 2, 5))
        axes.set_xlim(low / 1.5, high * 1.5)


def draw(results: Results, path: Path) -> None:
    sections = {}
    for job, dtype in results.sections():
        if not JOBS[job].has_panels:
            continue
        names = (name for name in JOBS[job].workloads if name in results.shapes)
        title = f"{JOBS[job].title}, {dtype}"
        sections[title] = [Cell(job, dtype, name, KSEED.name) for name in names]
    if not sections:
        return
    heights = [0.3 * len(cells) for cells in sections.values()]
    picture = Figure(figsize=(12, sum(heights) + 0.85 * len(heights) + 0.8), layout="constrained")
    grid = picture.subplots(
        len(sections), len(PANELS), squeeze=False, sharey="row", height_ratios=heights
    )
    for row, (title, cells) in zip(grid, sections.items(), strict=True):
        row[0].set_title(title, loc="left", fontweight="bold")
        for axes, figure in zip(row, PANELS, strict=True):
            draw_panel(axes, results, cells, figure)
    add_legend(picture)
    setting = ", ".join(f"{key}: {text}" for key, text in results.setting.items())
    picture.suptitle(f"Further left is better. {setting}")
    picture.savefig(path, dpi=100)


def efforts(results: Results, workload: str, base: Contender) -> list[Effort]:
    """Return each way in which one library trained and labeled, from the roughest to the best."""
    found = []
    for job in ("index", "tall", "curves"):
        for each in JOBS[job].contenders:
            cell = Cell(job, "float32", workload, each.name)
            name, _, options = each.name.partition(", ")
            if name == base.name and each != NO_LABELS and (seconds := results.mean(cell)):
                found.append((results.mean(cell, "cost") or 0, seconds, options))
    return sorted(found, reverse=True)


def draw_curve(axes: Axes, name: str, points: list[Effort], least_cost: float) -> None:
    color, marker = STYLES[name]
    places = [(seconds, 100 * (cost / least_cost - 1)) for cost, seconds, _ in points]
    if name != SUPER.name:  # its points are different methods, not steps of one option
        axes.plot(*zip(*places, strict=True), color=color, linewidth=0.6)
    for place, (_, _, options) in zip(places, points, strict=True):
        if options:
            axes.plot(*place, marker, color=color, markerfacecolor="white", markersize=5)
        else:
            axes.plot(*place, marker, color=color, markersize=9, label=name)
        if name == KSEED.name:  # the peers' marks lie too close together for labels
            axes.annotate(options, place, (5, 2), textcoords="offset points", size=8, color=color)


def draw_curves(results: Results, path: Path) -> None:
    """Draw cost against time for the tall sets and the vector sets, if any was measured."""
    names = [cell.workload for cell in LARGE_FITS if results.of(cell)]
    if not names:
        return
    n_columns = min(len(names), 2)
    n_rows = -(-len(names) // n_columns)
    picture = Figure(figsize=(6 * n_columns, 4 * n_rows), layout="constrained")
    for number, name in enumerate(names, 1):
        axes = picture.add_subplot(n_rows, n_columns, number)
        bases = (KSEED, SKLEARN, FAISS, E_MEANS, GRAPH, RABITQ, SUPER)
        curves = {base.name: points for base in bases if (points := efforts(results, name, base))}
        least_cost = min(points[-1][0] for points in curves.values())
        for library, points in curves.items():
            draw_curve(axes, library, points, least_cost)
        axes.set(title=f"{name}: {results.shapes[name]}", ylabel="cost above the lowest")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.4)
        axes.yaxis.set_major_formatter("{x:g}%")
        axes.set_ylim(-0.03, 1.5 * max(axes.dataLim.y1, 1))
        axes.set_xlabel("seconds to train and label")
        make_logarithmic(axes, (1, 2, 5))
        axes.margins(x=0.2)
        axes.spines[["top", "right"]].set_visible(False)
    add_legend(picture)
    picture.suptitle(
        "Lower left is better. A large mark is a library's default, a small one other options."
    )
    picture.savefig(path, dpi=100)


def headline_bars(results: Results, peer: Contender, cells: list[Cell]) -> list[Bar]:
    bars = []
    for cell in cells:
        ours, theirs = results.mean(cell), results.mean(replace(cell, contender=peer.name))
        cost = figure_over(peer, "cost")(results, cell)
        if ours and theirs and cost:
            digits = 1 if abs(1 - cost) >= 0.001 else 2
            change = f"{abs(1 - cost):.{digits}%} {'lower' if cost <= 1 else 'higher'}"
            note = f"{duration(ours)} against {duration(theirs)}, cost {change}"
            bars.append((f"{cell.workload}\n{results.shapes[cell.workload]}", theirs / ours, note))
    return bars


def draw_headline(results: Results, path: Path) -> None:
    """Draw how many times as fast the default fit is as each kind of user's own, if measured."""

    def cells(job: str, workloads: tuple[str, ...]) -> list[Cell]:
        return [Cell(job, "float32", name, KSEED.name) for name in workloads]

    found = {
        SKLEARN.name: headline_bars(
            results, SKLEARN, cells("fit", REAL) + cells("sparse", ("tfidf",)) + LARGE_FITS
        ),
        FAISS.name: headline_bars(results, FAISS, LARGE_FITS),
        E_MEANS.name: headline_bars(results, E_MEANS, LARGE_FITS),
    }
    panels = {peer: sorted(bars, key=lambda bar: bar[1]) for peer, bars in found.items() if bars}
    if not panels:
        return
    heights = [len(bars) for bars in panels.values()]
    picture = Figure(figsize=(9, 0.42 * sum(heights) + 1), layout="constrained")
    grid = picture.subplots(len(panels), squeeze=False, sharex=True, height_ratios=heights)
    for (axes,), (peer, bars) in zip(grid, panels.items(), strict=True):
        names, speedups, notes = zip(*bars, strict=True)
        drawn = axes.barh(names, speedups, color=STYLES[KSEED.name][0])
        axes.bar_label(
            drawn,
            [f"{each:.{int(each < 10)}f}\N{MULTIPLICATION SIGN}" for each in speedups],
            padding=4,
            weight="bold",
        )
        axes.bar_label(drawn, notes, padding=42, size=9, color="0.3")
        axes.set_title(f"Default fit: times as fast as {peer}", loc="left", fontweight="bold")
        axes.tick_params(left=False, bottom=False, labelbottom=False, labelsize=9)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    picture.savefig(path, dpi=100)
