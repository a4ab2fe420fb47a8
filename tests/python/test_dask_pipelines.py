"""Rows, weights and labels of Dask frames stay together, or the error says to persist."""

from collections import Counter

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kseed
import kseed.dask

N = 2400
C = list("abcde")
SMALL = pd.DataFrame({"key": [3, 1, 4, 0, 2]})
CENTERS = np.array([[-1.0] * 5, [1.0] * 5])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Weights follow the rows' values, so that a wrong pairing moves the mean."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("pipelines")
    frame = pd.DataFrame(rng.normal(size=(N, 9)), columns=list("abcdefghi"))
    frame = frame.assign(w=np.exp(frame["a"]), key=rng.integers(5, size=N), id=np.arange(N))
    dd.from_pandas(frame, 8).to_parquet(path / "parquet")
    dd.from_pandas(frame, 8).to_csv(path / "csv" / "*.csv", index=False)
    return path


@pytest.fixture
def table(folder):
    return dd.read_parquet(folder / "parquet")


def mean_of(rows, weights):
    model = kseed.dask.KMeans(1, init=CENTERS[:1], max_iter=1)
    return model.fit(rows, sample_weight=weights).cluster_centers_[0]


def labeling(rows):
    return kseed.dask.KMeans(2, init=CENTERS, max_iter=1).fit(rows)


def nearest(frame, model):
    return kseed.assign(frame[C], model.cluster_centers_)[0]


WEIGHTS = {
    "series": lambda t: t["w"],
    "array": lambda t: t["w"].values,
    "array with lengths": lambda t: t["w"].to_dask_array().compute_chunk_sizes(),
    "NumPy, from the column": lambda t: t["w"].compute().to_numpy(),
    "NumPy, from the frame": lambda t: t.compute()["w"].to_numpy(),
}


@pytest.mark.parametrize("weights", WEIGHTS)
def test_a_merge_that_orders_the_rows_of_each_partition(table, anywhere, weights):
    m = dd.merge(SMALL, table, on="key")
    expected = np.average(table[C].compute(), 0, table["w"].compute())
    if weights != "series":
        for rows in m[C], m[C].astype("float32").abs().values:
            with pytest.raises(ValueError, match=r"call persist\(\)"):
                mean_of(rows, WEIGHTS[weights](m.repartition(npartitions=7)))
        m = m.persist()
    assert_allclose(mean_of(m[C], WEIGHTS[weights](m)), expected)


def test_that_merge_over_files_that_arrow_reads(folder):
    with dask.config.set({"dataframe.parquet.minimum-partition-size": 20000}):
        m = dd.merge(SMALL, dd.read_parquet(folder / "parquet", filesystem="arrow"), on="key")
        for rows in m[C], m[C].values:
            with pytest.raises(ValueError, match=r"call persist\(\)"):
                mean_of(rows, m["w"].values)
        frame = m.compute()
        assert_allclose(mean_of(m[[*C, "w"]], "w"), np.average(frame[C], 0, frame["w"]))


@pytest.mark.parametrize("n_partitions", [2, 11])
def test_that_merge_in_as_many_partitions_whichever_columns_are_read(table, n_partitions):
    m = dd.merge(SMALL, table.repartition(npartitions=n_partitions), on="key")
    for rows in m[C], m[C].values:
        for weights in m["w"].values, m["w"].compute().to_numpy():
            with pytest.raises(ValueError, match=r"call persist\(\)"):
                mean_of(rows, weights)
    both = m[[*C, "w"]].persist().values
    frame = table.compute()
    assert_allclose(mean_of(both[:, :5], both[:, 5]), np.average(frame[C], 0, frame["w"]))


def test_labels_of_that_merge(table, anywhere):
    m = dd.merge(SMALL, table, on="key")
    model = labeling(m[C])
    for call in model.labels_.compute, lambda: m.assign(label=model.labels_):
        with pytest.raises(ValueError, match=r"call persist\(\)"):
            call()
    for call in model.predict, model.transform, lambda rows: kseed.dask.kmeans_parallel(rows, 2):
        with pytest.raises(ValueError, match=r"call persist\(\)"):
            call(m[C])
    m = m.persist()
    assert_array_equal(model.predict(m[C]).compute(), nearest(m.compute(), model))


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("is_filtered", [False, True])
def test_steps_that_keep_the_order_need_no_persisting(table, weights, is_filtered):
    t = table[table["b"] > -1].repartition(npartitions=3) if is_filtered else table
    frame, rows = t.compute(), (t[C] - t[C].mean()) * 2
    expected = np.average(rows.compute(), 0, frame["w"])
    assert_allclose(mean_of(rows, WEIGHTS[weights](t)), expected)
    model = labeling(t[C].astype("float32"))
    assert_array_equal(model.labels_.compute(), nearest(frame, model))


ROW_WISE = {
    "standardize": lambda t: (t - t.mean()) / t.std(),
    "ufunc": lambda t: np.log1p(t.abs()),
    "query and round": lambda t: t.query("a > 0").round(1),
    "concat": lambda t: dd.concat([t, t.where(t > 0, 0)]),
    "through an array": lambda t: dd.from_dask_array(t.to_dask_array(lengths=True) + 1, C),
}


