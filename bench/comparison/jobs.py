"""What is measured, on which workloads, and who takes part."""

from dataclasses import dataclass, field
from typing import Any

from comparison.workloads import REAL, VECTOR_SETS

# Each library, by the name that pip knows, with the module that it installs.
MODULES = {
    "kseed": "kseed",
    "scikit-learn": "sklearn",
    "scikit-learn-intelex": "sklearnex",
    "faiss": "faiss",
}
PEERS = tuple(library for library in MODULES if library != "kseed")


@dataclass(frozen=True)
class Contender:
    """One way to call a library."""

    name: str
    library: str
    keywords: dict[str, Any] = field(default_factory=dict)
    dtypes: tuple[str, ...] = ("float32", "float64")
    threads: int | None = None  # None is the run's count
    rival: str | None = None  # it is abandoned once it is slower than this contender


KSEED = Contender("kseed", "kseed")
ONE_THREAD = Contender("kseed, 1 thread", "kseed", threads=1)
SKLEARN = Contender("scikit-learn", "scikit-learn")
ELKAN = Contender("scikit-learn, elkan", "scikit-learn", {"algorithm": "elkan"}, rival=SKLEARN.name)
INTELEX = Contender("intelex", "scikit-learn-intelex")
FAISS = Contender("faiss", "faiss", dtypes=("float32",))


@dataclass(frozen=True)
class Job:
    name: str
    title: str
    call: str  # the function of calls.py
    contenders: tuple[Contender, ...]
    workloads: tuple[str, ...] = REAL
    keywords: dict[str, Any] = field(default_factory=dict)
    given_start: bool = False  # all get the same centers, so one seed is enough
    has_cost: bool = True
    cost_stride: int = 1  # the cost is that of one row in so many
    is_long: bool = False  # it runs only on request, and for as many iterations as requested


JOBS = {
    job.name: job
    for job in (
        Job("plusplus", "Exact k-means++", "plusplus", (KSEED, SKLEARN, FAISS)),
        Job(
            "greedy",
            "Greedy k-means++",
            "plusplus",
            (KSEED, SKLEARN),
            keywords={"n_local_trials": None},
        ),
        Job(
            "lloyd",
            "20 Lloyd iterations",
            "lloyd",
            (KSEED, ONE_THREAD, SKLEARN, ELKAN, INTELEX, FAISS),
            keywords={"max_iter": 20},
            given_start=True,
        ),
        # faiss is left out: its default fit works on a subsample, and has no stopping rule.
        Job("fit", "Default fit", "fit", (KSEED, ONE_THREAD, SKLEARN, INTELEX)),
        Job(
            "predict",
            "Predict",
            "predict",
            (KSEED, SKLEARN, INTELEX, FAISS),
            (*REAL, *VECTOR_SETS),
            given_start=True,
        ),
        Job("sparse", "Default fit on sparse rows", "fit", (KSEED, SKLEARN), ("tf-idf",)),
        Job(
            "cosine",
            "20 cosine iterations",
            "spherical",
            (KSEED, FAISS),
            ("embeddings",),
            keywords={"max_iter": 20},
            given_start=True,
        ),
        Job(
            "minibatch",
            "Mini-batch fit",
            "fit",
            (KSEED, SKLEARN),
            keywords={"kind": "MiniBatchKMeans"},
        ),
        Job(
            "vector-search",
            "Lloyd for vector search (cost of every 16th row)",
            "lloyd",
            (KSEED, FAISS),
            ("vectors",),
            given_start=True,
            cost_stride=16,
            is_long=True,
        ),
        Job("kmc2", "K-MC²", "kmc2", (KSEED,), ("1e5-rows", "1e7-rows"), has_cost=False),
        Job("small-fit", "Small fit", "fit", (KSEED, SKLEARN, INTELEX), ("150x4",)),
        Job(
            "one-row",
            "One-row predict",
            "predict",
            (KSEED, SKLEARN, INTELEX),
            ("150x4",),
            keywords={"n_rows": 1},
            given_start=True,
            has_cost=False,
        ),
    )
}
