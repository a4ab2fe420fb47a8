"""`faiss.Kmeans.train`, on kseed."""

from time import perf_counter
from typing import Any

import faiss
import numpy as np

from kseed.accel._calls import Unsupported
from kseed.faiss._parameters import Training, as_vectors, lengths_of


def train_kmeans(model: Any, x: Any, weights: Any = None, init_centroids: Any = None) -> Any:
    started, x = perf_counter(), as_vectors(x, model.d)
    if model.gpu:
        raise Unsupported("it runs on a GPU")
    if type(model.cp) is not faiss.ClusteringParameters:
        raise Unsupported(f"it has {type(model.cp).__name__}")
    require_matching_metric(model.index, model.cp)
    training = Training(x, model.k, model.cp, weights)
    centers = training.centers(init_centroids)
    fitted = perf_counter()
    labels, costs = training.assign(training.rows, centers)
    # As in faiss: summed over its number of rows without weights, and in the index's metric.
    if model.cp.spherical:
        lengths = lengths_of(training.rows).astype(np.float64)
        products = lengths * (1 - costs)
        is_l2 = model.index.metric_type == faiss.METRIC_L2
        costs = lengths**2 + 1 - 2 * products if is_l2 else products
    fill(model.index, centers)
    shares = np.bincount(labels) / len(labels)
    model.centroids, model.obj = centers, np.array([costs.mean() * training.n_faiss_rows])
    model.iteration_stats = [
        {
            "obj": float(model.obj[0]),
            "time": perf_counter() - started,
            "time_search": perf_counter() - fitted,
            "imbalance_factor": model.k * float((shares**2).sum()),
            "nsplit": 0,
        }
    ]
    return model.obj[-1]


def require_matching_metric(index: Any, parameters: Any) -> None:
    """The index must find the center that k-means would."""
    is_product = index.metric_type == faiss.METRIC_INNER_PRODUCT
    if index.metric_type != faiss.METRIC_L2 and not (is_product and parameters.spherical):
        raise Unsupported("its metric is neither L2, nor the inner product with spherical centers")


def fill(index: Any, centers: Any) -> None:
    index.reset()
    if not index.is_trained:
        index.train(centers)
    index.add(centers)
