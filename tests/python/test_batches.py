"""Batches of any source: their results, their passes and their errors."""

import pickle
import signal
import sqlite3
import threading

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_bits, blobs, peak_bytes, random_weights, signals, topics

import kseed
from kseed._batches import sources, stream

SMALL = blobs(3000, 6, 5, dtype=np.float32)
TALL = blobs(90_000, 6, 12, dtype=np.float32, spread=1.5)  # more rows than a sample has


@pytest.fixture(autouse=True)
def short_parts(monkeypatch):
    monkeypatch.setattr(sources, "_MOST_PART_ROWS", 1100)
    monkeypatch.setattr(stream, "_SPARSE_PART_ROWS", 700)


def cut(X, length):
    return [X[first : first + length] for first in range(0, X.shape[0], length)]


class Counted:
    def __init__(self, batches):
        self.batches, self.reads = batches, 0

    def __iter__(self):
        self.reads += 1
        return iter(self.batches)


def shuffling(X):
    rng = np.random.default_rng(0)
    return kseed.Batches(lambda: cut(rng.permutation(X), 500))


def fields(fit):
    return fit.centers, fit.labels, fit.inertia


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("init", ["auto", "k-means++", "k-means||", "random"])
def test_few_rows_get_the_very_fit_of_their_array(init, metric):
    weights = random_weights(len(SMALL)) * (np.arange(len(SMALL)) % 7 > 0)
    options = {"init": init, "metric": metric, "sample_weight": weights, "random_state": 0}
    source = Counted(cut(SMALL, 170))
    fit = kseed.kmeans(kseed.Batches(source), 5, **options)
    assert_same_bits(fields(fit), fields(kseed.kmeans(SMALL, 5, **options)))
    assert source.reads == 2


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("weights", [None, 3.0, random_weights(len(TALL))], ids=type)
def test_many_rows_take_four_reads_and_get_exact_labels(weights, metric):
    options = {"metric": metric, "sample_weight": weights}
    source = Counted(cut(TALL, 4000))
    fit = kseed.kmeans(kseed.Batches(source), 12, random_state=0, **options)
    assert source.reads == 4
    assert fit.centers.dtype == np.float32
    assert fit.converged
    assert_array_equal(fit.labels, kseed.assign(TALL, fit.centers, metric=metric)[0])
    assert fit.inertia == pytest.approx(kseed.cost(TALL, fit.centers, **options), rel=1e-12)
    assert fit.inertia < 1.003 * kseed.kmeans(TALL, 12, random_state=0, **options).inertia
    assert fit.n_distances > 2 * 12 * len(TALL)


def test_a_fit_without_labels_takes_two_reads():
    source = Counted(cut(TALL, 4000))
    fit = kseed.kmeans(kseed.Batches(source), 12, compute_labels=False, random_state=0)
    assert (source.reads, fit.labels, fit.inertia) == (2, None, None)
    assert kseed.cost(TALL, fit.centers) < 1.003 * kseed.kmeans(TALL, 12, random_state=0).inertia


def test_rows_that_a_sample_lacks_still_get_their_centers():
    X = np.zeros((80_000, 2))
    X[[7, 40_000, 79_999]] = [[1, 0], [0, 1], [1, 1]]
    for labels in True, False:
        fit = kseed.kmeans(kseed.Batches(X), 4, compute_labels=labels, random_state=0)
        assert kseed.cost(X, fit.centers) == 0
    with pytest.warns(UserWarning, match=r"distinct clusters \(4\)"):
        kseed.kmeans(kseed.Batches(X), 6, compute_labels=False, random_state=0)


def reusing(X, length):
    def read():
        buffer = np.empty((length, X.shape[1]), X.dtype)
        for rows in cut(X, length):
            buffer[: len(rows)] = rows
            yield buffer[: len(rows)]

    return read


