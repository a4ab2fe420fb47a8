"""Results with a value for each row of X, as Dask collections."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import dask.array as da
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from kseed import _core
from kseed._inputs.call import checked_options
from kseed._parts.part import Part, Place
from kseed.dask._blocks import FrameReading
from kseed.dask._collections import float_type
from kseed.dask._graphs import is_array
from kseed.dask._order import (
    A_VALUE_A_ROW,
    RowWise,
    has_stable_order,
    have_same_rows,
    unstable_order,
)
from kseed.dask._partitions import Partitions, visit_part

_ASSIGNMENT = np.dtype([("label", np.int32), ("cost", np.float64)], align=True)


def labels(partitions: Partitions, centers: NDArray[Any]) -> Any:
    array = _as_array(partitions, _labels, centers, np.int32)
    return _assignable(array, partitions, _labels, centers)


def assign(
    X: Any, centers: ArrayLike, *, metric: str = "euclidean", n_threads: int | None = None
) -> tuple[Any, Any]:
    """Return the labels and costs of `kseed.assign` as lazy Dask arrays.

    Compute the two together, as with ``dask.compute(labels, costs)``, to read X once. `n_threads`
    is for each task, and None means 1.
    """
    partitions = Partitions(X, None, metric, n_threads)
    checked_options(n_threads, 0, metric)
    centers = partitions.checked_centers(partitions.named, centers)
    partitions.require_stable_order(A_VALUE_A_ROW)
    both = _as_array(partitions, _assignment, centers, _ASSIGNMENT)
    return (
        _assignable(both["label"], partitions, _labels, centers),
        _assignable(both["cost"], partitions, _costs, centers),
    )


def distances(partitions: Partitions, centers: NDArray[Any], names: NDArray[Any] | None) -> Any:
    """Return an array, or a frame if its columns have `names`."""
    X, dtype = partitions.x, float_type(partitions.features, partitions.first_vector)
    visit = partial(_distances, dtype)
    if names is None or is_array(X):
        result = _as_array(partitions, visit, centers, dtype, len(centers))
        return result if names is None else result.to_dask_dataframe(list(names))
    measure = RowWise(_beside, partitions.reading, visit, centers, names)
    return X.map_partitions(measure, X, meta=dict.fromkeys(names, dtype), enforce_metadata=False)


class _ColumnOfFrame(da.Array):  # type: ignore[misc]
    """An array that `assign` can take.

    Dask lays an array's blocks beside a frame's partitions, and fails where it then fuses files.
    But `assign` calls whatever is callable, and a series of the same frame stays beside it.
    """

    rows: Any
    measure: Callable[..., Any]

    def __call__(self, frame: Any) -> Any:
        if not dask.is_dask_collection(frame) or not hasattr(frame, "map_partitions"):
            return self
        if not (has_stable_order(self.rows) and has_stable_order(frame)):
            raise unstable_order(A_VALUE_A_ROW)
        if not have_same_rows(self.rows, frame):
            return self.to_dask_dataframe(index=frame.index)
        options = {"meta": (None, self.dtype), "enforce_metadata": False}
        return frame.map_partitions(self.measure, self.rows, **options)


def _assignable(array: Any, partitions: Partitions, visit: Any, centers: NDArray[Any]) -> Any:
    if is_array(partitions.x):
        return array
    column = _ColumnOfFrame(array.dask, array.name, array.chunks, array.dtype)
    column.rows = partitions.x
    column.measure = RowWise(_beside, partitions.reading, visit, centers, None)
    return column


def _as_array(
    partitions: Partitions, visit: Any, centers: Any, dtype: DTypeLike, *width: int
) -> Any:
    first = partitions.lazy(visit, centers, 1 + len(width))[0]
    chunks = (tuple(partitions.lengths or [math.nan] * len(partitions)), *((w,) for w in width))
    return da.Array(first.dask, first.key[0], chunks, meta=np.empty((0,) * len(chunks), dtype))


def _beside(
    reading: FrameReading,
    visit: Any,
    centers: NDArray[Any],
    names: NDArray[Any] | None,
    target: Any,
    block: Any,
    partition_info: Any = None,
) -> Any:
    """Return the results for a block of rows, with the index of the partition `target`."""
    import pandas as pd

    place = Place(partition_info["number"] if partition_info else 0)
    values = visit_part(block, 1.0, reading, place, visit, centers)
    if names is None:
        return pd.Series(values, target.index)
    return pd.DataFrame(values, target.index, list(names))


def _labels(part: Part, centers: NDArray[Any]) -> NDArray[np.int32]:
    return _core.labels(part.call(), centers) if len(part) else np.zeros(0, np.int32)


def _assignment(part: Part, centers: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.rec.fromarrays(part.assign(centers), _ASSIGNMENT), _ASSIGNMENT)


def _costs(part: Part, centers: NDArray[Any]) -> NDArray[np.float64]:
    return part.assign(centers)[1]


def _distances(dtype: DTypeLike, part: Part, centers: NDArray[Any]) -> NDArray[Any]:
    if len(part) == 0:
        return np.zeros((0, len(centers)), dtype)
    return _core.transform(part.call(), centers).astype(dtype, copy=False)
