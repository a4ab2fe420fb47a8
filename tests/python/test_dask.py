"""kseed.dask against the local functions, on Dask's threads and on worker processes."""

import os
import pickle
import re
import signal
from collections import Counter

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client
from laws import p_value
from numpy.testing import assert_allclose, assert_array_equal

import kseed
import kseed.dask
from kseed._inputs.start import make_start
from kseed._parts.survey import survey
from kseed.dask import _partitions, _seeding

# Empty partitions, some smaller than k, more than one level of the tree, and split columns.
CHUNKS = ((0, 3, 150, 0, 1, 46, 100, 100, 2, 98, 100), (3, 2))


def blobs(n=600, d=5, k=8, seed=0, dtype=np.float64):
    random = np.random.default_rng(seed)
    centers = 6 * random.standard_normal((k, d))
    return (centers[np.arange(n) * k // n] + random.standard_normal((n, d))).astype(dtype)


def fit(X, sample_weight=None, **parameters):
    parameters = {"n_clusters": 8, "random_state": 0, **parameters}
    return kseed.dask.KMeans(**parameters).fit(X, sample_weight=sample_weight)


def assert_same_fit(model, local, rtol=1e-10):
    assert model.cluster_centers_.dtype == local.centers.dtype
    assert_allclose(model.cluster_centers_, local.centers, rtol=rtol, atol=rtol)
    assert_array_equal(model.labels_.compute(), local.labels)
    assert model.inertia_ == pytest.approx(local.inertia, rel=rtol)
    assert model.n_iter_ == local.n_iter


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_lloyd_is_the_local_one(metric, dtype, is_weighted):
    X = blobs(dtype=dtype)
    X[[5, 400]] = 0
    weights = np.random.default_rng(1).uniform(0.1, 3, len(X)) if is_weighted else None
    if is_weighted:
        weights[200:300] = 0  # a whole partition
    start = X[[10, 11, 12, 12, 160, 161, 500, 500]]  # two clusters start empty
    model = fit(da.from_array(X, CHUNKS), weights, init=start, metric=metric)
    local = kseed.lloyd(X, start, sample_weight=weights, metric=metric)
    assert_same_fit(model, local, rtol=1e-6 if dtype is np.float32 else 1e-10)


@pytest.mark.parametrize("tol", [0.01, 0.1])
def test_the_tolerance_is_against_the_variance_of_all_rows(tol):
    X = blobs()
    start = X[:8]
    local = kseed.lloyd(X, start, tol=tol)
    assert local.n_iter < kseed.lloyd(X, start, tol=0).n_iter
    assert_same_fit(fit(da.from_array(X, CHUNKS), init=start, tol=tol), local)


@pytest.mark.parametrize("init", ["auto", "k-means||"])
def test_one_sided_partitions_give_the_quality_of_a_local_fit(init):
    X = blobs(2000, k=20)
    costs = [
        fit(da.from_array(X, (200, -1)), n_clusters=20, init=init, random_state=seed).inertia_
        for seed in range(4)
    ]
    local = [kseed.kmeans(X, 20, init=init, random_state=seed).inertia for seed in range(20)]
    assert np.mean(costs) <= np.mean(local) + 2 * np.std(local) + 0.01 * min(local)


@pytest.mark.parametrize(
    "weights", [pytest.param([1, 1, 1, 1], marks=pytest.mark.slow), [2, 0, 1, 3]]
)
def test_a_round_follows_the_law_of_the_paper(weights):
    X, weights, draws = np.array([[0.0], [1], [3], [7]]), np.array(weights, float), 400
    law = {}
    for first in np.flatnonzero(weights):
        masses = weights * (X[:, 0] - X[first, 0]) ** 2
        chances = np.minimum(1, 1.3 * masses / masses.sum())
        for picked in np.ndindex(2, 2, 2, 2):
            chance = np.where(picked, chances, 1 - chances).prod() * weights[first] / weights.sum()
            if chance > 0:
                law[(first, *np.flatnonzero(picked))] = chance
    start, seen = make_start("k-means||", {"rounds": 1, "oversampling": 1.3}), Counter()
    with dask.config.set(scheduler="synchronous"):
        parts = _partitions.Partitions(da.from_array(X, (2, 1)), weights, "euclidean", None)
        for seed in range(draws):
            found = survey(parts, 1, seed)
            first, *picked = _seeding.overseed(parts, found, 1, start, seed)[0].indices
            seen[(first, *sorted(picked))] += 1
    assert p_value(seen, law, draws) > 1e-3


@pytest.mark.parametrize("oversampling", [0.01, 2])
def test_seeds_are_distinct_rows_of_positive_weight(oversampling):
    X, weights = np.repeat(blobs(60, dtype=np.float32), 10, axis=0), np.arange(600) // 10 % 2
    seeding = kseed.dask.kmeans_parallel(
        da.from_array(X, CHUNKS),
        25,
        rounds=1,
        oversampling=oversampling,
        sample_weight=da.from_array(weights, 77),
        random_state=0,
    )
    assert_array_equal(seeding.centers, X[seeding.indices], strict=True)
    assert len(np.unique(seeding.centers, axis=0)) == 25
    assert weights[seeding.indices].all()


@pytest.mark.parametrize("init", ["auto", "k-means||"])
def test_too_few_distinct_rows_warn_and_cost_nothing(init):
    X = da.from_array(np.tile([[0.1, 0.7], [0.3, 0.2], [5, 5]], (30, 1)), (7, 2))
    with pytest.warns(UserWarning, match=r"\b3\b"):
        model = fit(X, n_clusters=5, init=init)
    assert model.inertia_ == 0
    assert np.isfinite(model.cluster_centers_).all()


def test_results_are_lazy_in_row_order_and_need_no_known_chunks():
    X = blobs()
    lazy = da.from_array(X, (100, -1))
    kept = X[X[:, 0] > 0]
    lazy = lazy[lazy[:, 0] > 0]
    model = fit(lazy, lazy[:, 1] ** 2, n_clusters=4)
    results = [model.labels_, model.predict(lazy), model.transform(lazy)]
    assert all(isinstance(result, da.Array) for result in results)
    labels, predicted, distances = dask.compute(*results)
    assert_array_equal(labels, model.predict(kept), strict=True)
    assert_array_equal(predicted, labels)
    assert (distances.shape, distances.dtype) == ((len(kept), 4), np.float64)
    assert_allclose(distances, model.transform(kept), rtol=1e-11)
    assert model.score(lazy, sample_weight=kept[:, 1] ** 2) == pytest.approx(-model.inertia_)


def test_a_pickle_leaves_the_data_out():
    X = blobs(6000)
    model = fit(da.from_array(X, (1000, -1)))
    stored = pickle.dumps(model)
    assert len(stored) < 2000
    assert_array_equal(pickle.loads(stored).predict(X), model.labels_.compute())


def spoiled(cell=None, weight=None):
    X, weights = blobs(), np.ones(600)
    if cell is not None:
        X[[351, 590], 2] = cell
    if weight is not None:
        weights[351] = weight
    return X, weights


@pytest.mark.parametrize(
    ("X", "weights", "k"),
    [
        (*spoiled(cell=np.nan), 3),
        (*spoiled(cell=np.inf), 3),
        (*spoiled(weight=-1), 3),
        (*spoiled(weight=np.nan), 3),
        (blobs(), np.zeros(600), 3),
        (blobs(), np.ones(599), 3),
        (blobs(), None, 601),
        (blobs()[:0], None, 1),
        (blobs()[:, 0], None, 3),
    ],
)
def test_bad_input_gives_the_local_error(X, weights, k):
    with pytest.raises(ValueError) as local:
        kseed.kmeans(X, k, sample_weight=weights)
    with pytest.raises(ValueError, match=f"^{re.escape(str(local.value))}$"):
        fit(da.from_array(X, 50), weights, n_clusters=k)


def test_errors_of_frames_of_predict_and_of_starts():
    frame = pd.DataFrame(blobs(), columns=list("abcde"))
    with pytest.raises((TypeError, ValueError), match="'name'"):
        fit(dd.from_pandas(frame.assign(name="x"), 4))
    with pytest.raises(ValueError, match="init must be"):
        fit(da.from_array(blobs()), init="k-means++")
    with pytest.raises(ValueError, match="row 351"):  # only one bad row, as tasks end in any order
        fit(blobs()).predict(da.from_array(spoiled(cell=np.nan)[0][:550], 50)).compute()


def test_score_checks_partitions_of_no_weight():
    X, weights = spoiled(cell=np.nan)[0][:550], np.arange(550) < 300
    with pytest.raises(ValueError, match="NaN in row 351"):
        fit(blobs()).score(da.from_array(X, 50), sample_weight=weights)


def assert_same_bits(a, b):
    assert_array_equal(a.cluster_centers_, b.cluster_centers_)
    assert (a.inertia_, a.n_iter_) == (b.inertia_, b.n_iter_)


def test_workers_give_the_bits_of_local_threads_from_memory_zarr_and_parquet(cluster, tmp_path):
    X, weights = blobs(), np.random.default_rng(2).uniform(size=600)
    array = da.from_array(X, (150, -1))
    expected = fit(array, weights)
    array.to_zarr(tmp_path / "x.zarr")
    frame = pd.DataFrame(X, columns=list("abcde")).assign(w=weights)
    dd.from_pandas(frame, 4).to_parquet(tmp_path / "x.parquet")
    with Client(cluster):
        assert_same_bits(fit(array, weights), expected)
        assert_same_bits(fit(da.from_zarr(tmp_path / "x.zarr"), weights), expected)
        for table in (dd.from_pandas(frame, 4), dd.read_parquet(tmp_path / "x.parquet")):
            model = fit(table[list("abcde")], table["w"])
            assert_same_bits(model, expected)
            assert list(model.feature_names_in_) == list("abcde")
            assert_array_equal(model.labels_.compute(), expected.predict(X))
        with pytest.raises(ValueError, match="NaN in row 351"):
            fit(da.from_array(spoiled(cell=np.nan)[0], 50))


@pytest.mark.usefixtures("small_sample")
def test_a_worker_killed_in_the_middle_of_a_fit_changes_nothing(cluster, tmp_path):
    array = da.from_array(blobs(), (150, -1))
    array.to_zarr(tmp_path / "x.zarr")
    log = tmp_path / "reads"

    def read(block, block_id=None):
        if block_id == (1, 0):
            with log.open("a") as file:
                file.write("x")
            if log.stat().st_size == 3:  # the first pass of Lloyd
                os.kill(os.getpid(), signal.SIGKILL)
        return block

    with Client(cluster) as client:
        before = set(client.run(os.getpid).values())
        model = fit(da.from_zarr(tmp_path / "x.zarr").map_blocks(read, meta=blobs()[:0]))
        client.wait_for_workers(2)
        assert set(client.run(os.getpid).values()) != before
    assert_same_bits(model, fit(array))
    # The survey, the sample, the iterations, the cost, and the lost read.
    assert log.stat().st_size >= 4 + model.n_iter_
