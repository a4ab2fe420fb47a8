"""The ratios that kseed is judged by, and the bounds that they should keep."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import geometric_mean

from comparison.jobs import (
    APPROXIMATE,
    BREATHING,
    CKMEANS,
    CONSTRAINED,
    E_MEANS,
    FAISS,
    FAISS_PASSES,
    FLASH,
    JOBS,
    KSEED,
    NO_LABELS,
    NO_LIMITS,
    ONE_FILE,
    ONE_PASS,
    ONE_THREAD,
    PART_OF_A_PASS,
    PARTS_OF_A_PASS,
    QUANTIZER_PARTS,
    ROUGH,
    ROUGH_NO_LABELS,
    SKLEARN,
    SUPER,
    SUPER_NO_LABELS,
    Contender,
)
from comparison.results import Cell, Results
from comparison.workloads import LARGE, REAL, TEXT, WIDE

# Takes the cell of kseed's own measurements.
Ratio = Callable[[Results, Cell], float | None]


def quotient(above: float | None, below: float | None) -> float | None:
    return above / below if above and below else None


def speedup_over(peer: Contender, seed: int | None = None) -> Ratio:
    def ratio(results: Results, own: Cell) -> float | None:
        theirs = results.mean(replace(own, contender=peer.name), seed=seed)
        return quotient(theirs, results.mean(own, seed=seed))

    return ratio


def speedup_over_fastest(results: Results, own: Cell) -> float | None:
    peers = (each for each in JOBS[own.job].contenders if each.library != "kseed")
    return min(filter(None, (speedup_over(peer)(results, own) for peer in peers)), default=None)


def figure_over(peer: Contender, figure: str, ours: Contender = KSEED) -> Ratio:
    def ratio(results: Results, own: Cell) -> float | None:
        above, below = (replace(own, contender=each.name) for each in (ours, peer))
        return quotient(results.mean(above, figure), results.mean(below, figure))

    return ratio


relative_cost = figure_over(SKLEARN, "cost")


def speedup_over_passes(results: Results, own: Cell) -> float | None:
    return quotient(speedup_over(FAISS)(results, own), 1 / FAISS_PASSES)


def growth(results: Results, own: Cell) -> float | None:
    return quotient(results.mean(own), results.mean(replace(own, workload="1e5-rows")))


def kernel_share(results: Results, _: Cell) -> float | None:
    return quotient(results.kernel_percent, 100)


@dataclass(frozen=True)
class Target:
    title: str
    job: str
    ratio: Ratio
    each: float | None  # the bound on every workload
    mean: float | None = None  # the bound on their geometric mean
    workloads: tuple[str, ...] = REAL
    dtype: str = "float32"
    at_most: bool = False

    def ratios(self, results: Results) -> dict[str, float]:
        cells = (Cell(self.job, self.dtype, name, KSEED.name) for name in self.workloads)
        return {cell.workload: value for cell in cells if (value := self.ratio(results, cell))}

    def keeps(self, value: float, bound: float | None) -> bool:
        return bound is None or (value <= bound if self.at_most else value >= bound)

    def verdict(self, results: Results) -> str:
        ratios = self.ratios(results)
        if not ratios:
            return "not measured"
        misses = [name for name, value in ratios.items() if not self.keeps(value, self.each)]
        if not self.keeps(geometric_mean(ratios.values()), self.mean):
            misses.append("mean")
        verdict = f"missed: {', '.join(misses)}" if misses else "met"
        if len(ratios) < len(self.workloads):
            verdict += f" (only {len(ratios)} of {len(self.workloads)} measured)"
        return verdict


def at_least(title: str, job: str, ratio: Ratio, bound: float, *workloads: str) -> Target:
    return Target(title, job, ratio, bound, None, workloads or JOBS[job].workloads)


def at_most(title: str, job: str, ratio: Ratio, bound: float, *workloads: str) -> Target:
    return replace(at_least(title, job, ratio, bound, *workloads), at_most=True)


def default_fit_targets() -> Iterator[Target]:
    passes = figure_over(ONE_PASS, "seconds")
    yield at_most("Tall, time in passes", "tall", passes, 4)
    yield at_least("Tall, speedup over faiss", "tall", speedup_over(FAISS), 1)
    yield at_most("Tall, cost over faiss's", "tall", figure_over(FAISS, "cost"), 1)
    yield at_most("Index, time in passes", "index", passes, 4)
    yield at_least("Index, speedup over e-means", "index", speedup_over(E_MEANS), 3)
    yield at_most("Index, cost over e-means's", "index", figure_over(E_MEANS, "cost"), 1.003)
    recall = figure_over(FAISS, "recall")
    yield at_least("Index, recall over faiss's", "index", recall, 1, "sift", "sentences")
    yield at_most(
        "Index, imbalance", "index", lambda results, own: results.mean(own, "imbalance"), 3
    )
    for figure, bound in (("seconds", 0.77), ("cost", 0.99)):
        title = f"Index at tol=0.01, {figure} over SuperKMeans's"
        yield at_most(title, "index", figure_over(SUPER, figure, ROUGH), bound)
    title = f"Many lists, speedup over {FAISS_PASSES} passes of faiss"
    yield at_least(title, "many-lists", speedup_over_passes, 35)
    yield at_most("Cost over breathing k-means's", "breathing", figure_over(BREATHING, "cost"), 1)
    yield at_least("Text, speedup over scikit-learn", "sparse", speedup_over(SKLEARN), 20, *TEXT)
    yield at_most("Text, cost over scikit-learn's", "sparse", relative_cost, 0.985, *TEXT)


def growth_in_k(results: Results, own: Cell) -> float | None:
    fewer = {"sift-16384": "sift", "phrases/4-65536": "phrases/4-16384"}[own.workload]
    own = replace(own, contender=NO_LABELS.name)
    return quotient(results.mean(own), results.mean(replace(own, workload=fewer)))


def approximate_in_passes(results: Results, own: Cell) -> float | None:
    parts = figure_over(PART_OF_A_PASS, "seconds", APPROXIMATE)(results, own)
    return quotient(parts, PARTS_OF_A_PASS)


def share_of_nearest(results: Results, own: Cell) -> float | None:
    return results.mean(replace(own, contender=APPROXIMATE.name), "nearest")


def large_k_targets() -> Iterator[Target]:
    title = "Tall without labels"
    yield at_most(
        f"{title}, time in passes", "tall", figure_over(ONE_PASS, "seconds", NO_LABELS), 1
    )
    yield at_most(
        f"{title}, cost over the default's", "tall", figure_over(KSEED, "cost", NO_LABELS), 1.003
    )
    for figure, bound in (("seconds", 1.5), ("cost", 0.96)):
        title = f"Large k at tol=0.01, {figure} over SuperKMeans's"
        yield at_most(
            title, "large-k", figure_over(SUPER_NO_LABELS, figure, ROUGH_NO_LABELS), bound
        )
    title = "Four times k, growth of the time"
    yield at_most(title, "four-times-k", growth_in_k, 2.5, "sift-16384", "phrases/4-65536")
    title, job = "Approximate labels", "approximate"
    yield at_most(f"{title}, time in passes", job, approximate_in_passes, 0.2)
    yield at_least(f"{title}, share that is the nearest", job, share_of_nearest, 0.9)
    cost = figure_over(SUPER_NO_LABELS, "cost", APPROXIMATE)
    yield at_most(f"{title}, cost over SuperKMeans's", job, cost, 0.95)


def feature_targets() -> Iterator[Target]:
    peer = CONSTRAINED
    yield at_least(f"Equal sizes, speedup over {peer.name}", "equal-sizes", speedup_over(peer), 100)
    yield at_most("Equal sizes, cost over its", "equal-sizes", figure_over(peer, "cost"), 1)
    slowdown = figure_over(NO_LIMITS, "seconds")
    yield at_most("Capped sizes, time over a plain fit's", "capped", slowdown, 4)
    yield at_least("Nearest 10, speedup over faiss", "nearest", speedup_over(FAISS), 2)
    yield at_least("Choosing k, speedup over scikit-learn", "choose-k", speedup_over(SKLEARN), 50)
    title = "Choosing k, highest cost over a fit's"
    yield at_most(title, "choose-k", lambda results, own: results.mean(own, "cost"), 1.01)
    title, ratio = "One column, speedup over ckmeans", speedup_over(CKMEANS)
    yield at_least(title, "one-column", ratio, 1, "4096-values")
    yield at_least(title, "one-column", ratio, 5, "1e6-values")
    yield at_most(
        "One column, cost over ckmeans's", "one-column", figure_over(CKMEANS, "cost"), 1.0001
    )


def many_fits_targets() -> Iterator[Target]:
    for parts in QUANTIZER_PARTS:
        title, train = f"Product quantizer of {parts} parts", f"train-{parts}-parts"
        yield at_least(f"{title}, speedup of training", train, speedup_over(FAISS), 2)
        yield at_most(f"{title}, error over faiss's", train, figure_over(FAISS, "cost"), 1)
        yield at_least(
            f"{title}, speedup of encoding", f"encode-{parts}-parts", speedup_over(FAISS), 3
        )
    yield at_least(f"Each row, speedup over {FLASH.name}", "each-row", speedup_over(FLASH), 1.5)
    yield at_most("Files, time over one array's", "files", figure_over(ONE_FILE, "seconds"), 1.1)


def targets(results: Results) -> Iterator[Target]:
    amx = results.setting.get("CPU", "").endswith("(amx)")
    faiss, sklearn = speedup_over(FAISS), speedup_over(SKLEARN)
    yield Target("Exact k-means++, speedup over faiss", "plusplus", faiss, 40, None, LARGE)
    yield Target("The same on small data", "plusplus", faiss, 5, None, ("letter",))
    yield Target(
        "K-MC², time at 10⁷ rows over 10⁵", "kmc2", growth, 3, None, ("1e7-rows",), at_most=True
    )
    yield Target("Greedy k-means++, speedup over scikit-learn", "greedy", sklearn, 5)
    yield Target("Lloyd, speedup over the fastest peer", "lloyd", speedup_over_fastest, 2.5, 5.5)
    yield Target("Default fit, speedup over scikit-learn", "fit", sklearn, 10, 40)
    yield Target(
        "Default fit, cost over scikit-learn's", "fit", relative_cost, 1, 0.977, at_most=True
    )
    yield Target(
        "Predict, speedup over scikit-learn", "predict", sklearn, 4 if amx else 3, None, WIDE
    )
    yield at_least("The same on steep spectra", "predict", sklearn, 4, "kdd04", "fashion")
    yield from default_fit_targets()
    yield from large_k_targets()
    yield from feature_targets()
    yield from many_fits_targets()
    tf_idf = ("tf-idf",)
    yield Target("Sparse fit, speedup over scikit-learn", "sparse", sklearn, 3, None, tf_idf)
    yield Target(
        "Sparse fit, cost over scikit-learn's",
        "sparse",
        relative_cost,
        1,
        None,
        tf_idf,
        at_most=True,
    )
    yield Target("Cosine, speedup over faiss", "cosine", faiss, 2, None, JOBS["cosine"].workloads)
    yield Target("Mini-batch, speedup over scikit-learn", "minibatch", sklearn, None, 5)
    yield Target(
        "Mini-batch, cost over scikit-learn's", "minibatch", relative_cost, 1, at_most=True
    )
    yield Target("Kernel, share of the FMA peak", "", kernel_share, 0.8, None, ("embeddings",))
    for job in ("lloyd", "fit"):
        title = f"{JOBS[job].title}, speedup over one thread"
        yield Target(title, job, speedup_over(ONE_THREAD, seed=0), 1.7, None, LARGE)
    for job in ("small-fit", "one-row"):
        title = f"{JOBS[job].title}, speedup over scikit-learn"
        yield Target(title, job, sklearn, 5, None, JOBS[job].workloads)
    for job in ("plusplus", "greedy", "lloyd", "fit", "predict"):
        title = f"{JOBS[job].title} in float64, speedup over the fastest peer"
        yield Target(title, job, speedup_over_fastest, 1, dtype="float64")
