"""A fit by faiss's `ClusteringParameters`."""

from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray

import kseed
from kseed._inputs.arrays import as_dense
from kseed.accel._calls import Unsupported, unknown_version

_UNKNOWN_VERSION = unknown_version("faiss", faiss.__version__, "1.9", "1.16")
_UNSUPPORTED = "frozen_centroids", "int_centroids", "early_stop_threshold", "use_super_kmeans"
# A sample of faiss's size leaves few centers up to 1% of noise. faiss's scan of all of x takes
# about as long as a fit of one row in k + 16, so that many are added, up to this multiple.
_MOST_SAMPLES = 8


def as_vectors(x: Any, d: int) -> NDArray[np.float32]:
    if _UNKNOWN_VERSION:
        raise Unsupported(_UNKNOWN_VERSION)
    vectors = np.ascontiguousarray(as_dense(x, "x"), np.float32)
    if vectors.shape[1:] != (d,):
        raise Unsupported(f"x must have {d} columns, but has the shape {vectors.shape}")
    return vectors


class Training:
    """The rows to train k centers on, and the options that kseed takes for them."""

    def __init__(
        self, x: NDArray[np.float32], k: int, parameters: Any, weights: Any = None
    ) -> None:
        for name in _UNSUPPORTED:
            if getattr(parameters, name, False):
                raise Unsupported(f"{name} is set")
        self.k, self.parameters = k, parameters
        self.metric = "cosine" if parameters.spherical else "euclidean"
        self.n_threads = faiss.omp_get_max_threads()
        # To faiss, a negative seed asks for another result each time.
        self.seed = parameters.seed if parameters.seed >= 0 else np.random.default_rng()
        self.rows, self.weights = x, None if weights is None else np.asarray(weights)
        if self.weights is not None and self.weights.shape != (len(x),):
            raise Unsupported("weights must have one value for each row")
        self.n_faiss_rows = min(len(x), k * parameters.max_points_per_centroid)
        size = min(self.n_faiss_rows + len(x) // (k + 16), _MOST_SAMPLES * self.n_faiss_rows)
        if len(x) > size:
            if parameters.check_input_data_for_NaNs:
                kseed.cost(x, x[:1], n_threads=self.n_threads)  # raises for rows left out too
            chosen = np.sort(np.random.default_rng(self.seed).choice(len(x), size, replace=False))
            self.rows = x.take(chosen, axis=0)
            self.weights = None if self.weights is None else self.weights[chosen]

    def options(self) -> dict[str, Any]:
        return {
            "max_iter": self.parameters.niter,
            "metric": self.metric,
            "random_state": self.seed,
            "n_threads": self.n_threads,
            "verbose": self.parameters.verbose,
        }

    def centers(self, start: Any = None) -> NDArray[np.float32]:
        weights = self.weights
        if self.parameters.spherical:
            # faiss normalizes the mean of the rows as they are, so a long row counts for more.
            weights = lengths_of(self.rows) * (1 if weights is None else weights)
        options = {"n_init": self.parameters.nredo} if start is None else {"init": start, "tol": 0}
        options |= self.options()
        fit = kseed.kmeans(
            self.rows, self.k, sample_weight=weights, compute_labels=False, **options
        )
        return fit.centers

    def assign(self, x: Any, centers: Any) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        return kseed.assign(x, centers, metric=self.metric, n_threads=self.n_threads)


def lengths_of(x: NDArray[np.float32]) -> NDArray[np.float32]:
    lengths: NDArray[np.float32] = np.sqrt(np.einsum("ij,ij->i", x, x))
    return lengths
