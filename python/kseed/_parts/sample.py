"""The importance sample that stands for X. The core makes its rule from the survey's pilot."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.call import make_call
from kseed._parts.drawn import Drawn, filled, stored
from kseed._parts.part import Part
from kseed._parts.passes import Parts
from kseed._parts.survey import Survey

# A part sends at most this many times its share of the sample. So far rows that the pilot has
# missed cannot fill the memory.
_MOST_SHARES = 4


def draw_sample(
    parts: Parts, found: Survey, k: int, size: int, seed: int, n_threads: int | None
) -> list[Drawn]:
    """Return about `size` rows, each weighted by the inverse of its chance."""
    lengths = np.array(found.lengths)
    if size >= found.count:
        return filled(parts.gather(_all_rows if size == lengths.sum() else _usable_rows))
    pilot = found.drawn
    call = make_call(pilot.rows, pilot.weights, n_threads, 0, parts.reading.metric)
    chosen, factors = _core.sampling_rule(call, k, size / found.count, seed)
    seeds = pilot[chosen]
    shares = np.maximum(1 / len(lengths), lengths / lengths.sum())
    limits = (_MOST_SHARES * size * shares).astype(int) + 1
    sample = parts.gather(_sample_rows, seeds.dense(), factors, limits, seed)
    # A lone row that has become a seed costs nothing, and so has next to no chance.
    taken = np.concatenate([drawn.indices for drawn in sample])
    is_missing = ~np.isin(seeds.indices, taken[np.isin(taken, seeds.indices)])
    return filled([*sample, seeds[np.flatnonzero(is_missing)]])


def _all_rows(part: Part) -> Drawn:
    indices = part.first_row + np.arange(len(part))
    return Drawn(stored(part.rows), part.given_weights, indices, np.zeros(len(part)))


def _usable_rows(part: Part) -> Drawn:
    usable = np.flatnonzero(part.weights())
    return part.take(usable, np.zeros(len(usable)))


def _sample_rows(
    part: Part, seeds: NDArray[Any], factors: Any, limits: NDArray[Any], seed: int
) -> Drawn:
    weights, importances = part.given_weights, np.zeros(len(part))
    if weights.any():
        importances = _core.importances(part.call(weights), seeds, factors)
    most, keys = int(limits[part.place.number]), part.uniform(seed, 1)
    with np.errstate(divide="ignore", over="ignore"):
        drawn = part.take_least(np.divide(keys, importances, out=keys), 1, most + 1)
    # Priority sampling (Duffield, Lund and Thorup, 2007): the first key left out is the threshold.
    threshold = 1
    if len(drawn) > most:
        drawn, threshold = drawn[np.arange(most)], drawn.keys[most]
    chances = np.minimum(1, threshold * importances[drawn.indices - part.first_row])
    return replace(drawn, weights=drawn.weights / chances)
