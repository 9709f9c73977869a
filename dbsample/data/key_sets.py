"""Millions of key values in little memory.

A value is a tuple of SQL literals. Each literal shows where it ends, so the list of them, as SQL
would write it, is a text that stands for that value alone.
"""

from collections.abc import Iterable, Sequence

Value = tuple[str, ...]

_END = "\0"
_INSTEAD_OF_END = "\ud800"  # no decoded text has this surrogate
_MOST_IN_A_BUCKET, _GROWTH = 16, 8


def encoded(literals: Sequence[Sequence[str]]) -> Sequence[str]:
    """One text for each row of these columns."""
    return literals[0] if len(literals) == 1 else encoded_values(zip(*literals, strict=True))


def encoded_values(values: Iterable[Value]) -> list[str]:
    return list(map(",".join, values))


class KeySet:
    """A hash table whose buckets are strings. A `set` would take 100 more bytes for each key."""

    def __init__(self) -> None:
        self._buckets = [_END]
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def lacking(self, keys: Sequence[str]) -> Sequence[int]:
        """The indexes of those that it does not have."""
        buckets, mask, keys = self._buckets, len(self._buckets) - 1, _without_ends(keys)
        return [n for n, key in enumerate(keys) if f"\0{key}\0" not in buckets[hash(key) & mask]]

    def add(self, keys: Sequence[str]) -> list[int]:
        """Return the indexes of those that are new."""
        self._grow(self._count + len(keys))
        buckets, mask, new = self._buckets, len(self._buckets) - 1, []
        for index, key in enumerate(_without_ends(keys)):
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


def _without_ends(keys: Sequence[str]) -> Sequence[str]:
    return [key.replace(_END, _INSTEAD_OF_END) for key in keys] if _END in "".join(keys) else keys
