"""kseed.dask on collections that have been shuffled, filtered, mapped or wrapped."""

import gc
import os
import time

import cloudpickle
import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xarray as xr
from dask.sizeof import sizeof
from distributed import Client, SchedulerPlugin
from numpy.testing import assert_allclose, assert_array_equal
from support import blobs, peak_bytes, topics

import kseed
import kseed.dask
from kseed._inputs.arrays import as_rows
from kseed._parts.drawn import Drawn
from kseed._parts.lloyd import Summary
from kseed.dask._seeding import Picks

N = 6000
X = blobs(N, 6, 5)
COLUMNS = ["a", "b"]


def fit(rows, sample_weight=None, **parameters):
    parameters = {"n_clusters": 5, "max_iter": 2, "random_state": 0, **parameters}
    return kseed.dask.KMeans(**parameters).fit(rows, sample_weight=sample_weight)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Parquet whose rows of weight 0 are far away, so that one wrong pairing would show."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("table")
    weights = rng.integers(3, size=N)
    frame = pd.DataFrame(X[:, :2] + 1e4 * (weights == 0)[:, None], columns=COLUMNS)
    frame = frame.assign(w=weights, key=rng.integers(40, size=N), id=np.arange(N))
    dd.from_pandas(frame, 4).to_parquet(path)
    return path


def at_random(frame):
    return frame.sample(frac=1, random_state=np.random.default_rng())


REORDERED = {
    "shuffle": lambda t: t.shuffle("key"),
    "merge": lambda t: t.merge(t[["id"]].repartition(npartitions=3), on="id", broadcast=False),
    "groupby": lambda t: t.groupby("id").mean(split_out=3),
    "own function": lambda t: t.map_partitions(at_random, meta=t.head(0)),
}

# Between processes, a shuffle takes most of a second for each pass.
each_reordering = pytest.mark.parametrize(
    ("anywhere", "how"),
    [
        *(("threads", how) for how in REORDERED),
        ("processes", "shuffle"),
        *(pytest.param("processes", how, marks=pytest.mark.slow) for how in list(REORDERED)[1:]),
    ],
    indirect=["anywhere"],
)


@each_reordering
def test_each_row_keeps_its_weight_and_its_draw(table, anywhere, how):
    t = REORDERED[how](dd.read_parquet(table))
    frame = t.compute()
    a, b = (fit(t[COLUMNS], t["w"], max_iter=1) for _ in range(2))
    assert np.abs(a.cluster_centers_).max() < 20
    assert_allclose(a.cluster_centers_, b.cluster_centers_, rtol=1e-12 * (how == "own function"))
    expected = kseed.cost(frame[COLUMNS], a.cluster_centers_, sample_weight=frame["w"])
    assert a.inertia_ == pytest.approx(expected)
    assert a.score(t[COLUMNS], sample_weight=t["w"]) == pytest.approx(-expected)
    one = fit(t[COLUMNS], t["w"], n_clusters=1, init=[[0, 0]], max_iter=1)
    assert_allclose(one.cluster_centers_[0], np.average(frame[COLUMNS], 0, frame["w"]))


def calls_that_depend_on_the_order(t):
    """Each checks its own result."""
    rows, frame = t[COLUMNS], t.compute()

    def labels():
        model = fit(rows, init=[[0, 0], [1e4, 1e4]], n_clusters=2, max_iter=1)
        assert_array_equal(model.labels_.compute(), model.predict(frame[COLUMNS]))

    def indices():
        seeding = kseed.dask.kmeans_parallel(rows, 3, rounds=1, random_state=0)
        assert_array_equal(seeding.centers, frame[COLUMNS].iloc[seeding.indices])

    def weighted_by(weights):
        assert np.abs(fit(rows, weights, n_clusters=1).cluster_centers_).max() < 20

    return [
        labels,
        indices,
        lambda: weighted_by(frame["w"].to_numpy()),
        lambda: weighted_by(t["w"].to_dask_array()),
    ]


@each_reordering
def test_what_depends_on_the_order_says_to_persist_and_is_then_right(table, anywhere, how):
    t = REORDERED[how](dd.read_parquet(table))
    for call in calls_that_depend_on_the_order(t):
        with pytest.raises(ValueError, match=r"call persist\(\)"):
            call()
    for call in calls_that_depend_on_the_order(t.persist()):
        call()


