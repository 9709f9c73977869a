"""Millions of key values in little memory.

A value is a tuple of SQL literals. Each literal shows where it ends, so the list of them, as SQL
would write it, is a text that stands for that value alone.
"""

from collections.abc import Iterable, Sequence
from itertools import compress
from operator import not_
from typing import Any

Value = tuple[str, ...]
Key = str | int

_END = "\0"
_INSTEAD_OF_END = "\ud800"  # no decoded text has this surrogate
_MOST_IN_A_BUCKET, _GROWTH = 16, 8
_AS_OBJECTS = 600_000


def encoded(literals: Sequence[Sequence[str]]) -> Sequence[str]:
    """One text for each row of these columns."""
    return literals[0] if len(literals) == 1 else encoded_values(zip(*literals, strict=True))


def encoded_values(values: Iterable[Value]) -> list[str]:
    return list(map(",".join, values))


class Room:
    """How many more keys the sets that share it may hold as objects, which is fast but large."""

    def __init__(self) -> None:
        self.keys = _AS_OBJECTS


class KeySet:
    """A plain `set` while there is room, and then a hash table whose buckets are strings.

    That takes 70 to 100 bytes less for each key. The keys are all texts, or all numbers.
    """

    def __init__(self, room: Room | None = None) -> None:
        self._room = room
        self._plain = set[Key]()
        self._buckets = [_END]
        self._count = 0

    def __len__(self) -> int:
        return self._count + len(self._plain)

    def lacking(self, keys: Sequence[Key]) -> Sequence[int]:
        """The indexes of those that it does not have."""
        if not self._count:
            has = map(self._plain.__contains__, keys)
            return list(compress(range(len(keys)), map(not_, has)))
        buckets, mask, texts = self._buckets, len(self._buckets) - 1, _as_texts(keys)
        return [n for n, key in enumerate(texts) if f"\0{key}\0" not in buckets[hash(key) & mask]]

    def add(self, keys: Sequence[Key]) -> Sequence[int]:
        """Return the indexes of those that are new."""
        if self._room and len(keys) <= self._room.keys:
            new, before = self.lacking(keys), len(self._plain)
            self._plain.update(keys)
            self._room.keys -= (added := len(self._plain) - before)
            if added < len(new):  # some come twice
                new = sorted({keys[index]: index for index in reversed(new)}.values())
            return new
        if self._room:
            self._room.keys += len(plain := list(self._plain))
            self._room, self._plain = None, set()
            self._add_to_buckets(plain)
        return self._add_to_buckets(keys)

    def _add_to_buckets(self, keys: Sequence[Key]) -> list[int]:
        self._grow(self._count + len(keys))
        buckets, mask, new = self._buckets, len(self._buckets) - 1, []
        for index, key in enumerate(_as_texts(keys)):
            bucket = buckets[place := hash(key) & mask]
            if f"\0{key}\0" not in bucket:
                buckets[place] = f"{bucket}{key}\0"
                new.append(index)
        self._count += len(new)
        return new

    def _grow(self, keys: int) -> None:
        size = len(old := self._buckets)
        while keys > size * _MOST_IN_A_BUCKET:
            size *= _GROWTH
        if size > len(old):
            self._buckets = buckets = [_END] * size
            mask = size - 1
            while old:
                for key in old.pop().split(_END)[1:-1]:
                    buckets[hash(key) & mask] += key + _END


def _as_texts(keys: Sequence[Any]) -> Sequence[str]:
    if keys and isinstance(keys[0], int):
        return list(map(str, keys))
    return [key.replace(_END, _INSTEAD_OF_END) for key in keys] if _END in "".join(keys) else keys
