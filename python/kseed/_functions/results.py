"""What the functions return."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Seeding:
    """Rows chosen as starting centers. It unpacks and indexes as ``(centers, indices)``.

    Attributes
    ----------
    centers : ndarray of shape (n_clusters, n_features)
        The chosen rows, distinct wherever X has enough distinct rows. They are float32 for X of
        float32, float16, bool or 8- or 16-bit integers, and float64 otherwise.
    indices : ndarray of shape (n_clusters,), int64
        Their positions in X, in the order drawn.
    n_distances : int
        How many point-to-center distances were computed.
    """

    __module__ = "kseed"  # pickles name the public path

    centers: NDArray[np.floating[Any]]
    indices: NDArray[np.int64]
    n_distances: int

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.centers, self.indices))

    def __getitem__(self, position: int) -> NDArray[Any]:
        return (self.centers, self.indices)[position]


@dataclass(frozen=True, eq=False)
class Clustering:
    """Centers refined by Lloyd's algorithm, with the labels and the cost that belong to them.

    Attributes
    ----------
    centers : ndarray of shape (n_clusters, n_features)
        float32 for X of float32, float16, bool or 8- or 16-bit integers, and float64 otherwise.
    labels : ndarray of shape (n_samples,), int32
        Each row's nearest center, size limits and `compute_labels` aside. Ties go to the lower
        index. None with ``compute_labels=False``.
    inertia : float
        The weighted sum of squared distances from the rows to their centers, or None likewise.
    n_iter : int
        How many iterations ran.
    converged : bool
        False if `max_iter` ended the run.
    n_distances : int
        How many point-to-center distances were computed.
    """

    __module__ = "kseed"  # pickles name the public path

    centers: NDArray[np.floating[Any]]
    # Any stands for None, so that type checkers ask no other caller to test for it.
    labels: NDArray[np.int32] | Any
    inertia: float | Any
    n_iter: int
    converged: bool
    n_distances: int


@dataclass(frozen=True, eq=False)
class Clusterings:
    """Fits of several problems of one shape. ``[i]`` gives one as a `Clustering`, with no copy.

    Attributes
    ----------
    centers : ndarray of shape (n_problems, n_clusters, n_features)
        Their type is that of `Clustering.centers`.
    labels : ndarray of shape (n_problems, n_samples), int32
        Each row's nearest center in its own problem.
    inertia : ndarray of shape (n_problems,), float64
        The cost of each fit.
    n_iter : ndarray of shape (n_problems,), int64
        How many iterations each ran.

    Examples
    --------
    >>> fits = kseed.kmeans_many([[[0.0], [2.0]], [[5.0], [9.0]]], 1)
    >>> len(fits), fits[1].inertia
    (2, 8.0)
    """

    __module__ = "kseed"  # pickles name the public path

    centers: NDArray[np.floating[Any]]
    labels: NDArray[np.int32]
    inertia: NDArray[np.float64]
    n_iter: NDArray[np.int64]
    _converged: NDArray[Any] = field(repr=False)
    _n_distances: NDArray[Any] = field(repr=False)

    def __len__(self) -> int:
        return len(self.inertia)

    def __iter__(self) -> Iterator[Clustering]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, problem: int) -> Clustering:
        i = operator.index(problem)
        figures = float(self.inertia[i]), int(self.n_iter[i]), bool(self._converged[i])
        return Clustering(self.centers[i], self.labels[i], *figures, int(self._n_distances[i]))


@dataclass(frozen=True, eq=False)
class ChoiceOfK:
    """Fits for several numbers of clusters. Printed, it says whether the best stands out.

    Attributes
    ----------
    ks : ndarray of shape (n_ks,), int64
        The numbers that were tried, in rising order.
    inertias : ndarray of shape (n_ks,), float64
        The cost of each fit.
    scores : ndarray of shape (n_ks,), float64
        Its variance ratio or silhouette. That is NaN for one cluster and for as many as there are
        rows. The ratio is infinite at a cost of 0.
    best_k : int
        The least k of the highest score. A sharp bend of the cost curve overrules the ratio.
    clustering : Clustering
        The fit for `best_k`. Its `n_distances` counts the work of all.
    centers : list of ndarray
        The centers of each k. A result that version 0.1 stored has None for all but the best.

    Examples
    --------
    >>> choice = kseed.choose_k([[0.0], [2.0], [8.0], [10.0]], [1, 2])
    >>> choice.inertias.tolist(), choice.scores.tolist()
    ([68.0, 4.0], [nan, 32.0])
    """

    __module__ = "kseed"  # pickles name the public path

    ks: NDArray[np.int64]
    inertias: NDArray[np.float64]
    scores: NDArray[np.float64]
    best_k: int
    clustering: Clustering
    centers: list[NDArray[np.floating[Any]]] = field(repr=False)
    _stands_out: bool = field(repr=False)
    _verdict: str = field(repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "centers" not in state:
            best = self.clustering.centers
            vars(self)["centers"] = [best if k == self.best_k else None for k in self.ks]

    def __str__(self) -> str:
        return self._verdict


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """Weighted rows that stand in for X.

    Attributes
    ----------
    points : ndarray of shape (n_points, n_features)
        The rows drawn. They are float32 for X of float32, float16, bool or 8- or 16-bit integers,
        and float64 otherwise.
    weights : ndarray of shape (n_points,), float64
        How much of X's weight each stands for. Pass them on as `sample_weight`.
    indices : ndarray of shape (n_points,), int64
        Their positions in X.
    n_distances : int
        How many point-to-center distances were computed.

    Examples
    --------
    >>> sample = kseed.overseed([[5.0], [5.0], [5.0]], 2, random_state=0)
    >>> kseed.cost(sample.points, [[4.0]], sample_weight=sample.weights)
    3.0
    """

    __module__ = "kseed"  # pickles name the public path

    points: NDArray[np.floating[Any]]
    weights: NDArray[np.float64]
    indices: NDArray[np.int64]
    n_distances: int


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """How hard X is for `kmc2`. Printed, it gives the two figures and the advice.

    Attributes
    ----------
    alpha : float
        The largest squared distance from the mean over the average one: how heavy the tails are.
    beta : float
        The cost of the mean over the cost of a k-means++ seeding, which stands in for the optimum.
        Infinite where only that seeding costs nothing.
    n_distances : int
        How many point-to-center distances were computed.
    advice : str
        One sentence on whether short chains suit X.

    Examples
    --------
    >>> kseed.diagnose([[0.0], [0.0], [0.0], [4.0]], 2, random_state=0).alpha
    3.0
    """

    __module__ = "kseed"  # pickles name the public path

    alpha: float
    beta: float
    n_distances: int
    advice: str

    def __str__(self) -> str:
        return f"alpha = {self.alpha:.2f}, beta = {self.beta:.2f}. {self.advice}"
