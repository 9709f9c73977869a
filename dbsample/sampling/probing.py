"""Rejection sampling of addresses, each of which holds one row or none.

In a uniformly random order of all addresses, the rows too come in a uniformly random order, so the
first k are a uniform sample. When to give up depends only on how many rows were hit, never on
which, so falling back to another method biases nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from math import ceil, sqrt
from typing import TypeVar

from dbsample.sampling.draws import Draws

T = TypeVar("T")

_FIRST_BATCH, _LARGEST_BATCH = 512, 8192


class TooRare(Exception):
    def __init__(self, hits: int, draws: int) -> None:
        super().__init__(f"only {hits:,} of {draws:,} random addresses held a wanted row")


def sample_by_probing(
    rows_at: Callable[[list[int]], Mapping[int, T]], space: int, k: int, seed: int, budget: int
) -> list[T]:
    """k rows, by address. `rows_at` gives the rows at those of some addresses that hold one."""
    addresses = _shuffled(space, Draws(seed, "addresses"))
    held: dict[int, T] = {}
    drawn, size = 0, _FIRST_BATCH
    while len(held) < k and (batch := list(islice(addresses, size))):
        found = rows_at(batch)
        # In the order drawn: the order returned would favour the start of the table.
        hits = (address for address in batch if address in found)
        held |= {address: found[address] for address in islice(hits, k - len(held))}
        drawn += len(batch)
        at_best = drawn * k / (len(held) + 2 * sqrt(len(held)) + 3)
        if len(held) < k and min(space, max(drawn, at_best)) > budget:
            raise TooRare(len(held), drawn)
        size = min(ceil(1.1 * (k - len(held)) * drawn / (len(held) or 1)) + 64, _LARGEST_BATCH)
    return [held[address] for address in sorted(held)]


def _shuffled(n: int, draws: Draws) -> Iterator[int]:
    """Fisher and Yates on 0..n-1, storing only the places that were disturbed."""
    moved: dict[int, int] = {}
    for last in range(n - 1, -1, -1):
        other = draws.below(last + 1)
        yield moved.get(other, other)
        moved[other] = moved.pop(last, last)
