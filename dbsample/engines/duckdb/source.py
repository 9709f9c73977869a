"""DuckDB: rows come in Arrow batches, and only those that are wanted become text.

DuckDB itself makes the text, as its Python values lose infinities, months and nanoseconds.
"""

import json
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from itertools import count
from typing import Any, Self, TypeVar

import duckdb
import pyarrow as pa

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.data.values import bytes_text
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Scan, Source, Texts
from dbsample.engines.duckdb.connection import DuckdbConnection, connect, database_errors
from dbsample.engines.duckdb.types import leaves_as_text, native_type, neutral_type
from dbsample.sql.statement import Statement

T = TypeVar("T")

_BATCH = 16_384
_ROWS_A_CAST = 1024
_STREAMING = {"SEQ_SCAN", "PROJECTION", "FILTER"}
# These pass through Arrow unchanged. Other types become text in the query itself, which is slower.
_ARROW_HOLDS = {
    "boolean", "tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger",
    "ubigint", "float", "double", "decimal", "varchar", "blob", "date", "timestamp",
    "timestamp with time zone",
}  # fmt: skip

Row = tuple[Any, ...]


class _Cramped(Exception):
    """A scan needs more memory than its size suggested."""


class DuckdbSource(Source):
    dialect = DuckdbConnection.dialect

    def __init__(self, connection: DuckdbConnection, monitor: Monitor, *, own_file: bool) -> None:
        self._connection = connection
        self._monitor = monitor
        self._may_limit_memory = own_file

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor, write=False) as connection:
            yield cls(connection, monitor, own_file=bool(address.path and not address.handle))

    def read(self, statement: Statement, reader: Callable[[Scan], T]) -> T:
        with suppress(_Cramped):
            return super().read(statement, reader)
        self._may_limit_memory = False
        self._connection.run("RESET memory_limit")
        return super().read(statement, reader)

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator["DuckdbScan"]:
        connection, sql = self._connection, statement.sql
        with ExitStack() as stack:
            if not connection.in_transaction:
                connection.run("BEGIN TRANSACTION READ ONLY")
                stack.callback(connection.undo, "ROLLBACK")
            relation = self._bind(sql)
            scan = DuckdbScan(connection, self._monitor, sql, relation.columns, relation.types)
            [[catalog, schema]] = connection.run("SELECT current_database(), current_schema()")
            named = self._tables_named(sql, schema, self._view_sql)
            scan.tables_read = named | {Table(schema, t.name) for t in named if t.schema == catalog}
            scan.database = connection.database()
            scan.before_reading = lambda: stack.enter_context(
                self._little_memory(sql, len(scan.names))
            )
            with closing(scan):
                yield scan

    def _bind(self, sql: str) -> Any:
        """DESCRIBE takes only a query, and places its errors."""
        connection, prefix = self._connection, ""
        try:
            if len(connection.call(lambda: connection.driver.extract_statements(sql))) != 1:
                raise DatabaseError(
                    "there is more than one statement. dbsample only reads one query."
                )
            prefix = "DESCRIBE SELECT * FROM ("
            connection.run(f"{prefix}{sql}\n)")
        except DatabaseError as error:
            if error.position is not None:  # in bytes
                at = max(0, error.position - len(prefix))
                error.position = len(sql.encode()[:at].decode(errors="ignore"))
            raise
        return connection.call(lambda: connection.driver.sql(sql))

    def _view_sql(self, view: Table) -> str:
        rows = self._connection.run(
            "SELECT sql FROM duckdb_views() WHERE view_name ILIKE ?", view.name
        )
        return "\n".join(sql or "" for (sql,) in rows)

    @contextmanager
    def _little_memory(self, sql: str, columns: int) -> Iterator[None]:
        """DuckDB keeps each block that it has read until it meets its limit, by default most of
        the machine's memory. A plain scan needs only the blocks in hand."""
        connection = self._connection
        if not (self._may_limit_memory and self._is_alone() and self._only_streams(sql)):
            yield
            return
        [[threads]] = connection.run("SELECT current_setting('threads')")
        try:
            connection.run(f"SET memory_limit = '{8 + threads * columns}MiB'")
            yield
        except DatabaseError as error:
            if error.code == "memory":
                raise _Cramped from error
            raise

    def _is_alone(self) -> bool:
        """All of a process's connections to one file share the limit."""
        return self._connection.run("FROM duckdb_connection_count()") == [(1,)]

    def _only_streams(self, sql: str) -> bool:
        try:
            steps = json.loads(self._connection.run(f"EXPLAIN (FORMAT json) {sql}")[0][1])
        except DatabaseError:
            return False
        for step in steps:
            steps += step["children"]
        return all(step["name"] in _STREAMING for step in steps)


