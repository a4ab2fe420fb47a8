"""What `verbose` shows."""

from __future__ import annotations

import functools
import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_Report = tuple[str, int, int | None]  # the stage, what is done, and the total if it is known

_SECONDS_BETWEEN_LINES = 0.5


class ProgressLines:
    """The core's callback. Each stage gets a bar, or plain lines where none can be drawn."""

    def __init__(self) -> None:
        self._tqdm = _find_tqdm() if _can_redraw(sys.stdout) else None
        self._report: _Report = ("", 0, 0)
        self._printed_at = 0.0
        self._ended: _Report = ("", 0, 0)  # the last report of a run, which the core may repeat
        self._n_runs = 0

    def __call__(
        self, stage: str, done: int, total: int | None, outcome: tuple[bool, float] | None = None
    ) -> None:
        # The core repeats its last report during a long step, and has none before its first.
        if not stage or (stage, done, total) == self._ended:
            return
        self._ended = (stage, done, total) if outcome else ("", 0, 0)
        if self._tqdm:
            _bar.show(self._tqdm, stage, done, total)
        elif (stage, done, total) != self._report:
            self._print(stage, done, total)
        if outcome:
            self._end_run(*outcome)

    def _end_run(self, converged: bool, inertia: float) -> None:
        self._n_runs += 1
        outcome = f"run {self._n_runs} {_ending(converged)}{_inertia_part(inertia)}"
        if self._tqdm:
            _bar.finish(outcome)
        else:
            print(outcome, flush=True)

    def _print(self, stage: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        is_due = now - self._printed_at >= _SECONDS_BETWEEN_LINES
        if is_due or stage != self._report[0] or done == total:
            self._report, self._printed_at = (stage, done, total), now
            print(f"{stage}: {done}" + ("" if total is None else f"/{total}"), flush=True)


class _Bar(threading.local):
    """The bar that this thread has open, if any."""

    _meter: Any = None

    def show(self, tqdm: Any, stage: str, done: int, total: int | None) -> None:
        if self._meter is not None and self._meter.n == 0:
            self._meter.set_description_str(stage, refresh=False)  # no use in leaving an empty bar
        if self._meter is None or stage != self._meter.desc or done < self._meter.n:
            self.finish()
            # Text, not a widget, in a notebook too: it needs no extension, and is saved with it.
            self._meter = tqdm(desc=stage, total=total, file=sys.stdout, miniters=0)
        self._meter.total = total
        self._meter.update(done - self._meter.n)

    def finish(self, outcome: str = "") -> None:
        """Close the bar of a stage that is over, though it may have needed fewer steps."""
        if self._meter is not None:
            self._meter.total = self._meter.n
            self._meter.set_postfix_str(outcome, refresh=False)
        self.close()

    def close(self) -> None:
        meter, self._meter = self._meter, None
        if meter is not None:
            meter.close()


_bar = _Bar()


def closes_bar(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Decorate a function that takes `verbose`, so that an error or Ctrl-C leaves no bar open."""

    @functools.wraps(function)
    def closing(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            return function(*args, **kwargs)
        finally:
            _bar.close()

    return closing


def _can_redraw(stream: Any) -> bool:
    is_notebook = type(stream).__module__.startswith("ipykernel")
    return is_notebook or (hasattr(stream, "isatty") and stream.isatty() is True)


def _find_tqdm() -> Any:
    try:
        from tqdm import tqdm
    except ImportError:
        return None
    return tqdm


def print_outcome(converged: bool, n_iter: int, inertia: float | None) -> None:
    """Print how a fit ended."""
    _bar.finish(_inertia_part(inertia).removeprefix(", "))
    print(f"{_ending(converged)} at iteration {n_iter}{_inertia_part(inertia)}", flush=True)


def _inertia_part(inertia: float | None) -> str:
    return "" if inertia is None or math.isnan(inertia) else f", inertia {inertia:g}"


def _ending(converged: bool) -> str:
    return "converged" if converged else "reached max_iter"
