"""Masks and nulls that NumPy's conversion would turn into numbers."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support import assert_refused_everywhere, assert_same_everywhere, blobs

import kseed
import kseed.dask

pytestmark = pytest.mark.filterwarnings("ignore:X has feature names")

X = blobs(20, 3, 2)
MASKED = np.ma.masked_equal(X, X[4, 1])


class Variable:
    """Like netCDF's."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __len__(self):
        return len(self.values)


HIDDEN_MASKS = {
    "whole": Variable,
    "list of rows": lambda rows: [Variable(row) for row in rows],
    "one row of a list": lambda rows: [*rows.data[:4].tolist(), Variable(rows[4]), *rows.data[5:]],
    "series of rows": lambda rows: pd.Series(list(rows)),
}


@pytest.mark.parametrize("hide", HIDDEN_MASKS.values(), ids=HIDDEN_MASKS)
def test_a_mask_behind_array_conversion(hide):
    message = "has a masked value at row 4, column 1.*missing"
    assert_refused_everywhere(hide(MASKED), X[:2], f"^X {message}")
    with pytest.raises(ValueError, match=f"^centers {message}"):
        kseed.assign(X, hide(MASKED))
    with pytest.raises(ValueError, match=f"^init {message}"):
        kseed.kmeans(X, len(X), init=hide(MASKED))
    with pytest.raises(ValueError, match=f"^X {message}"):
        kseed.dask.KMeans(2).fit(hide(MASKED))
    assert_same_everywhere(hide(np.ma.masked_invalid(X)), X)


@pytest.mark.parametrize("hide", [Variable, list])
def test_masked_weights(hide):
    with pytest.raises(ValueError, match="sample_weight has a masked value at row 4"):
        kseed.cost(X, X, sample_weight=hide(abs(MASKED[:, 1])))


def test_a_masked_partition():
    with pytest.raises(ValueError, match="masked value at row 4, column 1"):
        kseed.dask.KMeans(2).fit(da.from_array(MASKED, chunks=3))


ENCODINGS = {
    "integers": pa.array,
    "floats": lambda values: pa.array(values, pa.float64()),
    "decimals": lambda values: pa.array(values, pa.decimal128(5, 1)),
    "dictionary": lambda values: pa.array(values).dictionary_encode(),
    "null in the dictionary": lambda values: pa.array(values).dictionary_encode("encode"),
    "runs": lambda values: pc.run_end_encode(pa.array(values)),
}
TABLES = {
    "table": pa.table,
    "batch": pa.record_batch,
    "chunks": lambda columns: pa.concat_tables([pa.table(columns)[:1], pa.table(columns)[1:]]),
    "pandas": lambda columns: pd.DataFrame(
        {name: pd.arrays.ArrowExtensionArray(column) for name, column in columns.items()}
    ),
}
each_encoding = pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)


@each_encoding
@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_an_arrow_null(make, encode):
    def table(values):
        return make({"size": pa.array([1.0, 2, 3, 4]), "odd": encode(values)})

    message = r"X has a missing value.* row 1, column 1 \('odd'\)"
    assert_refused_everywhere(table([5, None, 8, 10]), np.eye(2), message)
    assert_same_everywhere(table([5, 6, 8, 10]), np.array([[1.0, 5], [2, 6], [3, 8], [4, 10]]))


@each_encoding
@pytest.mark.parametrize(
    "wrap",
    [
        lambda array: array,
        lambda array: pa.chunked_array([array[:1], array[1:]]),
        lambda array: pd.Series(pd.arrays.ArrowExtensionArray(array)),
    ],
    ids=["array", "chunks", "pandas"],
)
def test_an_arrow_null_in_weights_or_in_a_row(wrap, encode):
    assert kseed.cost([[1], [2]], [[0]], sample_weight=wrap(encode([3, 5]))) == 23
    with pytest.raises(ValueError, match=r"sample_weight has a missing value.* row 1"):
        kseed.cost([[1], [2]], [[0]], sample_weight=wrap(encode([3, None])))
    with pytest.raises(ValueError, match=r"X has a missing value.* row 1, column 0"):
        kseed.kmeans([[1, 2], wrap(encode([None, 3]))], 1)


@pytest.mark.parametrize("types_mapper", [None, pd.ArrowDtype], ids=["category", "arrow"])
def test_a_dictionary_null_in_pandas_and_dask(types_mapper):
    table = pa.table({"odd": ENCODINGS["dictionary"]([5, None, 6, 8])})
    frame = table.to_pandas(types_mapper=types_mapper)
    message = r"missing value.* row 1, column 0 \('odd'\)"
    assert_refused_everywhere(frame, np.eye(2, 1), message)
    with pytest.raises(ValueError, match=message):
        kseed.dask.KMeans(2).fit(dd.from_pandas(frame, npartitions=2))


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["1", "2"]),
        pa.array(["1", "2"]).dictionary_encode(),
        pa.array([1, 2], pa.timestamp("s")),
        pa.array([[1, 2], [3, 4]]),
    ],
    ids=lambda column: str(column.type),
)
def test_an_arrow_column_of_other_things_is_named(column):
    with pytest.raises((TypeError, ValueError), match=r"real numbers.*column 1 \('odd'\)"):
        kseed.kmeans(pa.table({"size": [1, 2], "odd": column}), 1)
