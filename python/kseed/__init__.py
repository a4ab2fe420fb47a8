"""Fast k-means on a CPU, with exact labels and the same result at any thread count."""

import importlib as _importlib
import typing as _typing

from kseed._balanced import balanced_assign, balanced_kmeans
from kseed._build_info import build_info
from kseed._choosing import choose_k
from kseed._clustering import kmeans, lloyd
from kseed._diagnosis import diagnose
from kseed._k_means import k_means
from kseed._locations import get_cmake_dir, get_include
from kseed._measuring import assign, cost, nearest
from kseed._results import ChoiceOfK, Clustering, Diagnosis, Seeding, WeightedSample
from kseed._sampling import coreset, overseed
from kseed._seeding import afkmc2, kmc2, kmeans_parallel, kmeans_plusplus, random_centers

if _typing.TYPE_CHECKING:
    from kseed import dask as dask
    from kseed import plot as plot
    from kseed._balanced_estimator import BalancedKMeans
    from kseed._estimator import KMeans
    from kseed._minibatch import MiniBatchKMeans
else:
    # The estimators import scikit-learn, which takes far longer than all the rest.
    _LAZY_CLASSES = {
        "BalancedKMeans": "kseed._balanced_estimator",
        "KMeans": "kseed._estimator",
        "MiniBatchKMeans": "kseed._minibatch",
    }

    def __getattr__(name: str) -> object:
        if name in ("dask", "plot"):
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
    "ChoiceOfK",
    "Clustering",
    "Diagnosis",
    "KMeans",
    "MiniBatchKMeans",
    "Seeding",
    "WeightedSample",
    "__version__",
    "afkmc2",
    "assign",
    "balanced_assign",
    "balanced_kmeans",
    "build_info",
    "choose_k",
    "coreset",
    "cost",
    "diagnose",
    "get_cmake_dir",
    "get_include",
    "k_means",
    "kmc2",
    "kmeans",
    "kmeans_parallel",
    "kmeans_plusplus",
    "lloyd",
    "nearest",
    "overseed",
    "random_centers",
]
