"""The keys that a reference might lead to, and how well their values fit its own."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from dbsample.common.words import stem, words_of
from dbsample.data.types import Kind
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery.glances import Glance, Glances
from dbsample.subsets.discovery.naming import Key
from dbsample.subsets.discovery.references import Reference, kind_of

ENOUGH_VALUES = 8  # for values to speak without a name

_BY_CHANCE = 0.1  # the most tables that may be expected to fit as well by chance
_WORTH_A_QUERY = 0.5  # the share of the values that lie within a key's range
_MOST_QUERIES, _MOST_TYPES = 5000, 20


class _Values(NamedTuple):
    kind: Kind
    keys: frozenset[str] | None  # all of them, in a small table
    span: range | None  # from its lowest integer to its highest


class Parents:
    def __init__(self, glances: Glances) -> None:
        self._glances, self._sizes, self._dialect = glances, glances.sizes, glances.dialect
        self._values: dict[Key, _Values] = {}
        self._by_type = defaultdict[str, list[tuple[Key, str]]](
            list
        )  # each with its column of types
        self._queries = 0
        self.primary: dict[Table, Key] = {}

    def add(self, glance: Glance, column: str, *, is_primary: bool) -> None:
        key, texts = (glance.table, column), glance.distinct(column)
        kind, span = kind_of(texts, glance.types[column].kind), None
        if kind is Kind.INTEGER and texts and (is_primary or glance.is_whole):
            span = range(min(map(int, texts)), max(map(int, texts)) + 1)
        texts = [str(int(text)) for text in texts] if kind is Kind.INTEGER else texts  # ZEROFILL
        self._values[key] = _Values(kind, frozenset(texts) if glance.is_whole else None, span)
        if is_primary:
            self.primary[glance.table] = key
            for name in (name for name in glance.values if words_of(name)[-1:] == ["type"]):
                for text in glance.distinct(name)[:_MOST_TYPES]:
                    if stem(text) not in map(
                        stem, words_of(glance.table.name)
                    ):  # or it says little
                        self._by_type[text].append((key, name))

    def may_ask(self) -> bool:
        """Count one more query, of the few that the search may cost the source."""
        self._queries += 1
        return self._queries <= _MOST_QUERIES

    def may_hold(self, key: Key, reference: Reference) -> bool:
        """By the types, and by the range of its integers."""
        parent, types = self._values[key], self._glances.types
        own, theirs = types[reference.key.child][reference.key.columns[0]], types[key[0]][key[1]]
        holds_ids = own.kind in (Kind.TEXT, Kind.JSON, Kind.ARRAY) or reference.key.is_computed
        are_numbers = {own.kind, theirs.kind} <= {Kind.INTEGER, Kind.DECIMAL, Kind.MIXED}
        if not reference.values:
            return own.kind is theirs.kind
        if own.kind is not theirs.kind and not (are_numbers or holds_ids):
            return False
        if parent.kind is not reference.kind and parent.kind is not Kind.TEXT:
            return False
        span = parent.span
        return not span or any(int(value) in span for value in reference.values)

    def share(self, key: Key, reference: Reference) -> float:
        """Of the reference's values, the share that this key has."""
        parent, values, (table, column) = self._values[key], reference.values, key
        if not values:
            return 1
        if parent.keys is not None and reference.kind is not Kind.UUID:
            return sum(value in parent.keys for value in values) / len(values)
        if span := parent.span:
            within = sum(int(value) in span for value in values) / len(values)
            is_dense = self._sizes.is_exact(table) and span.stop - span.start == self._sizes[table]
            if is_dense or within < _WORTH_A_QUERY:
                return within
        if not (self._sizes[table] and self.may_ask()):
            return 0
        among = f"{self._dialect.quote(column)} IN ({', '.join(map(self._dialect.string, values))})"
        return self._glances.count(table, [among]) / len(values)

    def can_be_compared(self, key: ForeignKey) -> bool:
        """Two columns that are read as text may be an enum and a text, or of two collations."""
        types, quote, name = self._glances.types, self._dialect.quote, self._dialect.table_sql
        (own,), (theirs,) = key.columns, key.parent_columns
        kinds = {types[key.child][own].kind, types[key.parent][theirs].kind}
        if key.is_computed or kinds != {Kind.TEXT}:
            return True
        join = (
            f"{name(key.child)} c JOIN {name(key.parent)} p ON c.{quote(own)} = p.{quote(theirs)}"
        )
        return self._glances.source.select(f"SELECT 1 FROM {join} WHERE 1 = 0") is not None

    def ending_with(self, reference: Reference) -> list[Key]:
        """The primary keys whose highest value is that of these integers, or just above it.

        The highest of n ids that are drawn from a table is seldom three gaps below the table's own.
        That says little if many tables end about there.
        """
        count, highest = len(reference.values), int(reference.values[-1])
        if count < ENOUGH_VALUES:
            return []
        ends = self._ends
        alike = bisect_right(ends, 2 * highest) - bisect_left(ends, highest / 2)
        farthest = highest + _BY_CHANCE * 1.5 * highest / max(alike, 1) - 1
        return [
            key
            for end in ends[bisect_left(ends, highest) : bisect_left(ends, farthest)]
            for key, start in self._by_end[end]
            if self._sizes[key[0]] >= count and end - highest <= 3 * (end + 1 - start) / count
        ]

    def by_type(self, reference: Reference) -> Key | None:
        """The key of rows whose type is a word of the name, as `page` is of `page_on_front`."""
        quote, string = self._dialect.quote, self._dialect.string
        for word in reference.names[0] if reference.values != ["1"] else ():  # 1 may be a switch
            for key, column in self._by_type.get(word, ()):
                among = f"{quote(key[1])} IN ({', '.join(map(string, reference.values))})"
                where = f"{quote(column)} = {string(word)} AND {among}"
                is_tried = self.may_hold(key, reference) and self.may_ask()
                if is_tried and self._glances.count(key[0], [where]) == len(reference.values):
                    return key
        return None

    def leads_back(self, reference: Reference, back: ForeignKey) -> bool:
        """Whether each row names one of its own children, as a page does its latest revision."""
        # Where the two tables are numbered alike, any copy of a row's own id would lead back.
        if back.is_computed or self._sizes[back.child] <= self._sizes[back.parent]:
            return False
        dialect, values = self._dialect, reference.values[-20:]
        column, key = map(dialect.quote, (reference.key.columns[0], self.primary[back.child][1]))
        pairs = zip(
            *(map(dialect.quote, c) for c in (back.columns, back.parent_columns)), strict=True
        )
        same = " AND ".join(f"c.{own} = p.{theirs}" for own, theirs in pairs)
        rows = self.may_ask() and self._glances.source.select(
            f"SELECT count(*) FROM {dialect.table_sql(back.child)} c "
            f"JOIN {dialect.table_sql(back.parent)} p ON p.{column} = c.{key} AND {same} "
            f"WHERE c.{key} IN ({', '.join(map(dialect.string, values))})"
        )
        return int((rows or [[0]])[0][0]) >= len(values)

    @cached_property
    def of_uuids(self) -> list[Key]:
        return [key for key in self.primary.values() if self._values[key].kind is Kind.UUID]

    @cached_property
    def _by_end(self) -> dict[int, list[tuple[Key, int]]]:
        """The primary keys of integers by their highest values, each with its lowest."""
        found: dict[int, list[tuple[Key, int]]] = {}
        for key in self.primary.values():
            if span := self._values[key].span:
                found.setdefault(span[-1], []).append((key, span.start))
        return found

    @cached_property
    def _ends(self) -> list[int]:
        return sorted(self._by_end)
