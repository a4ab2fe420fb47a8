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


def against_dask_ml(X: NDArray[np.float32], k: int, chunk: int) -> None:
    options: dict[str, Any] = {"max_iter": ITERATIONS, "tol": 0, "random_state": 0}
    local = kseed.kmeans(X, k, **options).inertia
    classes = {"kseed.dask": kseed.dask.KMeans}
    if importlib.util.find_spec("dask_ml"):
        classes["dask-ml"] = importlib.import_module("dask_ml.cluster").KMeans
    else:
        print("dask-ml is not installed, and is skipped.")
    print(f"\n{len(X):,} x {X.shape[1]}, k={k}, {ITERATIONS} iterations, chunks of {chunk:,}\n")
    print("| library | seconds | cost over the local fit's | MB sent by workers |")
    print("| --- | --- | --- | --- |")
    with start_cluster() as cluster, Client(cluster) as client:
        rows = da.from_array(X, (chunk, -1)).persist()
        for name, estimator in classes.items():
            estimator(2, max_iter=1).fit(rows[:: max(1, chunk // 10)])  # imports on the workers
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


def against_the_model(name: str, X: NDArray[np.float32], k: int, chunk: int) -> None:
    """The target for three iterations is 1.015 of the local default's cost, in at most 8 passes."""
    local = kseed.kmeans(X, k, random_state=0).inertia
    print(f"\n{name}, k={k}: X has {X.nbytes / 1e6:.0f} MB, in chunks of {chunk:,} rows\n")
    print(
        "| init | iterations | seconds | passes | cost over the local default's "
        "| MB sent by workers | of that, partitions | MB sent by the client and the scheduler |"
    )
    print("| --- " * 8 + "|")
    with start_cluster() as cluster, Client(cluster) as client:
        rows = da.from_array(X, (chunk, -1)).persist()
        kseed.dask.KMeans(2, max_iter=1).fit(rows[:: chunk // 10])  # imports on the workers
        for init, max_iter in ("auto", 3), ("auto", 13), ("k-means||", 3):
            with tempfile.NamedTemporaryFile() as log:
                counted = rows.map_blocks(note_read, log.name, meta=X[:0])
                model = kseed.dask.KMeans(k, init=init, max_iter=max_iter, tol=0, random_state=0)
                client.run(rows_taken_over)
                before = bytes_written()
                _, seconds, sent = timed(client, partial(model.fit, counted))
                passes = os.path.getsize(log.name) / rows.npartitions
            print(
                f"| `{init}` | {model.n_iter_} | {seconds:.1f} | {passes:g} "
                f"| {model.inertia_ / local:.4f} | {sent:.1f} "
                f"| {sum(client.run(rows_taken_over).values()) / 1e6:.1f} "
                f"| {(bytes_written() - before) / 1e6:.1f} |"
            )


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
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Sending large graph")
    if "stream" in arguments.jobs:
        past_memory(arguments.worker_mb * 10**6, factor=4)
    names = ["kdd04", "fashion"] if {"model", "peer"} & set(arguments.jobs) else []
    folder, got = locate(arguments, names)
    for name in (name for name in names if name in got):
        X, k = WORKLOADS[name].rows(folder, "float32"), WORKLOADS[name].k
        if "model" in arguments.jobs:
            against_the_model(name, X, k, chunk=20_000)
        if "peer" in arguments.jobs and name == "kdd04":
            against_dask_ml(X, k, chunk=20_000)


if __name__ == "__main__":
    main()
