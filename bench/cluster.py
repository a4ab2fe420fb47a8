"""kseed.dask on two one-thread worker processes: its passes and bytes, dask-ml, and much data."""

import argparse
import importlib.util
import os
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from dask.utils import key_split
from distributed import Client, LocalCluster
from distributed.comm.tcp import TCP
from numpy.typing import NDArray

import kseed
import kseed.dask
from comparison.workloads import WORKLOADS
from data_sets.cache import add_source_options, locate

N_WORKERS = 2
ITERATIONS = 20
CHUNK = 20_000


def start_cluster(memory_limit: int = 0) -> Any:
    return LocalCluster(
        n_workers=N_WORKERS,
        threads_per_worker=1,
        memory_limit=memory_limit,
        host="127.0.0.1",
        dashboard_address=None,
    )


def blobs(n: int, d: int, k: int, seed: int) -> NDArray[np.float32]:
    """Return rows around the same k centers, whatever the seed."""
    centers = 2 * np.random.default_rng(0).standard_normal((k, d), dtype=np.float32)
    random = np.random.default_rng(seed + 1)
    return centers[random.integers(k, size=n)] + random.standard_normal((n, d), dtype=np.float32)


def peak_memory() -> int:
    """Return the most bytes that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def bytes_written() -> int:
    """Return what this process has written to its connections since the first call.

    Dask's own counters add up estimates, and only of what goes from worker to worker.
    """
    if not hasattr(TCP, "bytes_written"):
        write, TCP.bytes_written = TCP.write, 0

        async def counting(*arguments: Any, **keywords: Any) -> int:
            size: int = await write(*arguments, **keywords)
            TCP.bytes_written += size
            return size

        TCP.write = counting
    return int(TCP.bytes_written)


def timed(client: Any, fit: Callable[[], Any]) -> tuple[Any, float, float]:
    """Return the model, the seconds, and the megabytes that workers sent to anyone."""
    before, started = sum(client.run(bytes_written).values()), time.perf_counter()
    model = fit()
    seconds = time.perf_counter() - started
    return model, seconds, (sum(client.run(bytes_written).values()) - before) / 1e6


def against_dask_ml(X: NDArray[np.float32], k: int) -> None:
    options: dict[str, Any] = {"max_iter": ITERATIONS, "tol": 0, "random_state": 0}
    local = kseed.kmeans(X, k, **options).inertia
    classes = {"kseed.dask": kseed.dask.KMeans}
    if importlib.util.find_spec("dask_ml"):
        classes["dask-ml"] = importlib.import_module("dask_ml.cluster").KMeans
    else:
        print("dask-ml is not installed, and is skipped.")
    print(f"\n{len(X):,} x {X.shape[1]}, k={k}, {ITERATIONS} iterations, chunks of {CHUNK:,}\n")
    print("| library | seconds | cost over the local fit's | MB sent by workers |")
    print("| --- | --- | --- | --- |")
    with start_cluster() as cluster, Client(cluster) as client:
        rows = persisted(client, X, CHUNK)
        for name, estimator in classes.items():
            estimator(2, max_iter=1).fit(rows[:: CHUNK // 10])  # imports on the workers
            model = estimator(k, **options)
            _, seconds, sent = timed(client, partial(model.fit, rows))
            cost = kseed.cost(X.astype(np.float64), model.cluster_centers_)
            print(f"| {name} | {seconds:.1f} | {cost / local:.4f} | {sent:.1f} |", flush=True)


def note_read(block: NDArray[Any], log: str) -> NDArray[Any]:
    with open(log, "a") as file:
        file.write(".")
    return block


def rows_taken_over(dask_worker: Any) -> int:
    """Return the bytes of X that Dask has moved to this worker since the last call."""
    log = dask_worker.transfer_incoming_log
    sizes = [each for _ in range(len(log)) for each in log.pop()["keys"].items()]
    return sum(size for key, size in sizes if key_split(key) not in ("kseed-pass", "kseed-shared"))


def against_the_local_fit(name: str, X: NDArray[np.float32], k: int, n_seeds: int) -> None:
    """The targets: 1.005 of its cost, in 10 passes. On `tiles`, 6 passes and 3 times its time."""
    chunk = max(CHUNK, len(X) // 24)
    local_seconds, local_costs = [], []
    for seed in range(n_seeds):
        started = time.perf_counter()
        local_costs.append(kseed.kmeans(X, k, random_state=seed, n_threads=N_WORKERS).inertia)
        local_seconds.append(time.perf_counter() - started)
    print(
        f"\n{name}, k={k}: X has {X.nbytes / 1e6:.0f} MB, in {-(-len(X) // chunk)} partitions. "
        f"The local fit takes {np.mean(local_seconds):.2f} s. Means over {n_seeds} seeds:\n"
    )
    print(
        "| options | iterations | seconds | passes | cost over the local default's "
        "| MB sent by workers | of that, partitions | MB sent by the client and the scheduler |"
    )
    print("| --- " * 8 + "|")
    with start_cluster() as cluster, Client(cluster) as client:
        rows = persisted(client, X, chunk)
        for options in {}, {"tol": 1e-2}, {"init": "k-means||", "max_iter": 3}:
            models = (kseed.dask.KMeans(k, random_state=s, **options) for s in range(n_seeds))
            n_iter, seconds, passes, cost, *sent = np.mean(
                [counted_fit(client, model, rows) for model in models], axis=0
            )
            print(
                f"| {options or 'default'} | {n_iter:.3g} | {seconds:.1f} | {passes:.3g} "
                f"| {cost / np.mean(local_costs):.4f} | {' | '.join(f'{mb:.1f}' for mb in sent)} |",
                flush=True,
            )


def persisted(client: Any, X: NDArray[np.float32], chunk: int) -> Any:
    blocks = [X[first : first + chunk] for first in range(0, len(X), chunk)]
    held = zip(client.scatter(blocks, hash=False), blocks, strict=True)
    rows = da.concatenate([da.from_delayed(future, b.shape, b.dtype) for future, b in held])
    rows = rows.persist()
    kseed.dask.KMeans(2, max_iter=1).fit(rows[:: chunk // 10])  # imports on the workers
    return rows


def counted_fit(client: Any, model: Any, rows: Any) -> list[float]:
    with tempfile.NamedTemporaryFile() as log:
        counted = rows.map_blocks(note_read, log.name, meta=np.empty((0, 0), rows.dtype))
        client.run(rows_taken_over)
        before = bytes_written()
        _, seconds, sent = timed(client, partial(model.fit, counted))
        passes = os.path.getsize(log.name) / rows.npartitions
    moved, own = sum(client.run(rows_taken_over).values()), bytes_written() - before
    return [model.n_iter_, seconds, passes, model.inertia_, sent, moved / 1e6, own / 1e6]


def past_memory(memory_limit: int, factor: float) -> None:
    d, k, chunk = 64, 16, 50_000
    n_chunks = int(np.ceil(factor * N_WORKERS * memory_limit / (4 * d * chunk)))
    generated = da.map_blocks(
        lambda block_id: blobs(chunk, d, k, block_id[0]),
        chunks=((chunk,) * n_chunks, (d,)),
        meta=np.empty((0, 0), np.float32),
    )
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "rows.zarr"
        with start_cluster(memory_limit) as cluster, Client(cluster) as client:
            workers, held = client.run(os.getpid), peak_memory()
            generated.to_zarr(store, compressors=None)
            fit = kseed.dask.KMeans(k, max_iter=3, random_state=0).fit
            model, seconds, sent = timed(client, lambda: fit(da.from_zarr(store)))
            if client.run(os.getpid) != workers:
                raise SystemExit("a worker was restarted")
            peak = max(client.run(peak_memory).values())
    print(
        f"\n{generated.nbytes / 1e9:.1f} GB in {n_chunks} chunks on {N_WORKERS} workers of "
        f"{memory_limit / 1e6:.0f} MB, k={k}, {model.n_iter_} iterations: {seconds:.0f} s, "
        f"cost {model.inertia_ / len(generated):.2f} a row (noise alone costs {d}).\n"
        f"A worker held at most {peak / 1e6:.0f} MB, the driver's peak grew by "
        f"{(peak_memory() - held) / 1e6:.0f} MB, and the workers sent {sent:.1f} MB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_source_options(parser)
    jobs = ["model", "peer", "stream"]
    parser.add_argument("--jobs", nargs="+", choices=jobs, default=jobs)
    parser.add_argument("--worker-mb", type=int, default=500, help="each worker's memory limit")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workloads", nargs="+", default=["kdd04", "fashion", "tiles"])
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Sending large graph")
    if "stream" in arguments.jobs:
        past_memory(arguments.worker_mb * 10**6, factor=4)
    names = arguments.workloads if {"model", "peer"} & set(arguments.jobs) else []
    folder, got = locate(arguments, names)
    for name in (name for name in names if name in got):
        X, k = WORKLOADS[name].rows(folder, "float32"), WORKLOADS[name].k
        if "model" in arguments.jobs:
            against_the_local_fit(name, X, k, arguments.seeds)
        if "peer" in arguments.jobs and name == "kdd04":
            against_dask_ml(X, k)


if __name__ == "__main__":
    main()
