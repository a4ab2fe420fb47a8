"""The silhouette and the Davies-Bouldin index, against naive versions and scikit-learn."""

from functools import partial

import naive
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn import metrics
from support import LAYOUTS, assert_same_bits, blobs, topics

import kseed

METRICS = ["euclidean", "sqeuclidean", "cosine"]
SCORES = {
    **{metric: partial(kseed.silhouette_samples, metric=metric) for metric in METRICS},
    "mean": kseed.silhouette_score,
    "sampled": partial(kseed.silhouette_score, sample_size=3, random_state=0),
    "davies_bouldin": kseed.davies_bouldin_score,
}
X = blobs(300, 5, 4)
LABELS = np.arange(300) % 4


def assert_scored_right(X, labels, given=None, metrics=METRICS):
    given = X if given is None else given
    for metric in metrics:
        expected = naive.silhouettes(X, labels, metric)
        assert_allclose(kseed.silhouette_samples(given, labels, metric=metric), expected, 0, 2e-7)
        score = kseed.silhouette_score(given, labels, metric=metric)
        assert score == pytest.approx(expected.mean(), abs=2e-7)
    expected = naive.davies_bouldin(X, labels)
    assert kseed.davies_bouldin_score(given, labels) == pytest.approx(expected, rel=2e-7)


@pytest.mark.parametrize("metric", METRICS)
def test_the_values_are_scikit_learns(metric):
    rows = blobs(7000, 20, 30, spread=1)
    labels = kseed.kmeans(rows, 40, random_state=0).labels
    labels[[5, 6000]] = -1, 77  # clusters of one row
    expected = metrics.silhouette_samples(rows, labels, metric=metric)
    assert_allclose(kseed.silhouette_samples(rows, labels, metric=metric), expected, 0, 1e-9)
    expected = metrics.davies_bouldin_score(rows, labels)
    assert kseed.davies_bouldin_score(rows, labels) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("n", "d", "k"),
    [(3, 1, 2), (9, 2, 8), (60, 300, 3), (512, 2, 2), (513, 3, 7), (1100, 4, 200), (40, 2**16, 5)],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_shape(n, d, k, dtype):
    assert_scored_right(blobs(n, d, k, dtype=dtype), np.arange(n) % k)


def test_clusters_of_very_different_sizes():
    sizes = [1, 600, 2, 1, 1, 24, 395, 3, 48, 1]
    labels = np.repeat(np.arange(len(sizes)), sizes)
    rows = blobs(len(labels), 3, 1) + labels[:, None]
    assert_scored_right(rows, labels)
    assert_scored_right(rows, np.random.default_rng(0).permutation(labels))


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e12, 1e14])
def test_far_from_the_origin(offset):
    rows = (X + offset) - offset
    assert_scored_right(rows, LABELS, rows + offset, METRICS[:2])


@pytest.mark.parametrize("metric", METRICS[:2])
def test_islands_far_from_each_other(metric):
    rows = X + 1e13 * (LABELS % 2)[:, None]
    expected = naive.silhouettes(rows, LABELS, metric)
    assert_allclose(kseed.silhouette_samples(rows, LABELS, metric=metric), expected, 0, 2e-7)


@pytest.mark.parametrize("scale", [1e-130, 1e-9, 1e130])
def test_the_unit_does_not_matter(scale):
    assert_scored_right(X, LABELS, X * scale)


def test_equal_rows():
    assert_scored_right(np.round(X / 4) + 100.1, LABELS)
    for labels, value in (LABELS, 1), (np.arange(300) % 8, 0):
        for metric in METRICS:
            assert (kseed.silhouette_samples(X[LABELS], labels, metric=metric) == value).all()
        assert kseed.davies_bouldin_score(X[LABELS], labels) == 0


