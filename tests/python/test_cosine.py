"""The cosine metric against plain NumPy, on dense and on sparse rows."""

from collections import Counter

import laws
import numpy as np
import pytest
import scipy.sparse as sp
from checks import fits_from_every_start
from numpy.testing import assert_allclose, assert_array_equal
from support import CALLS, INITS, SEEDERS, assert_same_bits, blobs, random_weights

import kseed

COSINE = {"metric": "cosine"}
D = 200


def widened(rows):
    """Add columns of zeros, so that CSR rows are handled as their non-zeros."""
    return np.pad(rows, [(0, 0), (0, D - np.shape(rows)[1])])


@pytest.fixture(params=[np.asarray, sp.csr_array], ids=["dense", "sparse"])
def store(request):
    return request.param


def unit(rows):
    rows = np.asarray(rows, np.float64)
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def one_minus_cos(X, centers):
    return 1 - unit(X) @ unit(centers).T


def directions(dtype=np.float64):
    """Rows of many lengths, of which every tenth is zero."""
    rows = blobs(200, 7, 4) * random_weights(200)[:, None] ** 3
    rows[9::10] = 0
    return widened(rows).astype(dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int16])
def test_measuring(store, dtype):
    X, centers, weights = directions(dtype), widened(blobs(20, 7, 4, seed=1)), random_weights(200)
    table = one_minus_cos(X, centers)
    labels, costs = kseed.assign(store(X), centers, **COSINE)
    assert_array_equal(labels, table.argmin(axis=1))
    assert_allclose(costs, table.min(axis=1), atol=1e-14)
    assert_array_equal(costs[9::10], 1)
    assert_allclose(CALLS["transform"](store(X), centers, **COSINE), table, rtol=1e-6)
    for power in (1, 2):
        total = kseed.cost(store(X), centers, power=power, sample_weight=weights, **COSINE)
        assert total == pytest.approx(weights @ costs ** (power / 2))


def test_lloyd_takes_the_steps_of_spherical_kmeans(store):
    X, weights = directions(), random_weights(200)
    centers = X[:6]
    for _ in range(3):
        members = one_minus_cos(X, centers).argmin(axis=1) == np.arange(6)[:, None]
        centers = unit(members * weights @ unit(X))
    fit = kseed.lloyd(store(X), X[:6], max_iter=3, tol=0, sample_weight=weights, **COSINE)
    assert_allclose(fit.centers, centers, atol=1e-14)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_fit_has_unit_centers_and_their_labels_and_cost(store, dtype):
    X = directions(dtype)
    for fit in fits_from_every_start(store(X), 9, **COSINE):
        assert fit.centers.dtype == dtype
        assert_allclose(np.linalg.norm(fit.centers, axis=1), 1, rtol=4 * np.finfo(dtype).eps)
        assert_array_equal(fit.labels, one_minus_cos(X, fit.centers).argmin(axis=1))
        assert_array_equal(fit.labels, CALLS["predict"](store(X), fit.centers, **COSINE))
        assert fit.inertia == pytest.approx(one_minus_cos(X, fit.centers).min(axis=1).sum())
        assert len(set(fit.labels[X.any(axis=1)])) == 9


@pytest.mark.parametrize(("dtype", "reach"), [(np.float32, 100), (np.float64, 980)])
def test_huge_and_tiny_lengths_change_nothing(store, dtype, reach):
    X = directions(dtype)
    scaled = np.ldexp(X, np.random.default_rng(0).integers(-reach, reach, (len(X), 1)))
    for call in CALLS.values():
        expected = call(store(X), X[:5], **COSINE)
        assert_same_bits(call(store(scaled), scaled[:5], **COSINE), expected)


@pytest.mark.parametrize("init", INITS)
def test_multiples_are_one_direction_and_zero_is_none(store, init):
    rays = widened([[1.0, 2, 7], [3, -1, 5], [0, 0, 0], [-1, -2, -7]])
    X = store(np.concatenate([rays * factor for factor in range(1, 21)]))
    with pytest.warns(UserWarning, match=r"\b3\b"):
        fit = kseed.kmeans(X, 5, init=init, random_state=0, **COSINE)
    assert fit.inertia == 20
    assert_allclose(np.linalg.norm(fit.centers, axis=1), 1)
    if init in SEEDERS:
        with pytest.warns(UserWarning, match=r"\b3\b"):
            centers, indices = SEEDERS[init](X, 5, random_state=0, **COSINE)
        assert set(indices[:3] % 4) == set(indices % 4) == {0, 1, 3}
        assert_allclose(centers, unit(rays)[indices % 4])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_multiples_that_rounding_sets_apart_cost_nothing(store):
    rays = widened([[1.0, 2, 7], [3, -1, 5]])
    X = store(np.concatenate([rays * factor for factor in random_weights(30)]))
    for fit in fits_from_every_start(X, 5, **COSINE):
        assert fit.inertia == 0
        assert fit.converged
        assert_array_equal(fit.labels, kseed.assign(X, fit.centers, **COSINE)[0])


