"""The steps that build a subset in an empty database: statements, rows, and more statements."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from dbsample.common.errors import OutputError
from dbsample.data.frame import Column, Notify
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SubsetPlan

_NAMED = 12


@dataclass(frozen=True)
class LoadPlan:
    before: list[str]
    rows: dict[Table, list[Column]]  # by the tables' names in the target
    after: list[str]


def places(plan: SubsetPlan, source: Dialect, target: Dialect) -> dict[Table, Table]:
    """Each table's name in the target. Without schemas, a name that two share gets its schema's."""
    if source.name == target.name and target.keeps_schemas:
        return {table: table for table in plan.up}
    uses = Counter(target.name_key(table.name) for table in plan.up)
    clashing = [table for table in plan.up if uses[target.name_key(table.name)] > 1]
    if clashing and source.name == target.name:
        raise OutputError(
            f"two of the subset's tables are named {clashing[0]}. Write a folder with -o."
        )
    return {t: Table("", f"{t.schema}_{t.name}" if t in clashing else t.name) for t in plan.up}


def on_the_same_engine(data: SubsetData, notify: Notify) -> LoadPlan:
    definitions, dialect = data.definitions, data.dialect
    place, after = places(data.plan, dialect, dialect), list(definitions.after)
    for key in [] if definitions.has_foreign_keys else data.plan.keys:
        if key.declared and _has_unique_parent(data, key, notify):
            after.append(
                f"ALTER TABLE {dialect.table_sql(key.child)} "
                f"ADD CONSTRAINT {dialect.quote(key.name)} {key.sql(dialect, key.parent)}"
                f"{key.options}{' NOT VALID' * (key in data.orphans)}"
            )
    if definitions.left_out:
        more = (
            f", and {len(definitions.left_out) - _NAMED} more"
            if len(definitions.left_out) > _NAMED
            else ""
        )
        notify(f"not carried over: {', '.join(definitions.left_out[:_NAMED])}{more}")
    rows = {
        place[table]: [c for c in frame.columns if (table, c.name) not in definitions.computed]
        for table, frame in data.frames.items()
    }
    return LoadPlan(definitions.before, rows, after)


def across_engines(
    data: SubsetData,
    dialect: Dialect,
    map_column: Callable[[Column, str, Notify], Column],
    notify: Notify,
) -> LoadPlan:
    plan, place = data.plan, places(data.plan, data.dialect, dialect)
    keys = [key for key in plan.keys if key.declared and _holds_elsewhere(data, key, notify)]
    columns: dict[tuple[Table, str], Column] = {}
    for table, frame in data.frames.items():
        keyed = {c for key in plan.schema.tables[table].keys for c in key}
        for column in frame.columns:
            mapped = map_column(column, frame.engine, in_table(plan.label(table), notify))
            columns[table, column.name] = dialect.as_key(mapped) if column.name in keyed else mapped
    # Engines want a key to be of its parent's type, which holds its values, as none is an orphan.
    for key in sorted(keys, key=lambda key: list(data.frames).index(key.child)) * 2:
        for own, theirs in zip(key.columns, key.parent_columns, strict=True):
            native = columns[key.parent, theirs].native
            columns[key.child, own] = replace(columns[key.child, own], native=native)

    before, after, rows = [], [], {}
    for table, frame in data.frames.items():
        info, name = plan.schema.tables[table], place[table]
        rows[name] = [columns[table, column] for column in frame.names]
        constraints = [
            f"{'PRIMARY KEY' if key == info.primary_key else 'UNIQUE'} "
            f"({', '.join(map(dialect.quote, key))})"
            for key in dict.fromkeys(info.keys)
        ]
        foreign = [key.sql(dialect, place[key.parent]) for key in keys if key.child == table]
        if dialect.foreign_keys == "inline":
            constraints += foreign
        elif dialect.foreign_keys == "added":
            after += [f"ALTER TABLE {dialect.table_sql(name)} ADD {sql}" for sql in foreign]
        before.append(dialect.create_table(name, rows[name], info.not_null, constraints))
    absent = "" if dialect.foreign_keys else "foreign keys, "
    notify(
        f"not carried over to another engine: {absent}defaults, sequences, checks, other indexes, "
        "triggers, views and functions"
    )
    return LoadPlan(before, rows, after)


def in_table(label: str, notify: Notify) -> Notify:
    return lambda notice: notify(f"in {label}, {notice}")


def _holds_elsewhere(data: SubsetData, key: ForeignKey, notify: Notify) -> bool:
    if key in data.orphans or key in data.inexact:
        why = (
            "it has orphans"
            if key in data.orphans
            else "it rests on the source's collation or types"
        )
        notify(f"the key {data.plan.describe(key)} is not created, as {why}")
        return False
    return _has_unique_parent(data, key, notify)


def _has_unique_parent(data: SubsetData, key: ForeignKey, notify: Notify) -> bool:
    if set(key.parent_columns) in map(set, data.plan.schema.tables[key.parent].keys):
        return True
    notify(
        f"the key {data.plan.describe(key)} is not created, as its parent's columns are not unique"
    )
    return False
