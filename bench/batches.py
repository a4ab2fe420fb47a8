"""Time fits of Parquet and HDF5 files beside their reads and the fit in memory.

Each measurement has a process of its own, and a time is the least of a few. With --copies, the
rows are read that many times over.
"""

import os
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any
from unittest.mock import patch

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import kseed
from comparison.tables import table
from comparison.timing import in_own_process
from comparison.worker import peak_bytes
from comparison.workloads import WORKLOADS
from data_sets.cache import add_source_options, locate
from kseed import _core
from kseed._batches.passes import LocalParts

SETS = ("sentences", "phrases", "tiles")
N_FILES = 10
VALUES_PER_READ = 2**21


def write_files(name: str, data: Path | None, folder: Path) -> None:
    X = WORKLOADS[name].rows(data, "float32")
    np.save(folder / "x.npy", X)
    with h5py.File(folder / "x.h5", "w") as file:
        file["x"] = X
    (folder / "parquet").mkdir()
    for number, rows in enumerate(np.array_split(X, N_FILES)):
        vectors = pa.FixedSizeListArray.from_arrays(rows.ravel(), X.shape[1])
        pq.write_table(pa.table({"vector": vectors}), folder / "parquet" / f"{number}.parquet")
    os.sync()  # or the writes would go on beside the fits


def open_source(folder: Path, form: str, copies: int) -> Any:
    if form == "Parquet":
        return sorted((folder / "parquet").iterdir()) * copies
    rows = h5py.File(folder / "x.h5")["x"]
    layout = h5py.VirtualLayout((copies * len(rows), rows.shape[1]), rows.dtype)
    for copy in range(copies):
        layout[copy * len(rows) : (copy + 1) * len(rows)] = h5py.VirtualSource(rows)
    if copies == 1:
        return rows
    return h5py.File(folder / "copies.h5", "w").create_virtual_dataset("x", layout)


def plain_read(source: Any, d: int) -> Iterator[Any]:
    step = VALUES_PER_READ // d
    if isinstance(source, list):
        return (batch for path in source for batch in pq.ParquetFile(path).iter_batches(step))
    return (source[first : first + step] for first in range(0, len(source), step))


def in_memory(folder: Path, k: int, labels: bool, seed: int) -> tuple[float, float]:
    X = np.load(folder / "x.npy")
    started = perf_counter()
    fit = kseed.kmeans(X, k, compute_labels=labels, random_state=seed)
    return perf_counter() - started, kseed.cost(X, fit.centers)


def in_batches(
    name: str, folder: Path, form: str, copies: int, labels: bool, seed: int
) -> dict[str, float]:
    workload, source = WORKLOADS[name], open_source(folder, form, copies)
    passes: list[None] = []
    run_pass = LocalParts.for_each
    before, started = peak_bytes(), perf_counter()
    with patch.object(LocalParts, "for_each", lambda *given: passes.append(run_pass(*given))):
        fit = kseed.kmeans(
            kseed.Batches(source), workload.k, compute_labels=labels, random_state=seed
        )
    seconds, added = perf_counter() - started, peak_bytes() - before
    X = np.load(folder / "x.npy", mmap_mode="r")
    sample_rows = _core.plan_in_parts(copies * len(X), workload.d, True, workload.k, 1e-4)[0]
    added -= 4 * workload.d * sample_rows + (fit.labels.nbytes if labels else 0)
    started = perf_counter()
    for _ in plain_read(source, workload.d):
        pass
    read = perf_counter() - started
    return {
        "seconds": seconds,
        "read": read,
        "reads": len(passes),
        "added": added,
        "cost": kseed.cost(X, fit.centers),
    }


def measure(name: str, folder: Path, copies: int, seed: int, n_runs: int) -> Iterator[list[str]]:
    def runs(*call: Any) -> list[Any]:
        return [in_own_process(*call) for _ in range(n_runs)]

    for labels in True, False:
        seconds, cost = min(runs(in_memory, folder, WORKLOADS[name].k, labels, seed))
        for form in "Parquet", "HDF5":
            each = runs(in_batches, name, folder, form, copies, labels, seed)
            own = {key: min(run[key] for run in each) for key in each[0]}
            own["added"] = max(run["added"] for run in each)
            yardstick = own["reads"] * own["read"] + seconds
            yield [
                name,
                form,
                "yes" if labels else "no",
                f"{own['seconds']:.1f} s",
                f"{own['reads']:.0f} of {own['read']:.2f} s",
                f"{seconds:.1f} s",
                f"{own['seconds'] / yardstick:.2f}" if copies == 1 else "",
                f"{own['cost'] / cost:.4f}",
                f"{own['added'] / 1e6:.0f} MB",
            ]


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    add_source_options(parser)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=2)
    arguments = parser.parse_args()
    data, got = locate(arguments, arguments.sets)
    lines: list[list[str]] = []
    for name in filter(got.__contains__, arguments.sets):
        with TemporaryDirectory() as folder:
            in_own_process(write_files, name, data, Path(folder))
            lines += measure(name, Path(folder), arguments.copies, arguments.seed, arguments.runs)
    head = ["set", "files", "labels", "time", "reads", "fit in memory", "time over both (≤ 1.3)"]
    print(table([*head, "cost over its (≤ 1.003)", "memory beyond the sample (≤ 300 MB)"], lines))


if __name__ == "__main__":
    main()
