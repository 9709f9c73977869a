"""Counting a table's rows around a change, as a trigger or a rule can drop it without an error."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from dbsample.common.errors import OutputError
from dbsample.data.frame import Notify
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target

_REMEDY = "so nothing was loaded. Disable it for the load, or write somewhere else."


def rows_in(target: Target, table: Table) -> int:
    [[count]] = target.query(f"SELECT count(*) FROM {target.dialect.table_sql(table)}")
    return int(count)


@contextmanager
def adding(target: Target, added: Mapping[Table, int], notify: Notify) -> Iterator[None]:
    """A block after which each table must have at least that many more rows than before."""
    before: dict[Table, int] = {}

    def count(table: Table) -> None:
        before[table] = rows_in(target, table)

    for table in filter(added.__getitem__, added):
        if target.try_if_allowed(partial(count, table)):
            notify(f"a trigger may have dropped rows of {table}, which your role may not count")
    yield
    for table, had in before.items():
        if (gained := rows_in(target, table) - had) < added[table]:
            raise OutputError(
                f"table {table} in the target gained {gained:,} of {added[table]:,} rows. A "
                f"trigger or rule there drops rows, {_REMEDY}"
            )


def check_emptied(target: Target, tables: Mapping[Table, str]) -> None:
    """The tables come with their SQL. What triggers logged in one meanwhile is deleted too."""

    def has_rows(table: Table) -> bool:
        return bool(target.query(f"SELECT 1 FROM {tables[table]} LIMIT 1"))

    for table in (left := list(filter(has_rows, tables))):
        target.execute(f"DELETE FROM {tables[table]}")
    for table in filter(has_rows, tables) if left else ():
        raise not_deleted(table)


def not_deleted(table: Table) -> OutputError:
    return OutputError(
        f"table {table} in the target keeps rows that were deleted. A trigger or rule there holds "
        f"them back, {_REMEDY}"
    )