def test_the_bits_depend_on_the_rows_alone(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        names = list("abcdef")
        frames = [pd.DataFrame(rows, columns=names) for rows in cut(TALL, 7001)]
        sources = [
            cut(TALL, 97),
            [TALL[:0], TALL[:1], [], TALL[1:]],
            reusing(TALL, 1100),
            [[rows] for rows in cut(TALL, 5000)],
            [frames[0], *(frame[names[::-1]] for frame in frames[1:])],
            pd.DataFrame(TALL, np.arange(len(TALL)) / 2),
            pl.DataFrame(TALL, ["*", "^a.*$", *"cdef"]).lazy(),
            pl.DataFrame({"vector": TALL}).lazy(),
            pa.table(dict(zip(names, TALL.T, strict=True))),
            file.create_dataset("x", data=TALL, chunks=(777, 2), compression="lzf"),
            zarr.array(TALL, chunks=(40_000, 6)),
        ]
        expected = fields(kseed.kmeans(kseed.Batches(TALL), 12, random_state=0, n_threads=1))
        for number, source in enumerate(sources):
            fit = kseed.kmeans(kseed.Batches(source), 12, random_state=0, n_threads=1 + number % 3)
            assert_same_bits(fields(fit), expected)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_measures_are_those_of_the_array(metric):
    X, centers, weights = kseed.Batches(cut(SMALL, 170)), SMALL[:9], random_weights(len(SMALL))
    weights[:1500] = 0
    for call in kseed.assign, lambda *both, metric: kseed.nearest(*both, 3, metric=metric):
        assert_same_bits(call(X, centers, metric=metric), call(SMALL, centers, metric=metric))
    options = {"metric": metric, "sample_weight": weights}
    assert kseed.cost(X, centers, power=1, **options) == pytest.approx(
        kseed.cost(SMALL, centers, power=1, **options), rel=1e-12
    )
    for fit in kseed.lloyd(X, centers, **options), kseed.kmeans(X, 9, init=centers, **options):
        expected = kseed.lloyd(SMALL, centers, **options)
        assert_array_equal(fit.labels, expected.labels)
        assert_allclose(fit.centers, expected.centers, rtol=1e-6)
        assert fit.n_iter == expected.n_iter


def test_a_callable_starts_from_the_sample():
    sizes = []

    def init(X, k, random_state):
        sizes.append(len(X))
        return X[random_state.choice(len(X), k, replace=False)]

    fit = kseed.kmeans(kseed.Batches(TALL), 12, init=init, n_init=2, random_state=0)
    assert len(sizes) == 2
    assert sizes[0] < len(TALL) / 2
    assert_array_equal(fit.labels, kseed.assign(TALL, fit.centers)[0])


def test_sparse_batches_stay_sparse():
    X = sp.csr_array(topics(40_000, 20_000, 5))
    fits = []
    used = peak_bytes(
        lambda: fits.append(kseed.kmeans(kseed.Batches(cut(X, 999)), 5, random_state=0))
    )
    assert used < 60e6
    assert_array_equal(fits[0].labels, kseed.assign(X, fits[0].centers)[0])
    assert fits[0].inertia < 1.01 * kseed.kmeans(X, 5, random_state=0).inertia


def test_batches_of_mixed_types_lose_no_digit():
    X = [np.ones((5, 1), np.float32), np.full((5, 1), 1 + 1e-12), np.full((5, 1), 7, np.uint8)]
    assert sorted(kseed.kmeans(kseed.Batches(X), 3).centers.ravel()) == [1, 1 + 1e-12, 7]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_columns_are_chosen_by_name(make):
    weights = random_weights(len(SMALL))
    columns = {"w": weights, "b": SMALL[:, 1], "a": SMALL[:, 0]}
    source = [
        make({name: values[at : at + 500] for name, values in columns.items()})
        for at in range(0, 3000, 500)
    ]
    for names, places in ((None, [1, 0]), (["a", "b"], [0, 1]), ("a", [0])):
        fit = kseed.kmeans(
            kseed.Batches(source, columns=names), 4, sample_weight="w", random_state=0
        )
        expected = kseed.kmeans(SMALL[:, places], 4, sample_weight=weights, random_state=0)
        assert_same_bits(fields(fit), fields(expected))
    with pytest.raises(ValueError, match=r"one column named 'c', but has \['w', 'b', 'a'\]"):
        kseed.kmeans(kseed.Batches(source, columns=["a", "c"]), 4)


@pytest.mark.parametrize("compute_labels", [True, False])
def test_the_estimator_fits_predicts_and_scores(compute_labels):
    frame = pd.DataFrame(TALL, columns=list("abcdef"))
    source = Counted(cut(frame.assign(w=2.0), 9000))
    model = kseed.KMeans(12, compute_labels=compute_labels, random_state=0)
    labels = model.fit_predict(kseed.Batches(source), sample_weight="w")
    assert source.reads == (4 if compute_labels else 3)
    assert list(model.feature_names_in_) == list("abcdef")
    assert_array_equal(labels, model.predict(frame))
    assert_array_equal(labels, model.predict(kseed.Batches(frame)))
    assert model.score(kseed.Batches(source), sample_weight="w") == pytest.approx(
        2 * model.score(frame)
    )
    with pytest.raises(ValueError, match="same order"):
        model.predict(kseed.Batches(frame, columns=list("bacdef")))
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(frame), labels)


