"""What the catalog knows of one table.

A table that dbsample makes gets a random mark, in its comment and in its records. The comment goes
when the table is dropped and stays through a dump and restore, so the mark tells whether the table
of that name is still the one that was recorded.
"""

import re
import secrets
from contextlib import suppress
from dataclasses import asdict, fields

from dbsample.catalog import migrations
from dbsample.catalog.record import Record
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target

_COMMENT = "dbsample mark {}: see dbsample_runs for where this sample came from"
_MARK = re.compile(r"dbsample mark ([0-9a-f]{16})")
_FIELDS = [field.name for field in fields(Record)]


def new_mark() -> tuple[str, str]:
    """A mark, and the comment that carries it."""
    mark = secrets.token_hex(8)
    return mark, _COMMENT.format(mark)


class History:
    """The constructor locks the table against other runs, and removes their leftovers."""

    def __init__(self, target: Target, table: Table) -> None:
        self.last: Record | None = None  # of the table that is there now, if dbsample made it
        self.denied: DatabaseError | None = None  # why the catalog cannot be used
        self._target = target
        self.table = table
        self._name = table.name
        self._runs = target.dialect.table_sql(table._replace(name=migrations.RUNS))
        self._exists = False
        target.lock(table)
        target.remove_leftovers(table)

    def read(self) -> None:
        self.denied = self._target.try_if_allowed(self._read)

    def prepare(self, *, create: bool = True) -> bool:
        """Whether a record can be added. Call it outside of `Target.atomic`."""

        def try_rights() -> None:
            target, runs = self._target, self._runs
            if create and not self._exists:
                self._exists = migrations.upgrade(target, self.table.schema, create=True)
            if self._exists:
                target.execute(f"INSERT INTO {runs} SELECT * FROM {runs} WHERE 1 = 0")
                if target.ddl_commits:
                    target.execute(f"UPDATE {runs} SET pending = FALSE WHERE 1 = 0")
                    target.execute(f"DELETE FROM {runs} WHERE 1 = 0")

        self.denied = self.denied or self._target.try_if_allowed(try_rights)
        return not self.denied

    def add(self, record: Record, *, pending: bool = False) -> None:
        """A `pending` record goes before a change that cannot share its transaction."""

        def insert() -> None:
            target, dialect = self._target, self._target.dialect
            # Under the lock this is the latest. If our snapshot is stale, the primary key refuses.
            [[run]] = target.query(f"SELECT max(run) FROM {self._runs} WHERE {self._named()}")
            cells = {"table_name": self._name, "run": int(run or 0) + 1, **asdict(record)}
            values = {name: self._literal(value) for name, value in cells.items()}
            values |= {"pending": str(pending).upper(), "created_at": dialect.now_sql}
            target.execute(
                f"INSERT INTO {self._runs} ({', '.join(map(dialect.quote, values))}) "
                f"VALUES ({', '.join(values.values())})"
            )

        self.denied = self._target.try_if_allowed(insert)

    def resolve_pending(self) -> None:
        """Keep a pending record if its table is in place, and else take it back."""
        if not (self._exists and self._target.ddl_commits):
            return
        target, pending = self._target, f"{self._named()} AND pending"
        with suppress(DatabaseError):  # the next run tries again
            for run, mark in target.query(f"SELECT run, mark FROM {self._runs} WHERE {pending}"):
                change = (
                    "UPDATE {} SET pending = FALSE" if mark == self._mark() else "DELETE FROM {}"
                )
                target.execute(f"{change.format(self._runs)} WHERE {pending} AND run = {int(run)}")

    def _read(self) -> None:
        target, dialect = self._target, self._target.dialect
        self._exists = migrations.upgrade(target, self.table.schema, create=False)
        if not self._exists:
            return
        if mark := self._mark():
            for name, *cells in target.query(
                f"SELECT table_name, {', '.join(map(dialect.quote, _FIELDS))} FROM {self._runs} "
                f"WHERE mark = '{mark}' ORDER BY run DESC LIMIT 1"
            ):
                # A table that was renamed no longer counts as dbsample's.
                if dialect.name_key(name) == dialect.name_key(self._name):
                    self._name, self.last = (
                        name,
                        Record.read(dict(zip(_FIELDS, cells, strict=True))),
                    )
        self.resolve_pending()

    def _mark(self) -> str | None:
        found = _MARK.search(self._target.comment_on(self.table))
        return found[1] if found else None

    def _named(self) -> str:
        return f"table_name = {self._literal(self._name)}"

    def _literal(self, value: str | int | None) -> str:
        if isinstance(value, str):
            return self._target.dialect.string(value)
        return "NULL" if value is None else str(value)
