"""Warnings, attributed to the line that called kseed."""

import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_muted = ContextVar("is_muted", default=False)


@contextmanager
def muted() -> Iterator[None]:
    """Drop kseed's own warnings, on this thread alone."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn from the first frame outside this package, however deep the call."""
    if _is_muted.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("kseed."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_if_too_few_distinct(n_distinct: int, n_clusters: int, rows: str = "X") -> None:
    """Warn that X lacks the points for `n_clusters` different centers."""
    if n_distinct < n_clusters:
        # Whoever filters by scikit-learn's class has imported it. It is a UserWarning too.
        exceptions = sys.modules.get("sklearn.exceptions")
        warn(
            f"The number of distinct clusters ({n_distinct}) is below n_clusters ({n_clusters}): "
            f"{rows} has too few distinct rows of positive weight",
            getattr(exceptions, "ConvergenceWarning", UserWarning),
        )
