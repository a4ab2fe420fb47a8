"""Whatever Dask computes on a Client, kseed.dask fits: shuffles, files, Futures and maps."""

import logging
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import dask
import dask.array as da
import dask.dataframe as dd
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import blobs, topics

import kseed
import kseed.dask

X = blobs(4000, 4, 3)
WEIGHTS = np.random.default_rng(0).random(len(X))
NAMES = list("abcd")


def fit(rows, sample_weight=None, **parameters):
    parameters = {"n_clusters": 3, "random_state": 0, **parameters}
    return kseed.dask.KMeans(**parameters).fit(rows, sample_weight=sample_weight)


def assert_fits(model, x, weights=None):
    local = kseed.kmeans(x, 3, sample_weight=weights, random_state=0)
    assert model.inertia_ == pytest.approx(local.inertia)
    assert model.inertia_ == pytest.approx(
        kseed.cost(x, model.cluster_centers_, sample_weight=weights)
    )


SHUFFLES = {
    "shuffle": lambda t: t.shuffle("id"),
    "merge": lambda t: t.merge(t[["id"]], on="id", broadcast=False),
    "sort": lambda t: t.sort_values("id", ascending=False),
}


@pytest.mark.parametrize(
    ("how", "n_partitions", "n_columns"),
    [
        ("shuffle", 3, 300),
        pytest.param("shuffle", 200, 4, marks=pytest.mark.slow),
        *(
            pytest.param(how, *size, marks=pytest.mark.slow)
            for how in ("merge", "sort")
            for size in ((200, 4), (3, 300))
        ),
    ],
)
def test_large_shuffles_between_workers(client, how, n_partitions, n_columns):
    x, names = blobs(len(X), n_columns, 3), [f"c{j}" for j in range(n_columns)]
    frame = pd.DataFrame(x, columns=names).assign(w=WEIGHTS, id=np.arange(len(x)))
    t = SHUFFLES[how](dd.from_pandas(frame, n_partitions))
    assert_fits(fit(t[names], t["w"]), x, WEIGHTS)


