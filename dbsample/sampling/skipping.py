"""Algorithm L (Li, 1994, ACM TOMS 20(4)): Algorithm R's distribution, without a draw per row.

Think of each row as having a uniform priority, and of the reservoir as the k lowest. With W the
highest of those, the number of rows before the next one enters is geometric in W. So the
positions that enter depend on the seed and k alone, and the rows between need not be read.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator
from math import exp, expm1, inf, log, log1p
from typing import TypeVar

from dbsample.sampling.draws import Draws

T = TypeVar("T")

_LOG_HALF = log(0.5)


def entering_positions(k: int, seed: int) -> Iterator[int]:
    """The endless, rising positions (from 0) of the rows that enter a reservoir of k."""
    yield from range(k)
    unit = Draws(seed, "gaps").unit
    position, log_w = k - 1, 0.0
    while True:
        log_w += log(unit()) / k
        # The paper's log(1 - W) loses its digits for W near 0 (many rows) and near 1 (large k).
        log_miss = log1p(-exp(log_w)) if log_w < _LOG_HALF else log(-expm1(log_w))
        position += int(log(unit()) / log_miss) + 1
        yield position


def chance_positions(chance: float, seed: int) -> Iterator[int]:
    """The endless positions of rows that are each kept with this chance: gaps are geometric."""
    unit, position = Draws(seed, "gaps").unit, -1
    log_miss = log1p(-chance) if chance < 1 else -inf
    while True:
        position += int(log(unit()) / log_miss) + 1
        yield position


def sample_by_skipping(
    rows_at: Callable[[Iterator[int]], Iterable[tuple[int, T]]], k: int, seed: int
) -> list[T]:
    """A uniform sample of k rows, in source order.

    `rows_at` takes rising positions and yields (position, row) for each until the rows end. It
    may read positions ahead: slots come from a stream of their own, so that changes nothing.
    """
    below = Draws(seed, "slots").below
    held: list[T] = []
    entries = array("q")  # the slot of each row that has entered
    for position, row in rows_at(entering_positions(k, seed)):
        if position < k:
            entries.append(position)
            held.append(row)
        else:
            entries.append(slot := below(k))
            held[slot] = row
    latest, is_listed = [], bytearray(len(held))
    for slot in reversed(entries):
        if not is_listed[slot]:
            is_listed[slot] = True
            latest.append(held[slot])
    return latest[::-1]
