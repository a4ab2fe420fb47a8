"""Parquet files, as people really have them."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_bits, blobs

import kseed
from kseed._batches import parquet, sources

X = blobs(900, 4, 3, dtype=np.float16).astype(np.float32)
NAMES = list("abcd")


@pytest.fixture(autouse=True)
def short_batches(monkeypatch):
    monkeypatch.setattr(sources, "_MOST_PART_ROWS", 250)
    monkeypatch.setattr(parquet, "_BATCH_VALUES", 400)


def vectors(rows, kind=pa.list_, dtype=np.float32):
    fixed = pa.FixedSizeListArray.from_arrays(rows.astype(dtype).ravel(), rows.shape[1])
    return fixed.cast(kind(fixed.type.value_type))


def write(folder, make=lambda rows: pa.table({"vector": vectors(rows)}), rows=X, **options):
    folder.mkdir(exist_ok=True, parents=True)
    paths = [folder / f"part-{number}.parquet" for number in range(3)]
    for path, some in reversed(list(zip(paths, np.array_split(rows, 3), strict=True))):
        pq.write_table(make(some), path, **options)
    return paths


def flat(rows):
    return pa.table(dict(zip(NAMES, rows.T, strict=True)))


def assert_gives(batches, rows=X):
    assert_same_bits(kseed.assign(batches, rows[:5]), kseed.assign(rows, rows[:5]))
    fit, expected = (kseed.kmeans(each, 3, random_state=0) for each in (batches, rows))
    assert_same_bits((fit.centers, fit.labels), (expected.centers, expected.labels))


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("kind", [pa.list_, pa.large_list, lambda each: pa.list_(each, 4)])
def test_lists_of_any_kind(kind, dtype, tmp_path):
    write(
        tmp_path, lambda rows: pa.table({"id": ["x"] * len(rows), "v": vectors(rows, kind, dtype)})
    )
    assert_gives(kseed.Batches(tmp_path, columns="v"), X.astype(dtype))


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "brotli", "lz4", "zstd"])
def test_any_compression_and_row_groups(compression, tmp_path):
    write(tmp_path, flat, compression=compression, row_group_size=70)
    assert_gives(kseed.Batches(tmp_path))


def test_each_way_to_name_the_files(tmp_path, monkeypatch):
    folder = tmp_path / "_my [rows]" / "year=1"
    paths = write(folder)
    monkeypatch.chdir(folder)
    sources = [folder, f"{folder}/", ".", "*.parquet", "**", "part-[012].*", paths, folder.as_uri()]
    made = [kseed.Batches(source) for source in sources]
    monkeypatch.chdir(tmp_path)
    for batches in *made, pickle.loads(pickle.dumps(made[0])):
        assert all(path.samefile(file) for path, file in zip(paths, batches.files, strict=True))
        assert_gives(batches)
    assert_gives(kseed.Batches(paths[::-1]), np.vstack(np.split(X, 3)[::-1]))
    assert_gives(kseed.Batches(paths[0]), X[:300])
    assert_gives(kseed.Batches(ds.dataset(folder)))
    assert_gives(kseed.Batches(pl.scan_parquet(paths, glob=False, hive_partitioning=False)))


def test_empty_hidden_and_marker_files_hold_no_rows(tmp_path):
    write(tmp_path)
    for name in "_SUCCESS", ".part-0.parquet.crc", "_temporary/part-9.parquet":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("no rows")
    (tmp_path / "a.parquet").touch()
    pq.write_table(pa.table({}), tmp_path / "b.parquet")
    pd.DataFrame({"vector": []}).to_parquet(tmp_path / "part-1a.parquet")
    for source in tmp_path, tmp_path / "*", tmp_path / "**" / "*.parquet":
        assert_gives(kseed.Batches(source))


def test_hive_folders_give_columns(tmp_path):
    frame = pd.DataFrame(X, columns=NAMES).assign(year=np.arange(900) // 300 + 1)
    frame.to_parquet(tmp_path, partition_cols=["year"])
    for source in tmp_path, ds.dataset(tmp_path, partitioning="hive"):
        assert_gives(kseed.Batches(source, columns=NAMES))
        assert_gives(kseed.Batches(source), frame.to_numpy())
        assert_gives(kseed.Batches(source, columns="year"), frame[["year"]].to_numpy())
        assert kseed.cost(kseed.Batches(source), X[:2], sample_weight="year") == pytest.approx(
            kseed.cost(X, X[:2], sample_weight=frame["year"])
        )


def test_columns_go_by_name_and_an_index_is_none(tmp_path):
    names = ["a.b", "a", "*", "d'\""]
    for number, rows in enumerate(np.split(X, 3)):
        frame = pd.DataFrame(rows, pd.Index(np.arange(300) ** 2, name="id"), names)
        frame[np.roll(names, number)].to_parquet(tmp_path / f"{number}.parquet")
    assert_gives(kseed.Batches(tmp_path))
    assert_gives(kseed.Batches(ds.dataset(tmp_path)))
    assert_gives(kseed.Batches(tmp_path, columns=["a", "a.b"]), X[:, [1, 0]])
    assert list(kseed.KMeans(2).fit(kseed.Batches(tmp_path)).feature_names_in_) == names
    assert kseed.cost(kseed.Batches(tmp_path, columns="id"), [[0]], power=1) == 3 * sum(
        np.arange(300) ** 2
    )


def test_a_later_file_of_float64_keeps_its_digits(tmp_path):
    paths = write(tmp_path)
    finer = X.astype(float)
    finer[600:] += 1e-10
    pq.write_table(pa.table({"vector": vectors(finer[600:], pa.large_list, float)}), paths[2])
    assert_gives(kseed.Batches(tmp_path), finer)


def test_datasets_with_a_filter_of_some_row_groups_or_in_memory(tmp_path):
    write(tmp_path, flat, row_group_size=100)
    whole = ds.dataset(tmp_path)
    assert_gives(kseed.Batches(whole.filter(ds.field("a") > 0)), X[X[:, 0] > 0])
    second = next(iter(whole.get_fragments())).subset(row_group_ids=[1])
    some = ds.FileSystemDataset([second], whole.schema, whole.format, whole.filesystem)
    assert_gives(kseed.Batches(some), X[100:200])
    assert_gives(kseed.Batches(ds.dataset(flat(X))))


@pytest.mark.parametrize("row", [0, 100, 137, 299])  # 100 begins a batch
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (None, "missing value .* at row {}"),
        ([1, 2, None, 4], "missing value .* at row {}, column 2"),
        ([1, 2, np.nan, 4], "NaN in row {}, column 2"),
        ([1, 2, np.inf, 4], "infinity in row {}, column 2"),
        ([1, 2, 3], "row {} has length 3, not 4"),
        ([], "row {} has length 0, not 4"),
    ],
)
def test_a_bad_vector_is_named_by_file_row_and_column(cell, message, row, tmp_path):
    paths, cells = write(tmp_path), X[:300].tolist()
    cells[row] = cell
    pq.write_table(pa.table({"vector": pa.array(cells, pa.list_(pa.float32()))}), paths[1])
    for call in lambda rows: kseed.kmeans(rows, 2), lambda rows: kseed.assign(rows, X[:2]):
        with pytest.raises(
            ValueError, match=rf"part-1.parquet'(?=.*'vector').*{message.format(row)}\b"
        ):
            call(kseed.Batches(tmp_path))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("c", None, r"missing value .* row 137, column 2 \('c'\)"),
        ("c", np.nan, r"missing value .* row 137, column 2 \('c'\)"),
        ("w", None, "column 'w': sample_weight .* row 137"),
        ("w", -1.0, "column 'w': sample_weight .* row 137"),
    ],
)
def test_a_bad_number_is_named_by_file_row_and_column(name, value, message, tmp_path):
    paths = write(tmp_path, lambda rows: flat(rows).append_column("w", [np.ones(len(rows))]))
    columns = pq.read_table(paths[2]).to_pydict()
    columns[name][137] = value
    pq.write_table(pa.table(columns), paths[2])
    with pytest.raises(ValueError, match=f"part-2.parquet'.*{message}"):
        kseed.kmeans(kseed.Batches(tmp_path), 2, sample_weight="w")


@pytest.mark.parametrize("number", [0, 2])
@pytest.mark.parametrize(
    "spoil",
    [lambda data: data[:-50], lambda data: data[:4] + data[60:], lambda data: b"a,b\n1,2\n"],
)
def test_a_damaged_file_is_named(spoil, number, tmp_path):
    path = write(tmp_path)[number]
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(ValueError, match=f"part-{number}.parquet' is cut short, damaged or not"):
        kseed.kmeans(kseed.Batches(tmp_path), 2)


def test_columns_that_do_not_make_rows_are_listed(tmp_path):
    paths = write(tmp_path, lambda rows: pa.table({"id": rows[:, 0], "vector": vectors(rows)}))
    with pytest.raises(ValueError, match=r"columns \['id', 'vector'\].* columns='vector'"):
        kseed.kmeans(kseed.Batches(tmp_path), 2)
    pq.write_table(flat(X), paths[1])
    with pytest.raises(ValueError, match=r"part-1.parquet': .* named 'vector', but has \['a', "):
        kseed.kmeans(kseed.Batches(tmp_path, columns="vector"), 2)
    pq.write_table(flat(X).drop_columns("b"), paths[0])
    with pytest.raises(
        ValueError, match=r"part-1.parquet': .* earlier rows have \['a', 'c', 'd'\]"
    ):
        kseed.kmeans(kseed.Batches(tmp_path), 2)


def test_no_files_are_an_error_at_once(tmp_path):
    for source in tmp_path, tmp_path / "absent", tmp_path / "*.parquet":
        with pytest.raises(FileNotFoundError, match=tmp_path.name):
            kseed.Batches(source)


def test_one_huge_row_group_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_BATCH_VALUES", 2**17)
    monkeypatch.setattr(sources, "_MOST_PART_ROWS", 4096)
    rows = np.random.default_rng(0).random((200_000, 64), np.float32)
    pq.write_table(pa.table({"v": vectors(rows)}), tmp_path / "x.parquet", row_group_size=10**6)
    before, held, assign = pa.total_allocated_bytes(), [], kseed._core.assign

    def noting(*arguments):
        held.append(pa.total_allocated_bytes() - before)
        return assign(*arguments)

    monkeypatch.setattr(kseed._core, "assign", noting)
    labels = kseed.assign(kseed.Batches(tmp_path), rows[:3])[0]
    assert max(held) < rows.nbytes / 4
    assert_array_equal(labels, kseed.assign(rows, rows[:3])[0])
