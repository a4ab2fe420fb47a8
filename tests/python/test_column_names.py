"""Centers with column names are never matched to X's by position alone."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import assert_same_bits, blobs

import kseed

X = blobs(40, 2, 3)
FRAMES = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}


def with_centers(centers):
    model = kseed.KMeans(3)
    model.cluster_centers_ = centers
    return model


CALLS = {
    "assign": kseed.assign,
    "nearest": lambda X, centers: kseed.nearest(X, centers, 2),
    "cost": kseed.cost,
    "lloyd": kseed.lloyd,
    "balanced_assign": kseed.balanced_assign,
    "kmeans": lambda X, centers: kseed.kmeans(X, 3, init=centers),
    "k_means": lambda X, centers: kseed.k_means(X, 3, init=centers),
    "balanced_kmeans": lambda X, centers: kseed.balanced_kmeans(X, 3, init=centers),
    "KMeans": lambda X, centers: kseed.KMeans(3, init=centers).fit(X).labels_,
    "BalancedKMeans": lambda X, centers: kseed.BalancedKMeans(3, init=centers).fit(X).labels_,
    "partial_fit": lambda X, centers: kseed.MiniBatchKMeans(3, init=centers).partial_fit(X).labels_,
    "predict": lambda X, centers: with_centers(centers).predict(X),
    "clusters": lambda X, centers: kseed.plot.clusters(X, with_centers(centers)).get_title(),
    "elbow": lambda X, centers: kseed.plot.elbow(X, [3], init=centers).lines[0].get_ydata(),
}


def named(kind, rows, names):
    return FRAMES[kind](dict(zip(names, np.array(rows.T), strict=True)))


@pytest.mark.filterwarnings("ignore:X has feature names", "ignore:More than 20 figures")
@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize("call", CALLS)
def test_names_must_agree_where_both_have_them(call, kind):
    call, centers = CALLS[call], named(kind, X[:3], "ab")
    with pytest.raises(ValueError, match="must be in the same order"):
        call(named(kind, X, "ba"), centers)
    with pytest.raises(ValueError, match=r"unseen at fit time:\n- c\n"):
        call(named(kind, X, "ac"), centers)
    for rows, given in [
        (named(kind, X, "ab"), centers),
        (X, centers),
        (named(kind, X, "ba"), X[:3]),
    ]:
        assert_same_bits(call(rows, given), call(X, X[:3]))


def test_a_plot_checks_the_names_of_the_fit():
    frame = named("pandas", X, "ab")
    with pytest.raises(ValueError, match="must be in the same order"):
        kseed.plot.clusters(frame[["b", "a"]], kseed.KMeans(3, random_state=0).fit(frame))


def test_a_column_of_vectors_names_no_feature():
    rows, centers = pd.DataFrame({"row": list(X)}), pd.DataFrame({"center": list(X[:3])})
    assert_same_bits(kseed.assign(rows, centers), kseed.assign(X, X[:3]))


def test_the_fields_of_a_struct_are_names():
    frame = pl.DataFrame(X, schema=["a", "b"])
    model = kseed.KMeans(3, random_state=0).fit(frame.to_struct("v"))
    assert list(model.feature_names_in_) == ["a", "b"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame.select("b", "a").to_struct("v"))


def test_a_prediction_takes_names_and_centers_from_one_fit():
    class RefitsWhenRead:
        """It stands for a fit on another thread, in the middle of the prediction."""

        @property
        def columns(self):
            model.fit(frame[["b", "a"]])
            return ["a", "b"]

        def __array__(self, dtype=None, copy=None):
            return X

    frame = pd.DataFrame(X, columns=["a", "b"])
    model = kseed.KMeans(3, random_state=0).fit(frame)
    expected = model.score(frame)
    assert model.score(RefitsWhenRead()) == expected
    assert list(model.feature_names_in_) == ["b", "a"]


@pytest.mark.parametrize("library", FRAMES)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_value_that_is_not_finite_is_named_by_its_column(library, value):
    frame = FRAMES[library]({"a": [1.0, 2.0, 3.0], "{b} %s": [1.0, 2.0, value]})
    with pytest.raises(ValueError, match=r"row 2, column 1 \('\{b\} %s'\)"):
        kseed.kmeans(frame, 2)


@pytest.mark.parametrize("index", [pd.Index(range(40))[::-1] ** 2, pd.Index(X[:, 0], name="id")])
def test_a_stored_pandas_index_is_no_feature(index):
    table = pa.Table.from_pandas(pd.DataFrame(X, index, ["a", "b"]))
    assert table.num_columns == 3
    for stored in table, table.to_batches()[0], *[pl.from_arrow(table)] * (index.name is None):
        model = kseed.KMeans(3, random_state=0).fit(stored)
        assert list(model.feature_names_in_) == ["a", "b"]
        assert_same_bits(model.cluster_centers_, kseed.kmeans(X, 3, random_state=0).centers)