@pytest.mark.parametrize("step", ROW_WISE)
@pytest.mark.parametrize("n_partitions", [1, 11])
def test_usual_row_wise_steps_can_be_labeled(table, step, n_partitions):
    t = ROW_WISE[step](table[C].repartition(npartitions=n_partitions))
    for rows in t, t.values:
        model = labeling(rows)
        assert_array_equal(model.labels_.compute(), nearest(t.compute(), model))


def test_weights_from_files_beside_rows_from_pandas(table, anywhere):
    frame = table.compute()
    expected = np.average(frame[C], 0, frame["w"])
    for rows in dd.from_pandas(frame[C], 8), dd.from_pandas(frame[C], 8) + 0:
        assert_allclose(mean_of(rows, table["w"]), expected)
    assert_allclose(mean_of(table[C] + 0, dd.from_pandas(frame["w"], 8)), expected)


def test_labels_can_be_assigned(table, anywhere):
    rows, frame = table[C].astype("float32"), table.compute()
    model = labeling(rows)
    expected = nearest(frame, model)
    for labels in model.predict(rows), model.labels_:
        for target in rows, table, table[[*C, "id"]]:
            labeled = target.assign(label=labels)
            assert_array_equal(labeled.compute()["label"], expected)
            assert_array_equal(labeled[["a", "label"]].compute()["label"], expected)
    # As any array can.
    for target in frame, dd.from_pandas(frame, 8):
        labels = model.predict(table[C])
        assert_array_equal(target.assign(label=labels.compute_chunk_sizes())["label"], expected)


SOURCES = {
    "parquet": lambda folder: dd.read_parquet(folder / "parquet"),
    "csv": lambda folder: dd.read_csv(str(folder / "csv" / "*.csv")),
    "pandas": lambda folder: dd.from_pandas(pd.read_parquet(folder / "parquet"), 5),
}
STEPS = {
    "project": lambda t: t[[*C, "w", "key", "id"]],
    "filter": lambda t: t[t["b"] > -1],
    "filter by place": lambda t: t[t["id"].between(N // 3, N - N // 4)],
    "merge on the left": lambda t: dd.merge(SMALL, t, on="key"),
    "merge on the right": lambda t: t.merge(SMALL, on="key"),
    "broadcast": lambda t: t.merge(dd.from_pandas(SMALL, 2), on="key", broadcast=True),
    "join": lambda t: t.merge(dd.from_pandas(pd.DataFrame({"id": range(N)}), 6), on="id"),
    "shuffle": lambda t: t.shuffle("id"),
    "cast": lambda t: t.astype({"a": "float32", "c": "float32"}),
    "fewer partitions": lambda t: t.repartition(npartitions=2),
    "more partitions": lambda t: t.repartition(npartitions=11),
    "new index": lambda t: t.reset_index(drop=True),
}
ROWS = {
    "frame": lambda t: t[C],
    "cast": lambda t: t[C].astype("float64"),
    "array": lambda t: t[C].to_dask_array(),
}


def outcomes_of_a_random_pipeline(folder, seed):
    """Check a weighted fit and the labels, and yield how each ended."""
    rng = np.random.default_rng(seed)
    source, form, weights = (rng.choice(list(each)) for each in (SOURCES, ROWS, WEIGHTS))
    steps = list(rng.choice(list(STEPS), rng.integers(4)))
    t = SOURCES[source](folder)
    for step in steps:
        t = STEPS[step](t)
    rows, frame, case = ROWS[form](t), t.compute(), ", ".join([source, *steps, form, weights])

    def weighted():
        mean = mean_of(rows, WEIGHTS[weights](t))
        assert_allclose(mean, np.average(frame[C].astype(float), 0, frame["w"]), err_msg=case)

    def labeled():
        # The labels of an array are in its own order.
        same = pd.DataFrame(rows.compute(), columns=C) if form == "array" else frame
        model = labeling(rows)
        assert_array_equal(model.labels_.compute(), nearest(same, model), err_msg=case)

    may_reorder = any(step.startswith(("merge", "broadcast", "join", "shuffle")) for step in steps)
    is_one_frame = form != "array" and weights == "series"
    for call, may_refuse in (weighted, may_reorder and not is_one_frame), (labeled, may_reorder):
        try:
            call()
        except ValueError as error:
            assert may_refuse and "call persist()" in str(error), (case, error)
            yield "refused"
        else:
            yield "right"


@pytest.mark.parametrize(
    ("anywhere", "seeds"),
    [
        ("threads", range(20)),
        ("processes", range(40, 46)),
        pytest.param("threads", [*range(20, 30), *range(100, 400)], marks=pytest.mark.slow),
        pytest.param("processes", [*range(46, 50), *range(400, 450)], marks=pytest.mark.slow),
    ],
    indirect=["anywhere"],
)
def test_random_pipelines(folder, anywhere, seeds):
    seen = Counter(each for seed in seeds for each in outcomes_of_a_random_pipeline(folder, seed))
    assert min(seen["refused"], seen["right"]) > 0.1 * seen.total()