def from_hdf5(folder, n_partitions):
    with h5py.File(folder / "x.h5", "w") as file:
        file["x"], file["w"] = X, WEIGHTS
    file = h5py.File(folder / "x.h5", "r")
    return da.from_array(file["x"], (len(X) // n_partitions, -1)), da.from_array(file["w"], 1500)


def from_zarr(folder, n_partitions):
    da.from_array(X, (len(X) // n_partitions, 2)).to_zarr(folder / "x.zarr")
    return da.from_zarr(folder / "x.zarr"), WEIGHTS


def from_files(kind):
    def written(folder, n_partitions):
        frame = pd.DataFrame(X, columns=NAMES).assign(w=WEIGHTS, unread=0)
        for number, rows in enumerate(np.array_split(np.arange(len(X)), n_partitions)):
            getattr(frame.iloc[rows], f"to_{kind}")(folder / f"{number:03}.{kind}", index=False)
        t = getattr(dd, f"read_{kind}")(str(folder / f"*.{kind}"))
        return t[NAMES], t["w"]

    return written


SOURCES = {
    "hdf5": from_hdf5,
    "zarr": from_zarr,
    "parquet": from_files("parquet"),
    "csv": from_files("csv"),
}


@pytest.mark.parametrize(
    ("source", "n_partitions"),
    [
        ("parquet", 200),
        *((source, 10) for source in SOURCES),
        *(pytest.param(source, 400, marks=pytest.mark.slow) for source in SOURCES),
    ],
)
def test_files(client, source, n_partitions, tmp_path):
    rows, weights = SOURCES[source](tmp_path, n_partitions)
    model = fit(rows, weights)
    assert_fits(model, X, WEIGHTS)
    assert_array_equal(model.labels_.compute(), kseed.assign(X, model.cluster_centers_)[0])


def shifted(block, shift, table):
    return block + shift + table[0]


@pytest.mark.parametrize("how", ["map_blocks", "delayed"])
def test_a_future_beside_a_large_argument(client, how):
    shift, table = client.scatter(np.full(4, 2.0), hash=False), np.ones((5000, 4))
    if how == "map_blocks":
        rows = da.from_array(X, (1000, -1)).map_blocks(shifted, shift, table, meta=X[:0])
    else:
        blocks = (dask.delayed(shifted)(block, shift, table) for block in np.split(X, 4))
        rows = da.concatenate([da.from_delayed(block, (1000, 4), float) for block in blocks])
    model = fit(rows)
    assert_fits(model, X + 3)
    assert_array_equal(model.labels_.compute(), model.predict(X + 3))


@pytest.mark.parametrize("how", ["csv", "from_map"])
def test_columns_are_matched_by_name(anywhere, how, tmp_path):
    frames = [pd.DataFrame(half, columns=NAMES) for half in np.split(X, 2)]
    frames[1] = frames[1][NAMES[::-1]]
    for number, frame in enumerate(frames):
        frame.to_csv(tmp_path / f"{number}.csv", index=False)
    paths = sorted(map(str, tmp_path.glob("*.csv")))
    rows = dd.read_csv(paths) if how == "csv" else dd.from_map(pd.read_csv, paths)
    model = fit(rows)
    assert_fits(model, X)
    assert_array_equal(model.predict(rows).compute(), kseed.assign(X, model.cluster_centers_)[0])


def test_a_partition_with_other_columns_is_refused():
    frames = [pd.DataFrame(X[:5], columns=list(names)) for names in ("abcd", "abcz")]
    with pytest.raises(ValueError, match=r"from row 5 on: \['a', 'b', 'c', 'z'\]"):
        fit(dd.from_map(lambda number: frames[number], [0, 1]))


def test_a_start_with_the_columns_in_another_order_is_refused():
    frame = pd.DataFrame(X, columns=NAMES)
    with pytest.raises(ValueError, match="same order"):
        fit(dd.from_pandas(frame, 2), init=frame[NAMES[::-1]].head(3))


@pytest.fixture
def lookalikes(tmp_path):
    """Two files of one size and time, of which the first holds X."""
    np.save(path := tmp_path / "x.npy", X)
    np.save(other := tmp_path / "y.npy", X[::-1] + 100)
    status = path.stat()
    os.utime(other, ns=(status.st_atime_ns, status.st_mtime_ns))
    return path, other


@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("as_shards", [False, True])
def test_a_map_whose_file_is_replaced(client, when, as_shards, lookalikes, monkeypatch):
    path, other = lookalikes
    # On a busy machine, the scheduler still has the last pass's tasks when the next graph arrives.
    monkeypatch.setattr(client, "_release_key", lambda key: None)
    rows = kseed.Shards([path]) if as_shards else np.load(path, mmap_mode="r")
    if when == "before":
        os.replace(other, path)
    model = fit(rows)
    if when == "after":
        os.replace(other, path)
    assert_fits(model, X)
    assert_array_equal(model.labels_.compute(), model.predict(X))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, a map travels as rows")
def test_a_file_that_is_replaced_while_its_task_travels_is_refused(lookalikes):
    path, other = lookalikes
    labels = fit(np.load(path, mmap_mode="r")).labels_
    sent = cloudpickle.dumps(labels)
    assert_array_equal(cloudpickle.loads(sent).compute(), labels.compute())
    os.replace(other, path)
    with pytest.raises(OSError, match="has changed since it was mapped"):
        cloudpickle.loads(sent).compute()


def test_fits_from_several_threads_redefine_no_key(client):
    rows, messages = da.from_array(X, (1000, -1)), []
    handler, logger = logging.Handler(), logging.getLogger("distributed.scheduler")
    handler.emit = lambda record: messages.append(record.getMessage())
    logger.addHandler(handler)
    fusing = dask.config.get("optimization.fuse.active", None)
    with ThreadPoolExecutor(3) as pool:
        models = list(pool.map(lambda _: fit(rows), range(6)))
    logger.removeHandler(handler)
    assert not [message for message in messages if "run_spec" in message]
    assert dask.config.get("optimization.fuse.active", None) == fusing
    for model in models:
        assert_fits(model, X)


@pytest.mark.parametrize("layout", ["COO", "GCXS"])
def test_blocks_of_pydata_sparse(layout):
    sparse = pytest.importorskip("sparse", exc_type=ImportError)
    dense = da.from_array(topics(300, 500, 3), (100, -1))
    model = fit(dense.map_blocks(getattr(sparse, layout).from_numpy))
    expected = fit(dense.map_blocks(sp.csr_array))
    assert_array_equal(model.cluster_centers_, expected.cluster_centers_)
    assert_array_equal(model.labels_.compute(), expected.labels_.compute())


@pytest.mark.parametrize("is_chunked", [False, True])
def test_a_data_set_of_xarray_is_refused_with_a_way_out(is_chunked):
    data = xr.Dataset({name: ("row", X[:, j]) for j, name in enumerate(NAMES)})
    data = data.chunk({"row": 1000}) if is_chunked else data
    with pytest.raises(TypeError, match=r"X\.to_dataarray\(\)\.T"):
        fit(data)
    assert_fits(fit(data.to_dataarray().T), X)


def test_chunks_that_are_out_of_date():
    rows = da.from_array(X, (1000, -1)).map_blocks(lambda block: block[block[:, 0] > 0], meta=X[:0])
    kept = X[X[:, 0] > 0]
    assert len(fit(rows).labels_) == len(kept)
    with pytest.raises(ValueError, match=r"gave 1000: call compute_chunk_sizes\(\)"):
        fit(rows, WEIGHTS)


@pytest.mark.parametrize("dtype", ["float32", "float64", "uint8", "int32"])
@pytest.mark.parametrize("model_type", ["float32", "float64"])
def test_transform_has_the_type_of_the_local_call(dtype, model_type):
    model, x = fit(X.astype(model_type)), abs(X).astype(dtype)
    for rows in da.from_array(x, (1000, -1)), dd.from_pandas(pd.DataFrame(x), 4):
        lazy = model.transform(rows)
        assert lazy.dtype == model.transform(x).dtype
        assert_array_equal(lazy.compute().dtype, lazy.dtype)
        assert_allclose(lazy.compute(), model.transform(x), rtol=1e-6)


def unreadable(block):
    raise OSError("read")


def test_frames_from_set_output_are_lazy():
    frame = pd.DataFrame(X, index=np.arange(len(X)) * 2)
    model = fit(X).set_output(transform="pandas")
    expected = model.transform(frame)
    assert isinstance(expected, pd.DataFrame)
    pd.testing.assert_frame_equal(model.transform(dd.from_pandas(frame, 4)).compute(), expected)
    array = da.from_array(X, (1000, -1))
    for method in model.transform, model.fit_transform:
        pd.testing.assert_frame_equal(method(array).compute(), model.transform(X))
    assert isinstance(model.transform(array.map_blocks(unreadable, meta=X[:0])), dd.DataFrame)
    model._sklearn_output_config = {"transform": "polars"}  # which old releases cannot set
    with pytest.raises(ValueError, match="lazy"):
        model.transform(array)
