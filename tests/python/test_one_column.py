"""The default fit of one column, against the textbook's dynamic program."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_same_bits

import kseed


def optima(values, weights, most, sizes=None):
    """The least cost for each k from 1 to `most`."""
    order = np.argsort(values)
    values, weights, n = values[order], weights[order], len(values)
    stretch = np.full((n + 1, n + 1), np.inf)
    for first in range(n):
        for end in range(first + 1, n + 1):
            if sizes is not None and end - first not in sizes:
                continue
            own = weights[first:end]
            offsets = values[first:end] - values[first + own.argmax()]
            stretch[first, end] = own @ (offsets - own @ offsets / own.sum()) ** 2
    best = [stretch[0]]
    while len(best) < most:
        best.append((best[-1][:, None] + stretch).min(axis=0))
    return [each[n] for each in best]


KINDS = {
    "normal": lambda rng: rng.normal(size=60),
    "evenly spaced": lambda rng: np.arange(60.0),
    "repeats": lambda rng: rng.permutation(np.r_[np.arange(45.0), rng.integers(9, size=15)]),
    "heavy tails": lambda rng: rng.standard_cauchy(60) ** 3,
    "powers": lambda rng: -(2.0 ** np.arange(60)),
    "offset": lambda rng: 1e9 + 1e3 * rng.random(60),
    "islands": lambda rng: 1e9 * rng.integers(-1, 3, 60) + 1e3 * rng.random(60),
    "an outlier": lambda rng: np.r_[1e18, 100 + rng.random(59)],
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("decades", [0, 1, 12])
def test_every_k_gets_its_optimum(kind, decades):
    rng = np.random.default_rng(0)
    values, weights = KINDS[kind](rng), 10 ** (decades * rng.random(60))
    found = [kseed.kmeans(values[:, None], k, sample_weight=weights).inertia for k in range(1, 45)]
    rounding = weights.sum() * np.spacing(np.median(abs(values))) ** 2  # of the centers
    assert found == pytest.approx(optima(values, weights, 44), rel=1e-9, abs=rounding)


def test_rows_of_weight_0_and_sparse_rows():
    X = np.array([[0.0], [0], [1], [4], [5], [1000]])
    for rows in X, sp.csr_array(X):
        fit = kseed.kmeans(rows, 2, sample_weight=[1, 1, 2, 1, 1, 0])
        assert (fit.centers.tolist(), fit.inertia) == ([[0.5], [4.5]], 1.5)


def least_cost_of_a_lattice(n, k):
    sizes = np.array([len(part) for part in np.array_split(np.arange(n), k)], float)
    return (sizes**3 - sizes).sum() / 12


@pytest.mark.parametrize("k", [7, 1000, pytest.param(40_000, marks=pytest.mark.slow)])
def test_65536_distinct_values_are_exact_among_many_rows(k):
    X = np.random.default_rng(0).permutation(np.arange(5 * 65_536) % 65_536)[:, None] + 1e9
    assert kseed.kmeans(X, k).inertia == pytest.approx(5 * least_cost_of_a_lattice(65_536, k), 1e-9)


@pytest.mark.parametrize("order", [np.sort, np.random.default_rng(0).permutation])
def test_more_values_end_within_a_ten_thousandth(order):
    X = order(np.arange(600_000.0))[:, None]
    fit = kseed.kmeans(X, 300, n_threads=1)
    assert 1 - 1e-9 < fit.inertia / least_cost_of_a_lattice(600_000, 300) < 1.0001
    assert_same_bits(kseed.kmeans(X, 300, n_threads=3), fit)


def test_bins_keep_far_values_apart():
    X = np.r_[np.arange(200_000.0), 1e12, 2e12, -1e15][:, None]
    assert kseed.kmeans(X, 13).inertia == pytest.approx(least_cost_of_a_lattice(200_000, 10), 1e-4)


def test_light_values_count_beside_very_heavy_ones():
    values = np.array([0.0, 2, 10, 16, 18, 20, 23, 25, 27, 38])
    weights = np.where(np.isin(values, [2, 23, 25]), 1e20, 1)
    assert kseed.kmeans(values[:, None], 4, sample_weight=weights).inertia == pytest.approx(155)


@pytest.mark.parametrize("seed", range(20))
def test_a_few_very_heavy_values_at_random(seed):
    rng = np.random.default_rng(seed)
    values = rng.choice(200, 30, replace=False).astype(float)
    weights = np.where(rng.random(30) < 0.2, 10.0 ** rng.integers(17, 60, 30), 1)
    found = [kseed.kmeans(values[:, None], k, sample_weight=weights).inertia for k in range(1, 30)]
    assert found == pytest.approx(optima(values, weights, 29), rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("k", "least", "most"), [(7, 8, 9), (6, 10, 10), (5, 9, 60), (9, 0, 8), (4, 3, 25), (60, 1, 1)]
)
def test_size_limits_get_their_optimum(kind, k, least, most):
    values = KINDS[kind](np.random.default_rng(1))
    fit = kseed.balanced_kmeans(values[:, None], k, size_min=least, size_max=most, random_state=0)
    expected = optima(values, np.ones(60), k, range(least, most + 1))[-1]
    rounding = 60 * np.spacing(np.median(abs(values))) ** 2
    assert fit.inertia == pytest.approx(expected, rel=1e-9, abs=rounding)


@pytest.mark.parametrize(("n", "k"), [(20_000, 200), (150_000, 50)])
def test_equal_sizes_cut_the_sorted_counts_evenly(n, k):
    X = np.random.default_rng(0).poisson(3, (n, 1))
    parts = np.sort(X[:, 0]).reshape(k, -1)
    expected = parts.var(axis=1).sum() * parts.shape[1]
    assert kseed.BalancedKMeans(k, random_state=0).fit(X).inertia_ == pytest.approx(expected)
