"""kseed.dask.assign, weights by a column's name, and what a failing task tells the user."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import blobs, random_weights

import kseed
import kseed.dask

X = blobs(900, 3, 4)
FRAME = pd.DataFrame(X, columns=list("abc"))
CENTERS = X[:4]


def fit(rows, sample_weight=None, k=4):
    return kseed.dask.KMeans(k, init=CENTERS[:k], max_iter=1).fit(rows, sample_weight=sample_weight)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_assign_gives_the_local_labels_and_costs(anywhere, metric):
    expected = kseed.assign(X, CENTERS, metric=metric)
    for rows in da.from_array(X, ((400, 0, 500), 2)), dd.from_pandas(FRAME, 4), X:
        results = dask.compute(*kseed.dask.assign(rows, CENTERS, metric=metric))
        for actual, wanted in zip(results, expected, strict=True):
            assert_array_equal(actual, wanted, strict=True)


def test_assign_reads_each_partition_once_and_only_when_asked():
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    rows = da.from_array(X, (300, 3)).map_blocks(read, meta=X[:0])
    results = kseed.dask.assign(rows, CENTERS)
    assert reads == []
    dask.compute(*results)
    assert reads == [300] * 3


def test_both_results_can_be_columns_of_the_frame():
    frame = dd.from_pandas(FRAME, 4)
    labels, costs = kseed.dask.assign(frame, CENTERS)
    labeled = frame.assign(label=labels, cost=costs).compute()
    assert_array_equal(labeled[["label", "cost"]].T, kseed.assign(X, CENTERS))


def test_assign_checks_its_arguments_at_once():
    frame = dd.from_pandas(FRAME, 4)
    for rows, centers, message in [
        (frame, CENTERS[:, :2], "X has 3 columns, but centers has 2"),
        (frame, CENTERS * np.nan, "centers contains NaN"),
        (frame, FRAME[list("cba")][:4], "same order"),
        (frame.shuffle("a"), CENTERS, r"call persist\(\)"),
    ]:
        with pytest.raises(ValueError, match=message):
            kseed.dask.assign(rows, centers)


def test_a_column_of_weights_is_no_feature_and_needs_no_order(anywhere):
    weights = random_weights(len(X))
    table = FRAME.assign(w=weights)[list("awbc")]
    for rows in table, dd.from_pandas(table, 4), dd.from_pandas(table, 4).shuffle("b"):
        model = fit(rows, "w", k=1)
        assert list(model.feature_names_in_) == list("abc")
        assert_allclose(model.cluster_centers_[0], np.average(X, 0, weights))
        assert_allclose(model.score(rows, sample_weight="w"), -model.inertia_)
    model = fit(dd.from_pandas(table, 4), "w")
    assert_array_equal(model.labels_.compute(), model.predict(FRAME))


@pytest.mark.parametrize("rows", [dd.from_pandas(FRAME, 2), da.from_array(X)])
def test_a_name_that_is_no_column(rows):
    with pytest.raises((TypeError, ValueError), match="sample_weight='w'"):
        fit(rows, "w")


def test_a_pandas_frame_keeps_its_names():
    with pytest.raises(ValueError, match="same order"):
        fit(FRAME).predict(FRAME[list("cba")])


def test_labels_belong_to_the_frame_as_it_was_fitted():
    frame = dd.from_pandas(FRAME, 4)
    model = fit(frame)
    frame["a"] *= -10
    frame["z"] = 1.0
    assert_array_equal(frame.assign(label=model.labels_).compute()["label"], model.predict(FRAME))


@pytest.mark.parametrize("kind", [UnicodeError, ValueError, KeyError])
def test_an_error_in_the_users_task_keeps_its_class_and_cause(anywhere, kind):
    def fail(block):
        raise kind("X is broken in row 3") from OSError("the cause")

    with pytest.raises(kind, match="X is broken in row 3") as caught:
        fit(da.from_array(X, (300, 3)).map_blocks(fail, meta=X[:0]))
    assert type(caught.value) is kind
    assert str(caught.value.__cause__) == "the cause"
