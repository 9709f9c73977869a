"""A table in DuckDB, loaded from Arrow."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import pyarrow as pa

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target, TargetColumn, not_a_table
from dbsample.engines.duckdb.connection import DuckdbConnection, connect, database_errors
from dbsample.engines.duckdb.dialect import readable
from dbsample.engines.duckdb.types import native_type, neutral_type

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
        with _ONE_WRITER, connect(address, monitor, write=True, create=create) as connection:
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

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        if self.has_same_type(column, engine, existing) and column.native and column.native.plain:
            raise DatabaseError(
                f'the text of column "{existing.name}" does not tell its {existing.sql}'
            )
        return super().fit(column, engine, existing)

    def load(self, table: Table, columns: Sequence[Column]) -> None:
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

    def _row_address(self, names: Sequence[str]) -> str | None:
        return None if "rowid" in map(self.dialect.name_key, names) else "rowid"
