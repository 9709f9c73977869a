"""Dealing a sample's rows into parts."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import lcm

from dbsample.sampling.draws import Draws


def split(
    shares: Sequence[Decimal], groups: Sequence[int], units: Sequence[int], seed: int
) -> list[list[int]]:
    """The rows of each part, in their order. Each row has a group, and a unit that stays whole.

    A part gets its share of each group's units, rounded down. Those left over go to the parts
    that are furthest behind in all, so that the totals come out right too.
    """
    scale = lcm(*(Fraction(share).denominator for share in shares))
    weights = [int(Fraction(share) * scale) for share in shares]
    whole, draws = sum(weights), Draws(seed, "split")
    members = defaultdict[int, dict[int, None]](dict)
    for group, unit in zip(groups, units, strict=True):
        members[group][unit] = None
    order, parts = list(members), list(range(len(weights)))
    draws.shuffle(order)
    behind, part_of = [0] * len(weights), dict[int, int]()
    for group in order:
        dealt = list(members[group])
        draws.shuffle(dealt)
        draws.shuffle(parts)  # the random order breaks ties
        sizes, rests = map(
            list, zip(*(divmod(len(dealt) * w, whole) for w in weights), strict=True)
        )
        behind = [*map(sum, zip(behind, rests, strict=True))]
        due = sorted(filter(rests.__getitem__, parts), key=lambda part: -behind[part])
        for part in due[: len(dealt) - sum(sizes)]:
            sizes[part] += 1
            behind[part] -= whole
        places = (part for part, size in enumerate(sizes) for _ in range(size))
        part_of.update(zip(dealt, places, strict=True))
    rows: list[list[int]] = [[] for _ in weights]
    for row, unit in enumerate(units):
        rows[part_of[unit]].append(row)
    return rows
