"""Time unedited scikit-learn and faiss code, with and without kseed.accel."""

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import faiss
import numpy as np
import sklearn.cluster
from sklearn.pipeline import make_pipeline

import kseed
import kseed.accel
from comparison import recall
from comparison.tables import duration, table
from comparison.timing import median_time
from comparison.workloads import REAL, WORKLOADS, Array
from data_sets.cache import add_source_options, locate

INDEXES = {"sift": "IVF4096,Flat", "sentences": "IVF2048,PQ32np"}
KMEANS = {
    "photo": (16, 64),
    "letter": (26,),
    "cities": (1000,),
    "kdd04": (200,),
    "tiles": (16, 256),
    "fashion": (10, 256),
    "sift": (64, 1024, 4096),
}


def timed(call: Callable[[], Any], is_served: bool) -> tuple[float, Any]:
    kseed.accel.install() if is_served else kseed.accel.uninstall()
    return median_time(call)


def pipelines(name: str, X: Array, seeds: range) -> Iterator[list[str]]:
    def seconds(library: Any) -> float:
        models = (library.KMeans(WORKLOADS[name].k, random_state=seed) for seed in seeds)
        return mean(timed(partial(make_pipeline(each).fit, X), True)[0] for each in models)

    served, own = seconds(sklearn.cluster), seconds(kseed)
    yield [name, duration(served), duration(own), f"{served / own:.2f}"]


def trained_index(X: Array, recipe: str, seed: int) -> Any:
    index: Any = faiss.index_factory(X.shape[1], recipe)
    index.cp.seed = seed
    index.train(X)
    return index


def index_figures(name: str, X: Array, seed: int, is_served: bool, folder: str) -> list[float]:
    """Return the time, the error of a row's center or code, and two recalls at 10."""
    seconds, index = timed(partial(trained_index, X, INDEXES[name], seed), is_served)
    centers = index.quantizer.reconstruct_n(0, index.nlist)
    labels, costs = kseed.assign(X, centers)
    if isinstance(index, faiss.IndexIVFPQ):
        residuals = X - centers[labels]
        costs = ((residuals - index.pq.decode(index.pq.compute_codes(residuals))) ** 2).sum(axis=1)
    neighbors, queries = recall.true_neighbors(X, folder), recall.query_rows(len(X))
    index.add(X)
    index.nprobe = round(recall.SCANNED_SHARE * index.nlist)
    found = index.search(X[queries], recall.NEIGHBORS + 1)[1]  # the query is a row too
    by_search = (found[:, None] == neighbors[:, :, None]).any(axis=2).mean()
    return [seconds, costs.mean(), by_search, recall.recall(X, centers, labels, neighbors)]


def indexes(name: str, X: Array, seeds: range) -> Iterator[list[str]]:
    with TemporaryDirectory() as folder:
        ours, theirs = (
            np.mean([index_figures(name, X, seed, is_served, folder) for seed in seeds], axis=0)
            for is_served in (True, False)
        )
    recalls = [f"{own:.4f}, {other:.4f}" for own, other in zip(ours[2:], theirs[2:], strict=True)]
    yield [f"{INDEXES[name]} on {name}", *compared(ours, theirs), *recalls]


def compared(ours: Array, theirs: Array) -> list[str]:
    ratios = [f"{theirs[0] / ours[0]:.1f}", f"{ours[1] / theirs[1]:.4f}"]
    return [duration(ours[0]), duration(theirs[0]), *ratios]


def kmeans(name: str, X: Array, seeds: range) -> Iterator[list[str]]:
    def figures(k: int, seed: int, is_served: bool) -> list[float]:
        model = faiss.Kmeans(X.shape[1], k, seed=seed)
        seconds = timed(partial(call_method, model, "train", X), is_served)[0]
        return [seconds, kseed.cost(X, model.centroids)]

    for k in KMEANS[name]:
        ours, theirs = (np.array([figures(k, seed, on) for seed in seeds]) for on in (True, False))
        worst = (ours[:, 1] / theirs[:, 1]).max()
        yield [f"{name}, k={k}", *compared(ours.mean(0), theirs.mean(0)), f"{worst:.4f}"]


def tiny_calls() -> Iterator[list[str]]:
    for n, d, k in (10, 2, 2), (150, 4, 3), (1000, 16, 8):
        X = np.random.default_rng(0).random((n, d), np.float32)
        model = sklearn.cluster.KMeans(k, random_state=0).fit(X)
        stream = sklearn.cluster.MiniBatchKMeans(k, random_state=0).fit(X)
        trainer = faiss.Kmeans(d, k, min_points_per_centroid=1)
        calls = {
            "KMeans.fit": (model, "fit", X),
            "predict, one row": (model, "predict", X[:1]),
            "transform, one row": (model, "transform", X[:1]),
            "score": (model, "score", X),
            "MiniBatchKMeans.fit": (stream, "fit", X),
            "partial_fit": (stream, "partial_fit", X),
            "faiss.Kmeans.train": (trainer, "train", X),
        }
        for name, call in calls.items():
            ours, theirs = (timed(partial(call_method, *call), on)[0] for on in (True, False))
            yield [
                name,
                f"{n} x {d}, k={k}",
                *map(duration, (ours, theirs)),
                f"{theirs / ours:.2f}",
            ]


def call_method(owner: Any, name: str, X: Array) -> None:
    """A method that was bound before `install` would be the original one."""
    getattr(owner, name)(X)


def main() -> None:
    times = ["served", "original", "times as fast"]
    recalls = ["recalls, in 1% of the lists", "of the centers, in 1% of the rows"]
    jobs: dict[str, Any] = {
        "pipelines": (pipelines, REAL, ["set", "served", "kseed.KMeans", "ratio (≤ 1.1)"]),
        "indexes": (indexes, INDEXES, ["index", *times, "error over faiss's", *recalls]),
        "kmeans": (kmeans, KMEANS, ["faiss.Kmeans", *times, "cost over faiss's", "at worst"]),
    }
    parser = ArgumentParser(description=__doc__)
    add_source_options(parser)
    parser.add_argument("--jobs", nargs="+", choices=[*jobs, "tiny"], default=[*jobs, "tiny"])
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    for job, names, head in (jobs[name] for name in arguments.jobs if name in jobs):
        data, got = locate(arguments, list(names))
        lines = (
            line
            for name in filter(got.__contains__, names)
            for line in job(name, rows_of(name, data), range(arguments.seeds))
        )
        print(table(head, lines), end="\n\n", flush=True)
    if "tiny" in arguments.jobs:
        print(table(["call", "rows", *times], tiny_calls()))


def rows_of(name: str, data: Path | None) -> Array:
    rows: Array = WORKLOADS[name].rows(data, "float32")
    return rows


if __name__ == "__main__":
    main()
