"""Which tables hold rows that belong to another table's: subclasses, details and join tables.

A schema does not say, so this goes by keys, names and sizes. It errs towards leaving a table
out, which --attach can mend, and not towards dragging in the database.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from dbsample.common.words import starts_with, stem, words_of
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.subsets.plan import Wanted

_COUNTED = 100_000  # rows; above that, the engine's estimate is taken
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


def add_owned_tables(
    source: SubsetSource,
    dialect: Dialect,
    schema: Schema,
    wanted: Wanted,
    shares: Mapping[ForeignKey, int],
    closed: Collection[Table],
) -> None:
    """`shares` has the number of rows of each polymorphic link. `closed` tables cannot be read."""
    keys = [key for key in wanted.keys if key.parent in schema.tables]
    by_child = defaultdict(list)
    for key in keys:
        by_child[key.child].append(key)
    edges = {table: [key.parent for key in own] for table, own in by_child.items()}
    above_roots, referred_to = _reachable(wanted.roots, edges), {key.parent for key in keys}
    sizes = _Sizes(source, dialect, schema)
    single, several = [], []
    for table, own in list(by_child.items()):
        candidates = [key for key in own if key.parent not in wanted.whole]
        if table in wanted.whole or table in wanted.skipped or table in closed:
            continue
        one_to_one = [k for k in candidates if k.parent != table and _is_unique(schema, k)]
        single += one_to_one
        if one_to_one or table in above_roots:
            continue
        is_leaf = table not in referred_to
        if generic := [key for key in candidates if key.only_if]:
            if _HISTORY.isdisjoint(words_of(table.name)):
                several += [
                    k for k in generic if shares.get(k, 0) <= _OF_A_BRANCH * sizes[k.parent]
                ]
        elif sides := _sides_of_a_join(schema, own, is_leaf=is_leaf):
            several += _owner_of_a_join(table, [k for k in sides if k in candidates], sizes)
        elif (owner := _owner_of_details(schema, own, is_leaf=is_leaf)) and owner in candidates:
            leads_on = not is_leaf or len(own) > 1
            named = starts_with(table.name, owner.parent.name)
            most = _OF_A_BRANCH if leads_on or not named else _OF_A_LEAF
            several += [owner] if sizes[table] <= most * sizes[owner.parent] else []
    wanted.attached += single
    for key in [*wanted.attached, *several]:
        edges[key.parent] = [*edges.get(key.parent, []), key.child]
    for key in (key for key in several if key not in wanted.attached):
        onward = [
            other.parent for other in by_child[key.child] if other != key and not other.only_if
        ]
        onward += [k.child for k in [*single, *several] if k.parent == key.child]
        loops = key.parent in _reachable(onward, {**edges, key.child: []})
        (wanted.attached_once if loops else wanted.attached).append(key)


class _Sizes(dict[Table, int]):
    def __init__(self, source: SubsetSource, dialect: Dialect, schema: Schema) -> None:
        self._source, self._dialect, self._schema = source, dialect, schema

    def __missing__(self, table: Table) -> int:
        some = f"SELECT 1 AS one FROM {self._dialect.table_sql(table)} LIMIT {_COUNTED}"
        count = int((self._source.select(f"SELECT count(*) FROM ({some}) t") or [[_COUNTED]])[0][0])
        estimate = self._schema.tables[table].estimated_rows
        self[table] = count if count < _COUNTED else max(count, estimate)
        return self[table]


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


def _owner_of_a_join(table: Table, sides: list[ForeignKey], sizes: _Sizes) -> list[ForeignKey]:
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


def _reachable(starts: Iterable[Table], edges: Mapping[Table, Sequence[Table]]) -> set[Table]:
    found = set(order := list(starts))
    for table in order:
        new = set(edges.get(table, ())) - found
        found |= new
        order += new
    return found
