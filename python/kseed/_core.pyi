"""The compiled core. It reads arrays in place, releases the GIL and checks values as it goes."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Centers: TypeAlias = NDArray[np.floating[Any]]
_Labels: TypeAlias = NDArray[np.int32]
# data, indices, indptr, columns. Both index arrays are contiguous, native int32 or int64.
_Csr: TypeAlias = tuple[NDArray[Any], NDArray[Any], NDArray[Any], int]
# centers, indices, n_distances, n_distinct
_Seeding: TypeAlias = tuple[_Centers, NDArray[np.int64], int, int]
# centers, labels, inertia, n_iter, converged, n_distances, n_distinct
_Clustering: TypeAlias = tuple[_Centers, _Labels, float, int, bool, int, int]

# points, weights, indices, n_distances
_Sample: TypeAlias = tuple[_Centers, NDArray[np.float64], NDArray[np.int64], int]
# alpha, beta, n_distances, advice
_Diagnosis: TypeAlias = tuple[float, float, int, str]

# the clustering, n_steps, counts, rows_since_reassignment
_MiniBatch: TypeAlias = tuple[_Clustering, int, NDArray[np.float64], int]

# inertias, scores, best_k, its clustering, whether it stands out, that in words, the centers
_Choice: TypeAlias = tuple[
    NDArray[np.float64], NDArray[np.float64], int, _Clustering, bool, str, list[_Centers]
]
_Assignment: TypeAlias = tuple[_Labels, NDArray[np.float64]]
# by cost, by cell, the unit of weight
_Factors: TypeAlias = tuple[float, list[float], float]
# size_min, size_max
_Sizes: TypeAlias = tuple[int | list[int] | None, int | list[int] | None]

class Blocks:
    def __init__(self, arrays: list[NDArray[Any]], /) -> None: ...

class Call:
    def __init__(
        self,
        X: NDArray[Any] | _Csr | Blocks,
        weights: NDArray[np.float64] | None,
        cosine: bool,
        n_threads: int,
        progress: Callable[..., None] | None,
        check: Callable[[str | None], None] | None,  # runs last, with the message of any ValueError
        /,
    ) -> None: ...

class Start:
    method: str
    n_local_trials: int
    power: float
    subsample: int
    chain_length: int
    rounds: int
    oversampling: float

class Batching:
    seed: int
    n_init: int
    init_size: int
    batch_size: int
    max_iter: int
    tol: float
    max_no_improvement: int | None
    reassignment_ratio: float
    compute_labels: bool

def minibatch_fit(
    call: Call, n_clusters: int, start: Start, batching: Batching, centers: NDArray[Any] | None, /
) -> _MiniBatch: ...
def minibatch_step(
    call: Call,
    n_clusters: int,
    start: Start,
    batching: Batching,
    centers: NDArray[Any] | None,
    n_steps: int,
    counts: list[float],
    rows_since_reassignment: int,
    /,
) -> _MiniBatch: ...
def seed(call: Call, n_clusters: int, start: Start, seed: int, /) -> _Seeding: ...
def overseed(call: Call, per_round: float, rounds: int, seed: int, /) -> _Sample: ...
def coreset(call: Call, n_clusters: int, size: int, seed: int, /) -> _Sample: ...
def diagnose(call: Call, n_clusters: int, seed: int, /) -> _Diagnosis: ...
def lloyd(
    call: Call, centers: NDArray[Any], max_iter: int, tol: float, full: bool, /
) -> _Clustering: ...
def kmeans(
    call: Call,
    n_clusters: int,
    start: Start,
    seed: int,
    n_init: int,
    max_iter: int,
    tol: float,
    full: bool,
    labels: bool | None,
    /,
) -> _Clustering: ...
def kmeans_many(
    first: Call,
    X: NDArray[Any],
    n_clusters: int,
    weights: NDArray[Any] | None,
    centers: NDArray[Any] | None,
    start: Start,
    seed: int,
    max_iter: int,
    tol: float,
    /,
) -> tuple[NDArray[Any], ...]: ...  # the fields of _Clustering, for each problem
def assign_many(first: Call, X: NDArray[Any], centers: NDArray[Any], /) -> _Assignment: ...
def choose_k(
    call: Call,
    ks: list[int],
    start: Start,
    seed: int,
    n_init: int,
    max_iter: int,
    tol: float,
    full: bool,
    by_silhouette: bool,
    /,
) -> _Choice: ...
def balanced_lloyd(
    call: Call, centers: NDArray[Any], max_iter: int, tol: float, sizes: _Sizes, /
) -> _Clustering: ...
def balanced_kmeans(
    call: Call,
    n_clusters: int,
    start: Start,
    seed: int,
    n_init: int,
    max_iter: int,
    tol: float,
    sizes: _Sizes,
    /,
) -> _Clustering: ...
def balanced_assign(call: Call, centers: NDArray[Any], sizes: _Sizes, /) -> _Assignment: ...
def assign(call: Call, centers: NDArray[Any], /) -> _Assignment: ...
def nearest(call: Call, centers: NDArray[Any], n_nearest: int, /) -> _Assignment: ...
def labels(call: Call, centers: NDArray[Any], /) -> _Labels: ...
def cost(call: Call, centers: NDArray[Any], power: float, /) -> float: ...
def transform(call: Call, centers: NDArray[Any], /) -> _Centers: ...
def representatives(
    call: Call, centers: NDArray[Any], n_rows: int, /
) -> tuple[NDArray[np.int64], NDArray[np.float64]]: ...
def silhouette_samples(call: Call, labels: _Labels, squared: bool, /) -> NDArray[np.float64]: ...
def silhouette_score(
    call: Call, labels: _Labels, squared: bool, sample_size: int, seed: int, /
) -> float: ...
def davies_bouldin_score(call: Call, labels: _Labels, /) -> float: ...
def summarize(
    call: Call, centers: NDArray[Any], /
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]: ...
def pool_means(
    means: Call, n_clusters: int, /
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]: ...
def survey(call: Call, /) -> tuple[NDArray[np.uint8], bool]: ...
def refills(call: Call, centers: NDArray[Any], count: int, /) -> NDArray[np.int64]: ...
def move_centers(
    places: Call, centers: NDArray[Any], moves: list[bool], is_float32: bool, /
) -> tuple[_Centers, NDArray[np.float64]]: ...
def is_small_gain(gain: float, least_share: float, within: float, total: float, /) -> bool: ...
def plan_in_parts(
    n_rows: int, width: int, is_float32: bool, n_clusters: int, tol: float, /
) -> tuple[int, float, bool]: ...
def pilot_rows(n_clusters: int, /) -> int: ...
def sampling_rule(
    pilot: Call, n_clusters: int, share: float, seed: int, /
) -> tuple[NDArray[np.int64], _Factors]: ...
def importances(call: Call, seeds: NDArray[Any], factors: _Factors, /) -> NDArray[np.float64]: ...
def require_fit_possible(
    n_rows: int, n_features: int, n_clusters: int, any_weight: bool, any_usable: bool, /
) -> None: ...
def require_a_weight_a_row(n_weights: int, n_rows: int, /) -> None: ...
def require_finite_cost(cost: float, /) -> None: ...
def view_dlpack(capsule: object, name: str, /) -> NDArray[Any]: ...
def map_file(descriptor: int, n_bytes: int, /) -> NDArray[np.uint8]: ...
def build_info() -> dict[str, Any]: ...
