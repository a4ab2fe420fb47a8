"""The calls that are swept. Each function prepares, untimed, and returns the call to be timed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from comparison.workloads import Array, Rows
from sweeps.grid import Shape, rows_of, stored

FEW_ROWS = 8
BATCHES = 8


@dataclass(frozen=True)
class Case:
    api: Any  # the module that holds the estimators
    shape: Shape
    storage: str
    dtype: str

    def store(self, rows: Rows) -> Rows:
        return stored(rows, self.storage, self.dtype)

    @cached_property
    def X(self) -> Rows:
        return self.store(rows_of(self.shape))

    @cached_property
    def centers(self) -> Array:
        """The means of k groups of rows, which both libraries are given."""
        rows, k = rows_of(self.shape), self.shape.k
        means = [np.asarray(rows[first::k][:100].mean(axis=0)).ravel() for first in range(k)]
        return np.array(means, self.dtype)


# Takes a seed. A fit returns its centers and the rows that it was given.
Call = Callable[[int], tuple[Array, Rows] | None]


def fit(case: Case, estimator: str, method: str) -> Call:
    X = case.X

    def call(seed: int) -> tuple[Array, Rows] | None:
        model = getattr(case.api, estimator)(case.shape.k, random_state=seed)
        getattr(model, method)(X)
        return (model.cluster_centers_, rows_of(case.shape)) if method == "fit" else None

    return call


def stream(case: Case, is_sorted: bool) -> Call:
    shape = case.shape
    size = max(shape.k, min(1024, shape.n // BATCHES))
    rows = rows_of(shape)[: size * BATCHES]
    if is_sorted:
        rows = rows[np.argsort(rows @ np.random.default_rng(0).normal(size=shape.d))]
    batches = [case.store(rows[first : first + size]) for first in range(0, rows.shape[0], size)]

    def call(seed: int) -> tuple[Array, Rows]:
        model = case.api.MiniBatchKMeans(shape.k, random_state=seed)
        for batch in batches:
            model.partial_fit(batch)
        return model.cluster_centers_, rows

    return call


def measure(case: Case, estimator: str, method: str, n_rows: int | None = None) -> Call:
    X = case.X if n_rows is None else case.store(rows_of(case.shape)[:n_rows])
    model = getattr(case.api, estimator)(1, random_state=0).fit(X[:2])
    model.n_clusters, model.cluster_centers_ = case.shape.k, case.centers

    def call(_: int) -> None:
        getattr(model, method)(X)

    return call


METHODS: dict[str, Callable[[Case], Call]] = {
    "MiniBatchKMeans.partial_fit": partial(stream, is_sorted=False),
    "MiniBatchKMeans.partial_fit, sorted": partial(stream, is_sorted=True),
}
for _estimator in ("KMeans", "MiniBatchKMeans"):
    for _method in ("fit", "fit_predict", "fit_transform"):
        METHODS[f"{_estimator}.{_method}"] = partial(fit, estimator=_estimator, method=_method)
    for _method in ("predict", "transform", "score"):
        _measure = partial(measure, estimator=_estimator, method=_method)
        METHODS[f"{_estimator}.{_method}"] = _measure
        METHODS[f"{_estimator}.{_method}, {FEW_ROWS} rows"] = partial(_measure, n_rows=FEW_ROWS)


def runs_own_code(method: str) -> bool:
    """The others combine or inherit these, in both libraries, and so are run in one form only."""
    estimator, _, name = method.partition(".")
    if estimator == "KMeans":
        return not name.startswith("fit_")
    return name == "fit" or name.startswith("partial_fit")
