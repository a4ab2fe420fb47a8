"""One measurement, in a process of its own. Reads a Request, and writes Figures, as JSON."""

import json
import resource
import signal
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from comparison import calls
from comparison.cost import cosine_cost_per_row, cost_per_row, share_nearest, sparse_cost_per_row
from comparison.machine import stolen_seconds
from comparison.recall import imbalance, recall, true_neighbors
from comparison.results import Figures
from comparison.workloads import Rows, load_rows

SHORT_SECONDS = 1.0  # a longer call is timed only once
MIN_REPEATS = 3
WARM_UP_ROWS = 2000


@dataclass(frozen=True)
class Request:
    call: str
    keywords: dict[str, Any]
    library: str
    folder: str  # holds the rows and start.npy, and gets figures.json
    seed: int
    threads: int
    has_cost: bool
    repeat_seconds: float
    limit_seconds: float  # 0 is none
    cost_stride: int = 1
    has_recall: bool = False


def peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss starts at the parent's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def timed(call: calls.Call) -> tuple[calls.Answer, float]:
    start = perf_counter()
    answer = call()
    return answer, perf_counter() - start


def cost_of(answer: calls.Answer, X: Rows, request: Request) -> float:
    if answer.judge:
        return answer.judge()
    if not isinstance(X, np.ndarray):
        return sparse_cost_per_row(X, answer.centers)
    if request.call == "spherical":
        return cosine_cost_per_row(X, answer.centers)
    some = slice(None, None, request.cost_stride)
    return cost_per_row(
        X[some], answer.centers, None if answer.labels is None else answer.labels[some]
    )


def measure(request: Request) -> Figures:
    X, start = load_rows(request.folder), np.load(Path(request.folder, "start.npy"))
    problem = calls.Problem(request.library, X, start, request.seed, request.threads)
    prepare = getattr(calls, request.call)
    # Lazy imports and thread pools are paid for once in a process, so they are not counted.
    sample = X[:: max(1, X.shape[0] // WARM_UP_ROWS)].copy()
    prepare(replace(problem, X=sample, start=start[:8]), **request.keywords)()
    call = prepare(problem, **request.keywords)

    before, stolen_before = peak_bytes(), stolen_seconds()
    # With no handler, the alarm ends the process even inside compiled code.
    signal.setitimer(signal.ITIMER_REAL, request.limit_seconds)
    answer, spent = timed(call)
    signal.setitimer(signal.ITIMER_REAL, 0)
    extra_bytes = peak_bytes() - before

    times = [spent]
    while times[0] < SHORT_SECONDS and (len(times) < MIN_REPEATS or spent < request.repeat_seconds):
        times.append(timed(call)[1])
        spent += times[-1]
    stolen = (stolen_seconds() - stolen_before) / (spent * request.threads)
    if answer.is_partial:
        return Figures(median(times), len(times), extra_bytes, None, None, stolen=stolen)
    if (
        answer.labels is None
        and request.keywords.get("judged_by_labels")
        and request.cost_stride == 1
    ):
        import kseed  # NumPy would take minutes to label the rows

        answer = replace(answer, labels=kseed.assign(X, answer.centers)[0])
    cost = cost_of(answer, X, request) if request.has_cost else None
    figures = Figures(median(times), len(times), extra_bytes, cost, answer.n_iter, stolen=stolen)
    if not request.has_recall or answer.labels is None:
        return figures
    found = recall(X, answer.centers, answer.labels, true_neighbors(X, request.folder))
    nearest = share_nearest(X, answer.centers, answer.labels)
    return replace(
        figures,
        recall=found,
        nearest=nearest,
        imbalance=imbalance(answer.labels, len(answer.centers)),
    )


def main() -> None:
    request = Request(**json.load(sys.stdin))
    Path(request.folder, "figures.json").write_text(json.dumps(asdict(measure(request))))


if __name__ == "__main__":
    main()
