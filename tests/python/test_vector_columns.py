"""A column of vectors gives the result of its stacked rows."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from support import assert_refused_everywhere, assert_same_bits, assert_same_everywhere, blobs

import kseed
import kseed.dask
from kseed._inputs.arrays import as_matrix

X = blobs(40, 3, 4, dtype=np.float32)
LISTS, FIXED = pa.list_(pa.float32()), pa.list_(pa.float32(), 3)

# Each takes a list of rows.
ANY_LENGTH = {
    "list": list,
    "objects": lambda rows: np.fromiter(rows, object),
    "pandas": pd.Series,
    "pandas frame": lambda rows: pd.DataFrame({"vector": pd.Series(rows)}),
    "pandas arrow": lambda rows: pd.Series(rows, dtype=pd.ArrowDtype(LISTS)),
    "arrow": lambda rows: pa.array(rows, LISTS),
    "arrow large": lambda rows: pa.array(rows, pa.large_list(pa.float32())),
    "arrow slice": lambda rows: pa.array([[9.0], *rows], LISTS)[1:],
    "arrow chunks": lambda rows: pa.chunked_array([rows[:3], [], rows[3:]], LISTS),
    "arrow table": lambda rows: pa.table({"vector": pa.array(rows, LISTS)}),
    "polars": lambda rows: pl.Series(pa.array(rows, LISTS)),
    "polars frame": lambda rows: pl.DataFrame({"vector": pa.array(rows, LISTS)}),
}
CONTAINERS = {
    **ANY_LENGTH,
    "arrow fixed": lambda rows: pa.array([X[9], *rows], FIXED)[1:],
    "arrow batch": lambda rows: pa.record_batch({"vector": pa.array(rows, FIXED)}),
    "arrow tensor": lambda rows: pa.ExtensionArray.from_storage(
        pa.fixed_shape_tensor(pa.float32(), [3]), pa.array(rows, FIXED)
    ),
    "polars array": lambda rows: pl.Series(pa.array(rows, FIXED)),
    "polars array frame": lambda rows: pl.DataFrame({"vector": pa.array(rows, FIXED)}),
}
each_container = pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
pytestmark = pytest.mark.filterwarnings("error")


def with_row_5(row):
    return [*X[:5], row, *X[6:]]


@each_container
def test_the_result_of_the_stacked_rows(make):
    assert_same_everywhere(make(list(X)), X)
    assert_same_bits(kseed.kmeans(X, 4, init=make(list(X[:4]))), kseed.lloyd(X, X[:4]))


def test_a_series_of_lists():
    assert_same_everywhere(pd.Series(X.tolist()), X.astype(np.float64))


@each_container
def test_the_name_of_the_column_is_no_feature_name(make):
    model = kseed.KMeans(4, random_state=0).fit(make(list(X)))
    assert model.n_features_in_ == 3
    assert not hasattr(model, "feature_names_in_")
    assert_array_equal(model.predict(make(list(X))), model.labels_)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_single_column_of_numbers_keeps_its_name(make):
    assert kseed.KMeans(1).fit(make({"size": [1, 2]})).feature_names_in_.tolist() == ["size"]


@pytest.mark.parametrize("make", ANY_LENGTH.values(), ids=ANY_LENGTH)
@pytest.mark.parametrize("length", [0, 2])
def test_a_row_of_another_length_is_named(make, length):
    message = f"one length, but row 5 has length {length}, not 3"
    assert_refused_everywhere(make(with_row_5(X[5, :length])), X[:2], message)


@each_container
@pytest.mark.parametrize(("row", "place"), [(None, "row 5"), ([1.0, None, 2.0], "row 5, column 1")])
def test_a_missing_value_is_named(make, row, place):
    assert_refused_everywhere(make(with_row_5(row)), X[:2], f"X has a missing value.* at {place}")


def test_a_cell_that_is_no_vector_is_named():
    assert_refused_everywhere(pd.Series(with_row_5("abc")), X[:2], "row 5 is 'abc'")


@pytest.mark.parametrize("name", ["arrow fixed", "polars array"])
def test_vectors_that_lie_end_to_end_are_read_in_place(name):
    column = CONTAINERS[name](list(X))
    assert np.shares_memory(as_matrix(column, "X"), as_matrix(column, "X"))


def on_dask(column):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(column, chunksize=5)


@pytest.mark.parametrize("name", ["pandas", "pandas frame", "pandas arrow"])
def test_dask(name):
    lazy = on_dask(CONTAINERS[name](list(X))).map_partitions(
        lambda part: part[part.index >= 5], meta=CONTAINERS[name](list(X))[:0]
    )  # the first partition is empty
    with dask.config.set({"dataframe.convert-string": False}):
        model = kseed.dask.KMeans(4, init=X[:4]).fit(lazy)
        labels = model.predict(lazy.persist()).compute()
    assert model.cluster_centers_.dtype == np.float32
    assert not hasattr(model, "feature_names_in_")
    assert_array_equal(labels, kseed.lloyd(X[5:], X[:4]).labels)


def test_dask_partitions_whose_vectors_differ_in_length():
    lazy = on_dask(pd.Series([*X[:10], *X[10:, :2]]))
    with pytest.raises(ValueError, match="row 10 has length 2, not 3"):
        kseed.dask.KMeans(2).fit(lazy)
