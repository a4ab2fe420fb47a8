"""scikit-learn's silhouette, on kseed.

Callers bind its public functions at import. So this replaces the step that both end in, which
comes after their checks and their sampling.
"""

from collections.abc import Callable, Iterator
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

import kseed
from kseed.accel._calls import Unsupported, serve
from kseed.accel._sklearn import reason_of_version


def replacements(scores: ModuleType) -> Iterator[tuple[Any, str, Callable[..., Any]]]:
    if hasattr(scores, "pairwise_distances_chunked"):
        yield scores, "pairwise_distances_chunked", _replacement


def _replacement(original: Any, *arguments: Any, **keywords: Any) -> Any:
    def to_the_end() -> Any:
        return list(original(*arguments, **keywords))  # so that its time is recorded

    return serve("silhouette", partial(_distances, *arguments, **keywords), to_the_end)


def _distances(X: Any, *, reduce_func: Any, metric: Any, n_jobs: Any = None, **others: Any) -> Any:
    """Return summed distances to a row's own cluster, and mean ones to the nearest other.

    scikit-learn takes only their ratio, so they are in units of the larger mean.
    """
    if (reason := reason_of_version()) or others:
        raise Unsupported(reason or f"it has the option {next(iter(others))}")
    labels, sizes = reduce_func.keywords["labels"], reduce_func.keywords["label_freqs"]
    values = kseed.silhouette_samples(X, labels, metric=metric)
    own, other = (1 - np.maximum(values, 0)) * (sizes - 1)[labels], 1 + np.minimum(values, 0)
    dtype = np.float32 if X.dtype == np.float32 else np.float64
    return [(own.astype(dtype), other.astype(dtype))]
