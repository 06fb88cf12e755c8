"""Exact laws of small systems, and a test of samples against them."""

import itertools

import numpy as np
from scipy import linalg, stats

FALSE_ALARM = 1e-6  # the chance that one comparison fails though the simulator is right


def configurations(sites, particles):
    every = itertools.product(range(particles + 1), repeat=sites)
    return [n for n in every if sum(n) == particles]


def generator(rates, weights, states):
    index = {n: k for k, n in enumerate(states)}
    matrix = np.zeros((len(states),) * 2)
    for n in states:
        for i, j in itertools.permutations(range(len(n)), 2):
            if n[i]:
                after = list(n)
                after[i] -= 1
                after[j] += 1
                matrix[index[n], index[tuple(after)]] += weights[i][j] * rates[i](n[i])
    return matrix - np.diag(matrix.sum(axis=1))


def p_value(counts, probabilities):
    """Pearson's test, with the rare outcomes pooled so that each class expects at least 20."""
    counts, expected = np.ravel(counts), np.ravel(probabilities) * np.sum(counts)
    if counts[expected < 1e-9].any():
        return 0.0
    order = np.argsort(expected)
    counts, expected = counts[order], expected[order]
    pooled = max(np.sum(expected < 20), np.searchsorted(expected.cumsum(), 20) + 1)
    counts = np.r_[counts[:pooled].sum(), counts[pooled:]]
    expected = np.r_[expected[:pooled].sum(), expected[pooled:]]
    assert counts.size > 2, "the comparison would be too coarse to mean anything"
    return stats.chi2.sf(np.sum((counts - expected) ** 2 / expected), counts.size - 1)


def path_p_value(paths, rate, weights, initial, times):
    """The worst p-value, times their number, over each time's law and each step's joint law."""
    rates = [rate] * len(initial) if callable(rate) else rate
    states = configurations(len(initial), sum(initial))
    matrix = generator(rates, weights, states)
    digits = (sum(initial) + 1,) * len(initial)  # a state read as a number; they are in that order
    numbers = np.ravel_multi_index(np.transpose(states), digits)
    seen = np.ravel_multi_index(np.asarray(paths).T, digits).T
    assert np.isin(seen, numbers).all(), "particles were lost or made"
    visited = np.searchsorted(numbers, seen)
    law = np.eye(len(states))[states.index(tuple(initial))]
    found = []
    for k, wait in enumerate(np.diff(times, prepend=0)):
        joint = law[:, None] * linalg.expm(matrix * wait)
        law = joint.sum(axis=0)
        found.append(p_value(np.bincount(visited[:, k], minlength=law.size), law))
        if k:
            pairs = visited[:, k - 1] * law.size + visited[:, k]
            found.append(p_value(np.bincount(pairs, minlength=joint.size), joint))
    return min(found) * len(found)
