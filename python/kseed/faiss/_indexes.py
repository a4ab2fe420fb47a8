"""`index.train`, on kseed. It puts in the centers and the codebooks, and faiss does the rest."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import faiss
import numpy as np
from numpy.typing import NDArray

import kseed
from kseed.accel._calls import Unsupported
from kseed.faiss._kmeans import fill, require_matching_metric
from kseed.faiss._parameters import Training, as_vectors

_TRAINS_ALONE = "\x01"  # a value of `quantizer_trains_alone`, which is a char


def train_index(index: Any, x: Any, **options: Any) -> None:
    """If it raises, faiss can go on from what has been trained."""
    if options.get("xq_train") is not None or options.get("numeric_type"):
        raise Unsupported("xq_train or numeric_type is given")
    x = as_vectors(x, index.d)
    index = faiss.downcast_index(index) if isinstance(index, faiss.Index) else index
    if isinstance(index, faiss.IndexIVF) and not isinstance(index, faiss.IndexIVFFlatDedup):
        _train_inverted_file(index, x)
    elif isinstance(index, faiss.ProductQuantizer):
        with _codebooks(index, Training(x, index.ksub, index.cp)):
            _train_by_faiss(index, x)
    elif index.is_trained:
        raise Unsupported("it is trained already")
    elif isinstance(index, (faiss.IndexPQ, faiss.IndexPQFastScan)):
        with _codebooks(index.pq, Training(x, index.pq.ksub, index.pq.cp)):
            _train_by_faiss(index, x)
    else:
        _train_wrapper(index, x)


def _train_by_faiss(index: Any, x: NDArray[np.float32]) -> None:
    index.train_c(len(x), faiss.swig_ptr(x))


def _train_wrapper(index: Any, x: NDArray[np.float32]) -> None:
    if isinstance(index, faiss.IndexPreTransform) and not index.index.is_trained:
        for transform in map(index.chain.at, range(index.chain.size())):
            if not transform.is_trained:
                transform.train(x)
            x = transform.apply(x)
        train_index(index.index, x)
    elif isinstance(index, faiss.IndexIDMap):
        train_index(index.index, x)
    elif isinstance(index, faiss.IndexRefine):
        train_index(index.base_index, x)
        _train_by_faiss(index.refine_index, x)
    else:
        raise Unsupported(f"kseed does not train this {type(index).__name__}")
    index.is_trained = True


def _train_inverted_file(index: Any, x: NDArray[np.float32]) -> None:
    quantizer, coarse, centers = faiss.downcast_index(index.quantizer), None, None
    has_codebooks = isinstance(index, (faiss.IndexIVFPQ, faiss.IndexIVFPQFastScan))
    if not quantizer.is_trained or quantizer.ntotal != index.nlist:
        if index.quantizer_trains_alone == _TRAINS_ALONE or index.clustering_index:
            raise Unsupported("its quantizer trains alone, or it has a clustering_index")
        if hasattr(quantizer, "getDevice"):
            raise Unsupported("its quantizer is on a GPU")
        require_matching_metric(quantizer, index.cp)
        coarse = Training(x, index.nlist, index.cp)
        fill(quantizer, centers := coarse.centers())
    elif not has_codebooks:
        raise Unsupported("its quantizer has its centers already")
    if not has_codebooks:
        return _train_by_faiss(index, x)
    if isinstance(index, faiss.IndexIVFPQR):
        raise Unsupported("it has a second product quantizer")

    # faiss's own `train` would search for the rows' centers a second time.
    fine = Training(x, index.pq.ksub, index.pq.cp)
    if index.by_residual:
        rows, fine.rows = fine.rows, np.empty_like(fine.rows)
        labels = coarse.assign(rows, centers)[0] if coarse else quantizer.assign(rows, 1)
        keys = labels.astype(np.int64)
        quantizer.compute_residual_n(len(rows), *map(faiss.swig_ptr, (rows, fine.rows, keys)))
    with _codebooks(index.pq, fine):
        index.train_encoder(len(fine.rows), faiss.swig_ptr(fine.rows), None)
    index.is_trained = True
    return None


@contextmanager
def _codebooks(pq: Any, training: Training) -> Iterator[None]:
    """Fit the codebooks. Within the block, faiss's training keeps them, and builds its tables."""
    if pq.train_type != pq.Train_default or pq.assign_index or pq.cp.nredo > 1 or pq.cp.spherical:
        raise Unsupported("its product quantizer has train_type, assign_index, nredo or spherical")
    parts = training.rows.reshape(-1, pq.M, pq.dsub).swapaxes(0, 1)
    fits = kseed.kmeans_many(parts, pq.ksub, **training.options())
    faiss.copy_array_to_vector(fits.centers.ravel(), pq.centroids)
    niter, pq.cp.niter, pq.train_type = pq.cp.niter, 0, pq.Train_hot_start
    try:
        yield
    finally:
        pq.cp.niter, pq.train_type = niter, pq.Train_default
