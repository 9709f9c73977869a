"""How well the name of a column, or of a key in JSON, fits the name of a table's key."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from dbsample.common.words import stem, words_of
from dbsample.engines.base.dialect import Table

NONE, HINTED, PARTLY, EXACT = range(4)
ID_WORDS = {"id", "ids", "uuid", "guid", "pk", "fk", "ref"}

Key = tuple[Table, str]

_WORDS_IN_ID = {"paid", "valid", "invalid", "void", "grid", "liquid", "android", "hybrid", "rapid"}
_ENDS = {"from", "to", "a", "b", "old", "new", "left", "right"}  # as in `issue_from_id`
_GENERIC = {*ID_WORDS, "key", "code", "name", "type", "version", "number", "no", "slug", "token"}
_SHORTEST = 3  # letters of an abbreviation
_PREFIX_SHARE = 0.6


def name_words(name: str) -> list[str]:
    """As `words_of`, with any `id` last: of `userid`, `id_user`, and `userIdOwner` too."""
    words = [word for word in words_of(name) if word != "ptr"]  # Django's mark of a base class
    if "id" in words[:-1]:
        before, after = words[: words.index("id")], words[words.index("id") + 1 :]
        return [*after, *before, "id"]
    last = words[-1] if words else ""
    if len(last) > 4 and last.endswith("id") and last not in _WORDS_IN_ID:
        return [*words[:-1], last[:-2], "id"]
    return words


def common_prefix(names: Collection[str]) -> str:
    """The word that most of the names begin with, as `wp` or `rev`."""
    firsts = Counter(words[0] for name in names if len(words := words_of(name)) > 1)
    [(word, count)] = firsts.most_common(1) or [("", 0)]
    return word if count > 1 and count >= _PREFIX_SHARE * len(names) else ""


def without(prefix: str, words: Sequence[str]) -> list[str]:
    return [*words[1:]] if len(words) > 1 and words[0] == prefix else [*words]


class KeyNames:
    """The keys of the tables, under the names by which a column might refer to them."""

    def __init__(self, tables: Collection[Table]) -> None:
        self._prefix = common_prefix([table.name for table in tables])
        self._tables = defaultdict[str, list[Table]](list)  # by the stems of their names
        for table in tables:
            self._tables[self.stem(table)].append(table)
        names = list(map(self.words, tables))
        self._endings = Counter(_stem(words[n:]) for words in names for n in range(len(words)))
        # Each with the words at the start of its table's name that this name leaves out.
        self._keys = defaultdict[str, list[tuple[Key, list[str]]]](list)
        self._by_own_name = defaultdict[str, list[Key]](list)  # as `rev_id` of `revision`
        self._by_short_name = defaultdict[str, list[Key]](list)  # as `repo` of `repository`

    def words(self, table: Table) -> list[str]:
        return without(self._prefix, words_of(table.name))

    def stem(self, table: Table) -> str:
        return _stem(self.words(table))

    def mentioned_by(self, table: Table) -> set[Table]:
        """The tables whose names are a part of its own."""
        words = self.words(table)
        parts = (words[start:end] for start, end in combinations(range(len(words) + 1), 2))
        return {other for part in parts for other in self._tables.get(_stem(part), ())} - {table}

    def add(self, key: Key, column_prefix: str, *, is_primary: bool) -> None:
        words, own = self.words(key[0]) or [""], name_words(key[1])
        endings = [without(column_prefix, own), own]
        endings += [[], ["id"]] if is_primary else []
        if own[1:] and _stem(own[:1]) == _stem(words[-1:]):  # as `order_number` of `orders`
            endings.append(own[1:])
        for start in range(len(words)):
            for ending in endings:
                self._keys[_stem([*words[start:], *ending])].append((key, words[:start]))
        for length in range(_SHORTEST, len(words[0]) - 2) if is_primary and not words[1:] else ():
            self._by_short_name[words[0][:length]].append(key)
        # A key that is named after another table refers to that, and is no parent by this name.
        named = _stem(own[:-1])
        is_of_another = named in self._endings and all(
            named != _stem(words[n:]) for n in range(len(words))
        )
        if is_primary and (own[1:] or _GENERIC.isdisjoint(own)) and not is_of_another:
            for name in (own, own[:-1]) if ID_WORDS.intersection(own[1:]) else (own,):
                self._by_own_name[_stem(name)].append(key)

    def fitting(self, child: Table, names: Sequence[Sequence[str]]) -> dict[Key, int]:
        """`names` are the spellings of one column's name: with its prefix, and without."""
        found: dict[Key, int] = {}
        for words in names:
            for key, score in self._scores(child, words):
                found[key] = max(score, found.get(key, NONE))
        words = names[-1]
        if not found and len(words) == 1 and words[0][1:] == "id":  # as `rid` in `menu_role`
            tables = (t for t in self.mentioned_by(child) if self.words(t)[0][0] == words[0][0])
            return {key: PARTLY for t in tables for key, _ in self._keys.get(self.stem(t), ())}
        if not found and len(words) > 2 and words[-1] in ID_WORDS:  # as `revision_created_id`
            return {key: min(score, HINTED) for key, score in self._scores(child, [words[0], "id"])}
        return found

    def shares_words(self, child: Table, parent: Table) -> bool:
        """Whether they begin alike, as `issues` and `issue_statuses`, or two of one module."""
        return _stem(self.words(child)[:1]) == _stem(self.words(parent)[:1])

    def _scores(self, child: Table, words: Sequence[str]) -> Iterator[tuple[Key, int]]:
        is_an_id = bool(words) and words[-1] in ID_WORDS
        words = [*words[:-1], "id"] if is_an_id and words[-1] != "uuid" else words
        yield from ((key, EXACT) for key in self._by_own_name.get(_stem(words), ()))
        if is_an_id and words[1:] and _stem(words[-2:-1]) not in self._tables:
            yield from ((key, PARTLY) for key in self._by_short_name.get(words[-2], ()))
        own = set(map(stem, self.words(child)))
        # Each part of the name that may be the table's, and whether other words come with it.
        parts = [(words[start:], start > 0) for start in range(len(words) - is_an_id)]
        if is_an_id:
            parts += [([*part[:-1], "id"], is_partial) for part, is_partial in parts]
            parts += [([*words[:-2], "id"], True)] if _ENDS.intersection(words[1:-1][-1:]) else []
        for part, is_partial in parts:
            for key, left_out in self._keys.get(_stem(part), ()):
                is_foreign = not own.issuperset(map(stem, left_out))
                if (
                    left_out
                    and not is_foreign
                    and _stem(self.words(key[0])[len(left_out) :]) in self._tables
                ):
                    yield key, HINTED  # as another table has just that name
                elif is_foreign and _stem(left_out) in self._tables:  # as `issue_categories` is
                    yield key, NONE
                elif (
                    len(left_out) == 1
                    and is_foreign
                    and self._endings[_stem(self.words(key[0])[1:])] == 1
                ):
                    yield key, PARTLY if is_an_id or not is_partial else HINTED  # as `auth_user`
                elif is_an_id or not (is_partial or is_foreign):
                    yield key, EXACT - is_partial - is_foreign
                elif not is_foreign:  # as `billing_country_code`, or `by_actor`
                    yield key, HINTED


def _stem(words: Sequence[str]) -> str:
    return stem("_".join(words))
