"""Finding the columns that a mask names, without trying each mask on every column."""

import fnmatch
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate
from typing import Generic, TypeVar

T = TypeVar("T")

_FEW = 50  # names, which are tried faster than all are searched
_LAST_CHARACTER = "\U0010ffff"


class Spellings(Generic[T]):
    """Things by their names. A pattern is tried only on the names that have its plain text."""

    def __init__(self, named: Iterable[tuple[str, T]]) -> None:
        self._named = list(named)
        folded = [_folded(name) for name, _ in self._named]
        self._forward = sorted((name, n) for n, name in enumerate(folded))
        self._backward = sorted((name[::-1], n) for n, name in enumerate(folded))
        self._joined = "".join(folded)
        self._ends = list(accumulate(map(len, folded)))

    def matching(self, pattern: str, *, ignore_case: bool) -> list[T]:
        """In the order given. In a pattern, * is any text and ? is any one character."""
        plain = re.split(r"[*?]", _folded(pattern))
        index, span = min(
            (self._forward, _beginning_with(plain[0], self._forward)),
            (self._backward, _beginning_with(plain[-1][::-1], self._backward)),
            key=lambda choice: len(choice[1]),
        )
        longest = max(plain, key=len)
        if len(span) > _FEW and longest and self._joined.count(longest) < len(span):
            numbers = self._containing(longest)
        else:
            numbers = {index[at][1] for at in span}
        # What fnmatch writes does not backtrack, however many stars there are.
        regex = fnmatch.translate(pattern.replace("[", "[[]"))
        matches = re.compile(regex, re.IGNORECASE if ignore_case else re.NOFLAG).match
        tried = (self._named[n] for n in sorted(numbers))
        return list(dict.fromkeys(thing for name, thing in tried if matches(name)))

    def _containing(self, text: str) -> set[int]:
        """The numbers of the names that have the text, and perhaps of a few more."""
        numbers, start = set(), 0
        while (at := self._joined.find(text, start)) >= 0:
            numbers.add(number := bisect_right(self._ends, at))
            start = self._ends[number]
        return numbers


def _beginning_with(start: str, index: list[tuple[str, int]]) -> range:
    return range(bisect_left(index, (start,)), bisect_left(index, (start + _LAST_CHARACTER,)))


def _folded(name: str) -> str:
    """One text for all that `re.IGNORECASE` takes as equal, such as the four Turkish i's."""
    return name.upper().casefold().replace("\N{COMBINING DOT ABOVE}", "")
