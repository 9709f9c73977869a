"""Seeded random draws that repeat on every version of Python.

`random.Random` may change how `randrange` and `shuffle` use its bits, so they are written out
here on the raw generator.
"""

import random
from itertools import repeat
from typing import TypeVar

T = TypeVar("T")


def new_seed() -> int:
    return random.SystemRandom().getrandbits(32)


def derived_seed(seed: int, purpose: str) -> int:
    """A seed whose draws are independent of those of `seed`, and of other purposes."""
    return Draws(seed, purpose).below(2**128)


class Draws:
    """One stream of randomness. Each `purpose` gives an independent stream from the same seed."""

    def __init__(self, seed: int, purpose: str) -> None:
        # Seeded by text, because the integers 7 and -7 would give the same stream.
        generator = random.Random(f"{seed}:{purpose}")
        self._bits = generator.getrandbits
        self._random = generator.random

    def below(self, n: int) -> int:
        """A uniform integer in 0..n-1, for n >= 1. Rejection keeps it free of modulo bias."""
        width = (n - 1).bit_length()
        while (draw := self._bits(width)) >= n:
            pass
        return draw

    def some_below(self, n: int, tries: int) -> list[int]:
        """As `below`, for those of so many tries that are not rejected."""
        width = (n - 1).bit_length()
        return [draw for draw in map(self._bits, repeat(width, tries)) if draw < n]

    def distinct_below(self, n: int, count: int) -> list[int]:
        """The first `count` of a shuffle of 0..n-1, which is not held."""
        moved: dict[int, int] = {}
        drawn = []
        for place in range(count):
            other = place + self.below(n - place)
            drawn.append(moved.get(other, other))
            moved[other] = moved.get(place, place)
        return drawn

    def unit(self) -> float:
        """A uniform number in (0, 1). Zero is rejected because callers take the logarithm."""
        while not (draw := self._random()):
            pass
        return draw

    def units(self, count: int) -> list[float]:
        draw = self._random
        return [draw() or self.unit() for _ in range(count)]

    def shuffle(self, items: list[T]) -> None:
        """Fisher and Yates, in place."""
        for last in range(len(items) - 1, 0, -1):
            other = self.below(last + 1)
            items[last], items[other] = items[other], items[last]
