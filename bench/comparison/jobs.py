"""What is measured, on which workloads, and who takes part."""

from dataclasses import dataclass, field, replace
from typing import Any

from comparison.workloads import QUARTERS, REAL, TALL, TEXT, VECTOR_SETS, Workload

# Each library, by the name that pip knows, with the module that it installs.
MODULES = {
    "kseed": "kseed",
    "scikit-learn": "sklearn",
    "scikit-learn-intelex": "sklearnex",
    "faiss": "faiss",
    "superkmeans": "superkmeans",
    "rabitqlib": "rabitqlib",
    "bkmeans": "bkmeans",
    "k-means-constrained": "k_means_constrained",
    "ckmeans": "ckmeans",
    "flash1dkmeans": "flash1dkmeans",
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
    fewest_columns: int = 1
    column_step: int = 1  # the columns must be a multiple of this
    only_sets: tuple[str, ...] = ()  # where it would take hours on the job's others

    def takes(self, workload: Workload) -> bool:
        is_listed = not self.only_sets or workload.set_name in self.only_sets
        return (
            is_listed and workload.d >= self.fewest_columns and workload.d % self.column_step == 0
        )


KSEED = Contender("kseed", "kseed")
ONE_THREAD = Contender("kseed, 1 thread", "kseed", threads=1)
SKLEARN = Contender("scikit-learn", "scikit-learn")
ELKAN = Contender("scikit-learn, elkan", "scikit-learn", {"algorithm": "elkan"}, rival=SKLEARN.name)
INTELEX = Contender("intelex", "scikit-learn-intelex")
FAISS = Contender("faiss", "faiss", dtypes=("float32",))
SUPER = Contender("SuperKMeans", "superkmeans", dtypes=("float32",))
E_MEANS = Contender("e-means", "faiss", {"trainer": "e-means"}, ("float32",))
GRAPH, RABITQ = (
    Contender(kind, "rabitqlib", {"kind": kind}, ("float32",), fewest_columns=64)
    for kind in ("QGKMeans", "RaBitQKMeans")
)
BREATHING = Contender("breathing k-means", "bkmeans")
CONSTRAINED = Contender("k-means-constrained", "k-means-constrained")
CKMEANS = Contender("ckmeans", "ckmeans")
FLASH = Contender("flash1dkmeans", "flash1dkmeans")
ONE_FILE = Contender("kseed, one array", "kseed", {"n_files": 1})
NO_LIMITS = Contender("kseed, no limits", "kseed", {"most_over_mean": None})
ROUGH = Contender("kseed, tol=0.01", "kseed", {"tol": 1e-2})
ONE_PASS = Contender("one pass of kseed.assign", "kseed", {"trainer": "none"})
NO_LABELS = Contender("kseed, no labels", "kseed", {"compute_labels": False})
ROUGH_NO_LABELS = Contender(
    "kseed, tol=0.01, no labels", "kseed", ROUGH.keywords | NO_LABELS.keywords
)
APPROXIMATE = Contender("kseed, approximate labels", "kseed", {"compute_labels": "approximate"})
SUPER_NO_LABELS = replace(SUPER, name="SuperKMeans, no labels", keywords={"has_labels": False})
PARTS_OF_A_PASS = 100
PART_OF_A_PASS = Contender(
    "a hundredth of a pass", "kseed", {"trainer": "none", "parts": PARTS_OF_A_PASS}
)
LEAD = ("photo", "vocabulary")  # a tall set and an embedding set, on which all three peers run
SKLEARN_WHERE_IT_ENDS = replace(SKLEARN, only_sets=(*REAL, *LEAD))
QUANTIZER_PARTS = (16, 32)
FAISS_PASSES = 26  # its default of 25 iterations, and one for the labels


def variant(base: Contender, **keywords: Any) -> Contender:
    words = ", ".join(f"{name}={value}" for name, value in keywords.items())
    return replace(base, name=f"{base.name}, {words}", keywords=base.keywords | keywords)


def in_each_mode(base: Contender) -> tuple[Contender, ...]:
    """SuperKMeans on floats, and on its two main kinds of codes."""
    return (
        base,
        variant(base, quantizer="sq8"),
        replace(variant(base, quantizer="rabitq"), column_step=8),
    )


PEERS_ON_LARGE_SETS = SKLEARN_WHERE_IT_ENDS, FAISS, E_MEANS, GRAPH, RABITQ, *in_each_mode(SUPER)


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
    has_recall: bool = False
    is_long: bool = False  # it runs only on request
    takes_iterations: bool = False  # from the command line
    has_panels: bool = True  # in the plot of all jobs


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
        *(
            Job(name, title, "seeding", (KSEED,), sets, keywords={"name": call}, is_long=True)
            for name, title, call, sets in (
                ("parallel", "k-means||", "kmeans_parallel", REAL),
                ("afkmc2", "AFK-MC²", "afkmc2", ("sift",)),
            )
        ),
        Job(
            "lloyd",
            "20 Lloyd iterations",
            "lloyd",
            (KSEED, ONE_THREAD, SKLEARN, ELKAN, INTELEX, FAISS),
            keywords={"max_iter": 20},
            given_start=True,
        ),
        Job(
            "fit",
            "Default fit",
            "fit",
            (KSEED, ONE_THREAD, SKLEARN, INTELEX, FAISS, *in_each_mode(SUPER)),
        ),
        Job(
            "index",
            "Default fit for a vector index",
            "fit",
            (KSEED, ROUGH, ONE_PASS, *PEERS_ON_LARGE_SETS),
            VECTOR_SETS,
            keywords={"judged_by_labels": True},
            has_recall=True,
        ),
        Job(
            "tall",
            "Default fit of millions of rows",
            "fit",
            (KSEED, ROUGH, NO_LABELS, ONE_PASS, *PEERS_ON_LARGE_SETS),
            TALL,
            keywords={"judged_by_labels": True},
        ),
        Job(
            "quarter-k",
            "Default fit with a quarter of the clusters",
            "fit",
            (KSEED, SKLEARN_WHERE_IT_ENDS, FAISS, E_MEANS),
            tuple(QUARTERS.values()),
            keywords={"judged_by_labels": True},
            is_long=True,
        ),
        Job(
            "curves",
            "Other efforts",
            "fit",
            (
                variant(KSEED, tol=1),
                variant(KSEED, tol=1e-6),
                variant(E_MEANS, nepochs=1),
                variant(FAISS, niter=1),
                variant(FAISS, niter=4),
                replace(variant(SUPER, iters_refinement=2), only_sets=VECTOR_SETS),
                replace(variant(SUPER, hierarchical=False), only_sets=VECTOR_SETS),
            ),
            (*VECTOR_SETS, *TALL),
            keywords={"judged_by_labels": True},
            is_long=True,
            has_panels=False,
        ),
        Job(
            "many-lists",
            "Default fit, beside one pass of faiss",
            "fit_or_pass",
            (KSEED, FAISS),
            ("sift-32768",),
            is_long=True,
        ),
        *(
            Job(
                name,
                title,
                "fit",
                contenders,
                workloads,
                keywords={"judged_by_labels": True},
                has_recall=True,
                is_long=True,
            )
            for name, title, contenders, workloads in (
                (
                    "large-k",
                    "Fits of 16,384 centers",
                    (KSEED, ROUGH_NO_LABELS, ONE_PASS, *in_each_mode(SUPER_NO_LABELS)),
                    ("sift-16384", "phrases/4-16384"),
                ),
                (
                    "four-times-k",
                    "Fits without labels, as k grows",
                    (NO_LABELS,),
                    ("sift", "sift-16384", "phrases/4-16384", "phrases/4-65536"),
                ),
            )
        ),
        Job(
            "approximate",
            "Fit with approximate labels (cost of every 200th row)",
            "fit",
            (APPROXIMATE, PART_OF_A_PASS, SUPER_NO_LABELS),
            ("phrases-262144",),
            keywords={"judged_by_labels": True},
            cost_stride=200,
            has_recall=True,
            is_long=True,
        ),
        Job(
            "million",
            "Fit of a million centers (cost of every 2,000th row)",
            "fit",
            (NO_LABELS,),
            ("phrases-1048576",),
            cost_stride=2000,
            is_long=True,
        ),
        Job(
            "breathing",
            "Default fit, beside breathing k-means",
            "fit",
            (KSEED, BREATHING),
            ("letter", "cities", "kdd99"),
            is_long=True,
        ),
        Job(
            "predict",
            "Predict",
            "predict",
            (KSEED, SKLEARN, INTELEX, FAISS),
            (*REAL, *VECTOR_SETS),
            given_start=True,
        ),
        Job(
            "few-rows",
            "Predict of 1,000 rows",
            "predict",
            (KSEED, FAISS),
            ("sift-16384",),
            keywords={"n_rows": 1000},
            given_start=True,
            has_cost=False,
            is_long=True,
        ),
        Job(
            "equal-sizes",
            "Fit with equal sizes (widened to float64)",
            "equal_sizes",
            (KSEED, CONSTRAINED),
            ("letter", "cities-20000", "embeddings-8192"),
            is_long=True,
        ),
        Job(
            "capped",
            "Fit with sizes of at most 1.2 times the mean",
            "capped",
            (KSEED, NO_LIMITS),
            ("sift-1024",),
            keywords={"most_over_mean": 1.2},
        ),
        Job(
            "nearest",
            "The 10 nearest centers",
            "nearest",
            (KSEED, FAISS),
            ("sift",),
            keywords={"n_nearest": 10},
            given_start=True,
        ),
        Job(
            "choose-k",
            "Each k from 2 on (the cost is the highest over that of kseed's own fit)",
            "each_k",
            (KSEED, SKLEARN),
            ("birch1",),
            is_long=True,
        ),
        *(
            Job(
                name,
                call,
                "judge",
                (KSEED,),
                (rows, "letter"),
                {"name": call} | options,
                has_cost=False,
                is_long=True,
            )
            for name, call, rows, options in (
                ("silhouette", "silhouette_score", "kdd04", {"n_rows": 50_000}),
                ("cosine-silhouette", "silhouette_score", "sentences", {"metric": "cosine"}),
                ("davies-bouldin", "davies_bouldin_score", "sentences", {}),
                ("representatives", "representatives", "sentences", {}),
            )
        ),
        Job(
            "one-column",
            "Fit of one column (widened to float64)",
            "one_column",
            (KSEED, CKMEANS),
            ("4096-values", "1e6-values"),
        ),
        *(
            Job(
                f"{step}-{parts}-parts",
                f"Product quantizer of {parts} parts: {step}",
                "product_quantizer",
                (KSEED, FAISS),
                ("sift-65536",),
                keywords={"parts": parts, "only_encodes": step == "encode"},
            )
            for parts in QUANTIZER_PARTS
            for step in ("train", "encode")
        ),
        Job(
            "each-row",
            "A weighted fit of each row's values",
            "each_row",
            (KSEED, FLASH),
            ("weights",),
        ),
        Job(
            "files",
            "Default fit from 100 files",
            "from_files",
            (KSEED, ONE_FILE),
            ("tiles",),
            keywords={"n_files": 100},
        ),
        Job("sparse", "Default fit on sparse rows", "fit", (KSEED, SKLEARN), ("tf-idf", *TEXT)),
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
            takes_iterations=True,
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