def test_clusters_with_one_mean_have_no_ratio():
    angles = np.linspace(0, 2 * np.pi, 50, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert kseed.davies_bouldin_score(np.vstack([ring, 3 * ring]), np.arange(100) // 50) == 0


@pytest.mark.parametrize("store", [np.asarray, sp.csr_array, sp.coo_matrix])
@pytest.mark.parametrize("far", [0, 1e9])
def test_text_with_empty_rows_or_a_far_column(store, far):
    rows, labels = topics(120, 900, 4), np.arange(120) % 4
    rows[[0, 7, 8, 9]], labels[[8, 9]] = 0, 9
    rows[:, 5] = far
    expected = rows - far * (np.arange(900) == 5)
    assert_scored_right(expected, labels, store(rows), METRICS[: 2 if far else 3])


def test_sparse_rows_of_many_columns_need_no_dense_table():
    rows, labels = topics(90, 300, 3), np.arange(90) % 3
    given = sp.csr_array(rows)
    wide = sp.csr_array((given.data, given.indices * 2**19, given.indptr), (90, 2**28))
    assert_scored_right(rows, labels, wide)


@pytest.mark.parametrize("score", SCORES.values(), ids=SCORES)
def test_every_container_and_thread_count_gives_the_same_bits(score):
    rows, labels = np.round(blobs(3000, 12, 9)), np.arange(3000) % 9
    expected = score(rows, labels, n_threads=1)
    containers = [pd.DataFrame(rows), kseed.Shards([rows[:7], rows[7:]]), rows.astype(np.int64)]
    for given in [*containers, *(layout(rows) for layout in LAYOUTS.values())]:
        assert_same_bits(score(given, labels, n_threads=5), expected)


def test_labels_that_first_occur_late():
    rows = blobs(60_000, 2, 1)
    labels = -(np.arange(60_000) // 5000 * 7 + np.arange(60_000) % 9)
    expected = naive.davies_bouldin(rows, labels)
    assert kseed.davies_bouldin_score(rows, labels) == pytest.approx(expected, rel=1e-7)


NAMES = np.array(["a", "b", "1", "$"])[LABELS]


@pytest.mark.parametrize(
    "labels",
    [
        LABELS.astype(">i2") - 2,
        LABELS * 2**32,
        LABELS.astype(np.uint32) * 2**30,
        LABELS / 2,
        LABELS[:, None],
        LABELS.astype("datetime64[D]"),
        LABELS.tolist(),
        NAMES,
        [[1, "1", (1, 2), b"1"][label] for label in LABELS],
        [(label // 2, label % 2) for label in LABELS],
        pd.Series(NAMES, dtype="category"),
        pd.array(LABELS, "Int64"),
        pd.DataFrame({"cluster": NAMES}),
        pl.Series(NAMES),
        pa.array(NAMES),
    ],
)
def test_labels_of_any_type(labels):
    assert_same_bits(kseed.silhouette_samples(X, labels), kseed.silhouette_samples(X, LABELS))


@pytest.mark.parametrize(
    ("labels", "error", "words"),
    [
        ([0, 0, 0, 0], ValueError, "Number of labels is 1. Valid values are 2 to n_samples - 1"),
        ([0, 1, 2, 3], ValueError, "Number of labels is 4"),
        ([0, 1, 1], ValueError, "labels has 3 entries, but X has 4 rows"),
        ([], ValueError, "labels has 0 entries"),
        (np.array([0, 1, np.nan, 1]), ValueError, "missing value in row 2"),
        (["a", "b", None, "a"], ValueError, "missing value in row 2"),
        (pd.array(["a", "b", None, "a"]), ValueError, "missing value in row 2"),
        (np.ma.masked_equal([0, 1, 9, 1], 9), ValueError, "missing value in row 2"),
        (np.eye(4), ValueError, "labels must be 1-D"),
        ([[0], [1], [0], [1]], TypeError, "labels must be hashable"),
        ("aabb", TypeError, "one label for each row, got str"),
        (None, TypeError, "one label for each row, got NoneType"),
    ],
)
def test_bad_labels(labels, error, words):
    for score in SCORES.values():
        with pytest.raises(error, match=words):
            score(X[:4], labels)


@pytest.mark.parametrize("score", SCORES.values(), ids=SCORES)
def test_bad_rows(score):
    for value, word in (np.nan, "NaN"), (np.inf, "infinity"):
        rows = blobs(5000, 3, 2)
        rows[4321, 2] = value
        with pytest.raises(ValueError, match=f"X contains {word} in row 4321, column 2"):
            score(rows, np.arange(5000) % 2)
    with pytest.raises(TypeError, match="must be in memory here"):
        score(kseed.Batches([X]), LABELS)


@pytest.mark.parametrize("scale", [1e-160, 1e160])
@pytest.mark.parametrize("name", sorted(SCORES.keys() - {"cosine"}))
def test_distances_out_of_range_are_refused(name, scale):
    with pytest.raises(ValueError, match="rescale"):
        SCORES[name](X * scale, LABELS)


@pytest.mark.parametrize("keywords", [{"metric": "manhattan"}, {"sample_size": 0}])
def test_bad_options(keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))} must be"):
        kseed.silhouette_score(X, LABELS, **keywords)


@pytest.mark.parametrize("metric", METRICS)
def test_estimates_center_on_the_score(metric):
    rows = blobs(6000, 6, 5, spread=1.5)
    labels = kseed.kmeans(rows, 12, random_state=0).labels
    score = partial(kseed.silhouette_score, rows, labels, metric=metric)
    estimates = np.array([score(sample_size=500, random_state=seed) for seed in range(40)])
    assert estimates.mean() == pytest.approx(score(), abs=0.005)
    assert 0 < estimates.std() < 0.015
    assert score(sample_size=6000) == score(sample_size=10**9) == score()


def test_a_small_cluster_counts_in_every_estimate():
    # Two rows lie among those of the first cluster, which so score 0 instead of 1.
    rows = np.r_[np.zeros(5000), np.full(5000, 100), 0, 0][:, None]
    labels = np.repeat([0, 1, 2], [5000, 5000, 2])
    for seed in range(10):
        estimate = kseed.silhouette_score(rows, labels, sample_size=20, random_state=seed)
        assert estimate == pytest.approx(5000 / 10002)


@pytest.mark.parametrize("name", SCORES)
def test_progress(name, capsys):
    SCORES[name](X, LABELS, verbose=1)
    done, total = capsys.readouterr().out.splitlines()[-1].removeprefix("scoring: ").split("/")
    assert done == total
