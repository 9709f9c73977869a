"""Algorithm R (Waterman; Knuth, TAOCP vol. 2, 3.4.2): a fair sample, kept online."""

from collections.abc import Iterable
from operator import itemgetter
from typing import Generic, Self, TypeVar

from dbsample.common.errors import UsageError, check_count
from dbsample.sampling.draws import Draws, new_seed
from dbsample.sampling.merging import share_of_first

T = TypeVar("T")


class Reservoir(Generic[T]):
    """At every moment, k of the items offered so far, each set of k being equally likely."""

    def __init__(self, k: int, seed: int | None = None) -> None:
        check_count("k", k)
        self._k = k
        self._seed = new_seed() if seed is None else seed
        self._draws = Draws(self._seed, "reservoir")
        self._seen = 0
        self._held: list[tuple[int, T]] = []
        self._merged_seeds: set[int] = set()

    @property
    def k(self) -> int:
        return self._k

    @property
    def seed(self) -> int:
        return self._seed

    @property
    def seen(self) -> int:
        """How many items were offered."""
        return self._seen

    @property
    def items(self) -> list[T]:
        """The sample, as a new list in the order of arrival."""
        return [item for _, item in sorted(self._held, key=itemgetter(0))]

    def __len__(self) -> int:
        return len(self._held)

    def __repr__(self) -> str:
        return f"<Reservoir: {len(self)} of {self._seen} items, k={self._k}, seed={self._seed}>"

    def add(self, item: T) -> None:
        position = self._seen
        self._seen += 1
        if position < self._k:
            self._held.append((position, item))
        elif (slot := self._draws.below(self._seen)) < self._k:
            self._held[slot] = (position, item)

    def extend(self, items: Iterable[T]) -> None:
        for item in items:
            self.add(item)

    def merge(self, other: "Reservoir[T]") -> Self:
        """Become a fair sample of both streams, and return self. `other` is left unchanged.

        The two must have drawn independently, which rules out a shared seed.
        """
        self._check_mergeable(other)
        total = self._seen + other._seen
        size = min(self._k, total)
        mine = share_of_first(size, self._seen, other._seen, self._draws)
        theirs = [(self._seen + position, item) for position, item in other._held]
        self._draws.shuffle(self._held)
        self._draws.shuffle(theirs)
        self._held = self._held[:mine] + theirs[: size - mine]
        self._seen = total
        self._merged_seeds |= other._deciding_seeds()
        return self

    def _deciding_seeds(self) -> set[int]:
        """The seeds that have influenced which items are held."""
        return self._merged_seeds | ({self._seed} if self._seen > self._k else set())

    def _check_mergeable(self, other: "Reservoir[T]") -> None:
        if other is self:
            raise UsageError("a reservoir cannot be merged with itself: pass another one.")
        if len(other) < min(self._k, other._seen):
            raise UsageError(
                f"a reservoir with k={other._k} has dropped items that one with k={self._k} "
                "needs: give both the same k."
            )
        if shared := other._deciding_seeds() & (self._merged_seeds | {self._seed}):
            raise UsageError(
                f"both reservoirs use seed {min(shared)}, so their choices are linked and a merge "
                "would not be fair: give each its own seed."
            )
