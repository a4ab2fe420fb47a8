"""Views of memory maps, which travel as their place in the file where the workers can read that."""

from __future__ import annotations

import mmap
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.npy import MappedFile, stamp_of
from kseed.dask._graphs import current_client

_BYTES_COMPARED_AT_ONCE = 2**20


def by_place_in_file(views: list[Any], files: list[MappedFile | None]) -> list[Any]:
    """Return a task for each view of a file that all workers have, and any other view as it is.

    `files` has the file of each view where that is known, as for Shards.
    """
    mapped = list(map(_MappedRows.of, views, files))
    stamps = _stamps({each.path for each in mapped if each})
    client = current_client()
    seen = client.run(_stamps, list(stamps)).values() if client and stamps else ()
    shared = {path for path in stamps if all(each.get(path) == stamps[path] for each in seen)}
    return [
        (rows,) if rows and rows.path in shared else view
        for view, rows in zip(views, mapped, strict=True)
    ]


def _stamps(paths: Iterable[str]) -> dict[str, tuple[int, int, int]]:
    return {path: stamp_of(os.stat(path)) for path in paths if os.path.isfile(path)}


@dataclass(eq=False)
class _MappedRows:
    view: NDArray[Any]
    path: str
    offset: int
    stamp: tuple[int, int, int] | None  # of the file, once it is known to hold these rows
    file: MappedFile | None

    @classmethod
    def of(cls, view: Any, file: MappedFile | None) -> _MappedRows | None:
        if not isinstance(view, np.ndarray) or view.size == 0:
            return None
        whole: Any = view
        while isinstance(whole.base, np.ndarray):
            whole = whole.base
        offset = view.ctypes.data - whole.ctypes.data
        if file and not isinstance(whole.base, mmap.mmap):  # `whole` has the bytes of the file
            return cls(view, file.path, offset, stamp_of(file.status), file)
        if isinstance(whole, np.memmap) and whole.filename:
            return cls(view, os.fspath(whole.filename), whole.offset + offset, None, None)
        return None

    def __call__(self) -> NDArray[Any]:
        if self.file:
            self.file.require_unchanged()
        return self.view

    def __reduce__(self) -> tuple[Any, ...]:
        view, stamps = self(), _stamps([self.path])
        reopen = (_reopened, self.path, stamps, view.shape, view.dtype, self.offset, view.strides)
        # A numpy.memmap knows only the name that its file once had, which may now be another's.
        if stamps and self.stamp is None and _opens_as(view, *reopen):
            self.stamp = stamps[self.path]
        return partial, reopen if stamps == {self.path: self.stamp} else (np.asarray, view)


def _reopened(path: str, stamps: Any, shape: Any, dtype: Any, offset: int, strides: Any) -> Any:
    if _stamps([path]) != stamps:
        raise OSError(f"{path} has changed since it was mapped, or is another file on this worker")
    return np.ndarray(shape, dtype, np.memmap(path, mode="r"), offset, strides)


def _opens_as(view: NDArray[Any], reopen: Any, *arguments: Any) -> bool:
    try:
        other = reopen(*arguments)
    except (TypeError, ValueError):  # the file is too short
        return False
    step = max(1, _BYTES_COMPARED_AT_ONCE // view[0].nbytes)
    starts = range(0, len(view), step)
    return all(view[i : i + step].tobytes() == other[i : i + step].tobytes() for i in starts)
