"""`Batches`: the user's source of rows, and which of its columns count."""

from collections.abc import Iterable
from typing import Any

from kseed._batches.sources import source_of


class Batches:
    """An X that is read anew, a batch at a time, in each pass.

    `kmeans`, `lloyd`, `assign`, `nearest`, `cost`, and the `fit`, `predict` and `score` of `KMeans`
    take it. Their results are in the order of reading. One seed and one sequence of rows give the
    same bits, however the rows are cut into files and batches.

    Parameters
    ----------
    source
        One of these:

        - The path of a Parquet file or folder, a glob pattern, or a list of those. Hidden files,
          files that begin with "_" and files of no bytes are left out of a folder or pattern.
        - A ``pyarrow.dataset.Dataset``, or a Polars ``LazyFrame``.
        - An object with a `shape` whose rows can be sliced, as from h5py, Zarr or netCDF.
        - Something that can be iterated again, such as a list or a ``DataLoader``, or a function
          that returns a new iterator. Each item is an X, or a dict of columns.
    columns : str or list of str, optional
        The column of vectors, or the columns of numbers. None is all of them, less a stored pandas
        index and a column that `sample_weight` names. Files are matched by column name.

    Attributes
    ----------
    files : list of str
        The files, in the order of reading. A folder's or a pattern's are sorted.

    Examples
    --------
    >>> X = kseed.Batches([[[0.0], [2.0]], [[8.0], [10.0]]])
    >>> kseed.kmeans(X, 2).inertia
    4.0
    """

    __module__ = "kseed"  # pickles name the public path

    def __init__(self, source: Any, *, columns: str | Iterable[str] | None = None) -> None:
        self._columns = _checked_columns(columns)
        self._source = source_of(source)

    @property
    def files(self) -> list[str]:
        return list(self._source.files)

    def __repr__(self) -> str:
        files = f"{len(self.files)} files" if self.files else type(self._source.given).__name__
        return f"<Batches of {files}, columns={self._columns!r}>"


def _checked_columns(columns: Any) -> list[Any] | None:
    if columns is None:
        return None
    if isinstance(columns, (bytes, set, frozenset)) or not isinstance(columns, Iterable):
        raise TypeError(f"columns must be a name, a list of names or None, got {columns!r}")
    names = [columns] if isinstance(columns, str) else list(columns)
    if not names or len(set(names)) < len(names):
        raise ValueError(f"columns must list at least one name, and none twice, got {names!r}")
    return names
