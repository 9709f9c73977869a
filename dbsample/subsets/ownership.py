"""Which tables hold rows that belong to another table's: subclasses, details and join tables.

A schema does not say, so this goes by keys, names and sizes. It errs towards leaving a table
out, which --attach can mend, and not towards dragging in the database.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from dbsample.common.words import starts_with, stem, words_of
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.subsets.order import reachable
from dbsample.subsets.plan import Wanted
from dbsample.subsets.sizes import Sizes

# The most rows for each owner, on average: of a small owner of a join table, of a table that
# leads on to others, and of one that does not.
_OF_A_SMALL_OWNER, _OF_A_BRANCH, _OF_A_LEAF = 10, 20, 100
_OTHER_COLUMNS_OF_A_JOIN = 4
# Words in the names of tables that are about a row, and no part of it.
_HISTORY = {
    "log",
    "logs",
    "logentry",
    "audit",
    "audits",
    "versions",
    "history",
    "events",
    "sessions",
    "session",
    "token",
    "tokens",
}


class Ownership:
    def __init__(
        self,
        schema: Schema,
        sizes: Sizes,
        shares: Mapping[ForeignKey, int],
        closed: Collection[Table],
    ) -> None:
        """`shares` has the rows of each polymorphic link. `closed` tables cannot be read."""
        self._schema, self._sizes, self._shares, self._closed = schema, sizes, shares, closed

    def added_to(self, wanted: Wanted) -> Wanted:
        """A copy in which the owned tables are attached."""
        by_child = self._by_child(wanted)
        edges = {table: [key.parent for key in own] for table, own in by_child.items()}
        above_roots = reachable(wanted.roots, edges)
        referred_to = {parent for parents in edges.values() for parent in parents}
        single, several = [], []
        for table, own in by_child.items():
            if table in wanted.whole or table in wanted.skipped or table in self._closed:
                continue
            own = [key for key in own if not key.is_computed]
            candidates = [key for key in own if key.parent not in wanted.whole]
            one_to_one = [
                k for k in candidates if k.parent != table and _is_unique(self._schema, k)
            ]
            single += one_to_one
            if own and not one_to_one and table not in above_roots:
                owners = self._owners(own, candidates, is_leaf=table not in referred_to)
                several += [key for key in owners if key not in wanted.attached]
        looping = self._looping(several, [*wanted.attached, *single], by_child)
        return replace(
            wanted,
            attached=[*wanted.attached, *single, *(k for k in several if k not in looping)],
            attached_once=[key for key in several if key in looping],
        )

    def of_aliases(self, polymorphic: Collection[ForeignKey], wanted: Wanted) -> list[ForeignKey]:
        """Of these links, whose types are no names of classes, those that lead to an owner."""
        by_child = self._by_child(wanted).values()
        owners = (self._generic([key for key in own if key in polymorphic]) for own in by_child)
        return [key for keys in owners for key in keys]

    def without_loops(self, wished: Sequence[ForeignKey], wanted: Wanted) -> list[ForeignKey]:
        """Those of these attachments that are new, and cannot lead back to their own table."""
        there, done = {*wanted.attached, *wanted.attached_once}, {*wanted.whole, *wanted.skipped}
        new = [
            k
            for k in dict.fromkeys(wished)
            if k not in there and done.isdisjoint((k.child, k.parent))
        ]
        by_child = self._by_child(wanted)
        for key in new:  # A detail that repeats a key of its owner leads nowhere new.
            shared = {own.parent for own in by_child.get(key.parent, ())} - {key.parent}
            by_child[key.child] = [k for k in by_child[key.child] if k.parent not in shared]
        looping = self._looping(new, there, by_child)
        # As with a unique key, a row's one part that is named after its kind comes in any case.
        columns = {(k.child, k.columns) for k in looping if not self._is_the_part_of(k)}
        return [key for key in new if (key.child, key.columns) not in columns]

    def _is_the_part_of(self, key: ForeignKey) -> bool:
        is_kin = words_of(key.child.name)[:1] == words_of(key.parent.name)[:1]
        return is_kin and not key.is_by_type and self._sizes[key.child] <= self._sizes[key.parent]

    def _by_child(self, wanted: Wanted) -> dict[Table, list[ForeignKey]]:
        by_child = defaultdict(list)
        for key in wanted.keys:
            if key.parent in self._schema.tables:
                by_child[key.child].append(key)
        return dict(by_child)

    def _owners(
        self, own: Sequence[ForeignKey], candidates: Sequence[ForeignKey], *, is_leaf: bool
    ) -> list[ForeignKey]:
        """The keys by which a table belongs to others. `own` has all of its keys."""
        schema, sizes, table = self._schema, self._sizes, own[0].child
        if generic := [key for key in candidates if key.only_if]:
            return self._generic(generic)
        if sides := _sides_of_a_join(schema, own, is_leaf=is_leaf):
            return _owner_of_a_join(table, [key for key in sides if key in candidates], sizes)
        if (owner := _owner_of_details(schema, own, is_leaf=is_leaf)) and owner in candidates:
            leads_on = not is_leaf or len(own) > 1
            named = starts_with(table.name, owner.parent.name)
            most = _OF_A_BRANCH if leads_on or not named else _OF_A_LEAF
            return [owner] if sizes[table] <= most * sizes[owner.parent] else []
        return []

    def _generic(self, keys: Sequence[ForeignKey]) -> list[ForeignKey]:
        """Of two polymorphic keys, the first leads to the owner, and the second onward."""
        if not keys or not _HISTORY.isdisjoint(words_of(keys[0].child.name)):
            return []
        first = min(
            (key.columns[0] for key in keys), key=self._schema.tables[keys[0].child].columns.index
        )
        rows = {
            key: self._shares.get(key, self._sizes[key.child])
            for key in keys
            if key.columns[0] == first
        }
        return [key for key in rows if rows[key] <= _OF_A_BRANCH * self._sizes[key.parent]]

    def _looping(
        self,
        keys: Sequence[ForeignKey],
        others: Iterable[ForeignKey],
        by_child: Mapping[Table, Sequence[ForeignKey]],
    ) -> set[ForeignKey]:
        """The attachments whose rows could bring more rows of their owner, and so on."""
        edges = {table: [key.parent for key in own] for table, own in by_child.items()}
        owned = defaultdict(list)
        for key in [*others, *keys]:
            edges[key.parent] = [*edges.get(key.parent, []), key.child]
            owned[key.parent].append(key.child)
        looping = set()
        for key in keys:
            onward = [k.parent for k in by_child[key.child] if k.columns != key.columns]
            if key.parent in reachable([*onward, *owned[key.child]], {**edges, key.child: []}):
                looping.add(key)
        return looping


def _is_unique(schema: Schema, key: ForeignKey) -> bool:
    columns = {*key.columns, *(key.only_if or ())[:1]}
    return any(set(unique) <= columns for unique in schema.tables[key.child].keys)


def _sides_of_a_join(
    schema: Schema, own: Sequence[ForeignKey], *, is_leaf: bool
) -> list[ForeignKey]:
    """The keys that together identify a row, if there are several."""
    info = schema.tables[own[0].child]
    own = sorted(own, key=lambda key: info.columns.index(key.columns[0]))  # the first wins a tie
    for unique in map(set, info.keys):
        sides = [key for key in own if set(key.columns) <= unique]
        if len(sides) > 1 and unique == {column for key in sides for column in key.columns}:
            return sides
    others = set(info.columns) - {c for key in own for c in key.columns} - set(info.primary_key)
    plain = [column for column in others if not re.search("(?i)(creat|updat|modif|_at$)", column)]
    return (
        [*own]
        if len(own) == 2 and is_leaf and not plain and len(others) <= _OTHER_COLUMNS_OF_A_JOIN
        else []
    )


def _owner_of_a_join(table: Table, sides: list[ForeignKey], sizes: Sizes) -> list[ForeignKey]:
    """The side that the table is named after, unless that is a small one with many members."""
    if not sides:
        return []
    largest = max(sides, key=lambda key: sizes[key.parent])
    names = [key.parent.name for key in sides]
    is_alphabetical = len(set(names)) > 1 and stem(table.name) == "".join(map(stem, sorted(names)))
    named = _named_after(table, sides)
    if named and not is_alphabetical and sizes[table] <= _OF_A_SMALL_OWNER * sizes[named.parent]:
        return [named]
    return [largest] if sizes[table] <= _OF_A_LEAF * sizes[largest.parent] else []


def _owner_of_details(
    schema: Schema, own: Sequence[ForeignKey], *, is_leaf: bool
) -> ForeignKey | None:
    table, info = own[0].child, schema.tables[own[0].child]
    outward = [key for key in own if key.parent != table]
    if not _HISTORY.isdisjoint(words_of(table.name)[-1:]):
        return None
    if named := _named_after(table, outward):
        return named
    identifying = [key for key in outward if any(set(key.columns) < set(u) for u in info.keys)]
    always = {*info.not_null, *info.primary_key}
    required = [key for key in outward if not key.declared or set(key.columns) <= always]
    if len(identifying) == 1:
        return identifying[0]
    return required[0] if is_leaf and len(own) == len(required) == 1 else None


def _named_after(table: Table, keys: Iterable[ForeignKey]) -> ForeignKey | None:
    named = (key for key in keys if starts_with(table.name, key.parent.name))
    return max(named, key=lambda key: len(key.parent.name), default=None)
