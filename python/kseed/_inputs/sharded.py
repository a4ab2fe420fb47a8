"""Dense rows that lie in several arrays. `kseed.Shards` checks and gathers those."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kseed import _core
from kseed._inputs.npy import MappedFile
from kseed._inputs.numbers import for_numpy


class ShardedRows:
    """2-D arrays of one width and type, as one matrix."""

    def __init__(
        self, arrays: list[NDArray[Any]], files: list[MappedFile | None], labels: list[Any]
    ) -> None:
        self._arrays = arrays
        self._files = files  # of each array
        self._labels = labels  # of the columns, if the blocks were frames
        self._starts = np.cumsum([0, *map(len, arrays)])
        self._joined = _core.Blocks(arrays)
        self.shape: tuple[int, int] = (int(self._starts[-1]), arrays[0].shape[1])
        self.dtype: np.dtype[Any] = arrays[0].dtype

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, chosen: Any) -> NDArray[Any]:
        """Copy the rows that a number, a slice, or an array of numbers or of bools selects."""
        if isinstance(chosen, tuple):
            rows = self[np.ravel(numbers := self._numbers(chosen[0]))]
            places = np.arange(numbers.size).reshape(numbers.shape)
            return rows[(slice(None) if isinstance(chosen[0], slice) else places, *chosen[1:])]
        self._require_unchanged()
        numbers = self._numbers(chosen)
        blocks = np.searchsorted(self._starts, flat := numbers.ravel(), "right") - 1
        rows, order = np.empty((len(flat), self.shape[1]), self.dtype), np.argsort(blocks)
        for own in filter(len, np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)):
            rows[own] = self._arrays[blocks[own[0]]][flat[own] - self._starts[blocks[own]]]
        return for_numpy(rows).reshape(*numbers.shape, self.shape[1])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("Shards lie apart in memory, so one array of them is a copy")
        self._require_unchanged()
        return np.asarray(for_numpy(np.concatenate(self._arrays)), dtype)

    def _require_unchanged(self) -> None:
        for file in filter(None, self._files):
            file.require_unchanged()

    def _numbers(self, chosen: Any) -> NDArray[Any]:
        n_rows = len(self)
        if isinstance(chosen, slice):
            return np.arange(*chosen.indices(n_rows))
        numbers = np.asarray(chosen)
        if numbers.dtype == bool and numbers.shape == (n_rows,):
            return np.flatnonzero(numbers)
        is_valid = numbers.dtype.kind in "iu" and ((numbers >= -n_rows) & (numbers < n_rows)).all()
        if numbers.size and not is_valid:
            raise IndexError(f"expected numbers of the {n_rows} rows, got {chosen!r}")
        return numbers.astype(np.int64) % max(n_rows, 1)
