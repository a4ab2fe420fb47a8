"""k-means‖ and Lloyd's algorithm on Dask arrays and frames, which may be larger than memory."""

try:
    import dask.array as _array  # noqa: F401
except ImportError as error:
    raise ImportError("kseed.dask needs Dask: pip install 'dask[array,distributed]'") from error

from kseed.dask._estimator import KMeans
from kseed.dask._lazy import assign
from kseed.dask._seeding import kmeans_parallel

__all__ = ["KMeans", "assign", "kmeans_parallel"]
