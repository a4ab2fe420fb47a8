"""Curate a folder of embeddings: cluster it, save each row's cluster, and list near-duplicates.

python curate_parquet.py [FOLDER]

Its Parquet files have the columns "id" and "vector". Without a folder, it makes a small one.
"""

import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import kseed

N_CLUSTERS = 40
MOST_DISTANCE = 1e-4  # of near-duplicates, as 1 - cos
VALUES_AT_ONCE = 2**26


def write_sample_folder(folder: Path) -> Path:
    rng = np.random.default_rng(0)
    topics = rng.normal(size=(N_CLUSTERS, 32))
    rows = topics[rng.integers(N_CLUSTERS, size=8000)] + rng.normal(size=(8000, 32))
    rows[7000:7003] = rows[:3] + rng.normal(size=(3, 32)) / 1000
    folder.mkdir()
    for number, ids in enumerate(np.split(np.arange(8000), 4)):
        table = pa.table({"id": ids, "vector": list(rows[ids].astype(np.float32))})
        pq.write_table(table, folder / f"part-{number}.parquet")
    return folder


def batches_of(X: kseed.Batches, columns: list[str]) -> Iterator[tuple[slice, pa.RecordBatch]]:
    """Read these columns in the order of X, each batch with its place."""
    first = 0
    for file in X.files:
        for batch in pq.ParquetFile(file, buffer_size=2**20, pre_buffer=False).iter_batches(
            8192, columns=columns
        ):
            yield slice(first, first + len(batch)), batch
            first += len(batch)


def near_duplicates(ids: pa.Array, vectors: np.ndarray) -> Iterator[tuple[object, object]]:
    """Pair each row with its nearest other row, where that comes earlier and is very near."""
    nearest, distances = kseed.nearest(vectors, vectors, min(2, len(vectors)), metric="cosine")
    for row, earlier in enumerate(nearest.min(axis=1)):
        if earlier < row and distances[row, -1] <= MOST_DISTANCE:
            yield ids[row].as_py(), ids[earlier].as_py()


folder = sys.argv[1] if len(sys.argv) > 1 else write_sample_folder(Path("embeddings"))
X = kseed.Batches(folder, columns="vector")
fit = kseed.kmeans(X, N_CLUSTERS, metric="cosine", compute_labels=False, random_state=0)
labels, distances = kseed.assign(X, fit.centers, metric="cosine")

results = (
    pa.record_batch({"id": batch["id"], "cluster": labels[place], "distance": distances[place]})
    for place, batch in batches_of(X, ["id"])
)
first = next(results)
with pq.ParquetWriter("clusters.parquet", first.schema) as writer:
    for batch in chain([first], results):
        writer.write_batch(batch)
print(f"Wrote {len(labels):,} rows to clusters.parquet")

# Each read gathers as many whole clusters as fit in memory.
turns = np.cumsum(np.bincount(labels)) * fit.centers.shape[1] // VALUES_AT_ONCE
for turn in np.unique(turns):
    is_wanted = turns[labels] == turn
    read = batches_of(X, ["id", "vector"])
    table = pa.Table.from_batches(batch.filter(is_wanted[place]) for place, batch in read)
    wanted_labels = labels[is_wanted]
    for cluster in np.unique(wanted_labels):
        members = table.filter(wanted_labels == cluster)
        vectors = np.stack(members["vector"].to_numpy())
        for duplicate, original in near_duplicates(members["id"], vectors):
            print(f"Cluster {cluster}: {duplicate} repeats {original}")
