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
    return replace(whole, draws=_thinned(whole.draws, n_draws, 1))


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
    return Survey(
        left.lengths + right.lengths,
        left.signatures + right.signatures,
        left.is_float32 and right.is_float32,
        left.has_weight or right.has_weight,
        left.count + right.count,
        left.weight + right.weight,
        _thinned(left.draws + later, n_draws, 1.5),  # thinning copies the rows, so it is put off
    )


def _thinned(draws: list[Drawn], n_draws: int, room: float) -> list[Drawn]:
    """Keep the draws of the least keys, once there are `room` times too many."""
    draws = filled(draws)
    if len(draws[0]):
        n_draws = min(n_draws, max(_MOST_VALUES // draws[0].width(), _FEWEST_ROWS))
    keys = np.concatenate([drawn.keys for drawn in draws])
    if room > 1 and len(keys) <= room * n_draws:
        return draws
    last = np.sort(keys)[:n_draws].max(initial=-np.inf)
    return [joined([drawn[np.flatnonzero(drawn.keys <= last)] for drawn in draws])]
