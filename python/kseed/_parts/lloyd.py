"""Lloyd's algorithm over parts, in one pass an iteration. Its rules are the core's."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.call import make_call
from kseed._parts.drawn import Drawn, Record, in_place
from kseed._parts.part import Part
from kseed._parts.passes import Parts


class Run(NamedTuple):
    """A fit, as the core returns it."""

    centers: NDArray[Any]
    labels: Any
    inertia: float
    n_iter: int
    converged: bool
    n_distances: int
    n_distinct: int


@dataclass(frozen=True)
class Summary(Record):
    means: NDArray[np.float64]
    weights: NDArray[np.float64]
    within: float  # the rows' squared distance to those means, for each unit of weight


def as_centers(points: NDArray[Any], metric: str, is_float32: bool) -> NDArray[Any]:
    """Return points as a model holds them: rounded, and of unit length under the cosine metric."""
    call = make_call(points, None, 1, 0, metric)
    return _core.move_centers(call, points, [False] * len(points), is_float32)[0]


def lloyd(
    parts: Parts,
    centers: NDArray[Any],
    max_iter: int,
    tol: float,
    least_gain: float,
    measures: bool,
    labels: NDArray[np.int32] | None = None,
) -> Run:
    """Refine centers that are as `as_centers` leaves them.

    If `least_gain` is positive it takes the place of `tol`: an update that saves no more than that
    share of the cost is the last. Unless it `measures`, the inertia is NaN, which saves a pass.
    That pass fills in any `labels`.
    """

    def move(places: NDArray[Any], moves: NDArray[np.bool_], refills: Drawn | None) -> Any:
        if refills:
            filled = np.flatnonzero(~moves)[: len(refills)]
            places[filled], moves[filled] = refills.dense(), True
        call = make_call(places, None, 1, 0, parts.reading.metric)
        return _core.move_centers(call, centers, moves.tolist(), centers.dtype == np.float32)

    def ended(inertia: float, n_distinct: int) -> Run:
        parts.report("iterating", n_iter, max_iter, (converged, inertia))
        n_distances = (parts.n_passes - earlier_passes) * sum(parts.lengths or ()) * len(centers)
        return Run(centers, labels, inertia, n_iter, converged, n_distances, n_distinct)

    earlier_passes = parts.n_passes
    for n_iter in range(1, max_iter + 1):
        summary = summarize(parts, centers)
        if n_iter == 1:
            total = _pooled(1, 1, summary).within
        had_rows = summary.weights > 0
        refills = _refills(parts, centers, had_rows)
        if refills:
            summary = summarize(parts, centers, without=refills)
        # A cluster that gives its only row away stays where it is.
        places = np.where((summary.weights > 0)[:, None], summary.means, centers)
        centers, moves = move(places, had_rows, refills)
        gain = float((summary.weights / summary.weights.sum() * moves).sum())
        converged = bool(moves.sum() <= (0 if least_gain > 0 else tol * total / centers.shape[1]))
        if least_gain > 0 and not refills:
            converged |= _core.is_small_gain(gain, least_gain, summary.within, total)
        parts.report("iterating", n_iter, max_iter)
        if converged:
            break

    if not measures:
        return ended(np.nan, int(np.count_nonzero(had_rows)) + len(refills or ()))

    # The last assignment may itself empty a cluster.
    while True:
        inertia, weights = measure(parts, centers, labels)
        refills = _refills(parts, centers, weights > 0)
        if not refills:
            return ended(inertia, int(np.count_nonzero(weights)))
        centers = move(centers.astype(np.float64), weights > 0, refills)[0]


def summarize(parts: Parts, centers: NDArray[Any], without: Drawn | None = None) -> Summary:
    """Assign all the rows but those in `without`."""
    pool = partial(_pooled, len(centers), parts.reading.n_threads)
    summary: Summary = parts.reduce(_summarize_part, pool, centers, without)
    return summary


def _summarize_part(part: Part, centers: NDArray[Any], without: Drawn | None) -> Summary:
    weights = part.given_weights
    if without:
        local, weights = without.indices - part.first_row, weights.copy()
        weights[local[(local >= 0) & (local < len(part))]] = 0
    if not weights.any():
        return Summary(np.zeros(centers.shape), np.zeros(len(centers)), 0.0)
    return Summary(*_core.summarize(part.call(weights), centers))


def _pooled(n_clusters: int, n_threads: int | None, *parts: Summary) -> Summary:
    if not any(totals := [part.weights.sum() for part in parts]):
        return parts[0]
    means, weights, withins = zip(*(vars(part).values() for part in parts), strict=True)
    call = make_call(in_place(list(means)), np.hstack(weights), n_threads)
    pooled = _core.pool_means(call, n_clusters)
    return Summary(*pooled[:2], pooled[2] + float((totals / np.sum(totals) * withins).sum()))


def measure(
    parts: Parts, centers: NDArray[Any], labels: NDArray[np.int32] | None = None
) -> tuple[float, NDArray[np.float64]]:
    """Return the cost of the centers, and the weight of each one's rows."""
    totals = parts.reduce(_measure_part, np.add, centers, labels)
    _core.require_finite_cost(totals[-1])
    return float(totals[-1]), totals[:-1]


def _measure_part(
    part: Part, centers: NDArray[Any], out: NDArray[np.int32] | None
) -> NDArray[np.float64]:
    weights = part.given_weights
    labels, costs = part.assign(centers, weights if weights.any() else None)
    if out is not None:
        out[part.first_row : part.first_row + len(part)] = labels
    costs *= weights
    return np.append(np.bincount(labels, part.weights(), len(centers)), costs.sum())


def _refills(parts: Parts, centers: NDArray[Any], has_rows: NDArray[np.bool_]) -> Drawn | None:
    """Return the rows that the empty clusters take."""
    count = int(np.count_nonzero(~has_rows))
    farther = partial(_farther, centers, count, parts.reading.metric)
    return parts.reduce(_refills_in_part, farther, centers, count) if count else None


def _refills_in_part(part: Part, centers: NDArray[Any], count: int) -> Drawn:
    local = np.zeros(0, np.int64)
    if part.given_weights.any():
        local = _core.refills(part.call(part.given_weights), centers, count)
    return part.take(local, np.zeros(len(local)))


def _farther(centers: NDArray[Any], count: int, metric: str, left: Drawn, right: Drawn) -> Drawn:
    if len(both := left + right) == 0:
        return both
    return both[_core.refills(make_call(both.rows, None, 1, 0, metric), centers, count)]