class DuckdbScan(Scan):
    def __init__(
        self,
        connection: DuckdbConnection,
        monitor: Monitor,
        sql: str,
        names: list[str],
        types: Sequence[Any],
    ) -> None:
        self._connection = connection
        self._monitor = monitor
        self._types = [(neutral_type(type), native_type(type)) for type in types]
        self.names = names
        self.types = [type for type, _ in self._types]
        self.before_reading: Callable[[], object] = lambda: None
        # Each column gives its text. After them all, each nested one gives its tree.
        texts = [f"#{n}" + "::VARCHAR" * (t.id not in _ARROW_HOLDS) for n, t in enumerate(types, 1)]
        nested = [(n, type) for n, (type, _) in enumerate(self._types, 1) if type.kind in NESTED]
        trees = [f"#{n}::{leaves_as_text(type)}" for n, type in nested]
        selected = ", ".join(f"{value} AS c{n}" for n, value in enumerate([*texts, *trees]))
        self._sql = f"SELECT {selected} FROM ({sql}\n)"
        casts = [
            f"c{n}" + "::VARCHAR" * (type.kind is not Kind.BINARY)
            for n, (type, _) in enumerate(self._types)
        ]
        self._casts = ", ".join([*casts, *(f"c{len(casts) + n}" for n in range(len(trees)))])
        self._reader: Any = None
        # A second query on the scan's own connection would end the scan.
        self._caster = duckdb.connect(config={"threads": 1})
        if any(type.kind is Kind.TIMESTAMPTZ for type, _ in self._types):
            [[zone]] = connection.run("SELECT current_setting('TimeZone')")
            self._caster.execute(f"SET TimeZone = {connection.dialect.string(zone)}")

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._caster.close()

    def rows(self) -> Iterator[Row]:
        return (row for _, row in self.rows_at(count()))

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        wanted, picked, pieces = next(positions), [], []
        for batch in self._batches():
            start, offsets = self.rows_seen, []
            self.rows_seen += batch.num_rows
            while wanted < self.rows_seen:
                picked.append(wanted)
                offsets.append(wanted - start)
                wanted = next(positions)
            if offsets:
                pieces.append(batch.take(_indices(offsets)))
            if len(picked) >= _ROWS_A_CAST:
                yield from zip(picked, self._decode(pieces), strict=True)
                picked, pieces = [], []
            self._monitor.tick(self.rows_seen)
        if picked:
            yield from zip(picked, self._decode(pieces), strict=True)

    def frame(self, rows: Sequence[Row]) -> Frame:
        nested = sum(type.kind in NESTED for type, _ in self._types)
        cells, columns = by_column(rows, len(self.names) + nested), []
        all_trees = iter(cells[len(self.names) :])
        for name, (type, native), texts in zip(self.names, self._types, cells, strict=False):
            if type.kind is Kind.BINARY:
                texts = [_tree(data, type) for data in texts]
            trees = [_tree(tree, type) for tree in next(all_trees)] if type.kind in NESTED else ()
            columns.append(Column(name, type, texts, native, trees=trees))
        return Frame(columns, len(rows), self._connection.dialect.name)

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [[_tree(row[index], self._types[index][0]) for row in rows] for index in indexes]

    def _derived(self, sql: str, width: int, parallel: bool) -> AbstractContextManager[Scan]:
        relation = self._connection.call(lambda: self._connection.driver.sql(sql))
        return closing(
            DuckdbScan(self._connection, self._monitor, sql, relation.columns, relation.types)
        )

    def _batches(self) -> Iterator[Any]:
        connection = self._connection
        self.before_reading()
        log_sql(self._sql)
        try:
            self._reader = connection.call(
                lambda: connection.driver.sql(self._sql).to_arrow_reader(_BATCH)
            )
            while (batch := connection.call(lambda: next(self._reader, None))) is not None:
                yield batch
        except DatabaseError as error:
            error.position = None  # it counts in our SQL
            raise

    def _decode(self, pieces: Sequence[Any]) -> list[Row]:
        with database_errors():
            relation = self._caster.from_arrow(pa.Table.from_batches(pieces))
            return relation.project(self._casts).fetchall()


def _indices(offsets: list[int]) -> Any:
    """`pyarrow.array` would import pandas, which takes longer than most scans."""
    return pa.Array.from_buffers(
        pa.int64(), len(offsets), [None, pa.py_buffer(array("q", offsets))]
    )


def _tree(value: Any, type: DataType) -> Any:
    if isinstance(value, list):
        return [_tree(item, type.item) for item in value]
    if isinstance(value, dict) and type.kind is Kind.STRUCT:
        return {name: _tree(value[name], member) for name, member in type.members}
    if isinstance(value, dict):
        return {_tree(key, type): _tree(item, type.item) for key, item in value.items()}
    return bytes_text(value) if isinstance(value, bytes) else value
