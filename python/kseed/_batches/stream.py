"""One read of a source: its batches become rows, and are cut anew into parts of one length."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kseed._batches.columns import Columns, require_one_kind, vector_columns
from kseed._batches.sources import Source, part_rows
from kseed._inputs.arrays import as_rows, as_weights
from kseed._inputs.feature_names import column_labels
from kseed._inputs.frames import as_frame, first_row_of, labels_of, read_frame
from kseed._inputs.numbers import uneven_rows
from kseed._inputs.sharded import ShardedRows
from kseed._parts.drawn import stacked, stored
from kseed._parts.part import renumber, row_named_in

_SPARSE_PART_ROWS = 2**16


class Piece(NamedTuple):
    rows: Any  # dense or CSR
    weights: NDArray[np.float64] | None


class Pieces:
    """The rows of one part, as they were read."""

    def __init__(self) -> None:
        self._pieces: list[Piece] = []
        self.n_rows = 0

    def add(self, piece: Piece) -> None:
        self._pieces.append(piece)
        self.n_rows += piece.rows.shape[0]

    def join(self) -> Piece:
        """Let go of the pieces, so that the rows are not held twice."""
        blocks, weights = zip(*self._pieces, strict=True)
        self._pieces.clear()
        return Piece(stacked(list(blocks)), None if weights[0] is None else np.concatenate(weights))


class Layout:
    """What the first batch with rows says of them all."""

    def __init__(self, rows: Any, labels: list[Any]) -> None:
        self.n_features: int = rows.shape[1]
        self.columns = labels  # so that it stands for X where names are compared
        is_dense = isinstance(rows, np.ndarray)
        self.part_rows = part_rows(self.n_features) if is_dense else _SPARSE_PART_ROWS


class Stream:
    """Its parts depend on the sequence of rows alone, and so do the bits of a fit."""

    def __init__(self, source: Source, columns: Columns, layout: Layout | None = None) -> None:
        self._source, self._columns = source, columns
        self.layout = layout
        self._n_rows = 0
        self._starts: list[int] = []  # of each file
        self._files: list[str | None] = []

    def parts(self) -> Iterator[Pieces]:
        part = Pieces()
        for (rows, weights), length in self._pieces():
            first = 0
            while first < rows.shape[0]:
                some = slice(first, first := first + length - part.n_rows)
                own_weights = None if weights is None else weights[some].copy()
                part.add(Piece(self._kept(rows[some]), own_weights))
                if part.n_rows == length:
                    yield part
                    part = Pieces()
        if part.n_rows:
            yield part

    def locate(self, error: Exception, first_row: int) -> None:
        """Reword kseed's own error about rows that begin at `first_row`, to name their file."""
        if (row := row_named_in(error)) is None:
            return
        number = bisect_right(self._starts, first_row + row) - 1
        renumber(error, first_row - self._starts[number], 0)
        if (file := self._files[number]) is not None:
            is_weight = str(error).startswith("sample_weight")
            name = self._columns.weight_name if is_weight else self._columns.only_name()
            column = "" if name is None or repr(name) in str(error) else f", column {name!r}"
            error.args = (f"In {file!r}{column}: {error}",)

    def _kept(self, rows: Any) -> Any:
        return rows.copy() if self._source.reuses_memory else rows

    def _pieces(self) -> Iterator[tuple[Piece, int]]:
        for batch, file in self._source.batches(self._columns.choose):
            if _is_empty(batch):
                continue
            if not self._files or file != self._files[-1]:
                self._starts.append(self._n_rows)
                self._files.append(file)
            try:
                piece, layout = self._read(batch)
            except (TypeError, ValueError) as error:
                if row_named_in(error) is None and file is not None:
                    error.args = (f"In {file!r}: {error}",)
                self.locate(error, self._n_rows)
                raise
            self._n_rows += piece.rows.shape[0]
            yield piece, layout.part_rows

    def _read(self, batch: Any) -> tuple[Piece, Layout]:
        features, weights = self._columns.split(batch)
        frame = as_frame(features)
        if frame is not None and self.layout is None:
            require_one_kind(vector_columns(frame), labels_of(frame))
        elif frame is not None and frame.shape[1] == 1:
            self._require_width(read_frame(first_row_of(frame), "X"))  # or row 1 is blamed
        rows = as_rows(features)
        rows = np.asarray(rows) if isinstance(rows, ShardedRows) else stored(rows)
        self._require_width(rows)
        if self.layout is None:
            self.layout = Layout(rows, column_labels(features))
        weights = None if weights is None else as_weights(weights, rows.shape[0])
        return Piece(rows, weights), self.layout

    def _require_width(self, rows: Any) -> None:
        if self.layout is not None and rows.shape[1] != self.layout.n_features:
            raise uneven_rows("X", 0, rows.shape[1], self.layout.n_features)


def _is_empty(batch: Any) -> bool:
    shape = getattr(batch, "shape", None)
    return bool(shape[0] == 0) if shape else isinstance(batch, (list, tuple)) and not batch
