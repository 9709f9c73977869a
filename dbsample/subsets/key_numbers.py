"""The values of a key of integers or UUIDs as numbers, which are compared and sorted fastest."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any
from uuid import UUID

from dbsample.data.key_sets import Value
from dbsample.data.types import Kind

# A value of several columns is one number with a digit for each, in these bases. They are over
# twice as large as any digit, which may be negative. Powers of two would hash badly.
BASES = {Kind.INTEGER: 3**42, Kind.UUID: 3**82}

_SORTED_AT_ONCE = 400_000


class KeyNumbers:
    """Numbers are in the order of their values, by the first column and then by the next."""

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self._kinds = kinds

    def of(self, columns: Sequence[Sequence[Any]]) -> list[int]:
        """A number for each row of these texts, but for the rows with a NULL."""
        if not all(map(all, columns)):
            whole = list(map(all, zip(*columns, strict=True)))
            columns = [list(compress(texts, whole)) for texts in columns]
        numbers = list(_digits(self._kinds[0], columns[0]))
        for kind, texts in zip(self._kinds[1:], columns[1:], strict=True):
            base, pairs = BASES[kind], zip(numbers, _digits(kind, texts), strict=True)
            numbers = [number * base + digit for number, digit in pairs]
        return numbers

    def texts(self, numbers: Sequence[int]) -> list[list[str]]:
        """Column by column, as the engines write them."""
        return [
            [str(UUID(int=n)) for n in digits] if kind is Kind.UUID else list(map(str, digits))
            for kind, digits in zip(self._kinds, self._split(numbers), strict=True)
        ]

    def values(self, numbers: Sequence[int]) -> list[Value]:
        """For a condition. They may be spelt otherwise than the dialect's own literals."""
        literals = (
            [f"'{n:032x}'" for n in digits] if kind is Kind.UUID else map(str, digits)
            for kind, digits in zip(self._kinds, self._split(numbers), strict=True)
        )
        return list(zip(*literals, strict=True))

    def _split(self, numbers: Sequence[int]) -> list[Sequence[int]]:
        columns: list[Sequence[int]] = []
        for kind in self._kinds[:0:-1]:
            half = (base := BASES[kind]) // 2
            rest = [(number + half) // base for number in numbers]
            columns.append([n - high * base for n, high in zip(numbers, rest, strict=True)])
            numbers = rest
        return [numbers, *reversed(columns)]


def sorted_runs(runs: Iterable[Iterable[int]]) -> Iterator[list[int]]:
    """Long runs of distinct numbers, in order. An index is read far faster in its own order."""
    numbers = set[int]()
    for run in runs:
        numbers.update(run)
        if len(numbers) >= _SORTED_AT_ONCE:
            ordered, numbers = sorted(numbers), set()
            yield ordered
    if ordered := sorted(numbers):
        del numbers
        yield ordered


def _digits(kind: Kind, texts: Sequence[str]) -> Iterable[int]:
    if kind is Kind.UUID:
        return [int(text.replace("-", ""), 16) for text in texts]
    return map(int, texts)
