"""pandas and Polars frames, and nested lists."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import CALLS, assert_same_bits, blobs, peak_bytes

import kseed
from kseed._inputs.arrays import as_matrix

COUNTS = np.random.default_rng(0).integers(0, 100, (60, 3))
DAY = datetime.datetime(2020, 1, 1)


def pandas_frame(*dtypes):
    return pd.DataFrame(COUNTS).astype(dict(enumerate(dtypes)))


def polars_frame(*dtypes):
    return pl.DataFrame(COUNTS, orient="row").cast({f"column_{i}": t for i, t in enumerate(dtypes)})


def frame_with(column):
    library = pl if isinstance(column, pl.Series) else pd
    return library.DataFrame({"size": [1.0, 2.0, 3.0], "odd": column})


@pytest.mark.parametrize(
    ("frame", "dtype"),
    [
        (pandas_frame("float32", "float32", "float32"), np.float32),
        (pandas_frame("float32", "uint8", "int16"), np.float32),
        (pandas_frame("float32", "int64", "uint64"), np.float64),
        (pandas_frame("Float32", "UInt8", "Int16"), np.float32),
        (pandas_frame("Int64", "Int64", "Int64"), np.float64),
        (pandas_frame("category", "object", "Float64"), np.float64),
        (pandas_frame("Int8", "float32", "Int8").set_axis(["a", "a", "a"], axis=1), np.float32),
        (polars_frame(pl.Float32, pl.Float32, pl.Float32), np.float32),
        (polars_frame(pl.UInt8, pl.UInt8, pl.UInt8), np.float32),
        (polars_frame(pl.Float32, pl.UInt8, pl.Int16), np.float32),
        (polars_frame(pl.Float32, pl.Int64, pl.Decimal(10, 2)), np.float64),
        (polars_frame(pl.UInt64, pl.Int64, pl.Int8), np.float64),
        (polars_frame(pl.UInt16, pl.Int16, pl.Int8), np.float64),
        (polars_frame(pl.Int128, pl.Int128, pl.Int128), np.float64),
        (polars_frame(pl.Int128, pl.Int8, pl.Float32), np.float64),
        (pl.concat(polars_frame().iter_slices(7), rechunk=False), np.float64),
    ],
)
def test_a_frame_gives_the_result_of_its_values(frame, dtype):
    X = COUNTS.astype(dtype)
    for call in CALLS.values():
        assert_same_bits(call(frame, frame[:4]), call(X, X[:4]))


@pytest.mark.parametrize("library", [pd, pl])
def test_indicator_columns_keep_a_frame_in_float32(library):
    columns = {"size": COUNTS[:, 0].astype(np.float32), "flag": COUNTS[:, 1] > 50}
    X = np.column_stack(list(columns.values()))
    assert_same_bits(kseed.lloyd(library.DataFrame(columns), X[:4]), kseed.lloyd(X, X[:4]))


@pytest.mark.parametrize("library", [pd, pl])
def test_a_frame_of_one_block_is_read_in_place(library):
    X = np.asfortranarray(blobs(100, 4, 2))
    frame = pd.DataFrame(X, copy=False) if library is pd else pl.from_numpy(X)
    assert np.shares_memory(as_matrix(frame, "X"), np.asarray(frame[frame.columns[0]]))


@pytest.mark.parametrize("odd", ["bool", "boolean", "Int16", "Float32"])
def test_a_mixed_frame_is_copied_once(odd):
    X = np.random.default_rng(0).integers(0, 2, (20_000, 16)).astype(np.float32)
    frame = pd.DataFrame(X).astype({0: odd})
    assert peak_bytes(lambda: kseed.cost(frame, X[:2])) < 1.25 * X.nbytes


@pytest.mark.parametrize(
    "column",
    [
        *[pd.Series([1, None, None], dtype=t) for t in ("Int8", "Float64", "boolean", "category")],
        pd.Series([1, None, 3], dtype=object),
        pd.Series([1, np.nan, 3], dtype="float32"),
        *[pl.Series([1, None, None]).cast(t) for t in (pl.Int8, pl.Float64, pl.Boolean)],
    ],
)
def test_a_missing_value_is_named(column):
    for call in CALLS.values():
        with pytest.raises(ValueError, match=r"X has a missing.*NaN.* row 1, column 1 \('odd'\)"):
            call(frame_with(column), np.eye(2))


@pytest.mark.parametrize("dtype", [pl.Float32, pl.Int8, pl.Boolean])
@pytest.mark.parametrize("n_rows", [3, 5000])
def test_a_null_among_columns_of_one_type_is_named(dtype, n_rows):
    frame = pl.DataFrame({"a": [1] * n_rows, "b": [1, None] + [1] * (n_rows - 2)}).cast(dtype)
    with pytest.raises(ValueError, match=r"missing value.* row 1, column 1 \('b'\)"):
        kseed.kmeans(frame, 2)


@pytest.mark.parametrize("library", [pd, pl])
def test_the_first_row_with_a_missing_value_is_named(library):
    frame = library.DataFrame({"a": [1, 2, None], "b": [1, None, 3]})
    with pytest.raises(ValueError, match="row 1, column 1"):
        kseed.kmeans(frame, 2)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        *[(pd.Series(["1", "2", "3"], dtype=t), "text") for t in (object, "string", "category")],
        (pd.Series([1, 2, "n/a"]), "row 2.*text 'n/a'"),
        (pd.Series([DAY] * 3), "datetime"),
        (pd.Series([DAY] * 3).dt.tz_localize("UTC"), "Timestamp"),
        (pd.Series([DAY - DAY] * 3), "timedelta"),
        (pd.Series([1j, 2, 3]), "complex"),
        *[(pl.Series(["1", "2", "3"], dtype=t), "text") for t in (pl.String, pl.Categorical)],
        (pl.Series([DAY] * 3), "Datetime"),
        (pl.Series([DAY.date()] * 3), "Date"),
        (pl.Series([[1, 2]] * 3, dtype=pl.Array(pl.Int8, 2)), "Array"),
        (pl.Series([{"x": 1}] * 3), "Struct"),
    ],
)
def test_a_column_of_other_things_is_named(column, cause):
    for call in CALLS.values():
        with pytest.raises((ValueError, TypeError), match=rf"^X(?=.*column 1 \('odd'\)).*{cause}"):
            call(frame_with(column), np.eye(2))


@pytest.mark.parametrize(
    "frame", [pd.DataFrame(), pl.DataFrame(), pandas_frame("Int8")[:0], polars_frame(pl.Int8)[:0]]
)
def test_an_empty_frame(frame):
    with pytest.raises(ValueError, match="X is empty"):
        kseed.kmeans(frame, 1)


@pytest.mark.parametrize("series", [pl.Series, lambda values: pd.Series(values, dtype="Int64")])
def test_a_series_of_weights(series):
    assert kseed.cost([[1], [2]], [[0]], sample_weight=series([3, 5])) == 23
    with pytest.raises(ValueError, match=r"sample_weight.*NaN.*row 1"):
        kseed.cost([[1], [2]], [[0]], sample_weight=series([3, None]))


def test_a_list_may_hold_any_real_numbers():
    row = [True, 2**70, Fraction(1, 4), Decimal("0.5"), np.float16(3)]
    assert kseed.kmeans([row], 1).centers.tolist() == [[1, 2.0**70, 0.25, 0.5, 3]]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (None, "missing"),
        (pd.NA, "missing"),
        ("4", "text '4'"),
        (b"4", "text"),
        (10**400, "too large"),
        (np.datetime64("2020"), "datetime"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_bad_cell_of_a_list_is_named(cell, cause):
    for call in CALLS.values():
        with pytest.raises(ValueError, match=f"^X(?=.*row 2, column 1).*{cause}"):
            call([[1, 2], [2, 3], [3, cell]], np.eye(2))
