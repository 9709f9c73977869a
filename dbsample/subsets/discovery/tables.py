"""Which tables come whole, which stay empty, and which are sampled if none is named."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from math import fsum
from typing import NamedTuple

from dbsample.common.words import starts_with
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.options.subset import MAX_ROOTS
from dbsample.subsets.discovery import purposes
from dbsample.subsets.discovery.glances import Glances
from dbsample.subsets.order import reachable
from dbsample.subsets.plan import SubsetPlan, Wanted

# The most rows of a table that comes whole: one that keys lead to, one that none does, and one
# that is named as settings or migrations are.
_OF_A_LOOKUP, _OF_A_LONE_TABLE, _OF_SETTINGS = 200, 1000, 20_000
_SLIGHT_SHARE, _SLIGHT_BYTES = 0.03, 16_000
_MOST_BYTES = 5_000_000
_MOST = 0.8  # of the bytes below a table
_SMALLER_BY = 10  # a lookup, than the largest table
# A table is sampled with its children if it has so many rows and gives so many, or if each has so
# few children.
_ENOUGH_ROWS, _ENOUGH_SAMPLED, _FEW_CHILDREN = 100, 20, 5


class Root(NamedTuple):
    table: Table
    has_children: bool


def passing_tables(
    schema: Schema, keys: Sequence[ForeignKey], among: Collection[Table]
) -> list[Table]:
    """The logs, queues, caches and tokens, but for those that another table's rows may need."""
    passing = {table for table in among if purposes.is_passing(table, schema)}
    while needed := {k.parent for k in keys if k.parent in passing and k.child not in passing}:
        passing -= needed
    return sorted(passing)


