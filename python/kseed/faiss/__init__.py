"""faiss's k-means and index training, with kseed's centers.

What kseed cannot serve goes to faiss, and the logger ``kseed.accel`` records why.
"""

from inspect import unwrap as _unwrap
from typing import Any as _Any

import faiss as _faiss

from kseed.accel._calls import serve as _serve
from kseed.faiss._indexes import train_index as _train_index
from kseed.faiss._kmeans import train_kmeans as _train_kmeans

__all__ = ["Kmeans", "train"]


class Kmeans(_faiss.Kmeans):  # type: ignore[misc]
    """A ``faiss.Kmeans(d, k, **options)`` whose `train` runs on kseed.

    `niter`, `nredo`, `seed`, `spherical` and `max_points_per_centroid` keep their meaning. `index`
    is an ordinary faiss index. `obj` and `iteration_stats` have one entry, for the final centers.

    Examples
    --------
    >>> model = kseed.faiss.Kmeans(1, 2)
    >>> float(model.train(np.array([[0.0], [2.0], [8.0], [10.0]])))
    4.0
    """

    def train(self, x: _Any, weights: _Any = None, init_centroids: _Any = None) -> _Any:
        """Find the centers, and return faiss's objective for them."""
        original = _unwrap(_faiss.Kmeans.train)  # `kseed.accel` may have wrapped it
        return _serve("Kmeans.train", _train_kmeans, original, self, x, weights, init_centroids)


def train(index: _Any, X: _Any) -> None:
    """Do what ``index.train(X)`` does, with kseed's coarse centers and codebooks.

    Parameters
    ----------
    index : faiss.Index or faiss.ProductQuantizer
        An inverted-file index or a product quantizer. It may be inside a transform, a map of ids or
        a refinement.
    X : array-like of shape (n_samples, index.d)

    Examples
    --------
    >>> import faiss
    >>> index = faiss.index_factory(4, "IVF8,Flat")
    >>> kseed.faiss.train(index, np.random.default_rng(0).random((400, 4)))
    >>> index.is_trained
    True
    """
    if not isinstance(index, (_faiss.Index, _faiss.IndexBinary, _faiss.Quantizer)):
        raise TypeError(f"index must be an index or quantizer of faiss, got {type(index).__name__}")
    _serve(f"{type(index).__name__}.train", _train_index, _unwrap(type(index).train), index, X)
