"""init="auto": the local default fit of an importance sample, which takes two passes to gather.

The first draws a pilot, from which the core makes its sampling rule. The second samples by it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.call import make_call
from kseed.dask._drawn import Drawn, joined
from kseed.dask._part import Part
from kseed.dask._partitions import Partitions
from kseed.dask._survey import Survey, survey

# A partition sends at most this many times its share of the sample. So far rows that the pilot has
# missed cannot swamp the driver.
_MOST_SHARES = 4


def default_start(
    partitions: Partitions, k: int, max_iter: int, tol: float, seed: int
) -> tuple[NDArray[Any], Survey, float]:
    """Return the centers, the survey, and the least share of the cost that Lloyd must save."""
    reading = partitions.reading
    found = survey(partitions, k, seed, _core.pilot_rows(k), by_weight=False)
    partitions.report("sampling", 1, 2)
    size, least_gain = _core.plan_in_parts(found.count, found.drawn.width(), k, tol)
    sample = draw_sample(partitions, found, k, size, seed)
    partitions.report("sampling", 2, 2)
    call = make_call(sample.rows, sample.weights, None, 0, reading.metric)
    centers = _core.fit_gathered(call, min(k, len(sample)), max_iter, tol, seed)
    # Repeated centers start empty, and Lloyd gives them rows.
    return np.resize(centers, (k, reading.n_features)), found, least_gain


def draw_sample(partitions: Partitions, found: Survey, k: int, size: int, seed: int) -> Drawn:
    """Return about `size` rows, each weighted by the inverse of its chance."""
    if size == found.count:
        return joined(partitions.gather(_all_rows, seed))
    pilot = found.drawn
    call = make_call(pilot.rows, pilot.weights, None, 0, partitions.reading.metric)
    chosen, factors = _core.sampling_rule(call, k, size / found.count, seed)
    seeds = pilot[chosen]
    lengths = np.array(found.lengths)
    shares = np.maximum(1 / len(lengths), lengths / lengths.sum())
    limits = (_MOST_SHARES * size * shares).astype(int) + 1
    parts = partitions.gather(_sample_rows, seeds.dense(), factors, limits, seed)
    # A lone row that has become a seed costs nothing, and so has next to no chance.
    taken = np.concatenate([part.indices for part in parts])
    is_missing = ~np.isin(seeds.indices, taken[np.isin(taken, seeds.indices)])
    return joined([*parts, seeds[np.flatnonzero(is_missing)]])


def _all_rows(part: Part, seed: int) -> Drawn:
    keys = np.where(part.weights() > 0, part.uniform(seed, 1), np.inf)
    return part.take_least(keys, np.inf, len(part))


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
    chances = np.minimum(1, threshold * importances[drawn.indices - (part.place.first_row or 0)])
    return replace(drawn, weights=drawn.weights / chances)
