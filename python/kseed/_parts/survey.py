"""The first pass over X: check it, count and weigh its rows, and draw a few."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kseed import _core
from kseed._parts.drawn import Drawn, Record, filled, joined
from kseed._parts.part import Part
from kseed._parts.passes import Parts
from kseed._parts.signature import Signature

# A part may always send this many rows. Only a pilot is ever cut short by the limit, and a sample
# has no bias whatever its pilot is.
_FEWEST_ROWS = 64
_MOST_VALUES = 2**23  # of the drawn rows: 32 MB of float32
_SURPLUS = 1.5  # Dropping draws copies the others, so it waits for this many times the limit.


@dataclass(frozen=True)
class Survey(Record):
    """What a run of parts holds. Rows are counted from its first."""

    lengths: list[int]
    signatures: list[tuple[Signature, ...]]
    is_float32: bool  # whether centers are float32
    has_weight: bool
    # These three are of the rows that can be centers.
    count: int
    weight: float
    draws: list[Drawn]  # in the end only one

    @property
    def drawn(self) -> Drawn:
        return self.draws[0]


def survey(
    parts: Parts, n_clusters: int, seed: int, n_draws: int = 1, by_weight: bool = True
) -> Survey:
    """Raise for bad input as a call on one array would, and tell `parts` what they are like."""
    d = parts.reading.n_features
    _core.require_fit_possible(1, d, 1, True, True)
    whole: Survey = parts.check(_survey_part, partial(_joined, n_draws), seed, n_draws, by_weight)
    parts.lengths, parts.signatures = whole.lengths, whole.signatures
    _core.require_fit_possible(sum(whole.lengths), d, n_clusters, whole.has_weight, whole.count > 0)
    _core.require_finite_cost(whole.weight)
    return replace(whole, draws=[_least(whole.draws, _limit(whole.draws, n_draws))])


def _survey_part(part: Part, seed: int, n_draws: int, by_weight: bool) -> Survey:
    weights, is_float32 = part.check()
    waits = part.uniform(seed, 0)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if by_weight:
            # Each row waits for an exponential time. No weight overflows as a logarithm.
            waits = np.log(-np.log(waits)) - np.log(weights)
        weight = float(weights.sum())
    most = min(n_draws, max(int(part.place.most_share * n_draws), _FEWEST_ROWS))
    drawn = part.take_least(np.where(weights > 0, waits, np.inf), np.inf, most)
    drawn = replace(drawn, indices=drawn.indices - part.first_row)
    has_weight, count = bool(part.given_weights.any()), int(np.count_nonzero(weights))
    signatures = part.signatures() if part.reading.is_signed else ()
    return Survey([len(part)], [signatures], is_float32, has_weight, count, weight, [drawn])


def _joined(n_draws: int, left: Survey, right: Survey) -> Survey:
    before = sum(left.lengths)
    later = [replace(drawn, indices=before + drawn.indices) for drawn in right.draws]
    draws = filled(left.draws + later)
    if sum(map(len, draws)) > _SURPLUS * (limit := _limit(draws, n_draws)):
        draws = [_least(draws, limit)]
    return Survey(
        left.lengths + right.lengths,
        left.signatures + right.signatures,
        left.is_float32 and right.is_float32,
        left.has_weight or right.has_weight,
        left.count + right.count,
        left.weight + right.weight,
        draws,
    )


def _limit(draws: list[Drawn], n_draws: int) -> int:
    """Return how many of the draws may stay."""
    first = filled(draws)[0]
    return min(n_draws, max(_MOST_VALUES // first.width(), _FEWEST_ROWS)) if first else n_draws


def _least(draws: list[Drawn], count: int) -> Drawn:
    """Return the `count` rows of the least keys."""
    last = np.sort(np.concatenate([drawn.keys for drawn in draws]))[:count].max(initial=-np.inf)
    return joined([drawn[np.flatnonzero(drawn.keys <= last)] for drawn in draws])
