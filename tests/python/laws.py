"""The exact law of each sampler on a few distinct points: {indices in order: probability}."""

import itertools
from collections import defaultdict

import naive
import numpy as np
from scipy.stats import chisquare

N_DRAWS = 10_000
SIGNIFICANCE = 1e-4


def p_value(counts, law, n_draws=N_DRAWS):
    assert counts.total() == n_draws
    assert counts.keys() <= law.keys(), "an impossible outcome was drawn"
    # The statistic needs about five expected draws a cell: pool the rarest outcomes.
    outcomes = sorted(law, key=law.get)
    expected = n_draws * np.array([law[outcome] for outcome in outcomes])
    seen = np.array([counts[outcome] for outcome in outcomes])
    n_pooled = max((expected < 5).sum(), (expected.cumsum() < 5).sum() + 1)
    cells = [0, *range(n_pooled, len(outcomes))]
    return chisquare(np.add.reduceat(seen, cells), np.add.reduceat(expected, cells)).pvalue


def random_centers(X, weights, k):
    def next_center(chosen):
        return _normalized(weights * (_d2(X, chosen) > 0))

    return extend(first_center(weights), k, next_center)


def kmeans_plusplus(X, weights, k, n_local_trials=1):
    def next_center(chosen):
        draw = _normalized(weights * _d2(X, chosen))
        cost_with = [weights @ _d2(X, (*chosen, row)) for row in range(len(X))]
        law = np.zeros(len(X))
        for trials in itertools.product(range(len(X)), repeat=n_local_trials):
            law[min(trials, key=cost_with.__getitem__)] += draw[list(trials)].prod()
        return law

    return extend(first_center(weights), k, next_center)


def kmc2(X, weights, k, chain_length):
    def next_center(chosen):
        return _chain(_normalized(weights), weights * _d2(X, chosen), chain_length)

    return extend(first_center(weights), k, next_center)


def afkmc2(X, weights, k, chain_length):
    def next_center(chosen):
        proposal = (_normalized(weights * _d2(X, chosen[:1])) + _normalized(weights)) / 2
        return _chain(proposal, weights * _d2(X, chosen), chain_length)

    return extend(first_center(weights), k, next_center)


def kmeans_parallel(X, weights, k, rounds, oversampling):
    candidate_law = first_center(weights)
    for _ in range(rounds):
        candidate_law = overseed_round(X, weights, candidate_law, oversampling * k)

    law = defaultdict(float)
    for candidates, probability in candidate_law.items():
        nearest, _ = naive.assign(X, X[list(candidates)])
        gathered = np.bincount(np.array(candidates)[nearest], weights, minlength=len(X))
        reduced = kmeans_plusplus(X, gathered, min(k, len(candidates)))
        filled = extend(reduced, k, lambda chosen: _normalized(weights * _d2(X, chosen)))
        for chosen, conditional in filled.items():
            law[chosen] += probability * conditional
    return dict(law)


def overseed_round(X, weights, law, per_round):
    after = defaultdict(float)
    for candidates, probability in law.items():
        mass = weights * _d2(X, candidates)
        pick = np.minimum(1, per_round * _normalized(mass)) if mass.any() else mass
        for picked in itertools.product([False, True], repeat=len(X)):
            chance = np.where(picked, pick, 1 - pick).prod()
            if chance > 0:
                after[(*candidates, *np.flatnonzero(picked).tolist())] += probability * chance
    return after


def _chain(proposal, target, length):
    """Return the law of the last state of a Metropolis-Hastings chain."""
    step = np.zeros((len(target), len(target)))
    for x, y in itertools.product(np.flatnonzero(proposal), repeat=2):
        if target[x] == 0:
            accept = float(target[y] > 0)
        else:
            accept = min(1, target[y] * proposal[x] / (target[x] * proposal[y]))
        step[x, y] += proposal[y] * accept
        step[x, x] += proposal[y] * (1 - accept)
    last = proposal @ np.linalg.matrix_power(step, length - 1)
    # A chain that ends on a center goes on to the first proposal that is not one.
    is_new = target > 0
    return last * is_new + last[~is_new].sum() * _normalized(proposal * is_new)


def first_center(weights):
    return {(row,): p for row, p in enumerate(_normalized(weights)) if p > 0}


def extend(law, k, next_center):
    while len(next(iter(law))) < k:
        law = {
            (*chosen, row): probability * conditional
            for chosen, probability in law.items()
            for row, conditional in enumerate(next_center(chosen))
            if conditional > 0
        }
    return law


def _d2(X, chosen):
    return naive.assign(X, X[list(chosen)])[1]


def _normalized(mass):
    return mass / mass.sum()
