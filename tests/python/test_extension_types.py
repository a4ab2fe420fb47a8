"""Columns whose stored numbers are not their values, and errors that show a way out."""

import datetime
from pathlib import Path

import narwhals
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
from numpy.testing import assert_array_equal

import kseed

BOOL8 = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 1, -7], pa.int8()))
PERIODS = pd.DataFrame({"p": pd.period_range("2020", periods=3, freq="D")})
DATES = [datetime.date(2020, 1, day) for day in (1, 2, 3)]


def unregistered(name, storage):
    """As a table is read where its extension type is not known."""
    field = pa.field("p", storage.type, metadata={"ARROW:extension:name": name})
    return pa.table([storage], pa.schema([field]))


@pytest.mark.filterwarnings("ignore:Extension type")
@pytest.mark.parametrize(
    "make",
    [
        lambda: pa.table({"b": BOOL8}),
        lambda: pa.table({"b": BOOL8, "zero": [0.0] * 3}),
        lambda: pa.FixedSizeListArray.from_arrays(BOOL8, 1),
        lambda: pd.DataFrame({"b": pd.arrays.ArrowExtensionArray(BOOL8)}),
        lambda: pl.from_arrow(pa.table({"b": BOOL8})),
        lambda: unregistered("arrow.bool8", BOOL8.storage),
    ],
)
def test_bool8_is_0_or_1(make):
    rows = make()
    centers = np.zeros((1, getattr(rows, "shape", (3, 1))[1]))
    assert_array_equal(kseed.assign(rows, centers)[1], [0, 1, 1])


def test_bool8_as_weights():
    assert kseed.cost([[5], [1], [2]], [[0]], sample_weight=BOOL8) == 5


@pytest.mark.filterwarnings("ignore:Extension type")
@pytest.mark.parametrize(
    "make",
    [
        lambda: PERIODS,
        lambda: pa.table(PERIODS),
        lambda: pa.table(PERIODS.assign(x=1.0)),
        lambda: pa.FixedSizeListArray.from_arrays(pa.array(PERIODS["p"]), 1),
        lambda: pl.from_arrow(pa.table(PERIODS)),
        lambda: unregistered("pandas.period", pa.array([1, 2, 3])),
        lambda: pl.DataFrame({"p": DATES, "x": [1, 2, 3]}).to_struct(),
        lambda: pl.DataFrame({"p": DATES, "x": [1, 2, 3]}).to_struct().to_frame(),
        lambda: pd.DataFrame({"p": pd.to_datetime(DATES), "x": 1.0}),
        lambda: pd.DataFrame({"p": pd.to_datetime(DATES, utc=True), "x": 1.0}),
        lambda: pd.DataFrame({"p": DATES}),
        lambda: np.array(DATES, "datetime64[D]")[:, None],
    ],
)
def test_times_are_refused_with_advice(make):
    with pytest.raises(
        (ValueError, TypeError), match=r"must hold real numbers.*Count time in a unit"
    ):
        kseed.kmeans(make(), 1)


def test_a_struct_of_numbers_is_its_fields():
    frame = pl.DataFrame({"a": [1, 2, None], "b": [0.5, 0, 1]})
    assert kseed.cost(frame.head(2).to_struct(), [[0, 0]]) == 5.25
    with pytest.raises(ValueError, match=r"missing value .* row 2, column 0 \('a'\)"):
        kseed.cost(frame.to_struct(), [[0, 0]])


def test_an_image_and_a_record_array_are_told_what_to_do():
    with pytest.raises(ValueError, match=r"X\.reshape\(-1, 3\) makes a row of each"):
        kseed.kmeans(np.zeros((4, 5, 3)), 2)
    with pytest.raises(ValueError, match="structured_to_unstructured"):
        kseed.kmeans(np.zeros(4, [("a", float), ("b", float)]), 2)


@pytest.mark.parametrize("wrap", [lambda column: column, lambda column: pl.Series(column)])
def test_a_tensor_that_is_stored_in_another_order(wrap):
    kind = pa.fixed_shape_tensor(pa.float32(), [2, 2], permutation=[1, 0])
    storage = pa.array([[1, 2, 3, 4]] * 3, kind.storage_type)
    with pytest.raises(ValueError, match=r"permutation \[1, 0\]"):
        kseed.kmeans(wrap(pa.ExtensionArray.from_storage(kind, storage)), 1)


def test_a_narwhals_frame_is_read_as_the_frame_that_it_wraps():
    frame = narwhals.from_native(pl.DataFrame({"x": [1.0, 2.0, 6.0], "day": DATES}))
    with pytest.raises(ValueError, match=r"column 1 \('day'\)"):
        kseed.kmeans(frame, 1)
    assert_array_equal(kseed.kmeans(frame.select("x"), 1).centers, [[3.0]])


POLARS_TYPES = [pl.Boolean, pl.Int8, pl.UInt32, pl.Int64, pl.UInt64, pl.Float32, pl.Decimal(20, 0)]


@pytest.mark.parametrize("first", POLARS_TYPES, ids=str)
@pytest.mark.parametrize("second", POLARS_TYPES, ids=str)
def test_any_two_number_types_of_polars_keep_their_values(first, second):
    values = {pl.Boolean: 1, pl.Int8: -7, pl.Float32: 0.5, pl.UInt64: 2**63, pl.Int64: -(2**40) - 1}
    row = [values.get(kind, 2**24 + 1) for kind in (first, second)]
    frame = pl.DataFrame(
        [pl.Series("a", row[:1]).cast(first), pl.Series("b", row[1:]).cast(second)]
    )
    assert_array_equal(kseed.kmeans(frame, 1).centers, [list(map(float, row))])


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("rows.npy", r"kseed\.Shards"),
        (Path("folder"), r"kseed\.Shards"),
        (["0.npy", "1.npy"], r"kseed\.Shards"),
        (pl.LazyFrame({"a": [1.0]}), r"X\.collect\(\)"),
        (pyarrow.dataset.dataset(pa.table({"a": [1.0]})), r"X\.to_table\(\)"),
    ],
)
def test_rows_that_have_not_been_read(source, advice):
    with pytest.raises(TypeError, match=advice):
        kseed.kmeans(source, 1)
