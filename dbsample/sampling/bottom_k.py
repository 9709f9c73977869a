"""Sampling by priority: each group keeps its items with the lowest ones.

With independent uniform priorities that is a uniform sample of each group. With those of
`weighted_priority` it is Efraimidis and Spirakis's (2006, IPL 97(5)). It makes no difference who
draws the priorities, nor whether items that could not enter are offered at all.
"""

from collections.abc import Callable, Hashable, Iterable
from heapq import heappush, heapreplace
from math import inf, log
from typing import Generic, TypeVar

G = TypeVar("G", bound=Hashable)
T = TypeVar("T")


def weighted_priority(unit: float, weight: float) -> float:
    """The paper's u^(1/w) underflows, and -ln(u)/w overflows. This is the latter's logarithm."""
    return log(-log(unit)) - log(weight) if weight else inf


class BottomK(Generic[G, T]):
    def __init__(self, size: Callable[[G], int]) -> None:
        self._size = size
        self._heaps: dict[G, list[tuple[float, int, T]]] = {}
        self._entered = 0
        self.limits: dict[G, float] = {}  # what an item must be below to enter a full group
        self.held = 0

    def offer(
        self, groups: Iterable[G], priorities: Iterable[float], item_at: Callable[[int], T]
    ) -> None:
        """Offer a run of items. `item_at` is asked only for those that enter."""
        limit_of = self.limits.get
        for index, (group, priority) in enumerate(zip(groups, priorities, strict=False)):
            if priority < limit_of(group, inf):
                self._enter(group, priority, item_at(index))

    def by_group(self) -> dict[G, list[tuple[int, T]]]:
        """Each item, after a number that rises in the order of arrival."""
        return {
            group: sorted((number, item) for _, number, item in heap)
            for group, heap in self._heaps.items()
        }

    def _enter(self, group: G, priority: float, item: T) -> None:
        self._entered += 1
        entry = (-priority, self._entered, item)
        if group in self.limits:
            heap = self._heaps[group]
            heapreplace(heap, entry)
        elif size := self._size(group):
            heap = self._heaps.setdefault(group, [])
            heappush(heap, entry)
            self.held += 1
            if len(heap) < size:
                return
        else:
            self.limits[group] = -inf
            return
        self.limits[group] = -heap[0][0]
