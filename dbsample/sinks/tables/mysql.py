"""A table in MySQL or MariaDB. DDL commits there, so a new table is filled under another name.

Rows go in as long multi-row INSERTs, as mysqldump's do. LOAD DATA LOCAL is off on many servers,
skips bad rows where it should fail, and lets the server ask for any of the client's files.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any, Self

from dbsample.address import Address
from dbsample.data.frame import Column, Notify
from dbsample.data.types import Kind, Native
from dbsample.dialects.base import Table
from dbsample.dialects.mysql import LOADING_MODE, MysqlDialect, zone_of
from dbsample.drivers.base import Fault
from dbsample.drivers.mysql import Link, connect
from dbsample.drivers.mysql_types import columns_of, neutral_type
from dbsample.errors import shown
from dbsample.sinks.inserts import inserts
from dbsample.sinks.tables.base import TRIAL_COLUMN, Slot, Target, not_a_table
from dbsample.watch import Watch

_SETTINGS = {"sql_mode": LOADING_MODE, "lock_wait_timeout": 10, "sql_notes": 1}
_STATEMENT_BYTES = 1_000_000
_UNSAFE_FOR_THE_LOG = 1592


class MysqlTarget(Target):
    dialect: MysqlDialect
    enforces_keys = False

    def __init__(self, link: Link, watch: Watch) -> None:
        self._link = link
        self._watch = watch
        self.dialect = MysqlDialect(link.version)  # with the escapes of the loading mode

    @classmethod
    @contextmanager
    def open(cls, address: Address, watch: Watch, *, create: bool) -> Iterator[Self]:
        with connect(address, watch) as link, link.settings(_SETTINGS):
            yield cls(link, watch)

    def database(self) -> object:
        return self._link.identity

    def query(self, sql: str) -> list[Any]:
        return self._link.run(sql)

    def default_schema(self, name: str) -> str:
        [[database]] = self._link.run("SELECT DATABASE()")
        if database is None:
            raise Fault("the address names no database: add one, or write database.table")
        return str(database)

    def describe(self, table: Table) -> list[Slot] | None:
        found = self._link.about(table, "tables", "table_type")
        if found is None:
            return None
        if "VIEW" in found or found == "SEQUENCE":
            raise not_a_table(table)
        return [
            Slot(c.name, neutral_type(c.sql), c.sql, c.required, c.generated)
            for c in columns_of(self._link, table)
        ]

    def check_append(self, table: Table) -> None:
        undoes = "(SELECT transactions FROM information_schema.engines e WHERE e.engine = t.engine)"
        if self._link.about(table, "tables", undoes) != "YES":
            raise Fault("its storage engine cannot undo a failed load. Use InnoDB")
        name = self.dialect.table_sql(table)
        column = self.dialect.quote(columns_of(self._link, table)[0].name)
        self.execute(f"EXPLAIN INSERT INTO {name} ({column}) VALUES (DEFAULT)")

    def check_replace(self, table: Table) -> None:
        schema, name = map(self.dialect.string, table)
        dependents = self._link.run(
            "SELECT table_name FROM information_schema.referential_constraints "
            f"WHERE unique_constraint_schema = {schema} AND referenced_table_name = {name} "
            f"AND NOT (constraint_schema = {schema} AND table_name = {name})"
        )
        if dependents:
            raise Fault(f"{dependents[0][0]} depends on it, so it cannot be replaced")

    def check_create(self, table: Table) -> None:
        with self._scratch(table, [TRIAL_COLUMN]) as trial:
            self.execute(f"DROP TABLE {self.dialect.table_sql(trial)}")

    def adopt(self, column: Column, engine: str, notify: Notify) -> Column:
        column = super().adopt(column, engine, notify)
        native = column.native
        assert native
        if native.collation and not self._link.run(f"SHOW COLLATION LIKE '{native.collation}'"):
            notify(f'column "{column.name}" loses its collation, as {native.collation} is missing')
            return replace(column, native=replace(native, collation=""))
        return column

    def create(self, table: Table, columns: Sequence[Column], *, replacing: bool) -> None:
        with self._scratch(table, columns) as scratch:
            self.load(scratch, columns)
            self._watch.check()
            new, final = self.dialect.table_sql(scratch), self.dialect.table_sql(table)
            old = self.dialect.table_sql(_unused_name(table, "old"))
            self.execute(f"RENAME TABLE {f'{final} TO {old}, ' * replacing}{new} TO {final}")
        if replacing:
            try:
                self.execute(f"DROP TABLE {old}")
            except Fault as fault:
                self._watch.notify(f"the replaced table is left as {old}: {fault}")

    def fit(self, column: Column, engine: str, slot: Slot) -> Column:
        if column.type.kind is Kind.TIMESTAMPTZ and slot.type.kind is Kind.TIMESTAMP:
            column = super().fit(self.dialect.in_utc(column, self._watch.notify), engine, slot)
            return replace(column, native=Native(slot.sql, zone="+00:00"))
        zone = column.native.zone if column.native else ""
        return replace(super().fit(column, engine, slot), native=Native(slot.sql, zone=zone))

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        link = self._link
        packet = int(link.run("SELECT @@max_allowed_packet")[0][0])
        with ExitStack() as stack:
            if zone := zone_of(columns):
                stack.enter_context(link.settings({"time_zone": zone}))
            stack.enter_context(link.transaction(write=True))
            for sql in inserts(self.dialect, table, columns, min(_STATEMENT_BYTES, packet // 8)):
                if len(sql) * 4 > packet and len(sql.encode(errors="replace")) + 2 > packet:
                    raise _too_long(columns, packet)
                self.execute(sql)
                for _, code, text in link.warnings():  # even a strict server rounds with a note
                    if code != _UNSAFE_FOR_THE_LOG:
                        raise Fault(text)
                self._watch.check()

    @contextmanager
    def loading_related(self, creating: Sequence[Table]) -> Iterator[None]:
        undone = (
            self._dropping_on_failure(creating) if creating else self._link.transaction(write=True)
        )
        with self._link.settings({"foreign_key_checks": 0}), undone:
            yield

    @contextmanager
    def _scratch(self, beside: Table, columns: Sequence[Column]) -> Iterator[Table]:
        scratch = _unused_name(beside, "new")
        with self._dropping_on_failure([scratch]):
            self.execute(self.dialect.create_table(scratch, columns))
            yield scratch

    @contextmanager
    def _dropping_on_failure(self, tables: Sequence[Table]) -> Iterator[None]:
        if self._link.in_transaction:
            raise Fault(
                "creating it would commit the connection's open transaction. End that first"
            )
        drop = f"DROP TABLE IF EXISTS {', '.join(map(self.dialect.table_sql, tables))}"
        try:
            yield
        except BaseException:
            with suppress(Fault):
                if self._link.connection.open:
                    self.execute(drop)
                else:
                    self._link.cancel()
                    with self._link.twin() as twin:
                        twin.run("SET foreign_key_checks = 0")
                        twin.run(drop)
            raise


def _unused_name(beside: Table, role: str) -> Table:
    return beside._replace(name=f"dbsample_{role}_{secrets.token_hex(6)}")


def _too_long(columns: Sequence[Column], packet: int) -> Fault:
    _, name, text = max((len(text), c.name, text) for c in columns for text in c.present)
    return Fault(
        f'the row with {shown(text)} in column "{name}" is over the server\'s '
        f"max_allowed_packet of {packet:,} bytes. Raise that"
    )
