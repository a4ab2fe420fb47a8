"""Chi-square tests of D^l seeding, subsampling and overseeding against their exact laws."""

import itertools
from collections import Counter
from functools import cache

import laws
import numpy as np
import pytest
from laws import N_DRAWS, SIGNIFICANCE, p_value

import kseed

# Whole distances and dyadic weights keep whole powers exact, so a tie is a tie on both sides.
LINE = np.array([[0], [1], [3], [6], [10], [12]], dtype=np.float64)
DISTANCES = np.abs(LINE - LINE.T)
WEIGHTS = {"unweighted": np.ones(6), "weighted": np.array([3, 1, 0.5, 0, 2, 0.75])}

# Four centers are the fewest for which one pool of greedy draws serves two steps.
SAMPLERS = {
    "D^1": ("kmeans_plusplus", {"n_clusters": 4, "power": 1}),
    "D^2.5": ("kmeans_plusplus", {"n_clusters": 4, "power": 2.5}),
    "greedy D^1": ("kmeans_plusplus", {"n_clusters": 4, "power": 1, "n_local_trials": 2}),
    "subsample": ("kmeans_plusplus", {"n_clusters": 3, "subsample": 4}),
    "overseed": ("overseed", {"per_round": 2.5, "rounds": 2}),
}


def power_law(weights, n_clusters, power=2, n_local_trials=1):
    def costs(chosen):
        return weights * DISTANCES[list(chosen)].min(axis=0) ** power

    def next_center(chosen):
        draw = costs(chosen) / costs(chosen).sum()
        cost_with = [costs((*chosen, row)).sum() for row in range(len(LINE))]
        law = np.zeros(len(LINE))
        for trials in itertools.product(np.flatnonzero(draw), repeat=n_local_trials):
            law[min(trials, key=cost_with.__getitem__)] += draw[list(trials)].prod()
        return law

    return laws.extend(laws.first_center(weights), n_clusters, next_center)


def kmeans_plusplus_law(weights, subsample=None, **keywords):
    rows = np.flatnonzero(weights)
    subsets = list(itertools.combinations(rows, subsample or len(rows)))
    law = Counter()
    for subset in subsets:
        inside = np.isin(np.arange(len(LINE)), subset)
        for chosen, probability in power_law(weights * inside, **keywords).items():
            law[chosen] += probability / len(subsets)
    return law


def overseed_law(weights, per_round, rounds):
    law = laws.first_center(weights)
    for _ in range(rounds):
        law = laws.overseed_round(LINE, weights, law, per_round)
    return law


def law_of(sampler, weighting, **changes):
    name, keywords = SAMPLERS[sampler]
    law = overseed_law if name == "overseed" else kmeans_plusplus_law
    return law(WEIGHTS[weighting], **keywords | changes)


@cache
def observed(sampler, weighting):
    name, keywords = SAMPLERS[sampler]
    draw, weights = getattr(kseed, name), None if weighting == "unweighted" else WEIGHTS[weighting]
    return Counter(
        tuple(draw(LINE, sample_weight=weights, random_state=seed, **keywords).indices.tolist())
        for seed in range(N_DRAWS)
    )


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_sampler_follows_its_law(sampler, weighting):
    assert p_value(observed(sampler, weighting), law_of(sampler, weighting)) > SIGNIFICANCE


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize(
    ("sampler", "changes"),
    [
        ("D^1", {"power": 1.25}),
        ("D^2.5", {"power": 2}),
        ("greedy D^1", {"power": 2}),
        ("greedy D^1", {"n_local_trials": 1}),
        ("subsample", {"subsample": 5}),
        ("overseed", {"per_round": 2.25}),
    ],
)
def test_a_neighboring_law_is_rejected(sampler, changes, weighting):
    wrong = law_of(sampler, weighting, **changes)
    assert p_value(observed(sampler, weighting), wrong) < SIGNIFICANCE
