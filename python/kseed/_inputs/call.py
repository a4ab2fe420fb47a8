"""The arguments that every function of the core takes."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from kseed import _core
from kseed._inputs.arrays import Rows, as_weights
from kseed._inputs.scalars import BOOLS, check_choice, check_int
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows
from kseed._progress import ProgressLines

_AUTOMATIC_THREADS = 0
_METRICS = ("euclidean", "cosine")


def make_call(
    rows: Rows,
    sample_weight: ArrayLike | None,
    n_threads: int | None,
    verbose: int = 0,
    metric: str = "euclidean",
) -> _core.Call:
    """Check the common arguments and bind them to `rows`, which comes from `as_rows`."""
    weights = None if sample_weight is None else as_weights(sample_weight, len(rows))
    if n_threads is None:
        n_threads = _AUTOMATIC_THREADS
    else:
        n_threads = check_int(n_threads, "n_threads", expected="an integer or None")
    if not isinstance(verbose, BOOLS):
        check_int(verbose, "verbose", least=0, expected="an integer or a bool")
    cosine = check_choice(metric, "metric", _METRICS) == "cosine"
    return _core.Call(
        _stored(rows), weights, cosine, n_threads, ProgressLines() if verbose else None
    )


def _stored(rows: Rows) -> Any:
    if isinstance(rows, ShardedRows):
        return rows._joined
    return rows.parts if isinstance(rows, CsrRows) else rows
