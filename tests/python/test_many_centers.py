"""Thousands of centers, which are scored a section at a time, and fitted through cells."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from support import assert_same_bits

import kseed
from kseed._progress import ProgressLines

K = 4300


def draw(kind, n, rng):
    """Each kind leads to another filter, or to many ties."""
    if kind == "ties":
        return rng.integers(2, size=(n, 11)).astype(float)
    if kind == "few axes":
        axes = np.random.default_rng(0).normal(size=(5, 64))
        return rng.normal(size=(n, 5)) @ axes + rng.normal(size=(n, 64)) / 20
    return rng.normal(size=(n, {"narrow": 3, "wide": 64}[kind]))


every_kind = pytest.mark.parametrize("kind", ["ties", "few axes", "narrow", "wide"])


@every_kind
def test_nearest_centers_are_those_of_brute_force(kind):
    rng = np.random.default_rng(1)
    X, centers = draw(kind, 1500, rng), draw(kind, K, rng)
    table = cdist(X, centers, "sqeuclidean")
    order = table.argsort(axis=1, kind="stable")
    many = np.tile(X, (12, 1))  # enough rows to pay for a projection
    assert_array_equal(kseed.assign(many, centers)[0], np.tile(order[:, 0], 12))
    for count in (2, 8, 40):
        assert_array_equal(kseed.nearest(X, centers, count)[0], order[:, :count])
    assert_array_equal(kseed.nearest(X[:600], centers, 3000)[0], order[:600, :3000])


@every_kind
@pytest.mark.filterwarnings("ignore:The number of distinct clusters")
def test_bounds_change_no_label(kind):
    X = draw(kind, 3 * K, np.random.default_rng(2))
    pruned, full = (kseed.lloyd(X, X[:K], max_iter=4, algorithm=a) for a in ("auto", "full"))
    assert_same_bits((pruned.labels, pruned.centers), (full.labels, full.centers))


@every_kind
def test_labels_within_size_limits_are_the_best(kind):
    rng = np.random.default_rng(3)
    X, centers = draw(kind, 300, rng) / 4, draw(kind, K, rng)
    table = cdist(X, centers, "sqeuclidean")
    costs = kseed.balanced_assign(X, centers, size_min=0, size_max=1)[1]
    assert_allclose(costs.sum(), table[linear_sum_assignment(table)].sum())


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("kind", ["few axes", "narrow"])
def test_a_fit_through_cells_has_the_same_bits_on_any_threads(kind, metric):
    rng = np.random.default_rng(4)
    X, weights = draw(kind, 8 * K, rng).astype(np.float16), rng.integers(3, size=8 * K)
    X[::1000] = 0
    common = {"metric": metric, "sample_weight": weights, "random_state": 0}
    first, *others = (kseed.kmeans(X, K, n_threads=n, **common) for n in (1, 3, 64))
    for other in others:
        assert_same_bits((other.centers, other.labels), (first.centers, first.labels))
    assert_array_equal(first.labels, kseed.assign(X, first.centers, metric=metric)[0])
    assert len(np.unique(first.labels[weights > 0])) == K
    assert first.inertia < kseed.kmeans(X, K, init="k-mc2", **common).inertia


def test_a_fit_through_cells_takes_sparse_rows_as_it_does_dense_ones():
    X = draw("narrow", 6 * K, np.random.default_rng(5))
    dense, sparse = (kseed.kmeans(rows, K, random_state=0) for rows in (X, sp.csr_array(X)))
    assert_array_equal(sparse.labels, dense.labels)


def test_cells_of_repeated_rows_leave_their_seeds_to_others():
    rng = np.random.default_rng(6)
    X = np.vstack([np.repeat(draw("narrow", 50, rng), 800, axis=0), draw("narrow", K, rng) / 1e3])
    assert len(np.unique(kseed.kmeans(X, K, random_state=0).labels)) == K


@pytest.mark.parametrize("kind", ["few axes", "narrow"])
def test_four_times_the_centers_take_far_less_than_four_times_the_distances(kind):
    X = draw(kind, 100_000, np.random.default_rng(7)).astype(np.float32)
    few, many = (
        kseed.kmeans(X, k, tol=1e-2, compute_labels=False, random_state=0).n_distances
        for k in (6000, 24_000)
    )
    assert many < 3 * few


@pytest.mark.parametrize("rows_each", [1.1, 2, 3.5])
@pytest.mark.parametrize("kind", ["few axes", "narrow"])
def test_few_rows_for_each_center_take_less_than_a_pass(kind, rows_each):
    k = 30_000
    X = draw(kind, int(rows_each * k), np.random.default_rng(9)).astype(np.float32)
    fit = kseed.kmeans(X, k, compute_labels="approximate", random_state=0)
    assert fit.n_distances < len(X) * k / 2
    assert len(np.unique(fit.labels)) == k
    assert np.mean(fit.labels[::10] == kseed.assign(X[::10], fit.centers)[0]) > 0.98
    seeds = kseed.kmeans_plusplus(X, k, random_state=0).centers
    assert fit.inertia < 0.6 * kseed.cost(X, seeds)


@pytest.mark.parametrize("compute_labels", [True, "approximate", False])
def test_shards_give_the_fit_of_their_rows(compute_labels, tmp_path):
    X = draw("few axes", 9 * K, np.random.default_rng(10)).astype(np.float16)
    paths = [tmp_path / f"{i}.npy" for i in range(7)]
    for path, rows in zip(paths, np.array_split(X, 7), strict=True):
        np.save(path, rows)
    whole, pieces = (
        kseed.kmeans(rows, K, compute_labels=compute_labels, random_state=0)
        for rows in (X, kseed.Shards(paths))
    )
    assert_array_equal(pieces.centers, whole.centers)
    assert_array_equal(pieces.labels, whole.labels)


def test_with_many_rows_for_each_center_only_exact_labels_take_a_pass():
    k, n, rng = 1024, 2_100_000, np.random.default_rng(11)
    X = rng.random((n, 3), np.float32) @ rng.random((3, 32), np.float32)
    exact, rough = (
        kseed.kmeans(X, k, compute_labels=labels, tol=1e-2, random_state=0)
        for labels in (True, "approximate")
    )
    assert_array_equal(exact.labels, kseed.assign(X, exact.centers)[0])
    assert_array_equal(rough.centers, exact.centers)
    assert 0.97 < np.mean(rough.labels == exact.labels) < 1
    assert rough.n_distances < n * k / 2


def test_sorted_centers_are_searched_as_quickly_as_shuffled_ones():
    rng = np.random.default_rng(12)
    X, centers = rng.random((60_000, 2)), rng.random((2000, 2))
    shuffled, ordered = (
        kseed.lloyd(X, each, max_iter=1).n_distances
        for each in (centers, centers[centers[:, 0].argsort()])
    )
    assert ordered < 1.5 * shuffled


def test_the_long_stages_report_their_progress(monkeypatch):
    reports = []
    monkeypatch.setattr(ProgressLines, "__call__", lambda _, *report: reports.append(report))
    kseed.kmeans(
        draw("few axes", 450_000, np.random.default_rng(8)),
        16_384,
        tol=1e-2,
        verbose=1,
        random_state=0,
    )
    for stage in "seeding", "merging seeds", "Hartigan's method", "assigning":
        done = [report[1] for report in reports if report[0] == stage]
        assert done == sorted(done)
        assert len(set(done)) >= 3
