"""A .npy file as a read-only array that keeps no file open, and whether it has changed since."""

import errno
import math
import mmap
import os
import stat
import sys
import time
from dataclasses import dataclass
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from kseed import _core

_LIMITS = {
    errno.EMFILE: ". The process is at its limit of open files (ulimit -n)",
    errno.ENOMEM: ". The process is at a limit on its maps (vm.max_map_count, ulimit -v)",
}
# A file system takes its times from a clock that ticks at least this often.
_CLOCK_TICK_SECONDS = 0.02


@dataclass(frozen=True)
class MappedFile:
    """A file as it was when it was mapped."""

    path: str
    status: os.stat_result

    def require_unchanged(self) -> None:
        """Raise if it has been written to. A map outlives its file's removal or replacement."""
        try:
            now = os.stat(self.path)
        except FileNotFoundError:
            return
        if os.path.samestat(now, self.status) and stamp_of(now) != stamp_of(self.status):
            raise OSError(f"{self.path} has changed since Shards mapped it: make the Shards again")

    def await_next_tick(self) -> None:
        """Wait until a write would change the file's time."""
        if 0 <= (age := time.time() - self.status.st_mtime) < _CLOCK_TICK_SECONDS:
            time.sleep(_CLOCK_TICK_SECONDS - age)


def stamp_of(status: os.stat_result) -> tuple[int, int, int]:
    """Return what shows that a file is the same. Its device's number varies between machines."""
    return status.st_ino, status.st_size, status.st_mtime_ns


def map_npy(path: str, name: str) -> tuple[NDArray[Any], MappedFile]:
    """Map the file. Every error begins with `name`."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):  # opening a pipe would wait for a writer
            raise ValueError(f"{name} is not a file: give the path of each .npy file")
        with open(path, "rb") as file:
            mapped = MappedFile(path, os.fstat(file.fileno()))
            return _mapped(file, name), mapped
    except OSError as error:
        advice = _LIMITS.get(error.errno or 0, "")
        raise OSError(error.errno, f"{name} cannot be read: {error.strerror}{advice}") from None


def _mapped(file: BinaryIO, name: str) -> NDArray[Any]:
    shape, is_fortran, dtype = _read_header(file, name)
    if shape[:1] == (0,):
        return np.empty(shape, dtype)
    if dtype.hasobject:
        raise ValueError(f"{name} holds pickled objects, which kseed never loads: save numbers")
    offset, size = file.tell(), os.fstat(file.fileno()).st_size
    end = offset + math.prod(shape) * dtype.itemsize
    if size != end:
        fault = "is truncated" if size < end else "has bytes after its array, or is damaged"
        raise ValueError(f"{name} {fault}: it has {size} bytes, but its header asks for {end}")
    if sys.platform == "win32":  # where a map holds a handle, and those are many
        memory = mmap.mmap(file.fileno(), size, access=mmap.ACCESS_READ)
    else:
        memory = _core.map_file(file.fileno(), size)
    return np.ndarray(shape, dtype, memory, offset, order="F" if is_fortran else "C")


def _read_header(file: BinaryIO, name: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        is_first = npy.read_magic(file) == (1, 0)
        return npy.read_array_header_1_0(file) if is_first else npy.read_array_header_2_0(file)
    except (SyntaxError, TokenError, TypeError, ValueError) as error:
        raise ValueError(f"{name} is truncated, compressed, or no .npy file: {error}") from None