@pytest.mark.parametrize(
    "call",
    [
        lambda X: kseed.kmeans_plusplus(X, 2),
        lambda X: kseed.balanced_kmeans(X, 2),
        lambda X: kseed.choose_k(X, [2, 3]),
        lambda X: kseed.kmeans_many(X, 2),
        lambda X: kseed.Shards([X]),
        lambda X: kseed.MiniBatchKMeans(2).fit(X),
        lambda X: kseed.KMeans(2).fit_transform(X),
        lambda X: kseed.KMeans(2).fit(SMALL).transform(X),
        lambda X: kseed.dask.KMeans(2).fit(X),
    ],
)
def test_other_calls_say_what_to_use_and_read_nothing(call):
    source = Counted([SMALL])
    with pytest.raises(TypeError, match="Batches are an X only for kmeans"):
        call(kseed.Batches(source))
    assert source.reads == 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (iter([SMALL]), "only once"),
        ((rows for rows in [SMALL]), "only once"),
        (pa.table({"a": [1.0]}).to_reader(), "only once"),
        (kseed.Shards([SMALL]), "pass it as X"),
        ({"a": [1.0]}, "source must be"),
        (3, "source must be"),
    ],
)
def test_other_sources_are_refused(source, message):
    with pytest.raises(TypeError, match=message):
        kseed.Batches(source)


@pytest.mark.parametrize(
    ("source", "options", "error", "message"),
    [
        ([], {}, ValueError, "X is empty"),
        ([SMALL[:0]], {}, ValueError, "X is empty"),
        ([SMALL[:1]], {}, ValueError, "n_clusters"),
        ([SMALL, SMALL[:, :5]], {}, ValueError, "row 3000 has length 5, not 6"),
        ([SMALL, np.full((1, 6), np.nan)], {}, ValueError, "NaN in row 3000, column 0"),
        ([(SMALL, SMALL[:, 0])], {}, TypeError, r"batch\[0\] for batch in loader"),
        (lambda: SMALL, {}, TypeError, "must return an iterator"),
        ([SMALL], {"sample_weight": np.ones(1200)}, ValueError, "1200.* 3000"),
        ([SMALL], {"sample_weight": np.ones(3001)}, ValueError, "3001.* 3000"),
        ([SMALL], {"sample_weight": np.r_[np.ones(2999), -1]}, ValueError, "row 2999"),
        ([SMALL], {"sample_weight": 0}, ValueError, "sample_weight"),
        ([SMALL], {"sample_weight": "w"}, TypeError, "must be frames or dicts"),
    ],
)
def test_bad_rows_and_weights_are_refused(source, options, error, message):
    with pytest.raises(error, match=message):
        kseed.kmeans(kseed.Batches(source), 2, **options)


