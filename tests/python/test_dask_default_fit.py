"""The default fit on Dask: its sample, its passes and its stopping rule."""

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import blobs

import kseed
import kseed.dask
from kseed import _core
from kseed._parts.drawn import joined
from kseed._parts.lloyd import _pooled, summarize
from kseed._parts.sample import draw_sample
from kseed._parts.signature import Signature
from kseed._parts.survey import survey
from kseed.dask._partitions import Partitions


def sample_of(x, weights, chunk, size, seed, metric="euclidean"):
    parts = Partitions(da.from_array(x, (chunk, -1)), weights, metric, None)
    with dask.config.set(scheduler="synchronous"):
        found = survey(parts, 3, seed, 400, by_weight=False)
        return joined(draw_sample(parts, found, 3, size, seed, None))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_sample_of_the_default_start_has_the_outliers_and_the_weights(is_weighted):
    x = blobs(60_000, 4, 6)
    x[[5, 30_000, 59_999]] = 1e4 * np.eye(3, 4)
    weights = np.exp(x[:, 1].clip(-5, 5)) if is_weighted else None
    local = kseed.kmeans(x, 9, sample_weight=weights, random_state=0).inertia
    for seed in range(3):
        model = kseed.dask.KMeans(9, max_iter=2, random_state=seed)
        model.fit(da.from_array(x, (7000, -1)), sample_weight=weights)
        assert model.inertia_ < 1.01 * local


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_a_sample_has_its_size_and_estimates_sums_without_bias(metric):
    x = blobs(8000, 3, 3)
    x[:500] *= 30  # one partition wants far more than its share
    weights = 1e-3 * np.random.default_rng(0).integers(4, size=8000)
    values = np.c_[np.ones(8000), kseed.assign(x, x[-3:], metric=metric)[1], np.arange(8000) < 4000]
    samples = [sample_of(x, weights, 500, 600, seed, metric) for seed in range(30)]
    assert all(weights[sample.indices].all() and 300 < len(sample) < 800 for sample in samples)
    sums = np.array([sample.weights @ values[sample.indices] for sample in samples])
    error = sums.std(axis=0, ddof=1) / np.sqrt(len(sums))
    assert (abs(sums.mean(axis=0) - weights @ values) < 4 * error).all()
    assert (error < 0.04 * (weights @ values)).all()


def test_far_rows_that_the_pilot_has_missed_do_not_swamp_the_driver():
    x = blobs(8000, 3, 3)
    parts = Partitions(da.from_array(x, (500, -1)), None, "euclidean", None)
    found = survey(parts, 3, 0, 400, by_weight=False)
    far = Partitions(da.from_array(x + 1e6, (500, -1)), None, "euclidean", None)
    survey(far, 3, 0)
    sample = joined(draw_sample(far, found, 3, 200, 0, None))
    assert 800 <= len(sample) < 850
    assert sample.weights.sum() == pytest.approx(8000, rel=0.15)


def test_the_sample_follows_k_and_tol_and_not_n():
    def plan(n_rows, width, tol=1e-4, is_float32=True):
        return _core.plan_in_parts(n_rows, width, is_float32, 256, tol)

    size, least_gain, suffices = plan(10**7, 48)
    assert suffices
    assert plan(10**10, 48) == (size, least_gain, True)
    assert plan(10**7, 48, 1e-2)[0] < size / 3
    assert plan(500, 48) == (500, least_gain, True)
    assert plan(10**7, 48, 0)[1:] == (0, False)
    # Wide rows fill the memory sooner, and Lloyd makes up for it.
    assert plan(10**7, 2048) == plan(10**7, 1024, is_float32=False)
    assert plan(10**7, 2048) == (2**16, pytest.approx(least_gain / 4, rel=0.05), False)


def test_a_default_fit_takes_four_passes_and_tol_0_goes_on_to_a_fixed_point():
    x, reads = np.random.default_rng(0).random((80_000, 3)), []

    def read(block):
        reads.append(len(block))
        return block

    rows = da.from_array(x, (10_000, -1)).map_blocks(read, meta=x[:0])
    model = kseed.dask.KMeans(8, random_state=0).fit(rows)
    assert (sum(reads), model.n_iter_) == (4 * len(x), 1)
    assert model.inertia_ < 1.005 * kseed.kmeans(x, 8, random_state=0).inertia
    exact = kseed.dask.KMeans(8, tol=0, random_state=0).fit(rows)
    assert exact.n_iter_ > 1
    again = kseed.lloyd(x, exact.cluster_centers_, max_iter=1)
    assert_allclose(again.centers, exact.cluster_centers_, atol=1e-12)


def test_merged_summaries_have_the_scatter_of_all_rows():
    x, weights = blobs(900, 3, 4) + 1e6, np.random.default_rng(0).random(900)
    summary = summarize(Partitions(da.from_array(x, (50, -1)), weights, "euclidean", None), x[:4])
    labels = kseed.assign(x, x[:4])[0]
    for scatter, means in (
        (summary.within, summary.means[labels]),
        (_pooled(1, 1, summary).within, np.average(x, 0, weights)),
    ):
        assert scatter == pytest.approx(np.average(((x - means) ** 2).sum(axis=1), 0, weights))


def test_a_signature_tells_orders_apart_but_not_last_bits():
    rng = np.random.default_rng(0)
    values = rng.random(100_000) + 1
    values[7] = 1e30
    whole, swapped = Signature.of(values), values.copy()
    swapped[[1000, 5000]] = values[[5000, 1000]]
    assert whole.matches(Signature.of(values.astype(np.float32).astype(float)))
    assert not whole.matches(Signature.of(swapped))
    assert not whole.matches(Signature.of(values[:-1]))


def test_one_outlier_does_not_end_a_default_fit_early(monkeypatch):
    # A small sample leaves Lloyd much to gain.
    monkeypatch.setattr(_core, "plan_in_parts", lambda *_: (400, 1e-3, False))
    x = np.random.default_rng(0).normal(size=(20_000, 4))
    x[-1] = 1e6
    model = kseed.dask.KMeans(50, random_state=0).fit(da.from_array(x, (5000, -1)))
    assert model.inertia_ < 1.002 * kseed.lloyd(x, model.cluster_centers_, max_iter=1).inertia
