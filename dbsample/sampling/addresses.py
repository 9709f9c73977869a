"""Samples from addresses that are visited in a uniformly random order.

The rows at them then come in a uniformly random order too. Each sampler here decides how far to go
from counts alone, or from draws that it then discards, so that stopping biases nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from heapq import nsmallest
from itertools import filterfalse
from math import ceil, log, sqrt
from typing import Generic, TypeVar

from dbsample.sampling.draws import Draws
from dbsample.sampling.probing import TooRare

T = TypeVar("T")
G = TypeVar("G", bound=Hashable)

_FIRST_BATCH, _GROWTH, _LARGEST_BATCH = 512, 64, 200_000


class Walk(Generic[T]):
    """Visits each address at most once. `rows_at` gives the rows at those that hold one."""

    def __init__(
        self, rows_at: Callable[[list[int]], Mapping[int, T]], space: int, draws: Draws
    ) -> None:
        self._rows_at = rows_at
        self._draws = draws
        self._taken: set[int] = set()
        self.space = space
        self.hits = 0

    @property
    def drawn(self) -> int:
        return len(self._taken)

    @property
    def is_over(self) -> bool:
        return self.drawn == self.space

    def step(self, size: int) -> list[tuple[int, T | None]]:
        """The next addresses, each with its row or None."""
        batch, found = self._visit(size)
        return list(zip(batch, map(found.get, batch), strict=True))

    def rows(self, size: int) -> dict[int, T]:
        batch, found = self._visit(size)
        return {address: found[address] for address in filter(found.__contains__, batch)}

    def size_for(self, more: float, among: int) -> int:
        """Addresses that likely give so many more rows of a kind that has come `among` times."""
        if not self.drawn:
            return max(_FIRST_BATCH, min(ceil(more * 1.05), _FIRST_BATCH * 4))
        margin = sqrt(among) if more > among else 0
        expected = (more + sqrt(more)) * self.drawn / (among + margin or 0.5)
        return min(ceil(expected), self.drawn * _GROWTH, _LARGEST_BATCH)

    def exceeds(self, budget: int, wanted: int, among: int) -> bool:
        """Whether so many rows of such a kind would take more addresses, even with luck."""
        at_best = self.drawn * wanted / (among + 2 * sqrt(among) + 3)
        return min(self.space, max(self.drawn, at_best)) > budget

    def _visit(self, size: int) -> tuple[list[int], Mapping[int, T]]:
        batch = self._next(min(size, self.space - self.drawn))
        found = self._rows_at(batch) if batch else {}
        self.hits += len(found)
        return batch, found

    def _next(self, size: int) -> list[int]:
        if (self.drawn + size) * 2 > self.space:  # rejection would be slow
            batch = [address for address in range(self.space) if address not in self._taken]
            self._draws.shuffle(batch)
            del batch[size:]
            self._taken.update(batch)
            return batch
        batch = []
        while len(batch) < size:
            tried = dict.fromkeys(self._draws.some_below(self.space, size - len(batch)))
            fresh = list(filterfalse(self._taken.__contains__, tried))
            self._taken.update(fresh)
            batch += fresh
        return batch


def first_rows(walk: Walk[T], k: int, budget: int) -> dict[int, T]:
    """A uniform sample of k rows, by address. Raises `TooRare`."""
    held: dict[int, T] = {}
    while len(held) < k and not walk.is_over:
        if walk.drawn and walk.exceeds(budget, k, walk.hits):
            raise TooRare(walk.hits, walk.drawn)
        held |= walk.rows(walk.size_for(k - len(held), walk.hits))
    return dict(list(held.items())[:k])


def fill_common_groups(
    walk: Walk[T], groups_of: Callable[[list[T]], Sequence[G]], k: int, budget: int
) -> tuple[dict[G, dict[int, T]], float]:
    """A uniform sample of each group that fills within the budget, and their share of the rows."""
    held: defaultdict[G, dict[int, T]] = defaultdict(dict)
    counts, size = Counter[G](), walk.size_for(4 * k, 0)
    while size and not walk.is_over:
        rows = walk.rows(size)
        for (address, row), group in zip(rows.items(), groups_of([*rows.values()]), strict=True):
            counts[group] += 1
            if counts[group] <= k:
                held[group][address] = row
        hopeful = [n for n in counts.values() if n < k and not walk.exceeds(budget, k, n)]
        size = min(walk.size_for(k - min(hopeful), min(hopeful)), budget) if hopeful else 0
    full = {group: members for group, members in held.items() if len(members) == k}
    return full, sum(counts[group] for group in full) / (walk.hits or 1)


def lowest_priorities(
    walk: Walk[T],
    weights_of: Callable[[list[T]], Sequence[float]],
    highest: float,
    others: Iterable[tuple[float, int, T]],
    k: int,
    draws: Draws,
) -> dict[int, T]:
    """The k lowest by `weighted_priority`, of the walk's rows and of others that have theirs.

    Give each address an exponential time. In rising order these are running sums (Renyi, 1953), so
    they can be drawn as the walk goes. A row's priority is the logarithm of its time over its
    weight. No row that is still to come can be below the time so far over the highest weight.
    """
    best, time, settled = nsmallest(k, others), 0.0, 0
    while not walk.is_over:
        left = walk.space - walk.drawn
        step, timed = walk.step(walk.size_for(k - settled, settled)), []
        for number, ((address, row), unit) in enumerate(
            zip(step, draws.units(len(step)), strict=True)
        ):
            time -= log(unit) / (left - number)
            if row is not None:
                timed.append((time, address, row))
        weights = weights_of([row for _, _, row in timed])
        ranked = [
            (log(t) - log(w), a, row) for (t, a, row), w in zip(timed, weights, strict=True) if w
        ]
        best = nsmallest(k, [*best, *ranked])
        if (settled := sum(priority <= log(time) - log(highest) for priority, _, _ in best)) == k:
            break
    return {address: row for _, address, row in best}
