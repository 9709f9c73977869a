"""The stable sample: the keys with the smallest hashes. What it picks may never change."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from hashlib import md5
from heapq import heappush, heapreplace
from math import ceil
from typing import Generic, TypeVar

T = TypeVar("T")


def key_hash(seed: int, parts: Sequence[str | None]) -> str | None:
    """The MD5 of SEED:KEY in hex, or None for a key with a NULL."""
    if None in parts:
        return None
    text = f"{seed}:" + "\x1f".join(parts)  # type: ignore[arg-type]
    return md5(text.encode(errors="surrogateescape"), usedforsecurity=False).hexdigest()


class BottomKeys(Generic[T]):
    """All items of the k lowest hashes; or, without k, of those in the lowest `fraction`."""

    def __init__(self, k: int | None, fraction: Fraction | None) -> None:
        self._k = k
        self._items: dict[str, list[T]] = {}
        self._heap: list[tuple[int, str]] = []
        self.limit = f"{ceil((fraction or 1) * 2**128) - 1:032x}"  # the highest that can enter
        self.held = 0

    def offer(self, hashes: Iterable[str | None], item_at: Callable[[int], T]) -> None:
        for index, hash in enumerate(hashes):
            if hash is not None and hash <= self.limit:
                if hash not in self._items:
                    self._add_key(hash)
                self._items[hash].append(item_at(index))
                self.held += 1

    @property
    def items(self) -> list[T]:
        """The items, sorted by hash and then by their order of arrival."""
        return [item for hash in sorted(self._items) for item in self._items[hash]]

    def _add_key(self, hash: str) -> None:
        self._items[hash] = []
        if self._k is None:
            return
        entry = (-int(hash, 16), hash)
        if len(self._heap) < self._k:
            heappush(self._heap, entry)
        else:
            self.held -= len(self._items.pop(heapreplace(self._heap, entry)[1]))
        if len(self._heap) == self._k:
            self.limit = self._heap[0][1]
