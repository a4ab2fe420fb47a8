"""The results as Markdown."""

from collections.abc import Iterable, Iterator
from statistics import geometric_mean

from comparison.jobs import JOBS, KSEED, Job
from comparison.results import Cell, Results
from comparison.targets import speedup_over, targets

MOST_STOLEN = 0.05  # threads wait for each other, so a call loses more than this share
MOST_INEXACT = 0.999  # a higher share of nearest labels may be ties

LEGEND = """\
Each cell has the time, the peak memory added to that of the loaded data, and the float64 cost of a
row, as means over the seeds. Calls shorter than a second are repeated, and the median counts.
"Abandoned" means that elkan had already taken longer than lloyd.
With cosine, a row costs 1 - cos. Recall is at 10, for an index that scans 1% of the rows."""


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{digits(seconds / size)} {unit}"
    return f"{digits(seconds / 1e-6)} µs"


def digits(value: float, count: int = 3) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.{count}g}".rstrip(".")


def table(head: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def target_rows(results: Results) -> Iterator[list[str]]:
    for target in targets(results):
        ratios = target.ratios(results)
        sign, count = ("≤", 4) if target.at_most else ("≥", 3)
        bounds = {"each " if target.mean else "": target.each, "mean ": target.mean}
        yield [
            target.title,
            ", ".join(f"{name} {digits(value, count)}" for name, value in ratios.items()),
            digits(geometric_mean(ratios.values()), count) if len(ratios) > 1 else "",
            ", ".join(f"{scope}{sign} {bound:g}" for scope, bound in bounds.items() if bound),
            target.verdict(results),
        ]


def cell_text(results: Results, cell: Cell) -> str:
    measurements = results.of(cell)
    parts = list(dict.fromkeys(m.trouble for m in measurements if m.trouble))
    if (seconds := results.mean(cell)) is not None:
        parts.append(f"**{duration(seconds)}**")
    if (extra_bytes := results.mean(cell, "extra_bytes")) is not None:
        parts.append(f"{extra_bytes / 1e6:,.1f} MB")
    if (cost := results.mean(cell, "cost")) is not None:
        parts.append(f"cost {cost:.5g}")
    if (recall := results.mean(cell, "recall")) is not None:
        parts.append(f"recall {recall:.3f}")
    if (imbalance := results.mean(cell, "imbalance")) is not None:
        parts.append(f"imbalance {imbalance:.2f}")
    if (nearest := results.mean(cell, "nearest") or 1) < MOST_INEXACT:
        parts.append(f"{nearest:.1%} nearest")
    if (n_iter := results.mean(cell, "n_iter")) is not None:
        parts.append(f"{n_iter:.0f} iterations")
    if (stolen := results.mean(cell, "stolen") or 0) > MOST_STOLEN:
        parts.append(f"unreliable: {stolen:.0%} steal time")
    if len(measurements) > 1:
        parts.append(f"{len(measurements)} seeds")
    return "<br>".join(parts)


def job_table(results: Results, job: Job, dtype: str) -> str:
    workloads = [name for name in job.workloads if name in results.shapes]
    rows, speedups = [], []
    for contender in job.contenders:
        cells = [Cell(job.name, dtype, name, contender.name) for name in workloads]
        if any(map(results.of, cells)):
            rows.append([contender.name, *(cell_text(results, cell) for cell in cells), ""])
        own = [Cell(job.name, dtype, name, KSEED.name) for name in workloads]
        ratios = [speedup_over(contender)(results, cell) for cell in own]
        if contender.library != "kseed" and any(ratios):
            ratios.append(geometric_mean(filter(None, ratios)))
            texts = [digits(ratio) if ratio else "" for ratio in ratios]
            speedups.append([f"speedup over {contender.name}", *texts])
    return table(["", *workloads, "geometric mean"], rows + speedups)


def markdown(results: Results) -> str:
    facts = results.setting | results.versions | results.shapes
    parts = ["# kseed and its peers", "\n".join(f"- {key}: {text}" for key, text in facts.items())]
    parts.append("\n".join(["```sh", *results.commands, "```"]))
    if len({m.started for m in results.measurements}) > 1:
        parts.append("These figures come from several runs, so their ratios are less certain.")
    head = ["measure", "ratios", "geometric mean", "target", "verdict"]
    parts += ["## Targets", table(head, target_rows(results)), "## Measurements", LEGEND]
    for job, dtype in results.sections():
        parts += [f"### {JOBS[job].title}, {dtype}", job_table(results, JOBS[job], dtype)]
    return "\n\n".join(parts) + "\n"
