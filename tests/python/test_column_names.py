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
