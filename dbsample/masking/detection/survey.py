"""What is learnt from the values of a column, or of a path in it, a piece at a time."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import filterfalse, islice

from dbsample.data.pieces import PIECE
from dbsample.masking import patterns
from dbsample.masking.detection import looks

_KEPT, _LONGEST_KEPT = 300, 1000  # distinct values, and their characters
_FEW = 40
# Other parts, such as a street or a name, may turn out to be a thing's. So the search goes on.
_DECISIVE = frozenset({"mailbox", "telephone", "token", "password", "ip", "shift"})
_TIME_OR_UUID = re.compile(r"\d{4}-\d\d-\d\d[\d:.+ TZ-]{0,24}|[0-9a-f]{8}-[0-9a-f-]{27}")


class Survey:
    """The first distinct values tell what the column is. All are searched for personal parts."""

    def __init__(self, *, seeks_names: bool = False) -> None:
        """Unless it `seeks_names`, which is slow, they are sought only in the first values."""
        self._seeks_names = seeks_names
        self._searched = 0  # values
        self._kept: dict[str, None] = {}
        self.count = 0  # of the values that are not blank
        self.found: list[str] = []  # the rules of personal parts, up to the first decisive one
        self.sealed = ""  # what such a part lies in, if that cannot be rewritten
        self.has_all = True  # whether each distinct value is among `values`

    def add(self, texts: Sequence[str], *, search: bool = True) -> None:
        self.count += len(texts) - texts.count("")
        new = dict.fromkeys(texts)
        if self.has_all:
            new = {text: None for text in new if text not in self._kept and text.strip()}
            room = _KEPT - len(self._kept)
            self._kept.update((text[:_LONGEST_KEPT], None) for text in islice(new, room))
            self.has_all = len(new) <= room
        if search:
            self.search(new)

    def search(self, texts: Collection[str], sealed: str = "") -> None:
        is_decided = not _DECISIVE.isdisjoint(self.found)
        if not texts or (is_decided and (self.sealed or not sealed)):
            return
        if _TIME_OR_UUID.fullmatch(next(iter(texts))):
            texts = list(filterfalse(_TIME_OR_UUID.fullmatch, texts))
        skip = set() if sealed else set(self.found)
        if not self._seeks_names and self._searched >= PIECE:
            skip.add("person")
        self._searched = self.count
        for _, _, rule in patterns.occurrences("\n".join(texts), skip):
            if rule not in self.found:
                self.found.append(rule)
            skip.add(rule)
            self.sealed = self.sealed or sealed
            if rule in _DECISIVE:
                return

    @property
    def knows_enough(self) -> bool:
        """Whether more values would say nothing new of what the column is."""
        return self.count >= PIECE and not looks.are_flags(list(self._kept))

    @cached_property
    def values(self) -> list[str]:
        """The first distinct ones, without the spaces around them."""
        return list(dict.fromkeys(text.strip() for text in self._kept))

    @property
    def has_few(self) -> bool:
        """Whether a few values repeat, as the codes of a list do."""
        return self.has_all and len(self.values) <= _FEW and self.count >= 2 * len(self.values)

    @cached_property
    def parts(self) -> tuple[Counter[str], Counter[str]]:
        """By rule: how many of `values` are nothing but such parts, and how many have one."""
        whole, within = Counter[str](), Counter[str]()
        for value in self.values if self.found else ():
            spans = patterns.spans(value)
            rules = {rule for _, _, rule in spans}
            within.update(rules)
            if len(rules) == 1 and sum(end - start + 2 for start, end, _ in spans) > len(value):
                whole.update(rules)
        return whole, within
