"""Passes over Batches, in this process.

The caller's thread reads, as an iterator may belong to it. The core meanwhile works on the part
before, from another thread.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import chain
from threading import Event
from typing import Any

from kseed import _core
from kseed._batches.batches import Batches
from kseed._batches.columns import Columns
from kseed._batches.stream import Pieces, Stream
from kseed._inputs.arrays import as_rows
from kseed._parts.part import Part, Place, Reading, number_or_array
from kseed._parts.passes import Combine, Parts, Result, Visit

# The part of number i has at most 1/(i + 1) of the rows. It may send this many times that share.
_MOST_SHARES = 1.5
_SECONDS_OF_A_WAIT = 0.04
_REORDERED = (
    "X gave other rows than in its first pass, or in another order, so labels and weights would "
    "belong to the wrong rows. Turn off any shuffling, or pass compute_labels=False and no array "
    "of weights"
)


class _Cancelled(Exception):
    """Ends the core's work on a part whose pass has failed."""


class Opened:
    """Batches whose first part has been read, as only the rows tell their width and names."""

    def __init__(self, X: Batches, sample_weight: Any = None) -> None:
        self.source = X._source
        name = sample_weight if isinstance(sample_weight, str) else None
        self._selection = Columns(X._columns, name)
        stream = Stream(self.source, self._selection)
        parts = stream.parts()
        first = next(parts, None)
        if first is None or stream.layout is None:
            raise ValueError("X is empty: its source gave no rows")
        self._begun: tuple[Stream, Iterator[Pieces]] | None = stream, chain([first], parts)
        self._layout = stream.layout
        self.columns, self.n_features = stream.layout.columns, stream.layout.n_features

    def read(self) -> tuple[Stream, Iterator[Pieces]]:
        """Go on with the first read, or begin another."""
        begun, self._begun = self._begun, None
        stream = Stream(self.source, self._selection, self._layout)
        return begun or (stream, stream.parts())


def _finish(work: Future[None] | None) -> None:
    # A signal that another thread receives does not end a wait, so each wait is short.
    while work is not None and not wait([work], _SECONDS_OF_A_WAIT).done:
        pass
    if work is not None:
        work.result()


def opened(X: Batches | Opened, sample_weight: Any = None) -> Opened:
    return X if isinstance(X, Opened) else Opened(X, sample_weight)


class LocalParts(Parts):
    """With `needs_order`, a later pass raises if the rows do not come as they did."""

    def __init__(
        self,
        X: Opened,
        sample_weight: Any,
        metric: str,
        n_threads: int | None,
        needs_order: bool = False,
    ) -> None:
        self._x = X
        self._weights = number_or_array(None if isinstance(sample_weight, str) else sample_weight)
        needs_order |= not isinstance(self._weights, float)
        is_signed = needs_order and not X.source.keeps_order
        super().__init__(Reading(X.n_features, metric, n_threads, True, is_signed))

    def reduce(self, visit: Visit[Result], combine: Combine[Result], *shared: Any) -> Result:
        total: list[Result] = []

        def add(part: Part) -> None:
            own = visit(part, *shared)
            total.append(combine(total.pop(), own) if total else own)

        self.for_each(add)
        return total[0]

    def gather(self, visit: Visit[Result], *shared: Any) -> list[Result]:
        results: list[Result] = []
        self.for_each(lambda part: results.append(visit(part, *shared)))
        return results

    def for_each(self, step: Callable[[Part], None]) -> None:
        """Call `step` on each part, in order."""
        self.n_passes += 1
        stream, pieces = self._x.read()
        is_over, working = Event(), None

        def checkpoint(*_report: Any) -> None:
            if is_over.is_set():
                raise _Cancelled

        def work(read: Pieces, place: Place) -> None:
            # Joined here, as the thread that reads is often the slower one.
            piece, first_row, n_rows = read.join(), place.first_row or 0, read.n_rows
            weights = self._weights if piece.weights is None else piece.weights
            if piece.weights is None and not isinstance(self._weights, float):
                weights = self._weights[first_row : first_row + n_rows]
            try:
                step(Part(as_rows(piece.rows), self._x, weights, self.reading, place, checkpoint))
            except (TypeError, ValueError) as error:
                stream.locate(error, first_row)
                raise

        with ThreadPoolExecutor(1, "kseed") as worker:
            try:
                for piece, place in self._placed(pieces):
                    _finish(working)
                    working = worker.submit(work, piece, place)
                _finish(working)
            finally:
                is_over.set()

    def _placed(self, pieces: Iterator[Pieces]) -> Iterator[tuple[Pieces, Place]]:
        """Add each part's place, and raise unless the rows are as many as expected."""
        n_known = None if self.lengths is None else sum(self.lengths)
        n_weights = None if isinstance(self._weights, float) else len(self._weights)
        most, n_rows = n_weights if n_known is None else n_known, 0
        for number, piece in enumerate(pieces):
            first_row, n_rows = n_rows, n_rows + piece.n_rows
            is_short = self.lengths and n_rows != min(n_known or 0, first_row + self.lengths[0])
            if is_short or (most is not None and n_rows > most):
                n_rows += sum(later.n_rows for later in pieces)
                break
            signatures = self.signatures[number] if self.signatures else ()
            yield (
                piece,
                Place(number, first_row, signatures, _REORDERED, _MOST_SHARES / (number + 1)),
            )
            self.report(f"reading, pass {self.n_passes}", n_rows, n_known)
        if n_known not in (None, n_rows):
            raise ValueError(
                f"X gave {n_rows} rows in pass {self.n_passes}, but {n_known} in the first: "
                "its source must give the same rows each time that it is read"
            )
        if n_weights is not None:
            _core.require_a_weight_a_row(n_weights, n_rows)
