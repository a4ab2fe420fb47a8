"""The arguments that every function of the core takes."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from kseed import _core
from kseed._inputs.arrays import Rows, as_rows, as_weights
from kseed._inputs.feature_names import column_labels
from kseed._inputs.numbers import missing_value, place
from kseed._inputs.scalars import BOOLS, check_choice, check_int
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows
from kseed._progress import ProgressLines

_METRICS = ("euclidean", "cosine")


def make_call(
    X: Any,
    sample_weight: ArrayLike | None,
    n_threads: int | None,
    verbose: int = 0,
    metric: str = "euclidean",
    rows: Rows | None = None,
    progress: Callable[..., None] | None = None,
) -> _core.Call:
    """Check the common arguments and bind them to X. `rows` are those of X, if already read."""
    rows = as_rows(X) if rows is None else rows
    weights = None if sample_weight is None else as_weights(sample_weight, len(rows))
    threads, cosine = checked_options(n_threads, verbose, metric)
    progress = ProgressLines() if verbose else progress
    if isinstance(rows, ShardedRows):
        rows._require_unchanged()
    check = None if rows is X and not isinstance(X, ShardedRows) else partial(_check_after, X, rows)
    return _core.Call(_stored(rows), weights, cosine, threads, progress, check)


def checked_options(n_threads: int | None, verbose: int, metric: str) -> tuple[int, bool]:
    """Return the core's thread count, where 0 is the default, and whether the metric is cosine."""
    expected = "an integer or None"
    threads = 0 if n_threads is None else check_int(n_threads, "n_threads", expected=expected)
    if not isinstance(verbose, BOOLS):
        check_int(verbose, "verbose", least=0, expected="an integer or a bool")
    return threads, check_choice(metric, "metric", _METRICS) == "cosine"


def _check_after(X: Any, rows: Rows, complaint: str | None) -> None:
    """Raise if a file changed while the core read it, or to name the column in its complaint."""
    if isinstance(rows, ShardedRows):
        rows._require_unchanged()
    found = complaint and re.fullmatch(r"X contains (\w+) in row (\d+), column (\d+)", complaint)
    if found and (labels := column_labels(X)):
        where = f"{place(found.group(2, 3))} ({labels[int(found[3])]!r})"
        is_nan = found[1] == "NaN"
        raise missing_value("X", where) if is_nan else ValueError(f"X contains infinity{where}")


def _stored(rows: Rows) -> Any:
    if isinstance(rows, ShardedRows):
        return rows._joined
    return rows.parts if isinstance(rows, CsrRows) else rows
