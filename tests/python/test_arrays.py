"""Every type and layout gives the result of a clean array, and is left unchanged."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support import (
    CALLS,
    LAYOUTS,
    WEIGHTED_CALLS,
    assert_same_bits,
    blobs,
    peak_bytes,
    random_weights,
)

import kseed

X = blobs(300, 6, 4)
CENTERS = X[:5].copy()
CONTAINERS = {**LAYOUTS, "list": np.ndarray.tolist, "objects": lambda array: array.astype(object)}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("call", CALLS)
def test_any_container_of_rows_and_centers(call, container):
    convert = CONTAINERS[container]
    assert_same_bits(CALLS[call](convert(X), convert(CENTERS)), CALLS[call](X, CENTERS))


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_of_weights(container):
    weights = random_weights(len(X))
    assert_same_bits(
        kseed.lloyd(X, CENTERS, sample_weight=CONTAINERS[container](weights)),
        kseed.lloyd(X, CENTERS, sample_weight=weights),
    )


def test_a_single_number_weighs_every_row():
    assert kseed.cost(X, CENTERS, sample_weight=2) == 2 * kseed.cost(X, CENTERS)


@pytest.mark.parametrize("call", WEIGHTED_CALLS)
def test_no_weights_give_the_bits_of_all_ones(call):
    ones = np.ones(len(X))
    assert_same_bits(CALLS[call](X, CENTERS, sample_weight=ones), CALLS[call](X, CENTERS))


def test_a_data_frame_and_a_memory_map(tmp_path):
    np.save(tmp_path / "rows.npy", X)
    for rows in (pd.DataFrame(X), np.load(tmp_path / "rows.npy", mmap_mode="r")):
        assert_same_bits(kseed.lloyd(rows, CENTERS), kseed.lloyd(X, CENTERS))


@pytest.mark.parametrize(
    ("dtype", "center_dtype"),
    [(dtype, "float32") for dtype in ["bool", "int8", "uint8", "int16", "uint16", "float16"]]
    + [(dtype, "float64") for dtype in ["int32", "uint32", "int64", "uint64", "longdouble"]],
)
def test_any_number_type(dtype, center_dtype):
    values = np.round(X * 5)
    rows = (values if np.dtype(dtype).kind in "if" else values.clip(0)).astype(dtype)
    fit = kseed.kmeans(rows, 5, random_state=0)
    assert fit.centers.dtype == center_dtype
    assert_same_bits(fit, kseed.kmeans(rows.astype(center_dtype), 5, random_state=0))


@pytest.mark.parametrize("call", CALLS)
def test_arguments_are_unchanged(call):
    rows, centers, weights = X.copy(), CENTERS.copy(), random_weights(len(X))
    CALLS[call](rows, centers, **({"sample_weight": weights} if call in WEIGHTED_CALLS else {}))
    assert_array_equal(rows, X)
    assert_array_equal(centers, CENTERS)
    assert_array_equal(weights, random_weights(len(X)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.int16, np.float16, np.float64])
def test_numpy_makes_no_copy_of_the_rows(layout, dtype):
    rows = LAYOUTS[layout](blobs(4000, 128, 3, dtype=dtype))
    model = kseed.KMeans(3, random_state=0)
    assert peak_bytes(lambda: model.fit(rows).predict(rows)) < rows.nbytes / 4


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_few_very_wide_rows(order):
    rows = blobs(7, 2**16 + 3, 2, dtype=np.float32)
    fit = kseed.kmeans(np.asarray(rows, order=order), 2, random_state=0)
    assert_same_bits(fit, kseed.kmeans(rows, 2, random_state=0))
    table = ((rows[:, None].astype(float) - fit.centers) ** 2).sum(axis=2)
    costs = kseed.assign(np.asarray(rows, order=order), fit.centers)[1]
    np.testing.assert_allclose(costs, table.min(axis=1), rtol=1e-12)
    assert costs.tolist() == [kseed.assign(row[None], fit.centers)[1][0] for row in rows]


@pytest.mark.parametrize(("model", "n"), [("KMeans", 110_000), ("MiniBatchKMeans", 500_000)])
def test_a_column_major_x_that_is_too_large_to_copy_gives_the_same_bits(model, n):
    rows = blobs(n, 32, 6, dtype=np.float32)
    fits = (
        getattr(kseed, model)(6, random_state=0).fit(x) for x in (rows, np.asfortranarray(rows))
    )
    assert_same_bits(*(fit.cluster_centers_ for fit in fits))