@pytest.mark.parametrize("seeder", SEEDERS.values())
def test_rare_directions_are_found_among_zero_rows(store, seeder):
    X = np.zeros((1000, D))
    X[[5, 500, 900], [0, 1, 2]] = 3
    assert set(seeder(store(X), 3, random_state=0, **COSINE).indices) == {5, 500, 900}


@pytest.mark.parametrize("name", [*(f.__name__ for f in SEEDERS.values()), "kmeans[auto]", "lloyd"])
def test_nothing_but_zero_rows_is_an_error(store, name):
    X = widened([[0.0], [0.0], [1.0]])
    with pytest.raises(ValueError, match="all-zero"):
        CALLS[name](store(X[:2]), X[2:], **COSINE)
    with pytest.raises(ValueError, match="all-zero"):
        CALLS[name](store(X), X[2:], sample_weight=[1, 1, 0], **COSINE)


def test_a_zero_center_and_an_unknown_metric_are_errors():
    with pytest.raises(ValueError, match=r"centers has an all-zero row.*row 1"):
        kseed.assign([[1.0]], [[1.0], [0.0]], **COSINE)
    for call in CALLS.values():
        with pytest.raises(ValueError, match="metric must be one of"):
            call(np.eye(3), np.eye(3), metric="manhattan")


def test_a_cluster_whose_rows_cancel_keeps_its_center(store):
    X, start = widened([[1.0, 2, 3], [-3, -6, -9], [0, 7, 1], [0, -0.7, -0.1]]), widened([[3, 4]])
    fit = kseed.lloyd(store(X), start, **COSINE)
    assert_allclose(fit.centers, start / 5)
    assert fit.inertia == pytest.approx(4)
    for fit in fits_from_every_start(store(X), 1, **COSINE):
        assert np.linalg.norm(fit.centers) == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("random_centers", {}),
        ("kmeans_plusplus", {}),
        ("kmeans_plusplus", {"n_local_trials": 2}),
        ("kmc2", {"chain_length": 1}),
        ("kmc2", {"chain_length": 60}),
        ("afkmc2", {"chain_length": 2}),
        ("kmeans_parallel", {"rounds": 1, "oversampling": 1.0}),
    ],
)
def test_a_seeding_follows_its_law_on_the_directions(store, name, keywords):
    rows = widened([[1.0, 0, 0], [2, 6, 0], [0, 0.1, 0.3], [-2, -1, 1], [0, 0, 0]])
    X, weights, n_draws = store(rows), np.array([2, 1, 1.3, 1.6, 1.5]), 3000
    law = getattr(laws, name)(unit(rows[:4]), weights[:4], 2, **keywords)
    assert n_draws * min(law.values()) >= 5, "every outcome must be common enough to check"
    draw = getattr(kseed, name)
    counts = Counter(
        tuple(draw(X, 2, sample_weight=weights, random_state=seed, **keywords, **COSINE).indices)
        for seed in range(n_draws)
    )
    assert laws.p_value(counts, law, n_draws) > laws.SIGNIFICANCE
    if name != "random_centers" and keywords != {"chain_length": 1}:  # these use no distance
        euclidean = getattr(laws, name)(rows[:4], weights[:4], 2, **keywords)
        assert laws.p_value(counts, euclidean, n_draws) < laws.SIGNIFICANCE


def test_a_coreset_is_unbiased_with_zero_rows(store):
    X, weights = directions(), random_weights(200)
    estimates = []
    for seed in range(100):
        sample = kseed.coreset(store(X), 3, 200, sample_weight=weights, random_state=seed, **COSINE)
        estimates.append(sample.weights @ one_minus_cos(sample.points, X[:3]).min(axis=1))
    truth = weights @ one_minus_cos(X, X[:3]).min(axis=1)
    assert abs(np.mean(estimates) - truth) < 4 * np.std(estimates) / 10 < truth / 5


def test_overseed_and_diagnose_leave_out_zero_rows(store):
    X = directions()
    rows = X[X.any(axis=1)]
    sample = kseed.overseed(store(X), 4, random_state=0, **COSINE)
    assert_allclose(sample.points, unit(X[sample.indices]))
    nearest = one_minus_cos(rows, sample.points).argmin(axis=1)
    assert_array_equal(sample.weights, np.bincount(nearest))
    spread = ((unit(rows) - unit(rows).mean(axis=0)) ** 2).sum(axis=1)
    alpha = kseed.diagnose(store(X), 4, random_state=0, **COSINE).alpha
    assert alpha == pytest.approx(spread.max() / spread.mean())
