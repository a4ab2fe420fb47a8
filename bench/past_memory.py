"""Fit files that are larger than the memory that this process may use, and count the bytes read.

Run it under a limit of half their size, on Linux. For the default of 2 GB:
systemd-run --user --scope -p MemoryMax=1G python bench/past_memory.py
"""

import os
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import kseed

N_FILES, D, N_BLOBS = 100, 128, 512


def bytes_read() -> int:
    return int(Path("/proc/self/io").read_text().split("\nread_bytes:")[1].split()[0])


def write_files(folder: str, n_rows: int, form: str) -> list[Path]:
    random = np.random.default_rng(0)
    means = random.standard_normal((N_BLOBS, D), np.float32)
    paths = [Path(folder, f"{number}.{form}") for number in range(N_FILES)]
    for path in paths:
        rows = random.standard_normal((n_rows // N_FILES, D), np.float32)
        rows += means[random.integers(len(means), size=len(rows))]
        with path.open("wb") as file:
            if form == "npy":
                np.save(file, rows)
            else:
                vectors = pa.FixedSizeListArray.from_arrays(rows.ravel(), D)
                pq.write_table(pa.table({"vector": vectors}), file)
            file.flush()
            os.fdatasync(file)
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return paths


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=2, help="of all the files (default: 2)")
    parser.add_argument("--folder", help="on the disk to measure (default: the temporary one)")
    parser.add_argument("--form", choices=["npy", "parquet"], default="npy", help="of the files")
    parser.add_argument("--k", type=int, default=256)
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.folder) as folder:
        n_rows, k = int(arguments.gigabytes * 2**30) // (4 * D), arguments.k
        paths = write_files(folder, n_rows, arguments.form)
        X = kseed.Shards(paths) if arguments.form == "npy" else kseed.Batches(paths)
        size = sum(path.stat().st_size for path in paths)
        print(f"{n_rows:,} x {D} in {N_FILES} files of {size / 1e9:.1f} GB in all, k={k}")
        calls: dict[str, Callable[[], object]] = {
            "one read": lambda: kseed.cost(X, np.zeros((1, D))),
            "default fit": lambda: kseed.kmeans(X, k, random_state=0),
        }
        for name, call in calls.items():
            before, started = bytes_read(), perf_counter()
            call()
            seconds, read = perf_counter() - started, bytes_read() - before
            print(f"{name}: {seconds:.1f} s, {read / 1e9:.1f} GB read ({read / size:.1f} times)")


if __name__ == "__main__":
    main()
