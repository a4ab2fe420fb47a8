"""Time the silhouette, the Davies-Bouldin index and representative rows."""

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from sklearn import metrics

import kseed
from comparison.tables import duration, table
from comparison.timing import in_own_process, median_time
from comparison.worker import peak_bytes
from comparison.workloads import WORKLOADS, Array, load_rows, save_rows
from data_sets.cache import add_source_options, locate

EXACT_ROWS = 50_000
SAMPLE_SIZE = 5000
N_SAMPLES = 10
KS = range(2, 21)

Lines = Iterator[list[str]]


def time_and_memory(score: Callable[..., Any], folder: str, labels: Array) -> tuple[Any, ...]:
    X, before = load_rows(folder), peak_bytes()
    return *median_time(partial(score, X, labels)), f"{(peak_bytes() - before) / 1e6:.0f} MB"


def apart(score: Callable[..., Any], X: Array, labels: Array) -> Any:
    """Return the time, the result and the added memory, from a process of its own."""
    with TemporaryDirectory() as folder:
        save_rows(folder, X)
        return in_own_process(time_and_memory, score, folder, labels)


def line(call: str, seconds: float, yardstick: str, its_seconds: float, note: str) -> list[str]:
    ratio = f"{seconds / its_seconds:.3g}"
    return [call, duration(seconds), yardstick, duration(its_seconds), ratio, note]


def exact(X: Array, k: int, seed: int) -> Lines:
    X = X[:EXACT_ROWS]
    labels = kseed.kmeans(X, k, random_state=seed).labels
    own, values, memory = apart(kseed.silhouette_samples, X, labels)
    other, its_values, its_memory = apart(metrics.silhouette_samples, X, labels)
    note = f"{memory} to {its_memory}; values differ by {abs(values - its_values).max():.0e}"
    yield line(f"silhouette of {len(X):,} rows", own, "scikit-learn", other, note)


def linear(X: Array, k: int, seed: int) -> Lines:
    for metric, of_fit in ("cosine", "cosine"), ("sqeuclidean", "euclidean"):
        model = kseed.KMeans(k, metric=of_fit, tol=1e-2, random_state=seed).fit(X)
        own, _, memory = apart(partial(kseed.silhouette_samples, metric=metric), X, model.labels_)
        other = min(median_time(partial(model.transform, X))[0] for _ in range(2))
        yield line(f"{metric} silhouette", own, "transform", other, memory)


def sampled(X: Array, k: int, seed: int) -> Lines:
    labels = kseed.kmeans(X, k, random_state=seed).labels
    times, notes = [], []
    for library in kseed, metrics:
        score = partial(library.silhouette_score, X, labels, sample_size=SAMPLE_SIZE)
        times.append(median_time(score)[0])
        values = np.array([score(random_state=each) for each in range(N_SAMPLES)])
        notes.append(f"{values.mean():.4f} ± {abs(values - values.mean()).max():.4f}")
    yield line(f"sample_size={SAMPLE_SIZE}", times[0], "scikit-learn", times[1], " to ".join(notes))


def choosing(X: Array, _k: int, seed: int) -> Lines:
    choose = partial(kseed.choose_k, X, KS, random_state=seed)
    own, choice = median_time(partial(choose, score="silhouette"))
    finer = partial(kseed.silhouette_score, X, sample_size=4 * SAMPLE_SIZE, random_state=seed)
    errors = choice.scores - [finer(kseed.assign(X, each)[0]) for each in choice.centers]
    note = f"at most {abs(errors).max():.3f} from a larger sample"
    yield line("choose_k by silhouette", own, "by variance ratio", median_time(choose)[0], note)


def one_pass(X: Array, k: int, seed: int) -> Lines:
    fit = kseed.kmeans(X, k, tol=1e-2, random_state=seed)
    own = median_time(partial(kseed.representatives, X, fit.centers, 10))[0]
    other = median_time(partial(kseed.assign, X, fit.centers))[0]
    yield line("10 representatives", own, "assign", other, "")
    own, value = median_time(partial(kseed.davies_bouldin_score, X, fit.labels))
    other, its_value = median_time(partial(metrics.davies_bouldin_score, X, fit.labels))
    note = f"values differ by {abs(value / its_value - 1):.0e}"
    yield line("Davies-Bouldin", own, "scikit-learn", other, note)


JOBS = {
    "exact": (exact, ("kdd04", "fashion")),
    "linear": (linear, ("sentences",)),
    "sampled": (sampled, ("tiles",)),
    "choosing": (choosing, ("kdd04",)),
    "one-pass": (one_pass, ("letter", "cities", "kdd04", "fashion", "sentences", "tiles")),
}


def lines_of(job: Any, name: str, data: Path | None, divisor: int, seed: int) -> Lines:
    k = WORKLOADS[name].k // divisor
    for each in job(WORKLOADS[name].rows(data, "float32"), k, seed):
        yield [f"{name}, k={k}" if job is not choosing else name, *each]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add_source_options(parser)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--sets", nargs="+", choices=WORKLOADS, help="default: those of each job")
    parser.add_argument("--divide-k", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    lines: list[list[str]] = []
    for job, names in map(JOBS.__getitem__, arguments.jobs):
        data, got = locate(arguments, arguments.sets or list(names))
        for name in filter(got.__contains__, arguments.sets or names):
            lines += lines_of(job, name, data, arguments.divide_k, arguments.seed)
    print(table(["set", "call", "time", "beside", "its time", "ratio", "note"], lines))


if __name__ == "__main__":
    main()
