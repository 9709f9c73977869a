"""Text in which some characters are spelt otherwise, such as `&amp;` or `%40`."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import repeat
from typing import NamedTuple


class Escapes(NamedTuple):
    pattern: re.Pattern[str]  # one escape, as its only group
    decode: Callable[[str], str]
    special: re.Pattern[str]  # one character that is to be escaped
    encode: Callable[[str], str]

    def read(self, raw: str) -> str:
        return self.pattern.sub(lambda found: self.decode(found[0]), raw)

    def write(self, raw: str, new: str | None) -> str:
        """`new`, with its characters spelt as `raw` spelt them.

        A character may be spelt in several ways. If it occurs as often as before, each occurrence
        keeps its own, and so the text around a change stays as it was.
        """
        new = new or ""
        pieces = self.pattern.split(raw)
        escapes = {escape: self.decode(escape) for escape in dict.fromkeys(pieces[1::2])}
        usual = {char: escape for escape, char in reversed(escapes.items()) if len(char) == 1}
        for char in set(self.special.findall(new)) - set(usual):
            usual[char] = self.encode(char)
        if not usual:
            return new
        any_of_them = re.compile(f"[{re.escape(''.join(sorted(usual)))}]")
        before: defaultdict[str, list[str]] = defaultdict(list)
        for number, piece in enumerate(pieces):
            if number % 2 and len(escapes[piece]) == 1:
                before[escapes[piece]].append(piece)
            else:
                for char in any_of_them.findall(escapes[piece] if number % 2 else piece):
                    before[char].append(char)
        spellings: dict[str, Iterator[str]] = {
            char: iter(before[char]) if len(before[char]) == count else repeat(usual[char])
            for char, count in Counter(any_of_them.findall(new)).items()
        }
        return any_of_them.sub(lambda found: next(spellings[found[0]]), new)
