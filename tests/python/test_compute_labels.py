"""Fits that give no labels, or approximate ones."""

import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from support import blobs, random_weights, topics

import kseed
import kseed.dask

# Rows and k for which the default fit samples, anneals alone, and ends in Hartigan's method.
SPARING = {
    "sample": lambda: (blobs(400_000, 2, 30, spread=1.0), 10),
    "separated": lambda: (blobs(150_000, 2, 10, spread=300.0), 10),
    "wide": lambda: (blobs(8000, 64, 40, spread=1.0, dtype=np.float32), 128),
    "text": lambda: (sp.csr_array(topics(3000, 400, 6)), 6),
}
FEW = blobs(300, 3, 4)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("name", SPARING)
def test_centers_alone_take_fewer_distances_and_cost_about_the_same(name, metric):
    X, k = SPARING[name]()
    common = {"metric": metric, "sample_weight": random_weights(X.shape[0])}
    whole = kseed.kmeans(X, k, random_state=0, **common)
    fit = kseed.kmeans(X, k, compute_labels=False, random_state=0, **common)
    assert fit.labels is None
    assert fit.inertia is None
    assert fit.n_iter == 0
    assert fit.n_distances < whole.n_distances
    assert fit.centers.dtype == whole.centers.dtype
    assert kseed.cost(X, fit.centers, **common) < 1.01 * whole.inertia
    assert len(np.unique(kseed.assign(X, fit.centers, metric=metric)[0])) == k


def first_rows(X, k, random_state):
    return X[:k]


@pytest.mark.parametrize("init", ["auto", "k-means++", "random", FEW[:4], first_rows])
def test_where_lloyd_is_needed_the_centers_are_those_of_the_whole_fit(init):
    whole = kseed.kmeans(FEW, 4, init=init, random_state=0)
    bare = kseed.kmeans(FEW, 4, init=init, compute_labels=False, random_state=0)
    assert_array_equal(bare.centers, whole.centers)
    assert (bare.labels, bare.inertia) == (None, None)
    rough = kseed.kmeans(FEW, 4, init=init, compute_labels="approximate", random_state=0)
    assert_array_equal(rough.labels, whole.labels)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_approximate_labels_are_mostly_the_nearest_and_have_their_true_cost(metric):
    X, weights = blobs(30_000, 16, 40, spread=1.0), random_weights(30_000)
    common = {"metric": metric, "sample_weight": weights, "random_state": 0}
    fit = kseed.kmeans(X, 1024, compute_labels="approximate", **common)
    assert fit.n_iter == 0
    assert np.mean(fit.labels == kseed.assign(X, fit.centers, metric=metric)[0]) > 0.97
    assert len(np.unique(fit.labels[weights > 0])) == 1024
    own = fit.centers[fit.labels]
    costs = ((X - own) ** 2).sum(axis=1)
    if metric == "cosine":
        costs = 1 - (X * own).sum(axis=1) / np.linalg.norm(X, axis=1)
    assert_allclose(fit.inertia, costs @ weights, rtol=1e-10)
    again = kseed.kmeans(X, 1024, compute_labels="approximate", n_threads=3, **common)
    assert_array_equal(again.labels, fit.labels)


def test_restarts_keep_the_best_centers():
    X, k = SPARING["wide"]()
    one, best = (kseed.kmeans(X, k, n_init=n, compute_labels=False, random_state=0) for n in (1, 6))
    assert kseed.cost(X, best.centers) < kseed.cost(X, one.centers)


def test_rows_that_no_sample_holds_are_still_checked():
    X, k = SPARING["sample"]()
    X[123_457, 1] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        kseed.kmeans(X, k, compute_labels=False, random_state=0)


def test_too_few_distinct_rows_still_warn():
    with pytest.warns(UserWarning, match=r"distinct clusters \(5\)"):
        kseed.kmeans(np.tile(FEW[:5], (100_000, 1)), 8, compute_labels=False, random_state=0)


@pytest.mark.parametrize("kind", [kseed.KMeans, kseed.dask.KMeans])
def test_a_model_without_labels_predicts_and_forgets_earlier_ones(kind):
    model = kind(4, random_state=0).fit(FEW)
    labels = np.asarray(model.labels_)
    model.set_params(compute_labels=False)
    assert_array_equal(model.fit_predict(FEW), labels)
    for each in model, pickle.loads(pickle.dumps(model)):
        assert not hasattr(each, "labels_")
        assert not hasattr(each, "inertia_")
        assert clone(each).compute_labels is False


def test_dask_predicts_without_the_column_of_weights():
    frame = dd.from_pandas(pd.DataFrame(FEW, columns=list("abc")).assign(w=2.0), npartitions=3)
    model = kseed.dask.KMeans(4, compute_labels=False, random_state=0)
    labels = model.fit_predict(frame, sample_weight="w").compute()
    assert_array_equal(labels, kseed.assign(FEW, model.cluster_centers_)[0])


def test_dask_saves_two_passes():
    reads, rows = [], blobs(50_000, 3, 4)

    def read(block):
        reads.append(len(block))
        return block

    def passes(compute_labels):
        X = da.from_array(rows, chunks=-1).map_blocks(read, meta=rows[:0])
        reads.clear()
        kseed.dask.KMeans(4, compute_labels=compute_labels, random_state=0).fit(X)
        return len(reads)

    assert (passes(False), passes(True)) == (2, 4)


def test_verbose_shows_no_inertia(capsys):
    kseed.kmeans(*SPARING["sample"](), compute_labels=False, random_state=0, verbose=1)
    printed = capsys.readouterr().out
    assert "converged" in printed
    assert "inertia" not in printed


@pytest.mark.parametrize("value", ["exact", None, 1])
def test_other_values_are_refused(value):
    with pytest.raises((TypeError, ValueError), match="True, False or 'approximate'"):
        kseed.kmeans(FEW, 4, compute_labels=value)
    with pytest.raises(ValueError, match="True, False or 'approximate'"):
        kseed.KMeans(4, compute_labels=value).fit(FEW)
