"""Choosing few rows that together meet a set of needs."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

N = TypeVar("N", bound=Hashable)


def covering_rows(met_by: Mapping[int, Collection[N]]) -> list[int]:
    """Rows that meet every need that any row meets. `met_by` lists the rows in random order.

    The need with the fewest rows goes first, and takes the first of them that meets the most
    open needs. The least such set is NP-hard to find.
    """
    rows_of = defaultdict[N, list[int]](list)
    for row, needs in met_by.items():
        for need in needs:
            rows_of[need].append(row)
    gain = {row: len(needs) for row, needs in met_by.items()}
    times_met, chosen = dict.fromkeys(rows_of, 0), []
    for need in sorted(rows_of, key=lambda need: len(rows_of[need])):
        if not times_met[need]:
            chosen.append(best := max(rows_of[need], key=gain.__getitem__))
            for met in met_by[best]:
                for row in () if times_met[met] else rows_of[met]:
                    gain[row] -= 1
                times_met[met] += 1
    kept = []
    for row in chosen:  # later rows may have made an earlier one needless
        if all(times_met[need] > 1 for need in met_by[row]):
            for need in met_by[row]:
                times_met[need] -= 1
        else:
            kept.append(row)
    return kept
