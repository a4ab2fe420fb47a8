"""How each library is called. A function prepares, untimed, and returns the call to be timed.

A library is imported only in the process that measures it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from comparison.cost import cost_per_row
from comparison.jobs import MODULES
from comparison.workloads import Array, Rows


@dataclass(frozen=True)
class Problem:
    library: str
    X: Rows
    start: Array
    seed: int
    threads: int

    @property
    def k(self) -> int:
        return len(self.start)

    def api(self) -> Any:
        module = MODULES[self.library]
        return import_module(f"{module}.cluster" if module.startswith("sklearn") else module)

    def estimator(self, kind: str = "KMeans", **keywords: Any) -> Any:
        if self.library == "scikit-learn-intelex":  # the others heed OMP_NUM_THREADS
            keywords["n_jobs"] = self.threads
        return getattr(self.api(), kind)(self.k, random_state=self.seed, **keywords)


@dataclass(frozen=True)
class Answer:
    centers: Array
    n_iter: int | None = None
    labels: Array | None = None  # where they are the result; else rows go to the nearest center
    judge: Callable[[], float] | None = None  # gives a figure in place of their cost
    is_partial: bool = False  # it covers only some rows, so only its time counts


Call = Callable[[], Answer]


def plusplus(problem: Problem, n_local_trials: int | None = 1) -> Call:
    api, X, k = problem.api(), problem.X, problem.k
    if problem.library != "faiss":
        seed = partial(api.kmeans_plusplus, n_local_trials=n_local_trials)
        return lambda: Answer(seed(X, k, random_state=problem.seed)[0])

    def call() -> Answer:
        seeder = api.ClusteringInitialization(X.shape[1], k)
        seeder.method = api.ClusteringInitMethod_KMEANS_PLUS_PLUS
        seeder.seed = problem.seed
        centers = np.empty_like(problem.start)
        seeder.init_centroids(len(X), api.swig_ptr(X), api.swig_ptr(centers))
        return Answer(centers)

    return call


def seeding(problem: Problem, name: str) -> Call:
    seed = getattr(problem.api(), name)
    return lambda: Answer(seed(problem.X, problem.k, random_state=problem.seed).centers)


def kmc2(problem: Problem) -> Call:
    # Each repeat draws other rows: the same few would be in cache, however large X is.
    api, random = problem.api(), np.random.default_rng(problem.seed)
    return lambda: Answer(api.kmc2(problem.X, problem.k, random_state=random).centers)


def fit(
    problem: Problem, judged_by_labels: bool = False, trainer: str = "", **keywords: Any
) -> Call:
    """Train, and label the rows. Exact labels spare the judge a search of all the centers.

    A peer whose labels are approximate is timed with them, but judged by its centers alone.
    """
    trainers: dict[str, Callable[..., Call]] = {
        "faiss": faiss_fit,
        "e-means": e_means_fit,
        "rabitqlib": rabitq_fit,
        "superkmeans": super_fit,
        "none": one_pass,
    }
    train: Callable[..., Call] = trainers.get(trainer or problem.library, estimator_fit)
    call = train(problem, **keywords)
    return call if judged_by_labels else lambda: replace(call(), labels=None)


def estimator_fit(problem: Problem, **keywords: Any) -> Call:
    if problem.library == "bkmeans":
        model = problem.api().BKMeans(n_clusters=problem.k, random_state=problem.seed)
    else:
        model = problem.estimator(**keywords)

    def call() -> Answer:
        model.fit(problem.X)
        return Answer(model.cluster_centers_, int(model.n_iter_), getattr(model, "labels_", None))

    return call


def faiss_fit(problem: Problem, **keywords: Any) -> Call:
    api, X = problem.api(), problem.X

    def call() -> Answer:
        quiet = {"min_points_per_centroid": 1}
        model = api.Kmeans(X.shape[1], problem.k, seed=problem.seed, **quiet, **keywords)
        model.train(X)
        return Answer(model.centroids, len(model.obj), model.assign(X)[1])

    return call


def e_means_fit(problem: Problem, **keywords: Any) -> Call:
    api, X = problem.api(), problem.X
    trainer = import_module("faiss.contrib.e_means").NumpyEmeans

    def call() -> Answer:
        model = trainer(X.shape[1], problem.k, seed=problem.seed, **keywords)
        model.train(X)
        return Answer(model.centroids, labels=api.knn(X, model.centroids, 1)[1].ravel())

    return call


def rabitq_fit(problem: Problem, kind: str) -> Call:
    """It samples as faiss does, and labels every row in `train`."""
    api, X = problem.api(), problem.X
    k = max(problem.k, 33)  # it refuses fewer, which only a warm-up asks for
    limits = {"max_points_per_centroid": 256, "min_points_per_centroid": 1}

    def call() -> Answer:
        model = getattr(api, kind)(
            X.shape[1], k, seed=problem.seed, num_threads=problem.threads, **limits
        )
        model.train(X)
        return Answer(model.centroids)

    return call


def one_pass(problem: Problem, parts: int = 1) -> Call:
    """The yardstick of a fit. Seeds would flatter or slow the filter, so the centers are fitted."""
    api, X = problem.api(), problem.X
    if parts > 1:  # fitting the centers would take hours
        return lambda: Answer(
            problem.start, labels=api.assign(X[::parts], problem.start)[0], is_partial=True
        )
    some = X[:: max(1, len(X) // (40 * problem.k))]
    centers = api.lloyd(some, problem.start, max_iter=3).centers
    return lambda: Answer(centers, labels=api.assign(X, centers)[0])


def super_fit(problem: Problem, has_labels: bool = True, **keywords: Any) -> Call:
    api, X = problem.api(), problem.X

    def call() -> Answer:
        common = {"n_threads": problem.threads, "seed": problem.seed}
        model = api.SuperKMeans(problem.k, X.shape[1], **common, **keywords)
        centers = model.train(X)
        if has_labels:
            model.assign_training_points(X, centers)
        return Answer(centers)

    return call


def fit_or_pass(problem: Problem) -> Call:
    """Where faiss's own fit would take half an hour, it makes one of its passes."""
    return predict(problem) if problem.library == "faiss" else fit(problem, judged_by_labels=True)


