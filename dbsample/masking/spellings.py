"""Finding the columns that a mask names, without trying each mask on every column."""

import fnmatch
import re
from bisect import bisect_left
from collections.abc import Iterable
from typing import Generic, TypeVar

T = TypeVar("T")

_LAST_CHARACTER = "\U0010ffff"


class Spellings(Generic[T]):
    """Things by their names. Only the names that begin or end as a pattern does are tried."""

    def __init__(self, named: Iterable[tuple[str, T]]) -> None:
        self._named = list(named)
        folded = [_folded(name) for name, _ in self._named]
        self._forward = sorted((name, n) for n, name in enumerate(folded))
        self._backward = sorted((name[::-1], n) for n, name in enumerate(folded))

    def matching(self, pattern: str, *, ignore_case: bool) -> list[T]:
        """In the order given. In a pattern, * is any text and ? is any one character."""
        plain = re.split(r"[*?]", _folded(pattern))
        index, span = min(
            (self._forward, _beginning_with(plain[0], self._forward)),
            (self._backward, _beginning_with(plain[-1][::-1], self._backward)),
            key=lambda choice: len(choice[1]),
        )
        # What fnmatch writes does not backtrack, however many stars there are.
        regex = fnmatch.translate(pattern.replace("[", "[[]"))
        matches = re.compile(regex, re.IGNORECASE if ignore_case else re.NOFLAG).match
        tried = (self._named[n] for n in sorted(index[at][1] for at in span))
        return list(dict.fromkeys(thing for name, thing in tried if matches(name)))


def _beginning_with(start: str, index: list[tuple[str, int]]) -> range:
    return range(bisect_left(index, (start,)), bisect_left(index, (start + _LAST_CHARACTER,)))


def _folded(name: str) -> str:
    """One text for all that `re.IGNORECASE` takes as equal, such as the four Turkish i's."""
    return name.upper().casefold().replace("\N{COMBINING DOT ABOVE}", "")