def small_tables(plan: SubsetPlan, glances: Glances, among: Collection[Table]) -> list[Table]:
    """Settings, counters, lookups, permissions and migrations, under any name."""
    schema, wanted, sizes = plan.schema, plan.wanted, glances.sizes
    parents, touched = defaultdict[Table, set[Table]](set), set[Table]()
    for key in _used_keys(wanted, glances):
        if not (key.is_by_type and purposes.of_settings(key.child)):  # a few settings name a row
            parents[key.child].add(key.parent)
            touched |= {key.child, key.parent}
    largest = max((sizes[table] for table in among), default=0)
    slight = max(_SLIGHT_SHARE * sum(map(sizes.bytes_of, among)), _SLIGHT_BYTES)
    people = {table for table in schema.tables if purposes.of_people(table, schema)}

    rights = {table for table in among if purposes.of_rights(table, schema)}
    above_rights = reachable(rights, {table: [*above] for table, above in parents.items()})

    def is_small(table: Table) -> bool:
        if (
            table in people
            or table in wanted.roots
            or (table in plan.down and not is_settings(table))
        ):
            return False
        if table in above_rights and not is_settings(table):
            most = _OF_A_LONE_TABLE
        elif table in touched and not wanted.roots and sizes.bytes_of(table) <= slight:
            most = _OF_A_LONE_TABLE  # as a sample of it would save next to nothing
        elif table in touched:
            most = _OF_SETTINGS if is_settings(table) else min(_OF_A_LOOKUP, largest // _SMALLER_BY)
            most = min(most, _OF_A_LONE_TABLE) if parents[table] else most
        else:
            most = _OF_SETTINGS if is_settings(table) else _OF_A_LONE_TABLE
        return 0 < sizes[table] <= most and sizes.bytes_of(table) <= _MOST_BYTES

    def is_settings(table: Table) -> bool:
        return table in rights or purposes.of_settings(table) or purposes.of_migrations(table)

    owned = defaultdict[Table, set[Table]](set)
    for key in [*wanted.attached, *wanted.attached_once, *parts_of_rows(wanted, glances)]:
        owned[key.parent].add(key.child)

    def stands_alone(table: Table, small: set[Table]) -> bool:
        """Whether it brings hardly a row of a large table, and loses none of its own."""
        others = {t for t in parents[table] - small - wanted.whole.keys() if sizes.get(t)}
        has_owner = any(table in owned[parent] for parent in others & people)
        is_few = (
            is_settings(table) and not has_owner and sizes[table] <= _OF_A_LOOKUP // _SMALLER_BY
        )
        loses_rows = table not in rights and any(sizes.get(t) for t in owned[table] - small)
        return (is_few or not others) and not loses_rows

    small = set(filter(is_small, among))
    while fewer := {table for table in small if not stands_alone(table, small)}:
        small -= fewer
    return sorted(small - wanted.whole.keys())


def parts_of_rows(wanted: Wanted, glances: Glances) -> Iterator[ForeignKey]:
    """The keys by which most rows of a table have one child, though no index says so.

    If no table is named to be sampled, also those of details that are named after their owner. A
    sample of these would leave most owners without any.
    """
    keys, sizes = list(_used_keys(wanted, glances)), glances.sizes
    pairs = {(key.child, key.parent) for key in keys}
    for key in keys:
        if key.is_computed or key.child in wanted.roots or (key.parent, key.child) in pairs:
            continue
        each = sizes[key.child] / max(sizes[key.parent], 1)
        is_unique = (key.child, key.columns[0]) in glances.unrepeated
        is_a_detail = not wanted.roots and starts_with(key.child.name, key.parent.name)
        if (is_unique and 0.5 < each <= 1) or (is_a_detail and each <= _FEW_CHILDREN):
            yield key


def main_roots(
    wanted: Wanted, glances: Glances, among: Collection[Table], share: float
) -> list[Root]:
    """The tables to sample, so that every other gets rows: as a child, a parent or an attachment.

    The table with the most bytes below it goes first. One of people, or of few rows with many
    children each, brings no children, or one row could decide the size of the subset. `share`
    is about the part of each root that will be sampled.
    """
    sizes, attached = glances.sizes, {*wanted.attached, *wanted.attached_once}
    attached.update(parts_of_rows(wanted, glances))
    children, parents, parts = (defaultdict[Table, list[Table]](list) for _ in range(3))
    hubs = {table for table in among if purposes.of_people(table, glances.schema)}
    for key in (k for k in _used_keys(wanted, glances) if k.child in among and k.parent in among):
        child, parent = sizes[key.child], sizes[key.parent]
        if child >= parent / 2 and not key.is_by_type:  # or it would bring few of its parents
            parents[key.child].append(key.parent)
        if key in attached:
            parts[key.parent].append(key.child)
        if not (key.is_computed or key.is_by_type):
            children[key.parent].append(key.child)
        if parent < max(_ENOUGH_ROWS, _ENOUGH_SAMPLED / share) and child > _FEW_CHILDREN * parent:
            hubs.add(key.parent)
    below = {t: reachable([t] if t in hubs else reachable([t], children), parts) for t in among}
    owned = {part for table in among if table not in hubs for part in parts[table]}
    around = {table: [*parents[table], *parts[table]] for table in among}

    # An exact sum, so that the order of a set decides no tie.
    weights = {table: fsum(map(sizes.bytes_of, below[table])) for table in among}

    def rank(table: Table) -> tuple[object, ...]:
        """A table that only groups the main rows, as categories do posts, gives way to them."""
        finer = (t for t in children[table] if children[t] and t not in hubs and t not in owned)
        groups = any(
            sizes[t] > _SMALLER_BY * sizes[table] and weights[t] > _MOST * weights[table]
            for t in finer
        )
        return table in hubs or groups, table in owned, -weights[table], sizes[table], table

    roots, reached = [], set[Table]()
    for table in sorted(among, key=rank):
        if table not in reached:
            roots.append(Root(table, has_children=table not in hubs))
            reached |= reachable(below[table], around)
    return roots[:MAX_ROOTS]


def _used_keys(wanted: Wanted, glances: Glances) -> Iterator[ForeignKey]:
    """The keys between two tables, but for those that no row seems to use."""
    for key in (k for k in wanted.keys if k.child in glances.types and k.parent in glances.types):
        is_unused = any((key.child, column) in glances.unused for column in key.columns)
        if not (key.child == key.parent or key.child in wanted.skipped or is_unused):
            yield key
