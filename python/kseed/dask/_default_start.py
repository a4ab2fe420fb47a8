"""init="auto": the local default fit of a weighted sample, which takes two passes to gather.

The first draws a few rows, for rough centers. The second takes rows by weight and by their cost
against those, so that far rows are all in, and each weighs the inverse of its chance.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import as_rows
from kseed._inputs.call import make_call
from kseed._inputs.start import make_start
from kseed._progress import ProgressLines
from kseed.dask._partitions import Partitions
from kseed.dask._picking import Odds, pick
from kseed.dask._survey import Survey, survey

_FIRST_ROWS_A_CENTER = 3
_ROWS_A_CENTER = (16, 384)  # the least and the most
_SAMPLE_BYTES = 2**28  # decides between those
_FEWEST_ROWS = 4096


def default_start(
    partitions: Partitions, k: int, seed: int, report: ProgressLines | None
) -> tuple[NDArray[Any], Survey]:
    metric = partitions.metric
    found = survey(partitions, k, seed, max(_FIRST_ROWS_A_CENTER * k, 64), by_weight=False)
    if report:
        report("sampling", 1, 2)
    first = make_call(as_rows(found.drawn.rows), found.drawn.weights, None, 0, metric)
    plusplus = make_start("k-means++", {"n_local_trials": 1})
    rough = _core.seed(first, min(k, len(found.drawn)), plusplus, seed)[0]
    odds = _odds(found, _core.assign(first, rough)[1], _sample_size(k, partitions.n_features))
    picks = pick(partitions, rough, odds, seed, 1)
    if report:
        report("sampling", 2, 2)

    rows, weights = as_rows(picks.drawn.rows), picks.drawn.weights
    costs = _core.assign(make_call(rows, None, None, 0, metric), rough)[1]
    sample = make_call(rows, weights / odds.chances(weights, costs, picks.cost), None, 0, metric)
    fit = _core.kmeans(
        sample, min(k, len(rows)), make_start("auto", None), seed, 1, 30, 1e-4, False
    )
    # Repeated centers start empty, and Lloyd gives them rows.
    return np.resize(fit[0], (k, partitions.n_features)), found


def _sample_size(k: int, n_features: int) -> int:
    least, most = _ROWS_A_CENTER
    return max(_FEWEST_ROWS, least * k, min(most * k, _SAMPLE_BYTES // (8 * n_features)))


def _odds(found: Survey, costs: NDArray[np.float64], size: int) -> Odds:
    if found.count <= size:
        return Odds(0, per_weight=np.inf)
    # Half of the rows cost at least the median, whatever the tails are like.
    least_cost = found.count / 2 * float(np.median(found.drawn.weights * costs))
    return Odds(size / 2, size / 2 / found.weight, least_cost)
