"""What `auto` learns from all the values of a column, or of a path in it, a piece at a time."""

from collections import Counter
from collections.abc import Iterable, Iterator

from dbsample.masking import patterns

_MOST = 0.5  # the share of its values that makes a column one of such things
_MANY = 0.3
_LOOKED_AT_FOR_NAMES = 500
_REMEMBERED_BYTES = 20_000_000
_FLAGS = {"", "0", "1", "y", "n", "t", "f", "yes", "no", "true", "false"}


class Memory:
    """The values that were seen, as far as there is room. A later one may count more than once."""

    def __init__(self) -> None:
        self._room = _REMEMBERED_BYTES
        self._seen: dict[object, set[str]] = {}

    def new(self, texts: Iterable[str], among: object = None) -> list[str]:
        seen = self._seen.setdefault(among, set())
        found = [text for text in dict.fromkeys(texts) if text not in seen]
        if self._room > 0:
            self._room -= sum(map(len, found)) + 100 * len(found)
            seen.update(found)
        return found


class Survey:
    def __init__(self, people: patterns.People) -> None:
        """`people` has the names that other columns are known to hold."""
        self._people = people
        self._first: list[str] = []
        self._contained: set[str] = set()
        self._whole = Counter[str]()
        self.is_empty = True
        self.count = 0  # of the values that are not blank
        self.are_flags = self.are_dates = self.are_numbers = True
        self.mention_people = False

    def add(self, texts: list[str]) -> None:
        self.is_empty = self.is_empty and not texts
        values = list(filter(None, texts))
        self.count += len(values)
        self._first += (v[:100_000] for v in values[: _LOOKED_AT_FOR_NAMES - len(self._first)])
        self.are_flags = self.are_flags and _FLAGS.issuperset(map(str.lower, values))
        self.are_dates = self.are_dates and all(v[4:5] == "-" == v[7:8] for v in values)
        self.are_numbers = self.are_numbers and all(
            value.lstrip("-").replace(".", "", 1).isdigit() for value in values
        )
        self.mention_people = self.mention_people or patterns.mentions(values, self._people)
        for rule, is_contained, whole in patterns.kinds_in(values):
            self._whole[rule] += whole
            if is_contained:
                self._contained.add(rule)

    def rules(self) -> Iterator[tuple[str, str]]:
        """With their reasons: first for what the values are, and then for what some contain."""
        contained = {rule: name for rule, name in patterns.NAMES.items() if rule in self._contained}
        for rule, name in contained.items():
            if self._whole[rule] >= _MOST * self.count:
                yield rule, f"it holds {name}"
        if (some := self._first) and sum(map(patterns.has_a_name, some)) >= _MANY * len(some):
            is_alone = sum(map(patterns.could_be_a_name, some)) >= _MOST * len(some)
            yield "name" if is_alone else "text", "it holds people's names"
        if contained:
            yield "text", f"some of its text has {next(iter(contained.values()))}"
