"""Fast k-means on a CPU, with exact labels and the same result at any thread count."""

import importlib as _importlib
import inspect as _inspect
import sys as _sys
import typing as _typing

from kseed import _threadpoolctl  # noqa: F401
from kseed._batches.batches import Batches
from kseed._build import build_info, get_cmake_dir, get_include
from kseed._functions.balanced import balanced_assign, balanced_kmeans
from kseed._functions.choosing import choose_k
from kseed._functions.clustering import kmeans, lloyd
from kseed._functions.diagnosis import diagnose
from kseed._functions.k_means import k_means
from kseed._functions.many import assign_many, kmeans_many
from kseed._functions.measuring import assign, cost, nearest, representatives
from kseed._functions.results import (
    ChoiceOfK,
    Clustering,
    Clusterings,
    Diagnosis,
    Seeding,
    WeightedSample,
)
from kseed._functions.sampling import coreset, overseed
from kseed._functions.scores import davies_bouldin_score, silhouette_samples, silhouette_score
from kseed._functions.seeding import afkmc2, kmc2, kmeans_parallel, kmeans_plusplus, random_centers
from kseed._inputs.shards import Shards

if _typing.TYPE_CHECKING:
    from kseed import accel as accel
    from kseed import dask as dask
    from kseed import faiss as faiss
    from kseed import plot as plot
    from kseed._estimators.balanced import BalancedKMeans
    from kseed._estimators.kmeans import KMeans
    from kseed._estimators.minibatch import MiniBatchKMeans
else:
    # The estimators import scikit-learn, which takes far longer than all the rest.
    _LAZY_CLASSES = {
        "BalancedKMeans": "kseed._estimators.balanced",
        "KMeans": "kseed._estimators.kmeans",
        "MiniBatchKMeans": "kseed._estimators.minibatch",
    }

    def __getattr__(name: str) -> object:
        if name in ("accel", "dask", "faiss", "plot"):
            return _importlib.import_module(f"kseed.{name}")
        if name not in _LAZY_CLASSES:
            raise AttributeError(f"module 'kseed' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(_LAZY_CLASSES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY_CLASSES})


__version__: str = build_info()["version"]

__all__ = [
    "BalancedKMeans",
    "Batches",
    "ChoiceOfK",
    "Clustering",
    "Clusterings",
    "Diagnosis",
    "KMeans",
    "MiniBatchKMeans",
    "Seeding",
    "Shards",
    "WeightedSample",
    "__version__",
    "afkmc2",
    "assign",
    "assign_many",
    "balanced_assign",
    "balanced_kmeans",
    "build_info",
    "choose_k",
    "coreset",
    "cost",
    "davies_bouldin_score",
    "diagnose",
    "get_cmake_dir",
    "get_include",
    "k_means",
    "kmc2",
    "kmeans",
    "kmeans_many",
    "kmeans_parallel",
    "kmeans_plusplus",
    "lloyd",
    "nearest",
    "overseed",
    "random_centers",
    "representatives",
    "silhouette_samples",
    "silhouette_score",
]

# A stored model may hold a function, which a pickle knows by its module. That is the public one,
# and in format 1 it was one of these.
for _name in __all__:
    if _inspect.isfunction(globals().get(_name)):
        globals()[_name].__module__ = __name__
for _name in "build_info clustering diagnosis locations measuring sampling seeding".split():  # noqa: SIM905
    _sys.modules[f"{__name__}._{_name}"] = _sys.modules[__name__]
