"""Chi-square tests of each sampler against its exact law."""

from collections import Counter
from functools import cache

import laws
import numpy as np
import pytest
from laws import N_DRAWS, SIGNIFICANCE, p_value

import kseed

# Integer coordinates and dyadic weights keep every cost exact, so a tie is a tie on both sides.
POINTS = np.array([[0, 0], [1, 0], [0, 3], [4, 2], [7, 6]], dtype=np.float64)
WEIGHTS = {
    "unweighted": None,
    "weighted": np.array([3, 1, 0.5, 2, 0.75]),
    "zero weight": np.array([1, 4, 2, 0.5, 0]),
}
K = 3

SAMPLERS = {
    "random": ("random_centers", {}),
    "k-means++": ("kmeans_plusplus", {}),
    "greedy 2": ("kmeans_plusplus", {"n_local_trials": 2}),
    "greedy 3": ("kmeans_plusplus", {"n_local_trials": 3}),
    "kmc2 1": ("kmc2", {"chain_length": 1}),
    "kmc2 2": ("kmc2", {"chain_length": 2}),
    "kmc2 3": ("kmc2", {"chain_length": 3}),
    "kmc2 40": ("kmc2", {"chain_length": 40}),
    "afkmc2 1": ("afkmc2", {"chain_length": 1}),
    "afkmc2 2": ("afkmc2", {"chain_length": 2}),
    "afkmc2 40": ("afkmc2", {"chain_length": 40}),
    "parallel, mostly filled up": ("kmeans_parallel", {"rounds": 1, "oversampling": 0.25}),
    "parallel, 1 round": ("kmeans_parallel", {"rounds": 1, "oversampling": 1.0}),
    "parallel, 2 rounds": ("kmeans_parallel", {"rounds": 2, "oversampling": 0.5}),
}


@cache
def observed(sampler, weighting):
    name, keywords = SAMPLERS[sampler]
    draw, weights = getattr(kseed, name), WEIGHTS[weighting]
    return Counter(
        tuple(draw(POINTS, K, sample_weight=weights, random_state=seed, **keywords)[1].tolist())
        for seed in range(N_DRAWS)
    )


def law_of(sampler, weighting):
    name, keywords = SAMPLERS[sampler]
    weights = np.ones(len(POINTS)) if WEIGHTS[weighting] is None else WEIGHTS[weighting]
    return getattr(laws, name)(POINTS, weights, K, **keywords)


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_sampler_follows_its_law(sampler, weighting):
    assert p_value(observed(sampler, weighting), law_of(sampler, weighting)) > SIGNIFICANCE


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_law_that_ignores_the_weights_is_rejected(sampler):
    assert p_value(observed(sampler, "weighted"), law_of(sampler, "unweighted")) < SIGNIFICANCE


@pytest.mark.parametrize("weighting", ["unweighted", "weighted"])
@pytest.mark.parametrize(
    ("sampler", "other"),
    [
        ("random", "k-means++"),
        ("k-means++", "greedy 2"),
        ("greedy 2", "greedy 3"),
        ("kmc2 2", "kmc2 1"),
        ("kmc2 2", "kmc2 3"),
        ("kmc2 3", "k-means++"),
        ("afkmc2 1", "afkmc2 2"),
        ("afkmc2 2", "kmc2 2"),
        ("parallel, 1 round", "k-means++"),
        ("parallel, 1 round", "parallel, 2 rounds"),
    ],
)
def test_a_neighboring_law_is_rejected(sampler, other, weighting):
    assert p_value(observed(sampler, weighting), law_of(other, weighting)) < SIGNIFICANCE


@pytest.mark.parametrize("chain", [laws.kmc2, laws.afkmc2])
def test_the_law_of_a_long_chain_is_that_of_kmeans_plusplus(chain):
    weights = WEIGHTS["weighted"]
    expected = laws.kmeans_plusplus(POINTS, weights, K)
    assert chain(POINTS, weights, K, chain_length=2000) == pytest.approx(expected)
