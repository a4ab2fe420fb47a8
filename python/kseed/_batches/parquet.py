"""Sources that pyarrow finds and reads."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

try:
    import pyarrow as pa
    from pyarrow import dataset, fs, parquet
except ImportError as error:
    raise ImportError("Parquet files need pyarrow: pip install 'kseed[parquet]'") from error

from kseed._batches.sources import Batch, Choose, Source
from kseed._inputs.frames import as_frame
from kseed._inputs.numbers import PATHS

_BATCH_VALUES = 2**20  # decoding takes several times their memory
_BUFFER_BYTES = 2**20  # for each column. Without one, pyarrow reads a row group whole.
_HIDDEN = (".", "_")  # as for pyarrow in a folder


class ParquetFiles(Source):
    keeps_order = True
    reuses_memory = False

    def __init__(self, paths: Sequence[Any]) -> None:
        super().__init__(paths)
        self._fragments = [
            each for path in paths for match in _matches(path) for each in _files_in(match)
        ]
        self.files = [fragment.path for fragment in self._fragments]
        if not self.files:
            raise FileNotFoundError(f"There are no files with rows in {list(map(str, paths))}")

    def batches(self, choose: Choose) -> Iterator[Batch]:
        return _read_all(self._fragments, choose)


class ArrowDataset(Source):
    reuses_memory = False

    def __init__(self, given: Any) -> None:
        super().__init__(given)
        self.files = list(getattr(given, "files", ()))

    def batches(self, choose: Choose) -> Iterator[Batch]:
        schema = self.given.schema
        usual = as_frame(schema.empty_table()).schema.names
        names = choose(schema.names, usual)

        def choose_named(present: list[Any], _usual: list[Any]) -> list[Any]:
            return choose(present, usual)

        try:
            fragments = list(self.given.get_fragments())
        except ValueError:  # it has a filter
            fragments = [None]
        if not all(isinstance(each, dataset.ParquetFileFragment) for each in fragments):
            # A scanner serves any dataset, but reads up to a gigabyte ahead.
            return map(Batch, self.given.to_batches(columns=names, fragment_readahead=1))
        return _read_all(fragments, choose_named)


def _matches(path: Any) -> list[str]:
    if not isinstance(path, PATHS):
        raise TypeError(f"source must list only paths, or only batches, got {type(path).__name__}")
    text = os.fsdecode(path)
    if "://" in text:
        return [text]
    text = os.path.expanduser(text)
    found = [text] if os.path.exists(text) else _shown_matches(text)
    if not found:
        raise FileNotFoundError(f"There is no file or folder {text!r}")
    # pyarrow compares paths as text, and writes them with slashes on Windows too.
    return [os.path.join(os.getcwd(), each).replace(os.sep, "/") for each in found]


def _shown_matches(pattern: str) -> list[str]:
    """Leave out what is hidden, unless the pattern spells it out."""
    spelled = PurePath(pattern).parts

    def is_shown(path: str) -> bool:
        return all(name in spelled or not name.startswith(_HIDDEN) for name in PurePath(path).parts)

    found = sorted(filter(is_shown, glob.glob(pattern, recursive=True)))
    # "**" matches both a folder and what it holds.
    return [path for path in found if "**" not in pattern or not os.path.isdir(path)]


def _files_in(path: str) -> list[Any]:
    """Return each file that has any bytes, with the columns that its Hive folders give."""
    system, path = fs.FileSystem.from_uri(path) if "://" in path else (fs.LocalFileSystem(), path)
    # Given a schema, pyarrow opens no file.
    listed = dataset.dataset(path, pa.schema([]), "parquet", system)
    files = sorted(info.path for info in system.get_file_info(listed.files) if info.size)
    if not files:
        return []
    # As for pyarrow, only the folders below the given one count.
    base = os.path.dirname(path) if files == [path] else path
    with _naming(files[0]):
        found = dataset.dataset(files, None, "parquet", system, "hive", partition_base_dir=base)
    return list(found.get_fragments())


def _read_all(fragments: list[Any], choose: Choose) -> Iterator[Batch]:
    for fragment in fragments:
        yield from _read(fragment, choose)
    pa.default_memory_pool().release_unused()  # the fit of the sample needs the room


def _read(fragment: Any, choose: Choose) -> Iterator[Batch]:
    with _naming(fragment.path), fragment.open() as stream:
        file = parquet.ParquetFile(stream, buffer_size=_BUFFER_BYTES, pre_buffer=False)
        if file.metadata.num_rows == 0:
            return
        stored = file.schema_arrow.names
        keys = dataset.get_partition_keys(fragment.partition_expression)
        keys = {name: value for name, value in keys.items() if name not in stored}
        usual = as_frame(file.schema_arrow.empty_table()).schema.names
        names = choose([*stored, *keys], [*usual, *keys])
        wanted = [name for name in names if name not in keys]
        groups = [group.id for group in fragment.row_groups]  # a fragment may have only some
        # Threads share out columns. For one column they would only keep memory.
        for batch in file.iter_batches(_batch_rows(file, wanted), groups, wanted, len(wanted) > 1):
            columns = [
                pa.repeat(keys[name], len(batch)) if name in keys else batch[name] for name in names
            ]
            yield Batch(pa.record_batch(columns, names), fragment.path)


def _batch_rows(file: Any, names: list[str]) -> int:
    """Only the count of its values tells how long a column's vectors are."""
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    group = next(each for each in groups if each.num_rows)
    chunks = map(group.column, range(group.num_columns))
    prefixes = tuple(f"{name}." for name in names)
    n_values = sum(
        each.num_values for each in chunks if f"{each.path_in_schema}.".startswith(prefixes)
    )
    return int(max(_BATCH_VALUES * group.num_rows // max(n_values, group.num_rows), 1))


@contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError, pa.ArrowNotImplementedError) as error:
        if isinstance(error, (FileNotFoundError, PermissionError)):
            raise  # these name the file
        reason = (
            "is cut short, damaged or not Parquet"
            if isinstance(error, (pa.ArrowException, OSError))
            else None
        )
        raise ValueError(
            f"{path!r} {reason}: {error}" if reason else f"In {path!r}: {error}"
        ) from error
