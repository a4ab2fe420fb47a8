"""Views of memory maps, which travel as their place in the file where the workers can read that."""

from __future__ import annotations

import os
from bisect import bisect
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed.dask._graphs import current_client


def by_place_in_file(views: list[Any]) -> list[Any]:
    """Return a task for each view of a file that all workers have, and any other view as it is."""
    mappings = _mappings()
    places = [_place(view, mappings) for view in views]
    stamps = _stamps({path for path, _ in filter(None, places)})
    client = current_client()
    seen = client.run(_stamps, list(stamps)).values() if client and stamps else ()
    shared = {path for path in stamps if all(each.get(path) == stamps[path] for each in seen)}
    return [
        (_MappedRows(view, *place),) if place and place[0] in shared else view
        for view, place in zip(views, places, strict=True)
    ]


def _mappings() -> list[tuple[int, int, str | None, int]]:
    """Return the start, end, file and offset of each mapping, as Linux lists them.

    A `numpy.memmap` knows only the name that its file once had, which may now be another file's.
    """
    mappings = []
    with suppress(OSError):
        for line in os.fsdecode(Path("/proc/self/maps").read_bytes()).split("\n")[:-1]:
            span, mode, offset, _, _, *name = line.split(maxsplit=5)
            is_file = name and mode.endswith("s") and not name[0].endswith(" (deleted)")
            start, end = (int(address, 16) for address in span.split("-"))
            mappings.append((start, end, name[0] if is_file else None, int(offset, 16)))
    return mappings


def _place(view: Any, mappings: list[tuple[int, int, str | None, int]]) -> tuple[str, int] | None:
    if not isinstance(view, np.ndarray) or view.size == 0 or not mappings:
        return None
    address = view.ctypes.data
    start, end, path, offset = mappings[bisect(mappings, address, key=lambda each: each[0]) - 1]
    return (path, offset + address - start) if path and start <= address < end else None


def _stamps(paths: Iterable[str]) -> dict[str, tuple[int, int, int]]:
    """Return what shows that a file is the same. Its device's number varies between machines."""
    found = {path: os.stat(path) for path in paths if os.path.isfile(path)}
    return {path: (each.st_ino, each.st_size, each.st_mtime_ns) for path, each in found.items()}


class _MappedRows:
    def __init__(self, view: NDArray[Any], path: str, offset: int) -> None:
        self._view, self._path, self._offset, self._file = view, path, offset, os.stat(path)

    def __call__(self) -> NDArray[Any]:
        return self._view

    def __reduce__(self) -> tuple[Any, ...]:
        view, path = self._view, self._path
        with suppress(OSError):
            if os.path.samestat(os.stat(path), self._file):
                layout = view.shape, view.dtype, self._offset, view.strides
                return partial, (_reopened, path, _stamps([path]), *layout)
        return partial, (np.asarray, view)  # the file has been replaced since


def _reopened(path: str, stamps: Any, shape: Any, dtype: Any, offset: int, strides: Any) -> Any:
    memory = np.memmap(path, mode="r")
    if _stamps([path]) != stamps:
        raise OSError(f"{path} has changed since it was mapped, or is another file on this worker")
    return np.ndarray(shape, dtype, memory, offset, strides)