def lloyd(problem: Problem, max_iter: int, **keywords: Any) -> Call:
    if problem.library != "faiss":
        return fit(problem, init=problem.start, n_init=1, max_iter=max_iter, tol=0, **keywords)
    X = problem.X
    # Without these limits faiss would subsample, or complain of too few rows.
    limits = {"max_points_per_centroid": len(X), "min_points_per_centroid": 1}
    model = problem.api().Kmeans(X.shape[1], problem.k, niter=max_iter, **limits, **keywords)

    def call() -> Answer:
        model.train(X, init_centroids=problem.start)
        return Answer(model.centroids, len(model.obj))

    return call


def spherical(problem: Problem, max_iter: int) -> Call:
    if problem.library != "faiss":
        return lloyd(problem, max_iter, metric="cosine")
    # faiss normalizes only its centers. It gets unit rows, and is not charged for them.
    X = problem.X.copy()
    problem.api().normalize_L2(X)
    return lloyd(replace(problem, X=X), max_iter, spherical=True)


def predict(problem: Problem, n_rows: int | None = None) -> Call:
    X, start = problem.X[:n_rows], problem.start
    if problem.library == "faiss":
        index = problem.api().IndexFlatL2(X.shape[1])
        index.add(start)
        return lambda: Answer(start, labels=index.search(X, 1)[1].ravel())
    # Fitted to the centers themselves, a model keeps them. intelex needs more than k rows.
    model = problem.estimator(init=start, n_init=1, max_iter=1).fit(np.tile(start, (2, 1)))
    centers = model.cluster_centers_
    return lambda: Answer(centers, labels=model.predict(X))


def nearest(problem: Problem, n_nearest: int) -> Call:
    api, X, start = problem.api(), problem.X, problem.start
    count = min(n_nearest, problem.k)
    if problem.library != "faiss":
        return lambda: Answer(start, labels=api.nearest(X, start, count)[0][:, -1])
    index = api.IndexFlatL2(X.shape[1])
    index.add(start)
    return lambda: Answer(start, labels=index.search(X, count)[1][:, -1])