@pytest.mark.parametrize("method", ["disk", "tasks"])
def test_a_lazy_result_of_a_shuffle_is_refused_at_once(table, method):
    rows = dd.read_parquet(table).shuffle("key", shuffle_method=method)[COLUMNS]
    model = fit(rows)
    for call in model.predict, model.transform, lambda _: model.labels_.compute():
        with pytest.raises(ValueError, match=r"call persist\(\)"):
            call(rows)


def test_weights_in_other_partitions_go_by_position(anywhere):
    weights = np.random.default_rng(0).random(N)
    rows = dd.from_pandas(pd.DataFrame(X), chunksize=4000)
    for given in weights, dd.from_pandas(pd.Series(weights), 2), da.from_array(weights, 700):
        mean = fit(rows, given, n_clusters=1).cluster_centers_[0]
        assert_allclose(mean, np.average(X, axis=0, weights=weights))


def note_read(block, log):
    with open(log, "a") as file:
        file.write("x")
    return block


def bytes_held(dask_worker):
    return sum(task.nbytes or 0 for task in dask_worker.state.tasks.values())


def assert_soon(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("how", ["isin", "merge", "zarr"])
@pytest.mark.usefixtures("small_sample")
def test_files_are_read_once_a_pass_and_not_kept(table, anywhere, how, tmp_path):
    t, log = dd.read_parquet(table), tmp_path / "reads"
    if how == "zarr":
        da.from_array(X, (1500, -1)).to_zarr(tmp_path / "x")
        rows = da.from_zarr(tmp_path / "x") - X.mean(axis=0)
        rows = rows.map_blocks(note_read, str(log), meta=X[:0])[X[:, 0] > -9]
    else:
        few = pd.DataFrame({"key": [0, 1, 2]})
        rows = (t[t["key"].isin([0, 1, 2])] if how == "isin" else t.merge(few))[COLUMNS]
        rows = rows.map_partitions(note_read, str(log), meta=pd.DataFrame(X[:0, :2], None, COLUMNS))
    model = fit(rows, tol=0)
    assert log.stat().st_size == np.size(rows.to_delayed()) * (3 + model.n_iter_)
    if anywhere:
        assert_soon(lambda: not any(anywhere.run(bytes_held).values()))


class GraphSizes(SchedulerPlugin):
    name = "graph-sizes"

    def __init__(self):
        self.total, self.seen = 0, {}

    def update_graph(self, scheduler, *, tasks, **_):
        for key in tasks:
            if (task := scheduler.tasks.get(key)) and id(task.run_spec) not in self.seen:
                self.seen[id(task.run_spec)] = task.run_spec
                self.total += len(cloudpickle.dumps(task.run_spec))


IN_MEMORY = {
    "array": lambda x: da.from_array(x, (10_000, -1)),
    "split by column": lambda x: da.from_array(x, (10_000, 3)),
    "frame": lambda x: dd.from_pandas(pd.DataFrame(x), 4),
    "numpy": lambda x: x,
}


@pytest.fixture
def bytes_sent(client):
    client.register_plugin(GraphSizes())
    yield lambda: client.cluster.scheduler.plugins[GraphSizes.name].total
    client.unregister_scheduler_plugin(GraphSizes.name)


@pytest.mark.parametrize("how", IN_MEMORY)
def test_rows_of_the_driver_travel_once_and_labels_outlive_the_client(client, bytes_sent, how):
    x = blobs(40_000, 12, 5)
    rows = IN_MEMORY[how](x)
    model = fit(rows, np.ones(len(x)))
    assert 0.9 < bytes_sent() / x.nbytes < 1.4
    assert_soon(lambda: not any(client.run(bytes_held).values()))
    predicted = model.predict(rows)
    with dask.config.set(scheduler="threads"):
        expected = model.predict(dask.compute(rows)[0])
        assert_array_equal(model.labels_.compute(), expected)
        assert_array_equal(dask.compute(predicted)[0], expected)


def test_the_scheduler_is_told_how_much_a_task_would_move():
    rows, weights = X[:1000], np.ones(1000)
    assert sizeof(Summary(rows, weights, 0.0)) == pytest.approx(56_000, abs=500)
    assert sizeof(Picks(0.0, Drawn(rows, *[weights] * 3))) == pytest.approx(72_000, abs=500)
    compressed = as_rows(sp.csr_array(rows))
    assert sizeof(compressed) == pytest.approx(76_000, abs=500)


def test_labels_work_after_the_client_has_closed(cluster):
    with Client(cluster):
        model = fit(da.from_array(X, (1500, -1)))
    assert_array_equal(model.labels_.compute(), model.predict(X))


@pytest.mark.parametrize("how", ["array", "frame"])
def test_labels_keep_a_persisted_collection_alive(client, how):
    rows = (IN_MEMORY[how](X) / 2).persist()
    model = fit(rows)
    expected = model.predict(rows.compute())
    del rows
    gc.collect()
    client.submit(int, pure=False).result()  # after any release has reached the scheduler
    assert_array_equal(model.labels_.compute(), expected)


def test_a_memory_map_is_not_copied(anywhere, tmp_path, request):
    np.save(tmp_path / "x.npy", blobs(200_000, 32, 5))
    rows = np.load(tmp_path / "x.npy", mmap_mode="r")[7:, 1::2]
    bytes_sent = request.getfixturevalue("bytes_sent") if anywhere else int
    models = []
    with dask.config.set({"array.chunk-size": "2MiB"}):
        assert peak_bytes(lambda: models.append(fit(rows))) < rows.nbytes / 2
    assert bytes_sent() < rows.nbytes / 20
    assert len(cloudpickle.dumps(models[0].labels_)) < rows.nbytes / 100
    assert_array_equal(models[0].labels_.compute(), models[0].predict(rows))


def test_changes_to_a_private_map_reach_the_workers(client, tmp_path):
    np.save(tmp_path / "x.npy", X)
    rows = np.load(tmp_path / "x.npy", mmap_mode="c")
    rows += 5
    assert_allclose(fit(rows, n_clusters=1).cluster_centers_[0], X.mean(axis=0) + 5)


def only_in(block, pid):
    assert os.getpid() == pid
    return block


def test_annotations_are_kept(client):
    for worker, pid in client.run(os.getpid).items():
        rows = da.random.default_rng(0).random((800, 3), chunks=(100, 3)) + 1
        with dask.annotate(workers=[worker]):
            rows = rows.map_blocks(only_in, pid, meta=X[:0])
        model = fit(rows * 2)
        with dask.config.set({"optimization.fuse.active": False}):  # as X.compute() needs too
            assert len(model.labels_.compute()) == 800


def test_a_chunked_data_array(anywhere):
    rows = xr.DataArray(X).chunk({"dim_0": 1500})
    weights = 1 + rows[:, 0] ** 2
    model, expected = fit(rows, weights), fit(rows.data, weights.data)
    assert_array_equal(model.cluster_centers_, expected.cluster_centers_)
    assert_array_equal(model.predict(rows).compute(), expected.labels_.compute())


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_sparse_partitions(anywhere, metric):
    dense = topics(600, 3000, 5)
    dense[::50] = 0
    whole = sp.csr_matrix(dense)
    blocks = [dask.delayed(whole[first : first + 250]) for first in (0, 250, 600, 500)]
    # As from a text vectorizer, which cannot tell the lengths.
    rows = da.concatenate([da.from_delayed(b, (np.nan, 3000), meta=whole[:0]) for b in blocks])
    start = np.array([dense[i % 4 :: 5].mean(axis=0) for i in range(5)])  # one starts empty
    local = kseed.lloyd(whole, start, max_iter=2, metric=metric)
    for given in rows, whole:
        model = fit(given, init=start, metric=metric)
        assert_allclose(model.cluster_centers_, local.centers, atol=1e-12)
        assert_array_equal(model.labels_.compute(), local.labels)
    assert_allclose(model.transform(rows).compute(), model.transform(whole))
    assert fit(rows, metric=metric).inertia_ < 1.02 * local.inertia
    seeding = kseed.dask.kmeans_parallel(rows, 5, rounds=1, metric=metric, random_state=0)
    assert_array_equal(seeding.centers != 0, dense[seeding.indices] != 0)