@pytest.mark.parametrize("later", [0, 1100, 2199, 2201, 3000])
def test_rows_whose_number_changes_are_refused(later):
    lengths = iter([2200, later])
    X = kseed.Batches(lambda: [SMALL[: next(lengths)]])
    with pytest.raises(ValueError, match=f"{later} rows in pass 2, but 2200 in the first"):
        kseed.kmeans(X, 2, compute_labels=False)


def test_shuffled_rows_serve_only_where_nothing_depends_on_their_order():
    fit = kseed.kmeans(shuffling(TALL), 12, compute_labels=False, random_state=0)
    assert kseed.cost(TALL, fit.centers) < 1.003 * kseed.kmeans(TALL, 12, random_state=0).inertia
    for options in {}, {"compute_labels": False, "sample_weight": random_weights(len(TALL))}:
        with pytest.raises(ValueError, match="another order"):
            kseed.kmeans(shuffling(TALL), 12, **options)


@pytest.mark.parametrize(
    "error", [KeyError("x"), ValueError("X has no row 5"), StopAsyncIteration()]
)
def test_an_error_of_the_iterator_reaches_the_caller_as_it_is(error):
    def read():
        yield SMALL
        raise error

    arguments, n_threads = error.args, threading.active_count()
    with pytest.raises(type(error)) as caught:
        kseed.kmeans(kseed.Batches(read), 2)
    assert caught.value is error
    assert error.args == arguments
    assert threading.active_count() == n_threads


def test_every_step_keeps_to_the_given_threads(monkeypatch):
    given, call = set(), kseed._core.Call
    monkeypatch.setattr(kseed._core, "Call", lambda *each: given.add(each[3]) or call(*each))
    kseed.kmeans(kseed.Batches(TALL), 12, random_state=0, n_threads=1)
    assert given == {1}


def test_the_iterator_runs_on_the_callers_thread():
    database = sqlite3.connect(":memory:")  # it serves no other
    database.execute("create table points as select 1.0 x union all select 3.0")
    X = kseed.Batches(lambda: [database.execute("select x from points").fetchall()])
    assert kseed.kmeans(X, 1).centers.tolist() == [[2.0]]
    database.close()


def test_the_next_batch_is_read_while_the_core_works(monkeypatch):
    is_read, assign = threading.Event(), kseed._core.assign

    def read():
        yield SMALL[:1100]
        is_read.set()
        yield SMALL[1100:]

    def waiting(*arguments):
        assert is_read.wait(30)
        return assign(*arguments)

    monkeypatch.setattr(kseed._core, "assign", waiting)
    assert len(kseed.assign(kseed.Batches(read), SMALL[:2])[0]) == len(SMALL)


def test_ctrl_c_stops_a_long_part(monkeypatch):
    monkeypatch.setattr(sources, "_MOST_PART_ROWS", 2**18)
    rng, finished, assign = np.random.default_rng(0), [], kseed._core.assign
    X, centers = rng.random((2**18, 32), np.float32), rng.random((200_000, 32), np.float32)
    monkeypatch.setattr(kseed._core, "assign", lambda *both: finished.append(assign(*both)))
    with pytest.raises(KeyboardInterrupt), signals(signal.default_int_handler, 1.0):
        kseed.assign(kseed.Batches(X), centers)
    assert not finished


def test_verbose_shows_each_pass(capsys):
    kseed.kmeans(kseed.Batches(TALL), 12, random_state=0, verbose=1)
    printed = capsys.readouterr().out
    assert "reading, pass 1: 1100\n" in printed
    assert "reading, pass 4: 90000/90000" in printed
    assert printed.count("run 1 converged") == 1


def test_vectors_in_a_frame_with_an_index_of_floats():
    frame = pd.DataFrame({"vector": list(SMALL)}, index=np.arange(len(SMALL)) + 5.5)
    given = kseed.Batches([frame.iloc[:100], frame.iloc[100:]])
    assert_same_bits(kseed.assign(given, SMALL[:3]), kseed.assign(SMALL, SMALL[:3]))
