"""A table in DuckDB, loaded from Arrow."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import pyarrow as pa

from dbsample.common.monitor import Watch
from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import Fault
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Slot, Target, not_a_table
from dbsample.engines.duckdb.connection import Link, connect, faults
from dbsample.engines.duckdb.dialect import readable
from dbsample.engines.duckdb.types import native_type, neutral_type

_VIEW = "dbsample_rows"
_HERE = "database_name = current_database() AND lower(schema_name) = lower(?)"
_NAMED = f"{_HERE} AND lower(table_name) = lower(?)"
# DuckDB keeps other processes out, but lets the transactions of two threads collide.
_ONE_WRITER = threading.RLock()


class DuckdbTarget(Target):
    dialect = Link.dialect

    def __init__(self, link: Link, watch: Watch) -> None:
        super().__init__(watch)
        self._link = link

    @classmethod
    @contextmanager
    def open(cls, address: Address, watch: Watch, *, create: bool) -> Iterator[Self]:
        with _ONE_WRITER, connect(address, watch, write=True, create=create) as link:
            if link.in_transaction:
                raise Fault("DuckDB has no savepoints: end the connection's transaction first")
            link.run("BEGIN")
            try:
                yield cls(link, watch)
                watch.check()
                with faults():
                    link.connection.commit()
            except BaseException:
                link.undo("ROLLBACK")
                raise

    def database(self) -> object:
        return self._link.database()

    def query(self, sql: str) -> list[Any]:
        return self._link.run(sql)

    def default_schema(self, name: str) -> str:
        return str(self._link.run("SELECT current_schema()")[0][0])

    def has(self, table: Table) -> bool:
        return bool(self._link.run(f"SELECT 1 FROM duckdb_columns() WHERE {_NAMED}", *table))

    def comment_on(self, table: Table) -> str:
        rows = self._link.run(f"SELECT comment FROM duckdb_tables() WHERE {_NAMED}", *table)
        return "".join(comment or "" for (comment,) in rows)

    def describe(self, table: Table) -> list[Slot] | None:
        link = self._link
        columns = link.run(
            "SELECT column_name, NOT is_nullable AND column_default IS NULL, is_generated "
            f"FROM duckdb_columns() WHERE {_NAMED} ORDER BY column_index",
            *table,
        )
        if not columns:
            return None
        if not link.run(f"SELECT 1 FROM duckdb_tables() WHERE {_NAMED}", *table):
            raise not_a_table(table)
        types = link.call(
            lambda: link.connection.sql(f"FROM {self.dialect.table_sql(table)}").types
        )
        return [
            Slot(name, neutral_type(type), native_type(type).sql, required, generated)
            for (name, required, generated), type in zip(columns, types, strict=True)
        ]

    def dependent(self, table: Table) -> str | None:
        dependents = self._link.run(
            f"SELECT table_name FROM duckdb_constraints() WHERE {_HERE} "
            "AND lower(referenced_table) = lower(?) AND table_name <> referenced_table",
            *table,
        )
        return dependents[0][0] if dependents else None

    def fit(self, column: Column, engine: str, slot: Slot) -> Column:
        if self.has_same_type(column, engine, slot) and column.native and column.native.plain:
            raise Fault(f'the text of column "{slot.name}" does not tell its {slot.sql}')
        return super().fit(column, engine, slot)

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        arrays = {
            f"c{n}": pa.array(readable(c).texts, pa.large_string()) for n, c in enumerate(columns)
        }
        values = (
            f"unhex({name}[3:])" if column.type.kind is Kind.BINARY else name
            for name, column in zip(arrays, columns, strict=True)
        )
        link = self._link
        link.call(lambda: link.connection.register(_VIEW, pa.table(arrays)))
        self.execute(
            f"INSERT INTO {self.dialect.table_sql(table)} ({self.dialect.names_sql(columns)}) "
            f"SELECT {', '.join(values)} FROM {_VIEW}"
        )
        link.call(lambda: link.connection.unregister(_VIEW))

    def _row_address(self, names: Sequence[str]) -> str | None:
        return None if "rowid" in map(self.dialect.name_key, names) else "rowid"
