"""The nearest of given centers, for each row of a Dask collection."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kseed import _core
from kseed._inputs.call import make_call
from kseed._inputs.feature_names import centers_for
from kseed.dask import _lazy
from kseed.dask._order import A_VALUE_A_ROW
from kseed.dask._partitions import Partitions


def assign(
    X: Any, centers: ArrayLike, *, metric: str = "euclidean", n_threads: int | None = None
) -> tuple[Any, Any]:
    """Return the labels and costs of `kseed.assign` as lazy Dask arrays.

    Compute the two together, as with ``dask.compute(labels, costs)``, to read X once. `n_threads`
    is for each task, and None means 1.
    """
    partitions = Partitions(X, None, metric, n_threads)
    given = centers_for(partitions.named, centers).copy()
    any_row = np.ones((1, partitions.reading.n_features))
    _core.labels(make_call(any_row, None, n_threads, 0, metric), given)  # checks them now
    partitions.require_stable_order(A_VALUE_A_ROW)
    return _lazy.assignment(partitions, given)