def equal_sizes(problem: Problem) -> Call:
    X, k = problem.X.astype(np.float64), problem.k
    kind = "BalancedKMeans" if problem.library == "kseed" else "KMeansConstrained"
    sizes = {"size_min": len(X) // k, "size_max": -(-len(X) // k)}
    return estimator_fit(replace(problem, X=X), kind=kind, n_init=1, **sizes)


def capped(problem: Problem, most_over_mean: float | None) -> Call:
    if most_over_mean is None:
        return estimator_fit(problem)
    size_max = int(most_over_mean * len(problem.X) / problem.k)
    return estimator_fit(problem, kind="BalancedKMeans", size_max=size_max)


def each_k(problem: Problem) -> Call:
    api, X, ks = problem.api(), problem.X, range(2, problem.k + 1)

    def highest_ratio(inertias: Any) -> float:
        kmeans = import_module("kseed").kmeans
        own = [kmeans(X, k, random_state=problem.seed).inertia for k in ks]
        return float(np.max(np.divide(inertias, own)))

    def call() -> Answer:
        if problem.library == "kseed":
            inertias = api.choose_k(X, ks, random_state=problem.seed).inertias
        else:
            inertias = [api.KMeans(k, random_state=problem.seed).fit(X).inertia_ for k in ks]
        return Answer(problem.start, judge=partial(highest_ratio, inertias))

    return call


def judge(problem: Problem, name: str, n_rows: int | None = None, **keywords: Any) -> Call:
    api, X = problem.api(), problem.X[:n_rows]
    given = problem.start if name == "representatives" else api.assign(X, problem.start)[0]

    def call() -> Answer:
        getattr(api, name)(X, given, **keywords)
        return Answer(problem.start, is_partial=True)

    return call


def one_column(problem: Problem) -> Call:
    api, X, k = problem.api(), problem.X.astype(np.float64), problem.k
    if problem.library == "kseed":
        return lambda: Answer(api.kmeans(X, k).centers)

    def call() -> Answer:
        groups = api.ckmeans(X[:, 0], k)
        return Answer(problem.start, judge=lambda: sum(g.var() * len(g) for g in groups) / len(X))

    return call


def product_quantizer(problem: Problem, parts: int, only_encodes: bool) -> Call:
    """Training labels the rows in kseed, and not in faiss. The cost is the squared error."""
    api, X, k = problem.api(), problem.X, problem.k
    stack = X.reshape(len(X), parts, -1).transpose(1, 0, 2)

    def answer(codebooks: Array) -> Answer:
        return Answer(problem.start, judge=lambda: sum(map(cost_per_row, stack, codebooks)))

    if problem.library == "kseed":
        train = partial(api.kmeans_many, stack, k, random_state=problem.seed)
        if not only_encodes:
            return lambda: answer(train().centers)
        centers = train().centers
        return lambda: replace(answer(centers), labels=api.assign_many(stack, centers)[0])

    quantizer = api.ProductQuantizer(X.shape[1], parts, k.bit_length() - 1)
    quantizer.cp.seed, quantizer.cp.min_points_per_centroid = problem.seed, 1

    def train_faiss() -> Answer:
        quantizer.train(X)
        return answer(api.vector_to_array(quantizer.centroids).reshape(parts, k, -1))

    if not only_encodes:
        return train_faiss
    trained = train_faiss()
    return lambda: replace(trained, labels=quantizer.compute_codes(X))


def each_row(problem: Problem) -> Call:
    api, X, k = problem.api(), problem.X, problem.k
    importance = np.random.default_rng(0).lognormal(size=X.shape[1])

    def mean_cost(levels: Any) -> float:
        rows = zip(X.astype(np.float64), levels, strict=True)
        return float(
            np.mean([((x[:, None] - own) ** 2).min(axis=1) @ importance for x, own in rows])
        )

    def call() -> Answer:
        if problem.library == "kseed":
            levels = api.kmeans_many(X[:, :, None], k, sample_weight=importance).centers[:, :, 0]
        else:
            levels = [api.kmeans_1d(x, k, sample_weights=importance)[0] for x in X]
        return Answer(problem.start, judge=partial(mean_cost, levels))

    return call


def from_files(problem: Problem, n_files: int) -> Call:
    api = problem.api()
    with TemporaryDirectory() as folder:  # the maps outlive the files' names
        paths = [Path(folder, f"{number}.npy") for number in range(n_files)]
        for path, block in zip(paths, np.array_split(problem.X, n_files), strict=True):
            np.save(path, block)
        X = api.Shards(paths) if n_files > 1 else np.load(paths[0], mmap_mode="r")
    api.cost(X, problem.start[:1])  # their pages are not the fit's own memory
    return estimator_fit(replace(problem, X=X))
