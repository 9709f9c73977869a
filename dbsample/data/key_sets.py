"""Millions of key values in little memory.

A value is a tuple of SQL literals. It is held as one text, in which each literal follows a
character that tells its length. Such texts sort by length first, and so put integers in order.
"""

from collections.abc import Iterable, Iterator, Sequence

from dbsample.common.errors import LimitError
from dbsample.common.messages import option

Value = tuple[str, ...]

_END = "\0"
_INSTEAD_OF_END = "\ud800"  # no decoded text has this surrogate
_LONGEST = 0x10FFFF
_MOST_IN_A_BUCKET, _GROWTH = 16, 8


def encoded(literals: Iterable[Sequence[str]]) -> list[str]:
    """One text for each row of these columns."""
    try:
        columns = [[chr(len(literal)) + literal for literal in column] for column in literals]
    except ValueError:
        raise LimitError(
            f"a key has a value of over {_LONGEST:,} characters. Check the columns of "
            f"{option('--link')}."
        ) from None
    if not columns:
        return []
    keys = columns[0] if len(columns) == 1 else list(map("".join, zip(*columns, strict=True)))
    if _END in "".join(keys):
        return [key.replace(_END, _INSTEAD_OF_END) for key in keys]
    return keys


def encoded_values(values: Sequence[Value]) -> list[str]:
    return encoded(zip(*values, strict=True))


def decoded(key: str) -> Value:
    literals, start = [], 0
    while start < len(key):
        end = start + 1 + ord(key[start])
        literals.append(key[start + 1 : end].replace(_INSTEAD_OF_END, _END))
        start = end
    return tuple(literals)


class KeySet:
    """A hash table whose buckets are strings. A `set` would take 80 more bytes for each key."""

    def __init__(self) -> None:
        self._buckets = [_END]
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        for bucket in self._buckets:
            yield from bucket.split(_END)[1:-1]

    def add(self, keys: Sequence[str]) -> list[int]:
        """Add the keys, and return the indexes of those that are new."""
        self._make_room(self._count + len(keys))
        buckets, mask, new = self._buckets, len(self._buckets) - 1, []
        for index, key in enumerate(keys):
            bucket = buckets[place := hash(key) & mask]
            if f"\0{key}\0" not in bucket:
                buckets[place] = f"{bucket}{key}\0"
                new.append(index)
        self._count += len(new)
        return new

    def lacking(self, keys: Sequence[str]) -> Sequence[int]:
        """The indexes of the keys that are not in the set."""
        if not self._count:
            return range(len(keys))
        buckets, mask = self._buckets, len(self._buckets) - 1
        return [n for n, key in enumerate(keys) if f"\0{key}\0" not in buckets[hash(key) & mask]]

    def _make_room(self, count: int) -> None:
        size = len(old := self._buckets)
        while count > size * _MOST_IN_A_BUCKET:
            size *= _GROWTH
        if size > len(old):
            self._buckets = buckets = [_END] * size
            mask = size - 1
            while old:
                for key in old.pop().split(_END)[1:-1]:
                    buckets[hash(key) & mask] += key + _END
