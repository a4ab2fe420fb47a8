"""`Shards`: the user's blocks of rows, checked and joined."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.arrays import as_rows
from kseed._inputs.columns import is_column
from kseed._inputs.feature_names import column_labels, require_same_columns
from kseed._inputs.frames import as_frame
from kseed._inputs.npy import MappedFile, map_npy, stamp_of
from kseed._inputs.numbers import PATHS, is_read_in_place
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows, is_sparse


class Shards(ShardedRows):
    """Blocks of rows as one X, which every function and estimator reads in place.

    A call gives the bits that it would for the joined array. Rows are numbered through the blocks
    in their order, in labels, weights and errors.

    Parameters
    ----------
    blocks : sequence of 2-D arrays, or of paths of .npy files
        They have one width and one type, and any layout. Blocks without rows are skipped. Files
        are memory-mapped and not kept open. Once one is written to, every call raises OSError.

    Attributes
    ----------
    shape : tuple of int
        The rows of all the blocks, and the columns.
    dtype : numpy.dtype
        The type of their values.

    Examples
    --------
    >>> X = kseed.Shards([[[0.0], [2.0]], [[8.0], [10.0]]])
    >>> X.shape, kseed.kmeans(X, 2).labels.tolist()
    ((4, 1), [0, 0, 1, 1])
    """

    __module__ = "kseed"  # pickles name the public path

    def __init__(self, blocks: Iterable[Any]) -> None:
        # A set has no order, and a matrix would come apart into rows.
        is_sequence = isinstance(blocks, Iterable) and not isinstance(
            blocks, (*PATHS, Set, Mapping)
        )
        if not is_sequence or len(getattr(blocks, "shape", ())) == 2:
            raise TypeError(
                "blocks must be a sequence of 2-D arrays or of paths, such as "
                f"sorted(Path(folder).glob('*.npy')), got {type(blocks).__name__}"
            )
        self._given = [_absolute(block) if isinstance(block, PATHS) else block for block in blocks]
        if not self._given:
            raise ValueError("blocks is empty: Shards needs at least one array or path")
        names = [
            f"block {number} ({block})" if isinstance(block, str) else f"block {number}"
            for number, block in enumerate(self._given)
        ]
        arrays, files = zip(*map(_read_block, self._given, names), strict=True)
        kept = [number for number, array in enumerate(arrays) if len(array)] or [0]
        for number in kept:
            _require_alike(arrays[number], names[number], arrays[kept[0]], kept[0])
        for file in filter(None, files):
            file.await_next_tick()
        labels = _common_labels({number: self._given[number] for number in kept})
        super().__init__([arrays[i] for i in kept], [files[i] for i in kept], labels)

    def __reduce__(self) -> tuple[Any, ...]:
        # Files travel as their paths. Their stamps make a cache, such as joblib's, tell them apart.
        self._require_unchanged()
        stamps = [stamp_of(file.status) for file in filter(None, self._files)]
        return type(self), (self._given,), {"_stamps_when_stored": stamps}

    def __repr__(self) -> str:
        return f"<Shards: {len(self._given)} blocks, shape={self.shape}, dtype={self.dtype}>"


def _absolute(path: Any) -> str:
    # Not abspath, which would take "link/.." for no step at all.
    text = os.path.expanduser(os.fsdecode(path))
    return text if os.path.isabs(text) else os.path.join(os.getcwd(), text)


def _read_block(block: Any, name: str) -> tuple[NDArray[Any], MappedFile | None]:
    block, file = map_npy(block, name) if isinstance(block, str) else (block, None)
    if isinstance(block, np.ndarray) and block.shape[:1] == (0,):
        is_usable = block.ndim == 2 and is_read_in_place(block.dtype)
        return np.asarray(block) if is_usable else np.empty((0, 1)), file
    if file and not is_read_in_place(block.dtype):
        raise ValueError(f"{name} must hold real numbers, got values of dtype {block.dtype}")
    if _is_read_on_demand(block):
        raise TypeError(
            f"{name} is a {type(block).__name__} whose rows are not in memory: pass "
            "numpy.asarray(block) to read them all, or use kseed.Batches"
        )
    if isinstance(block, np.ndarray) and block.ndim != 2 and block.dtype != object:
        raise ValueError(f"{name} must be 2-D (rows by columns), got shape {block.shape}")
    rows = as_rows(block, name)
    if isinstance(rows, CsrRows):
        raise TypeError(f"{name} is sparse: join sparse blocks with scipy.sparse.vstack")
    if isinstance(rows, ShardedRows):
        raise TypeError(f"{name} is Shards itself: list all the blocks in one")
    return rows, file


def _is_read_on_demand(block: Any) -> bool:
    """Tell whether each read makes a new array, as for a data set of h5py or Zarr."""
    is_known = hasattr(block, "__dlpack__") or is_column(block) or as_frame(block) is not None
    is_known = is_known or is_sparse(block)
    if is_known or isinstance(block, ShardedRows) or not hasattr(type(block), "__array__"):
        return False
    if not hasattr(block, "__getitem__") or 0 in getattr(block, "shape", (0,)):
        return False
    return not np.may_share_memory(np.asarray(block[:1]), np.asarray(block[:1]))


def _require_alike(array: NDArray[Any], name: str, first: NDArray[Any], number: int) -> None:
    but = f"but block {number} has"
    if array.shape[1] != first.shape[1]:
        raise ValueError(f"{name} has {array.shape[1]} columns, {but} {first.shape[1]}")
    if array.dtype != first.dtype:
        raise ValueError(f"{name} has dtype {array.dtype}, {but} {first.dtype}")


def _common_labels(blocks: dict[int, Any]) -> list[Any]:
    """Return the column labels of the blocks that are frames, which must agree."""
    frames = [number for number, block in blocks.items() if column_labels(block)]
    for number in frames:
        try:
            require_same_columns(blocks[number], blocks[frames[0]])
        except ValueError:
            raise ValueError(
                f"block {number} has other column names than block {frames[0]}, or another order"
            ) from None
    return column_labels(blocks[frames[0]]) if frames else []
