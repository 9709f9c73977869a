"""Matching a sample to its table, the same way on every engine."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from dbsample.common.errors import OutputError, UsageError, shown
from dbsample.common.messages import option
from dbsample.data.frame import Column, Frame, Notify
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.target import Target, TargetColumn, bound_to
from dbsample.sql.names import parse_name


@dataclass(frozen=True)
class TablePlan:
    """The state of the target table, as found before writing."""

    dialect: Dialect
    database: object
    table: Table
    existing_columns: Sequence[TargetColumn] | None  # None if the table is new
    appending: bool
    view: str | None = None  # that keeps the table's columns from changing
    dependent: str | None = None  # a table that keeps it from being replaced

    def check_columns(self, names: Sequence[str]) -> None:
        if not names:
            raise OutputError("the query has no columns to make a table of: select some.")
        if self.appending:
            self.match_columns(names)
        if self.view and self.dialect.column_names(names) != [
            s.name for s in self.existing_columns or ()
        ]:
            raise bound_to(self.view, self.table)

    def match_columns(self, names: Sequence[str]) -> list[TargetColumn]:
        """The existing column for each of the sample's."""
        existing_columns, dialect = self.existing_columns or [], self.dialect
        by_key = {dialect.name_key(existing.name): existing for existing in existing_columns}
        matched = []
        for name in dialect.column_names(names):
            existing = by_key.get(dialect.name_key(name)) or by_key.get(dialect.fold(name))
            if existing is None:
                raise OutputError(
                    f'table {self.table} has no column "{name}", only '
                    f"{', '.join(column.name for column in existing_columns)}. "
                    "Rename it with AS, or leave it out."
                )
            matched.append(existing)
        for existing in existing_columns:
            if existing.required and existing not in matched:
                raise OutputError(
                    f'table {self.table} needs a value for "{existing.name}": add it to the query.'
                )
        return matched

    def is_among(self, tables: frozenset[Table]) -> bool:
        def key(table: Table) -> tuple[str, ...]:
            return tuple(map(self.dialect.name_key, table))

        return key(self.table) in map(key, tables)


def plan(target: Target, table: Table, if_exists: str) -> TablePlan:
    existing_columns, view, dependent = target.describe(table), None, None
    if existing_columns is not None:
        if if_exists == "fail":
            raise OutputError(
                f"table {table} exists. Choose another name, or pass "
                f"{option('--if-exists append')} or replace."
            )
        if if_exists == "append":
            target.check_append(table)
        else:
            target.check_replace(table)
            view, dependent = target.bound_view(table), target.dependent(table)
    appending = existing_columns is not None and if_exists == "append"
    return TablePlan(
        target.dialect, target.database(), table, existing_columns, appending, view, dependent
    )


def mapped(target: Target, plan: TablePlan, frame: Frame, notify: Notify) -> list[Column]:
    """The columns of a new table."""
    plan.check_columns(frame.names)
    frame = target.dialect.with_unique_names(frame, notify)
    return [target.map_column(column, frame.engine, notify) for column in frame.columns]


def fitted(target: Target, plan: TablePlan, frame: Frame, notify: Notify) -> list[Column]:
    """The columns, ready to load into an existing table."""
    plan.check_columns(frame.names)
    frame, columns = target.dialect.with_unique_names(frame, notify), []
    for column, existing in zip(frame.columns, plan.match_columns(frame.names), strict=True):
        if existing.generated:
            notify(f'column "{existing.name}" is left for table {plan.table} to compute')
        else:
            columns.append(target.fit(replace(column, name=existing.name), frame.engine, existing))
    return columns


def locate(target: Target, name: str) -> Table:
    """`name` or `schema.name`, keeping its capitals. Any other text is a name as it stands."""
    parsed = parse_name(name)
    parts = [part.text for part in parsed] if parsed else [name]
    if len(parts) > 2:
        raise UsageError(
            f"{option('--into')} {shown(name)} has too many dots: give table or schema.table."
        )
    limit = target.dialect.max_name_bytes
    if limit and len(parts[-1].encode()) > limit:
        raise UsageError(
            f"{option('--into')} {shown(name)} is over the engine's {limit} bytes: shorten it."
        )
    return Table(parts[0] if len(parts) == 2 else target.default_schema(parts[0]), parts[-1])


@contextmanager
def naming_triggers(target: Target, tables: Sequence[Table]) -> Iterator[list[str]]:
    """Give the tables' triggers, and name them in an error of the block."""
    triggers = target.inspector().triggers(tables) if isinstance(target, Inspectable) else []
    try:
        yield triggers
    except DatabaseError as error:
        if not triggers:
            raise
        raise DatabaseError(
            f"{error}\nThe target's triggers were on, and may be the cause: {', '.join(triggers)}",
            code=error.code,
        ) from error
