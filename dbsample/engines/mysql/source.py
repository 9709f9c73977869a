"""A read-only MySQL or MariaDB session."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    SubsetSource,
)
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.scan import Scan
from dbsample.engines.base.source import Source
from dbsample.engines.mysql.connection import MysqlConnection, connect
from dbsample.engines.mysql.replication import Server, role_of
from dbsample.engines.mysql.scan import open_scan
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.mysql.schema import MysqlInspector

_SETTINGS = {"sql_select_limit": 2**64 - 1}  # a lower limit would cut the result unseen
_NEAR = re.compile(r"near '(.*?)(?:\.\.\.)?' at line (\d+)$", re.DOTALL)
_UNKNOWN = re.compile(r"Unknown column '([^']+)'")
# Under these modes the server turns a stored 2024-00-00 into 0000-00-00 when it sorts or groups.
_AGAINST_ZEROS = ("NO_ZERO_DATE", "NO_ZERO_IN_DATE", "TRADITIONAL")
_COMPUTES_DATES = re.compile(
    r"(?i)(DATE|TIME|YEAR|QUARTER|MONTH|WEEK|DAY|CAST|CONVERT|EXTRACT)\w*\s*\(|\bINTERVAL\b"
)
_RETRY = "Nothing was sampled: run it again."
_REMEDIES = {
    "1046": f"Name one in {option('--db')}, as in mysql://host/shop, or write shop.orders.",
    "1317": _RETRY,
    "1792": "dbsample only reads: remove what writes from the query.",
    "1927": _RETRY,
    "1931": "A partial result is no fair sample: raise the limit, as with ?init_command=SET ...",
    "2013": _RETRY,
}


class MysqlSource(Source, SubsetSource):
    takes = ("USE", "SET TIME ZONE", "SET @variable")
    _own_snapshot: bool | None = None  # False in the caller's transaction; None outside any

    def __init__(self, connection: MysqlConnection, monitor: Monitor) -> None:
        self._connection = connection
        self._monitor = monitor
        self.dialect = connection.dialect

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor) as connection:
            yield cls(connection, monitor)

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        connection = self._connection
        if settings.database:
            undo.enter_context(connection.in_database(self.dialect.spell(settings.database)))
        if settings.time_zone is not None:
            undo.enter_context(connection.settings({"time_zone": settings.time_zone}))
        if settings.variables:
            undo.enter_context(connection.variables(settings.variables))

    @contextmanager
    def _snapshot(self) -> Iterator[None]:
        if self._own_snapshot is not None:
            yield
            return
        connection = self._connection
        self._own_snapshot = not connection.in_transaction
        try:
            with (
                connection.settings(_SETTINGS | self._with_zero_dates()),
                self._read_only(),
                connection.transaction(write=False),
            ):
                yield
        finally:
            self._own_snapshot = None

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator[Scan]:
        connection = self._connection
        with self._snapshot():
            [[database]] = connection.run("SELECT DATABASE()")
            texts = [statement.sql]

            def view_sql(view: Table) -> str:
                texts.append(self._view_sql(view))
                return texts[-1]

            tables = self._tables_named(statement.sql, database or "", view_sql)
            # The mode may decide which rows such a query has, so it keeps the session's own.
            keeps_mode = self._with_zero_dates() and any(map(_COMPUTES_DATES.search, texts))
            self._server.databases.update(filter(None, [database, *(t.schema for t in tables)]))
            with (
                connection.settings({"sql_mode": connection.mode} if keeps_mode else {}),
                open_scan(connection, self._monitor, statement.sql) as scan,
            ):
                scan.tables_read, scan.database = tables, self._server
                scan.one_snapshot = bool(self._own_snapshot)
                yield scan

    def inspector(self) -> "MysqlInspector":
        return self._inspector

    def hold(self, tables: Sequence[Table]) -> None:
        from dbsample.engines.mysql import holding

        connection, planned = self._connection, self._inspector.last_read
        schemas = sorted({table.schema for table in tables})
        self._server.databases.update(schemas)
        holding.lock(connection, tables, own_snapshot=bool(self._own_snapshot))
        if planned:
            holding.check_unchanged(planned, self._inspector.read(schemas), tables)
        holding.note_those_in_no_snapshot(connection, tables, self._monitor.notify)

    @cached_property
    def _inspector(self) -> "MysqlInspector":
        from dbsample.engines.mysql.schema import MysqlInspector

        return MysqlInspector(self._connection, self._connection.dialect)

    @cached_property
    def _server(self) -> Server:
        return Server(tuple(self._connection.identity[0]), role_of(self._connection))

    def formulas(self, tables: Collection[Table]) -> dict[tuple[Table, str], str]:
        schemas = ", ".join(map(self.dialect.string, {table.schema for table in tables})) or "''"
        rows = self._connection.run(
            "SELECT table_schema, table_name, column_name, generation_expression "
            f"FROM information_schema.columns WHERE table_schema IN ({schemas}) "
            "AND generation_expression <> ''"
        )
        wanted = set(tables)
        return {(Table(*row[:2]), row[2]): row[3] for row in rows if Table(*row[:2]) in wanted}

    def indexed_columns(self, schemas: Collection[str]) -> set[tuple[Table, str]]:
        rows = self._connection.run(
            "SELECT table_schema, table_name, column_name FROM information_schema.statistics "
            f"WHERE table_schema IN ({', '.join(map(self.dialect.string, schemas))}) "
            "AND seq_in_index = 1 AND index_type <> 'FULLTEXT'"
        )
        return {(Table(*row[:2]), row[2]) for row in rows}

    def select(self, sql: str) -> list[Any] | None:
        with suppress(DatabaseError):
            return self._connection.run(sql)
        return None

    def describe(self, sql: str) -> DerivedQueries:
        with open_scan(self._connection, self._monitor, f"{sql} LIMIT 0") as scan:
            if not scan.knows_types:
                raise DatabaseError(
                    "a subset needs prepared statements, which this server refuses."
                )
            return scan

    @contextmanager
    def _read_only(self) -> Iterator[None]:
        """Make the whole session read-only, as a read-only transaction alone still allows DDL."""
        rows = self._connection.run(
            "SHOW VARIABLES WHERE Variable_name IN ('tx_read_only', 'transaction_read_only')"
        )
        self._connection.run("SET SESSION TRANSACTION READ ONLY")
        try:
            yield
        finally:
            if not self._connection.own and all(value == "OFF" for _, value in rows):
                with suppress(DatabaseError):
                    self._connection.run("SET SESSION TRANSACTION READ WRITE")

    def _with_zero_dates(self) -> dict[str, Any]:
        """The setting under which stored dates with zeros stay as they are, if one is needed."""
        modes = self._connection.mode.split(",")
        kept = [mode for mode in modes if mode not in _AGAINST_ZEROS]
        return {"sql_mode": ",".join(kept)} if kept != modes else {}

    def _view_sql(self, view: Table) -> str:
        return self._connection.about(view, "views", "view_definition") or ""

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        message, sql, position = str(error), statement.sql, None
        if near := _NEAR.search(message):
            line_start = len("".join(sql.lstrip().splitlines(keepends=True)[: int(near[2]) - 1]))
            position = sql.find(near[1], line_start) if near[1] else len(sql)
            message = f"syntax error near '{near[1].partition(chr(10))[0]}'"
        elif unknown := _UNKNOWN.match(message):
            position = next(self._places_of(unknown[1], sql), None)
        if remedy := _REMEDIES.get(error.code):
            message += f"\n{remedy}"
        return statement.error(message, None if position == -1 else position)
