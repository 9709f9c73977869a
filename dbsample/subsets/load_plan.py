"""The steps that build a subset in an empty database: statements, rows, and more statements."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from dbsample.common.errors import OutputError
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Column, Notify
from dbsample.engines.base.definitions import Ddl, Loss, Missing
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SubsetPlan

_NAMED = 12

_log = logging.getLogger("dbsample")


@dataclass(frozen=True)
class LoadPlan:
    before: list[str]
    rows: dict[Table, list[Column]]  # by the tables' names in the target
    after: list[str]
    losses: list[Loss]


def places(plan: SubsetPlan, source: Dialect, target: Dialect) -> dict[Table, Table]:
    """Each table's name in the target. Without schemas, a name that two share gets its schema's."""
    if source.name == target.name and target.keeps_schemas:
        return {table: table for table in plan.up}
    same_engine = source.name == target.name
    uses = Counter(t.name if same_engine else target.name_key(t.name) for t in plan.up)
    if same_engine:
        if clashing := [table for table in plan.up if uses[table.name] > 1]:
            raise OutputError(
                f"two of the subset's tables are named {clashing[0]}. Write a folder with -o."
            )
        return {table: Table("", table.name) for table in plan.up}
    tables = sorted(plan.up)
    names = [
        f"{t.schema}_{t.name}" if uses[target.name_key(t.name)] > 1 else t.name for t in tables
    ]
    legal = target.fitting_names([target.legal_table_name(name) for name in names])
    return {table: Table("", name) for table, name in zip(tables, legal, strict=True)}


def on_the_same_engine(data: SubsetData) -> LoadPlan:
    definitions, dialect = data.definitions, data.dialect
    place = places(data.plan, dialect, dialect)
    broken = {f"{key.child.name} {key.name}" for key in data.orphans}
    after = [
        sql.for_orphans if isinstance(sql, Ddl) and sql.for_orphans and sql.name in broken else sql
        for sql in definitions.after
    ]
    losses = [Missing(*loss) if data.plan.wanted.app else loss for loss in definitions.left_out]
    for key in [] if definitions.has_foreign_keys else data.plan.keys:
        if key.declared and not has_unique_parent(data, key):
            losses.append(lost_key(data, key, "its parent's columns are not unique"))
        elif key.declared:
            is_broken = key in data.orphans and "NOT ENFORCED" not in key.options
            after.append(
                f"ALTER TABLE {dialect.table_sql(key.child)} "
                f"ADD CONSTRAINT {dialect.quote(key.name)} {key.sql(dialect, key.parent)}"
                f"{key.options}{' NOT VALID' if is_broken else ''}"
            )
    rows = {
        place[table]: [c for c in frame.columns if (table, c.name) not in definitions.computed]
        for table, frame in data.frames.items()
    }
    after += definitions.positions
    return LoadPlan(definitions.before, rows, after, losses)


def has_unique_parent(data: SubsetData, key: ForeignKey) -> bool:
    return set(key.parent_columns) in map(set, data.plan.schema.tables[key.parent].keys)


def lost_key(data: SubsetData, key: ForeignKey, why: str) -> Loss:
    return Loss("the key", f"{data.plan.describe(key)} ({why})")


def ranked(losses: Iterable[Loss]) -> list[str]:
    return [str(loss) for loss in sorted(dict.fromkeys(losses), key=lambda loss: loss.rank)]


def report(losses: Iterable[Loss], notify: Notify) -> list[str]:
    """Name the gravest losses in a notice and all in the log, and return them in that order."""
    names = ranked(losses := list(losses))
    notice = Incomplete if any(isinstance(loss, Missing) for loss in losses) else str
    if len(names) > _NAMED:
        more = f"and {len(names) - _NAMED} more, which -v and --manifest list"
        notify(notice(f"not carried over: {', '.join(names[:_NAMED])}, {more}"))
        _log.info("also not carried over: %s", ", ".join(names[_NAMED:]))
    elif names:
        notify(notice(f"not carried over: {', '.join(names)}"))
    return names


def in_table(label: str, notify: Notify) -> Notify:
    return lambda notice: notify(type(notice)(f"in {label}, {notice}"))
