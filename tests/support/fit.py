"""Goodness of fit. A fair sampler passes `is_fair`; a biased one must pass `is_biased`."""

from collections import Counter
from itertools import combinations

from scipy.special import chdtrc


def p_value(counts, chances):
    """Pearson's chi-square test of counts against the exact chance of each outcome."""
    if set(counts) - {outcome for outcome in chances if chances[outcome]}:
        return 0.0
    total, scale = sum(counts.values()), sum(chances.values())
    expected = {o: total * chance / scale for o, chance in chances.items() if chance}
    assert min(expected.values()) >= 5, "too few trials for the test to hold"
    statistic = sum((counts.get(o, 0) - mean) ** 2 / mean for o, mean in expected.items())
    return chdtrc(len(expected) - 1, float(statistic))


def p_of_subsets(draw, items, k, trials):
    """Whether `draw(seed)` gives every k of the items equally often."""
    counts = Counter(tuple(sorted(draw(seed))) for seed in range(trials))
    return p_value(counts, dict.fromkeys(combinations(sorted(items), k), 1))


def is_fair(p):
    return p > 0.001


def is_biased(p):
    return p < 1e-6
