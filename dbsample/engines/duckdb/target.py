"""A table in DuckDB, loaded from Arrow."""

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import pyarrow as pa

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, pieces_of
from dbsample.data.types import Kind
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.target import Target, TargetColumn, changes_another, not_a_table
from dbsample.engines.base.turns import wait_for_turn
from dbsample.engines.duckdb.connection import DuckdbConnection, connect, database_errors
from dbsample.engines.duckdb.dialect import readable
from dbsample.engines.duckdb.types import native_type, neutral_type

_INVENTORY = """
SELECT * EXCLUDE (home) FROM (
  SELECT 'table', schema_name, table_name, '', database_name AS home FROM duckdb_tables()
  UNION ALL SELECT 'view', schema_name, view_name, '', database_name FROM duckdb_views()
    WHERE NOT internal
  UNION ALL SELECT 'column', schema_name, column_name, table_name, database_name
    FROM duckdb_columns() WHERE table_oid IN (SELECT table_oid FROM duckdb_tables())
  UNION ALL SELECT 'index', schema_name, index_name, table_name, database_name FROM duckdb_indexes()
  UNION ALL SELECT 'trigger', schema_name, trigger_name, table_name, database_name
    FROM duckdb_triggers()
  UNION ALL SELECT 'sequence', schema_name, sequence_name, '', database_name FROM duckdb_sequences()
) WHERE home = current_database()"""
_VIEW = "dbsample_rows"
_HERE = "database_name = current_database() AND lower(schema_name) = lower(?)"
_NAMED = f"{_HERE} AND lower(table_name) = lower(?)"
# DuckDB keeps other processes out, but lets the transactions of two threads collide.
_ONE_WRITER = threading.RLock()


