"""`Shards`: the user's blocks of rows, checked and joined."""

import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kseed._inputs.arrays import as_rows
from kseed._inputs.feature_names import require_same_columns
from kseed._inputs.frames import column_labels, holds_vectors
from kseed._inputs.npy import map_npy
from kseed._inputs.numbers import PATHS, is_read_in_place
from kseed._inputs.sharded import ShardedRows
from kseed._inputs.sparse import CsrRows


class Shards(ShardedRows):
    """Blocks of rows as one X, which every function and estimator reads in place.

    A call gives the bits that it would for the joined array. Rows are numbered through the blocks
    in their order, in labels, weights and errors.

    Parameters
    ----------
    blocks : sequence of 2-D arrays, or of paths of .npy files
        They have one width and one type, and any layout. Some may have no rows. Files are
        memory-mapped and not kept open. Do not change or shorten one while it is mapped.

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
        arrays: list[NDArray[Any]] = []
        for number, block in enumerate(self._given):
            name = f"block {number} ({block})" if isinstance(block, str) else f"block {number}"
            arrays.append(_read_block(block, name))
            _require_alike(arrays[-1], arrays[0], name)
        super().__init__(arrays, _common_labels(self._given))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._given,)  # so that files travel as their paths

    def __repr__(self) -> str:
        return f"<Shards: {len(self._given)} blocks, shape={self.shape}, dtype={self.dtype}>"


def _absolute(path: Any) -> str:
    # Not abspath, which would take "link/.." for no step at all.
    text = os.path.expanduser(os.fsdecode(path))
    return text if os.path.isabs(text) else os.path.join(os.getcwd(), text)


def _read_block(block: Any, name: str) -> NDArray[Any]:
    if isinstance(block, str):
        block = map_npy(block, name)
        if not is_read_in_place(block.dtype):
            raise ValueError(f"{name} must hold real numbers, got values of dtype {block.dtype}")
    if isinstance(block, np.ndarray) and block.ndim != 2 and block.dtype != object:
        raise ValueError(f"{name} must be 2-D (rows by columns), got shape {block.shape}")
    rows = as_rows(block, name)
    if isinstance(rows, CsrRows):
        raise TypeError(f"{name} is sparse: join sparse blocks with scipy.sparse.vstack")
    if isinstance(rows, ShardedRows):
        raise TypeError(f"{name} is Shards itself: list all the blocks in one")
    return rows


def _require_alike(array: NDArray[Any], first: NDArray[Any], name: str) -> None:
    if array.shape[1] != first.shape[1]:
        raise ValueError(f"{name} has {array.shape[1]} columns, but block 0 has {first.shape[1]}")
    if array.dtype != first.dtype:
        raise ValueError(f"{name} has dtype {array.dtype}, but block 0 has {first.dtype}")


def _common_labels(blocks: list[Any]) -> list[Any]:
    """Return the column names of the blocks that are frames, which must agree."""
    frames = [(number, block) for number, block in enumerate(blocks) if column_labels(block)]
    for number, frame in frames:
        try:
            require_same_columns(frame, frames[0][1])
        except ValueError:
            raise ValueError(
                f"block {number} has other column names than block {frames[0][0]}, or another order"
            ) from None
    labels = column_labels(frames[0][1]) if frames else []
    return [] if len(labels) == 1 and holds_vectors(frames[0][1]) else labels
