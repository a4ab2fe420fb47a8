"""The first pass over X: check it, count and weigh its rows, and draw a few."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed.dask._collections import length_of
from kseed.dask._drawn import Drawn
from kseed.dask._pairing import Pair
from kseed.dask._part import Part, Place, relocated
from kseed.dask._partitions import Partitions
from kseed.dask._record import Record


@dataclass(frozen=True)
class Survey(Record):
    """What a run of partitions holds. Rows are counted from its first."""

    lengths: list[int]
    signatures: list[NDArray[np.float64]]
    is_float32: bool  # whether centers are float32
    has_weight: bool
    # These three are of the rows that can be centers.
    count: int
    weight: float
    drawn: Drawn


@dataclass(frozen=True)
class _Failure:
    lengths: list[int]
    error: Exception


def survey(
    partitions: Partitions, n_clusters: int, seed: int, n_draws: int = 1, by_weight: bool = True
) -> Survey:
    """Raise for bad input as a local call would, and tell `partitions` what they are like."""
    d = partitions.n_features
    _core.require_fit_possible(1, d, 1, True, True)
    whole: Survey | _Failure = partitions.reduce_pairs(
        _survey_pair, partial(_joined, n_draws), seed, n_draws, by_weight
    )
    if isinstance(whole, _Failure):
        raise whole.error
    partitions.lengths, partitions.signatures = whole.lengths, whole.signatures
    _core.require_fit_possible(sum(whole.lengths), d, n_clusters, whole.has_weight, whole.count > 0)
    _core.require_finite_cost(whole.weight)
    return whole


def _survey_pair(
    pair: Pair, place: Place, seed: int, n_draws: int, by_weight: bool
) -> Survey | _Failure:
    # An error is returned, not raised, so that the caller always gets that of the first bad row.
    try:
        part = Part(pair, replace(place, first_row=0))
        weights, is_float32 = part.check()
        order = part.fixed_order()
    except (TypeError, ValueError) as error:
        return _Failure([length_of(pair.block)], error)
    weights = weights[order]
    usable = np.flatnonzero(weights)
    # Each row waits for an exponential time, and the first are drawn. No weight overflows as a
    # logarithm.
    with np.errstate(divide="ignore", over="ignore"):
        waits = np.log(-np.log(part.uniform(seed, 0)[usable])) - by_weight * np.log(weights[usable])
        weight = float(weights.sum())
    first = _first(waits, n_draws)
    drawn = part.take(order[usable[first]], waits[first])
    has_weight = bool(part.given_weights.any())
    return Survey(
        [len(part)], [part.signature()], is_float32, has_weight, len(usable), weight, drawn
    )


def _first(waits: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    return np.argsort(waits)[:count]


def _joined(n_draws: int, left: Survey | _Failure, right: Survey | _Failure) -> Survey | _Failure:
    before, lengths = sum(left.lengths), left.lengths + right.lengths
    if isinstance(left, _Failure):
        return _Failure(lengths, left.error)
    if isinstance(right, _Failure):
        return _Failure(lengths, relocated(right.error, before, 0))
    drawn = left.drawn + replace(right.drawn, indices=before + right.drawn.indices)
    return Survey(
        lengths,
        left.signatures + right.signatures,
        left.is_float32 and right.is_float32,
        left.has_weight or right.has_weight,
        left.count + right.count,
        left.weight + right.weight,
        drawn[_first(drawn.keys, n_draws)],
    )
