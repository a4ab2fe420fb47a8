"""The first pass over X: check it, count and weigh its rows, and draw a few."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from kseed import _core
from kseed.dask._drawn import Drawn, Record
from kseed.dask._order import Signature
from kseed.dask._part import Part, Place, Reading, length_of, names_a_row, renumber
from kseed.dask._partitions import Partitions

# A partition sends at most this many times its even share of the draws, and at least so many rows.
# Only a pilot is ever cut short by that, and a sample has no bias whatever its pilot is.
_MOST_SHARES = 8
_FEWEST_ROWS = 64


@dataclass(frozen=True)
class Survey(Record):
    """What a run of partitions holds. Rows are counted from its first."""

    lengths: list[int]
    signatures: list[tuple[Signature, ...]]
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
    d = partitions.reading.n_features
    _core.require_fit_possible(1, d, 1, True, True)
    each = min(n_draws, max(_MOST_SHARES * n_draws // len(partitions), _FEWEST_ROWS))
    whole: Survey | _Failure = partitions.reduce_blocks(
        _survey_block, partial(_joined, n_draws), seed, each, by_weight
    )
    if isinstance(whole, _Failure):
        raise whole.error
    partitions.lengths, partitions.signatures = whole.lengths, whole.signatures
    _core.require_fit_possible(sum(whole.lengths), d, n_clusters, whole.has_weight, whole.count > 0)
    _core.require_finite_cost(whole.weight)
    return whole


def _survey_block(
    block: Any, given: Any, reading: Reading, place: Place, seed: int, n_draws: int, by_weight: bool
) -> Survey | _Failure:
    # A bad row's error is returned, not raised, so that the caller always gets that of the first.
    try:
        part = Part(block, given, reading, replace(place, first_row=0))
        weights, is_float32 = part.check()
        waits = part.uniform(seed, 0)
    except (TypeError, ValueError) as error:
        if not names_a_row(error):
            raise
        return _Failure([length_of(block)], error)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if by_weight:
            # Each row waits for an exponential time. No weight overflows as a logarithm.
            waits = np.log(-np.log(waits)) - np.log(weights)
        weight = float(weights.sum())
    drawn = part.take_least(np.where(weights > 0, waits, np.inf), np.inf, n_draws)
    has_weight, count = bool(part.given_weights.any()), int(np.count_nonzero(weights))
    signatures = part.signatures() if reading.is_stable else ()
    return Survey([len(part)], [signatures], is_float32, has_weight, count, weight, drawn)


def _joined(n_draws: int, left: Survey | _Failure, right: Survey | _Failure) -> Survey | _Failure:
    before, lengths = sum(left.lengths), left.lengths + right.lengths
    if isinstance(left, _Failure):
        return _Failure(lengths, left.error)
    if isinstance(right, _Failure):
        error = type(right.error)(*right.error.args)  # a task must not change its input
        renumber(error, before, 0)
        return _Failure(lengths, error)
    drawn = left.drawn + replace(right.drawn, indices=before + right.drawn.indices)
    return Survey(
        lengths,
        left.signatures + right.signatures,
        left.is_float32 and right.is_float32,
        left.has_weight or right.has_weight,
        left.count + right.count,
        left.weight + right.weight,
        drawn[np.argsort(drawn.keys)[:n_draws]],
    )
