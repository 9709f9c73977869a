"""Whether a uniform sample of n of N rows could differ so much from them. Each bound errs
towards yes.

Hoeffding (1963, JASA 58, theorem 4) carries bounds on convex functions over from sampling with
replacement to sampling without. The rows that are left are a uniform sample too, which tightens
each bound when most rows are taken.
"""

from math import exp, inf, log, sqrt
from typing import NamedTuple


class Sizes(NamedTuple):
    sample: int
    source: int
    with_replacement: bool = False

    @property
    def rest(self) -> int | None:
        left = self.source - self.sample
        return None if self.with_replacement or left < 0 else left


def count_is_plausible(in_sample: int, in_source: int, sizes: Sizes, alpha: float) -> bool:
    """By Chernoff's bound on each tail of the hypergeometric distribution."""
    share = in_source / sizes.source
    exponent = _exponent(in_sample, sizes.sample, share)
    if (rest := sizes.rest) is not None:
        exponent = max(exponent, _exponent(in_source - in_sample, rest, share))
    return 2 * exp(-exponent) > alpha


def widest_plausible_gap(sizes: Sizes, alpha: float) -> float:
    """Between the two distribution functions, by Dvoretzky, Kiefer and Wolfowitz."""
    gap, rest = _gap(sizes.sample, alpha), sizes.rest
    if rest is not None:
        gap = min(gap, _gap(rest, alpha) * rest / sizes.sample if rest else 0)
    return gap + 1e-12


def _gap(n: int, alpha: float) -> float:
    """DKW bounds a tail. The second term makes it one on E(D - a)+, which is convex."""
    a = sqrt(log(2 / alpha) / (2 * n))
    return a + 1 / (4 * n * a)


def _exponent(hits: int, n: int, share: float) -> float:
    """n times the Kullback-Leibler divergence of hits / n from the share."""
    if not 0 <= hits <= n:
        return inf
    parts = [(count, p) for count, p in ((hits, share), (n - hits, 1 - share)) if count]
    return sum(count * log(count / (n * p)) if p else inf for count, p in parts)
