"""The whole fit: survey X, sample it, fit the sample in memory, and go on by Lloyd on all rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed import _core
from kseed._inputs.arrays import Rows
from kseed._inputs.call import make_call
from kseed._parts.drawn import in_place
from kseed._parts.lloyd import Run, as_centers, lloyd
from kseed._parts.passes import Parts
from kseed._parts.sample import draw_sample
from kseed._parts.survey import Survey, survey

# Takes the call on some rows, those rows, the number of clusters, and `labels` as in Fit.
FitInMemory = Callable[[_core.Call, Rows, int, bool | None], tuple[Any, ...]]


@dataclass(frozen=True)
class Fit:
    parts: Parts
    max_iter: int
    tol: float
    labels: bool | None  # as the core takes them. Without them there is no inertia.
    keeps_labels: bool  # or else only their inertia is wanted
    n_threads: int | None  # for the sample

    def from_centers(self, start: NDArray[Any], found: Survey, least_gain: float = 0) -> Run:
        centers = as_centers(start, self.parts.reading.metric, found.is_float32)
        measures = self.labels is not False
        labels = np.empty(sum(found.lengths), np.int32) if measures and self.keeps_labels else None
        return lloyd(self.parts, centers, self.max_iter, self.tol, least_gain, measures, labels)

    def from_sample(self, k: int, seed: int, fit_rows: FitInMemory, is_auto: bool = True) -> Run:
        """An X that is small enough is its own sample, and gets the very fit of one array."""
        found = survey(self.parts, k, seed, _core.pilot_rows(k), by_weight=False)
        n_rows, width = sum(found.lengths), found.drawn.width()
        size, least_gain, suffices = _core.plan_in_parts(
            n_rows, width, found.is_float32, k, self.tol
        )
        run = self._fit_sample(found, k, size, seed, fit_rows)
        if size == n_rows or (
            self.labels is False and suffices and is_auto and run.n_distinct == k
        ):
            self.parts.report("iterating", run.n_iter, self.max_iter, (run.converged, run.inertia))
            dtype = np.float32 if found.is_float32 else np.float64
            return run._replace(centers=run.centers.astype(dtype, copy=False))
        # Repeated centers start empty, and Lloyd gives them rows.
        start = np.resize(run.centers, (k, run.centers.shape[1]))
        final = self.from_centers(start, found, least_gain if is_auto else 0)
        return final._replace(n_distances=run.n_distances + final.n_distances)

    def _fit_sample(
        self, found: Survey, k: int, size: int, seed: int, fit_rows: FitInMemory
    ) -> Run:
        parts = self.parts
        parts.report("sampling", 1, 2)
        sample = draw_sample(parts, found, k, size, seed, self.n_threads)
        parts.report("sampling", 2, 2)
        rows = in_place([drawn.rows for drawn in sample])
        weights = np.concatenate([drawn.weights for drawn in sample])
        del sample

        def report(stage: str, done: int, total: int, _outcome: Any = None) -> None:
            parts.report(stage, done, total)

        given = None if (weights == 1).all() else weights
        call = make_call(rows, given, self.n_threads, 0, parts.reading.metric, rows, report)
        labels = self.labels if size == sum(found.lengths) else False
        return Run(*fit_rows(call, rows, min(k, len(rows)), labels))
