"""The public calls, on Batches."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._batches.batches import Batches
from kseed._batches.passes import LocalParts, Opened, opened
from kseed._inputs.call import checked_options
from kseed._parts.fit import Fit
from kseed._parts.part import Part
from kseed._progress import ProgressLines

Arrays = TypeVar("Arrays", bound=tuple[NDArray[Any], ...])


def fit_of(
    X: Opened,
    sample_weight: Any,
    metric: str,
    n_threads: int | None,
    verbose: int,
    max_iter: int,
    tol: float,
    labels: bool | None,
) -> Fit:
    parts = LocalParts(X, sample_weight, metric, n_threads, needs_order=labels is not False)
    checked_options(n_threads, verbose, metric)
    if verbose:
        parts.report = ProgressLines()
    return Fit(parts, max_iter, tol, labels, keeps_labels=True, n_threads=n_threads)


def for_each_row(
    X: Batches | Opened,
    centers: Any,
    metric: str,
    n_threads: int | None,
    measure: Callable[[_core.Call, NDArray[Any]], Arrays],
) -> Arrays:
    """Return the arrays that `measure` would give for all the rows at once."""
    X = opened(X)
    parts = LocalParts(X, None, metric, n_threads)
    centers = parts.checked_centers(X, centers)
    results: list[NDArray[Any]] = []

    def append(part: Part) -> None:
        arrays = measure(part.call(), centers)
        if not results:
            results.extend(array.copy() for array in arrays)
            return
        for result, array in zip(results, arrays, strict=True):
            # In place, so that the results are never held twice.
            result.resize((part.first_row + len(part), *array.shape[1:]), refcheck=False)
            result[part.first_row :] = array

    parts.for_each(append)
    return cast("Arrays", tuple(results))


def representatives(
    X: Batches, centers: Any, count: int, metric: str, n_threads: int | None
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    source = opened(X)
    parts = LocalParts(source, None, metric, n_threads)
    centers = parts.checked_centers(source, centers)

    def of_part(part: Part) -> Any:
        indices, costs = _core.representatives(part.call(), centers, count)
        return np.where(indices < 0, -1, part.first_row + indices), costs

    def nearest_of(earlier: Any, later: Any) -> Any:
        indices, costs = map(np.hstack, zip(earlier, later, strict=True))
        order = np.argsort(costs, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(indices, order, 1), np.take_along_axis(costs, order, 1)

    indices, costs = parts.reduce(of_part, nearest_of)
    return indices, costs


def cost(
    X: Batches | Opened,
    centers: Any,
    power: float,
    metric: str,
    sample_weight: Any,
    n_threads: int | None,
) -> float:
    X = opened(X, sample_weight)
    parts = LocalParts(X, sample_weight, metric, n_threads)
    centers = parts.checked_centers(X, centers)

    def cost_of(part: Part) -> float | None:
        if part.given_weights.any():
            return _core.cost(part.call(part.given_weights), centers, power)
        part.check()
        return None

    costs = parts.gather(cost_of)
    weighed = [each for each in costs if each is not None]
    _core.require_fit_possible(1, 1, 1, bool(weighed), True)
    _core.require_finite_cost(total := sum(weighed))
    return total