class DuckdbTarget(Target):
    dialect = DuckdbConnection.dialect

    def __init__(self, connection: DuckdbConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor, *, create: bool) -> Iterator[Self]:
        with _in_turn(address, monitor, create=create) as connection:
            if connection.in_transaction:
                raise DatabaseError(
                    "DuckDB has no savepoints: end the connection's transaction first"
                )
            connection.run("BEGIN")
            try:
                yield cls(connection, monitor)
                monitor.check()
                with database_errors():
                    connection.driver.commit()
            except BaseException:
                connection.undo("ROLLBACK")
                raise
            if create:  # the new file is moved without its log, and closing it reports no error
                connection.run("CHECKPOINT")

    def database(self) -> object:
        return self._connection.database()

    @property
    def driver(self) -> Any:
        return self._connection.driver

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    def default_schema(self, name: str) -> str:
        return str(self._connection.run("SELECT current_schema()")[0][0])

    def has(self, table: Table) -> bool:
        return bool(self._connection.run(f"SELECT 1 FROM duckdb_columns() WHERE {_NAMED}", *table))

    def comment_on(self, table: Table) -> str:
        rows = self._connection.run(f"SELECT comment FROM duckdb_tables() WHERE {_NAMED}", *table)
        return "".join(comment or "" for (comment,) in rows)

    def describe(self, table: Table) -> list[TargetColumn] | None:
        connection = self._connection
        columns = connection.run(
            "SELECT column_name, NOT is_nullable AND column_default IS NULL, is_generated "
            f"FROM duckdb_columns() WHERE {_NAMED} ORDER BY column_index",
            *table,
        )
        if not columns:
            return None
        if not connection.run(f"SELECT 1 FROM duckdb_tables() WHERE {_NAMED}", *table):
            raise not_a_table(table)
        types = connection.call(
            lambda: connection.driver.sql(f"FROM {self.dialect.table_sql(table)}").types
        )
        return [
            TargetColumn(name, neutral_type(type), native_type(type).sql, required, generated)
            for (name, required, generated), type in zip(columns, types, strict=True)
        ]

    def dependent(self, table: Table) -> str | None:
        dependents = self._connection.run(
            f"SELECT table_name FROM duckdb_constraints() WHERE {_HERE} "
            "AND lower(referenced_table) = lower(?) AND table_name <> referenced_table",
            *table,
        )
        return dependents[0][0] if dependents else None

    def check_confined(self, tables: Sequence[Table], source: object, *, deleting: bool) -> None:
        """A replace fires no trigger. Nothing cascades, as DuckDB's keys only refuse."""
        if not deleting and self.database() == source:
            self._check_no_trigger(tables, ("INSERT",), "other tables of the source")

    def check_refresh(self, table: Table) -> None:
        self._check_no_trigger([table], ("INSERT", "DELETE"), "other tables")

    def inventory(self, schemas: Sequence[str]) -> list[Thing]:
        return [Thing(*row) for row in self.query(_INVENTORY)]

    def check_drop(self, tables: Sequence[Table]) -> None:
        """DuckDB cannot drop a key, nor the table that it refers to."""
        for table in tables:
            if (child := self.dependent(table)) and table._replace(name=child) not in tables:
                raise changes_another(table, "its foreign key", f"what table {child} refers to")

    @contextmanager
    def recreating(self, renewal: Renewal) -> Iterator[None]:
        things = {(thing.kind, Table(thing.schema, thing.name)) for thing in self.inventory(())}
        for table in sorted(renewal.tables, key=lambda table: bool(self.dependent(table))):
            kind = "VIEW" if ("view", table) in things else "TABLE"
            self.execute(f"DROP {kind} {self.dialect.table_sql(table)}")
        for kind, name in things:
            if kind == "sequence" and Table(*map(self.table_key, name)) in renewal.names:
                self.execute(f"DROP SEQUENCE {self.dialect.table_sql(name)}")
        yield

    @contextmanager
    def emptied(self, tables: Mapping[Table, str]) -> Iterator[None]:
        """Triggers are dropped and made again, within the transaction."""
        triggers = self._triggers(tables)
        for table, name, _, _ in triggers:
            self.execute(f"DROP TRIGGER {self.dialect.quote(name)} ON {tables[table]}")
        with super().emptied(tables):
            yield
        self.define_all([sql for _, _, _, sql in triggers])

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        if self.has_same_type(column, engine, existing) and column.native and column.native.plain:
            raise DatabaseError(
                f'the text of column "{existing.name}" does not tell its {existing.sql}'
            )
        return super().fit(column, engine, existing)

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        for piece in pieces_of(columns):
            self._insert(table, piece)

    def _insert(self, table: Table, columns: Sequence[Column]) -> None:
        arrays = {
            f"c{n}": pa.array([*readable(c).texts], pa.large_string())
            for n, c in enumerate(columns)
        }
        values = (
            f"unhex({name}[3:])" if column.type.kind is Kind.BINARY else name
            for name, column in zip(arrays, columns, strict=True)
        )
        connection = self._connection
        connection.call(lambda: connection.driver.register(_VIEW, pa.table(arrays)))
        self.execute(
            f"INSERT INTO {self.dialect.table_sql(table)} ({self.dialect.names_sql(columns)}) "
            f"SELECT {', '.join(values)} FROM {_VIEW}"
        )
        connection.call(lambda: connection.driver.unregister(_VIEW))

    def _triggers(self, tables: Iterable[Table]) -> list[tuple[Table, str, str, str]]:
        """The table, name, event and SQL of each."""
        key = self.dialect.name_key
        wanted = {(key(table.schema), key(table.name)): table for table in tables}
        rows = self.query(
            "SELECT schema_name, table_name, trigger_name, event_manipulation, sql "
            "FROM duckdb_triggers() WHERE database_name = current_database() ORDER BY trigger_oid"
        )
        return [
            (table, name, event, sql)
            for schema, on, name, event, sql in rows
            if (table := wanted.get((key(schema), key(on))))
        ]

    def _check_no_trigger(self, tables: Sequence[Table], events: Sequence[str], what: str) -> None:
        """DuckDB does not tell which tables a trigger writes."""
        for table, name, event, _ in self._triggers(tables):
            if event in events:
                raise changes_another(table, f"a trigger ({name})", what)

    def _row_address(self, names: Sequence[str]) -> str | None:
        return None if "rowid" in map(self.dialect.name_key, names) else "rowid"


@contextmanager
def _in_turn(address: Address, monitor: Monitor, *, create: bool) -> Iterator[DuckdbConnection]:
    wait_for_turn(partial(_ONE_WRITER.acquire, blocking=False), address.label, monitor)
    try:
        with connect(address, monitor, write=True, create=create) as connection:
            yield connection
    finally:
        _ONE_WRITER.release()
