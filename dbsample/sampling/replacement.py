"""A sample with replacement, made from one without, so that it needs no pass of its own."""

from collections.abc import Sequence
from typing import TypeVar

from dbsample.sampling.draws import Draws

T = TypeVar("T")


def with_replacement(sample: Sequence[T], k: int, n: int, draws: Draws) -> list[T]:
    """k independent draws from n items, given a uniform sample of min(k, n) of them, in its order.

    After d distinct items, a draw repeats each of them with chance 1/n. Otherwise it is uniform
    over the others, as the next item of the shuffled sample is.
    """
    order = list(range(len(sample)))
    draws.shuffle(order)
    picks, distinct = [], 0
    for _ in range(k if n else 0):
        slot = min(draws.below(n), distinct)
        distinct += slot == distinct
        picks.append(order[slot])
    return [sample[index] for index in sorted(picks)]
