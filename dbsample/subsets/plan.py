"""Which tables and keys a subset follows."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from dbsample.common.errors import QueryError
from dbsample.common.privacy import sql_filter
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.subsets.order import load_order

SAMPLED, WHOLE, BOOKKEEPING = "sampled", "whole", "bookkeeping"
SMALL = "small"  # a table that --app copies whole
CHOSEN, FIRST, LOGIN = "chosen", "first", "login"  # some rows: by WHERE, the oldest, an account's
CHILDREN, PARENTS, ATTACHED = "children", "parents", "attached"


class Reason(NamedTuple):
    """The first way by which rows can come into a table."""

    role: str
    key: ForeignKey | None = None


class SomeRows(NamedTuple):
    """Rows that come with their parents and what is attached to them, but with no children."""

    table: Table
    condition: str
    role: str = CHOSEN


@dataclass
class Wanted:
    """What the options, and the conventions of --app, ask for."""

    roots: list[Table]
    keys: list[ForeignKey]
    children: set[Table]
    whole: dict[Table, str]  # with its role
    skipped: set[Table]
    attached: list[ForeignKey] = field(default_factory=list)
    # Attachments that could lead back to their own table, and so on through the database.
    attached_once: list[ForeignKey] = field(default_factory=list)
    max_children: int | None = None
    app: bool = False
    # Schemas of which only those tables are made that the keys of other tables lead to.
    omitted: set[str] = field(default_factory=set)
    rows: list[SomeRows] = field(default_factory=list)
    childless: set[int] = field(default_factory=set)  # the places of roots that bring no children
    found: set[ForeignKey] = field(default_factory=set)  # the keys that --app found by itself


class SubsetPlan:
    def __init__(self, schema: Schema, wanted: Wanted) -> None:
        self.schema, self.wanted = schema, wanted
        self._hide = sql_filter.get()
        self._by_child, by_parent = _grouped(wanted.keys, "child"), _grouped(wanted.keys, "parent")
        self.attached = _grouped(
            (k for k in wanted.attached if self._takes_rows(k.child)), "parent"
        )
        self.attached_once = [key for key in wanted.attached_once if self._takes_rows(key.child)]
        self._once = _grouped(self.attached_once, "parent")
        self.reasons: dict[Table, Reason] = {}  # it has every table that can get rows
        self.down: dict[Table, list[ForeignKey]] = {}  # by parent
        roots = [root for n, root in enumerate(wanted.roots) if n not in wanted.childless]
        order = self._reach((t for root in roots for t in schema.family(root)), Reason(SAMPLED))
        for table in order:
            children = (key for key in by_parent[table] if key.child in wanted.children)
            self.down[table] = [
                k for k in children if self._takes_rows(k.child) and not k.is_computed
            ]
            for key in self.down[table]:
                order += self._reach([key.child], Reason(CHILDREN, key))
        sampled = [table for root in wanted.roots for table in schema.family(root)]
        order += self._reach(sampled, Reason(SAMPLED))
        self.reasons |= {table: Reason(SAMPLED) for table in sampled if table in self.reasons}
        for table, role in wanted.whole.items():
            order += self._reach([table], Reason(role))
        self._reach_outward(order)
        for rows in wanted.rows:
            order += self._reach_outward(self._reach([rows.table], Reason(rows.role)))
        self.up: dict[Table, list[ForeignKey]] = {}  # by child; it has every table that is made
        others = [*sorted(wanted.skipped), *(schema.tables if wanted.app else ())]
        for table in (order := [*order, *(t for t in others if t.schema not in wanted.omitted)]):
            if table not in self.up and not (wanted.app and schema.tables[table].is_internal):
                self.up[table] = self._keys_of(table)
                order += [*(key.parent for key in self.up[table]), *schema.tables[table].inherits]
        for table, keys in self.up.items():
            self.up[table] = [key for key in keys if key.parent in self.up]

    @cached_property
    def keys(self) -> list[ForeignKey]:
        return [key for found in self.up.values() for key in found]

    @cached_property
    def keys_to_children(self) -> list[ForeignKey]:
        """Those that are followed from a parent to the rows that refer to it."""
        attached = (key for table in self.reasons for key in self.attached[table])
        once = (key for key in self.attached_once if key.parent in self.reasons)
        return list(dict.fromkeys(chain(*self.down.values(), attached, once)))

    @property
    def columns_in_keys(self) -> defaultdict[Table, set[str]]:
        columns = defaultdict[Table, set[str]](set)
        for key in self.keys:
            columns[key.child].update(key.columns, (key.only_if or ())[:1])
            for table in self.schema.family(key.family) if key.family else [key.parent]:
                columns[table].update(key.parent_columns)
        return columns

    @cached_property
    def tables(self) -> list[Table]:
        """The subset's tables, parents first as far as cycles allow."""
        return [table for cycle in load_order(self.up, self.keys) for table in cycle]

    @property
    def left_out(self) -> list[Table]:
        """The tables that --app would add."""
        return [
            table
            for table, info in self.schema.tables.items()
            if not (table in self.up or info.is_internal or table.schema in self.wanted.omitted)
        ]

    def label(self, table: Table) -> str:
        return self.schema.label(table)

    def describe(self, key: ForeignKey) -> str:
        if self._hide and not (key.only_if or key in self.wanted.found):
            condition, expression = map(self._hide, (key.condition, key.expression))
            key = replace(key, condition=condition, expression=expression)
        return key.as_link(self.label)

    def _takes_rows(self, table: Table) -> bool:
        is_made_anew = self.wanted.app and self.schema.tables[table].is_internal
        return table not in self.wanted.skipped and not is_made_anew

    def _reach(self, tables: Iterable[Table], reason: Reason) -> list[Table]:
        """Record why rows come into these tables, and return those that had no reason yet."""
        new = [t for t in dict.fromkeys(tables) if t not in self.reasons and self._takes_rows(t)]
        self.reasons |= dict.fromkeys(new, reason)
        return new

    def _reach_outward(self, order: list[Table]) -> list[Table]:
        """Add to these tables their parents and what is attached to them, and so on."""
        for table in order:
            for key in self._keys_of(table):
                order += self._reach([key.parent], Reason(PARENTS, key))
            for key in [*self.attached[table], *self._once[table]]:
                order += self._reach([key.child], Reason(ATTACHED, key))
        return order

    def _keys_of(self, table: Table) -> list[ForeignKey]:
        for key in self._by_child[table]:
            if key.parent not in self.schema.tables and table in self.reasons:
                raise QueryError(
                    f"{self.label(table)} refers to {key.parent}, which is gone or hidden from "
                    "your role. Ask for SELECT on it."
                )
        return [key for key in self._by_child[table] if key.parent in self.schema.tables]


def _grouped(keys: Iterable[ForeignKey], side: str) -> defaultdict[Table, list[ForeignKey]]:
    groups = defaultdict(list)
    for key in keys:
        groups[getattr(key, side)].append(key)
    return groups


def with_inherited(schema: Schema, keys: Sequence[ForeignKey]) -> list[ForeignKey]:
    """The keys, and a link for each heir that one of them speaks for, though it is not enforced."""
    found = []
    for key in keys:
        has_family = not key.declared and schema.tables[key.parent].heirs
        for parent in schema.family(key.parent) if has_family else [key.parent]:
            found.append(replace(key, parent=parent, family=key.parent if has_family else None))
    inherited = [
        replace(key, child=heir, declared=False)
        for key in found
        for heir in schema.family(key.child)[1:]
    ]
    return list(dict.fromkeys([*found, *inherited]))
