"""The data sets: read from a folder, or generated."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rows = Any  # an Array, or a SciPy CSR matrix


def set_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.npz"


@dataclass(frozen=True)
class Workload:
    """The shape is that of the generated data. A file brings its own."""

    name: str
    n: int
    d: int
    k: int
    is_sparse: bool = False
    random_start: bool = False  # where k-means++ would take longer than the job
    rows_of: str | None = None  # the workload whose file it reads
    is_sample: bool = False  # of n of that file's rows
    stride: int = 1  # it takes one of so many of that file's rows

    def shrunk(self) -> "Workload":
        n = min(self.n, 200 + self.n // 1000)
        return replace(self, n=n, d=min(self.d, 1000), k=min(self.k, 8))

    @property
    def set_name(self) -> str:
        return self.rows_of or self.name

    def file(self, folder: Path | None) -> Path | None:
        return set_file(folder, self.set_name) if folder and self.name in FROM_FILES else None

    def rows(self, folder: Path | None, dtype: str) -> Rows:
        if (file := self.file(folder)) and self.is_sparse:
            from scipy.sparse import load_npz

            return self._sampled(load_npz(file).astype(dtype))
        if file:
            with np.load(file) as archive:
                return self._sampled(np.ascontiguousarray(archive["X"][:: self.stride], dtype))
        if self.is_sparse:
            return documents(self.n, self.d, self.k).astype(dtype)
        return blobs(self.n, self.d, 2 * self.k).astype(dtype, copy=False)

    def _sampled(self, X: Rows) -> Rows:
        if not self.is_sample:
            return X
        return X[np.sort(np.random.default_rng(0).choice(X.shape[0], self.n, replace=False))]


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("cities", 234_908, 2, 1000),
        Workload("letter", 20_000, 16, 26),
        Workload("kdd04", 145_751, 74, 200),
        Workload("kdd99", 494_021, 38, 100),
        Workload("embeddings", 32_000, 256, 1024),
        Workload("fashion", 70_000, 784, 256),
        Workload("sift", 565_106, 128, 4096),
        Workload("sentences", 348_601, 256, 2048),
        Workload("vocabulary", 119_547, 768, 1024),
        Workload("photo", 17_890_080, 3, 64),
        Workload("tiles", 7_780_000, 48, 256),
        Workload("phrases", 4_000_000, 128, 1024),
        Workload("sift-16384", 565_106, 128, 16_384, random_start=True, rows_of="sift"),
        Workload("sift-32768", 565_106, 128, 32_768, random_start=True, rows_of="sift"),
        Workload("sift-1024", 565_106, 128, 1024, rows_of="sift"),
        Workload("sift-65536", 65_536, 128, 256, rows_of="sift", is_sample=True),
        Workload("weights", 768, 3072, 16),
        Workload("cities-20000", 20_000, 2, 100, rows_of="cities", is_sample=True),
        Workload("embeddings-8192", 8192, 256, 64, rows_of="embeddings", is_sample=True),
        Workload("birch1", 100_000, 2, 150),
        Workload("tfidf", 348_601, 62_592, 100, is_sparse=True),
        Workload(
            "tfidf-half", 174_300, 62_592, 70, is_sparse=True, rows_of="tfidf", is_sample=True
        ),
        Workload("tf-idf", 100_000, 50_000, 100, is_sparse=True),
        Workload("vectors", 10**6, 128, 4096, random_start=True),
        Workload("1e5-rows", 10**5, 16, 200),
        Workload("1e7-rows", 10**7, 16, 200),
        Workload("4096-values", 4096, 1, 16),
        Workload("1e6-values", 10**6, 1, 16),
        Workload("150x4", 150, 4, 3),
    )
}
REAL = ("cities", "letter", "kdd04", "kdd99", "embeddings", "fashion")
VECTOR_SETS = ("sift", "sentences", "vocabulary")
TALL = ("photo", "tiles", "phrases")
TEXT = ("tfidf", "tfidf-half")
# Peers gain on kseed as k falls, so the headline is checked at a quarter of it.
QUARTERS = {name: f"{name}-quarter-k" for name in (*REAL, *VECTOR_SETS, *TALL)}
WORKLOADS |= {
    quarter: replace(WORKLOADS[name], name=quarter, k=WORKLOADS[name].k // 4, rows_of=name)
    for name, quarter in QUARTERS.items()
}
HUGE_K = {
    f"{name}-{k}": Workload(
        f"{name}-{k}",
        4_000_000 // stride,
        128,
        k,
        random_start=True,
        rows_of="phrases",
        stride=stride,
    )
    for name, stride, ks in (
        ("phrases/4", 4, (16_384, 65_536)),
        ("phrases", 1, (262_144, 1_048_576)),
    )
    for k in ks
}
WORKLOADS |= HUGE_K
FROM_FILES = (
    *HUGE_K,
    *REAL,
    *VECTOR_SETS,
    *TALL,
    "sift-16384",
    "sift-32768",
    "sift-1024",
    "sift-65536",
    "weights",
    "cities-20000",
    "embeddings-8192",
    "birch1",
    *TEXT,
    *QUARTERS.values(),
)
LARGE = tuple(name for name in REAL if name != "letter")
WIDE = tuple(name for name in (*REAL, *VECTOR_SETS) if WORKLOADS[name].d >= 64)


def blobs(n: int, d: int, n_blobs: int) -> Array:
    """Draw overlapping Gaussians: on well separated ones, Lloyd would have nothing to do."""
    random = np.random.default_rng(0)
    means = random.standard_normal((n_blobs, d), np.float32)
    X = random.standard_normal((n, d), np.float32)
    X += means[random.integers(n_blobs, size=n)]
    return X


def documents(n: int, d: int, n_topics: int) -> Rows:
    """Draw TF-IDF rows of unit length. Words follow Zipf's law, in each topic's own order."""
    from scipy.sparse import csr_matrix

    length, topical_share = 94, 0.4  # with the repeats merged, about 80 words are left
    random = np.random.default_rng(0)
    zipf = 1 / np.arange(1, d + 1)
    ranks = random.choice(d, (n, length), p=zipf / zipf.sum())
    topic_starts = random.integers(d, size=n_topics)[random.integers(n_topics, size=(n, 1))]
    topical = random.permutation(d)[(ranks + topic_starts) % d]
    words = np.where(random.random(ranks.shape) < topical_share, topical, ranks)
    X = csr_matrix((np.ones(words.size), words.ravel(), np.arange(n + 1) * length), (n, d))
    X.sum_duplicates()
    X.data *= 1 + np.log((1 + n) / (1 + np.bincount(X.indices)))[X.indices]
    X.data /= np.sqrt(np.add.reduceat(X.data**2, X.indptr[:-1])).repeat(np.diff(X.indptr))
    return X


def save_rows(folder: str, X: Rows) -> None:
    if isinstance(X, np.ndarray):
        np.save(Path(folder, "X.npy"), X)
    else:
        from scipy.sparse import save_npz

        save_npz(Path(folder, "X.npz"), X, compressed=False)


def load_rows(folder: str) -> Rows:
    if (dense := Path(folder, "X.npy")).exists():
        return np.load(dense)
    from scipy.sparse import load_npz

    return load_npz(Path(folder, "X.npz"))
