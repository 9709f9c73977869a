"""A read-only SQLite session."""

import re
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

from dbsample.common.errors import QueryError
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import hides_values
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    SubsetSource,
)
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.engines.sqlite.connection import SqliteConnection, connect
from dbsample.engines.sqlite.dialect import SqliteDialect
from dbsample.engines.sqlite.scan import SqliteScan
from dbsample.sql.create_table import split_create_table, unquoted
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.schema import Inspector

_CULPRIT = re.compile(
    r'near "(.*)": syntax error|unrecognized token: "(.*)"|[\w ]+: (\S+)', re.DOTALL
)


class SqliteSource(Source, SubsetSource):
    dialect = SqliteDialect()
    _is_own = False

    def __init__(self, connection: SqliteConnection, monitor: Monitor) -> None:
        self._connection = connection
        self._monitor = monitor

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor, mode="ro") as connection:
            source = cls(connection, monitor)
            source._is_own = not address.handle
            yield source

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator["SqliteScan"]:
        with self._snapshot(), closing(self._connection.cursor()) as cursor:
            program = self._connection.run(f"EXPLAIN {statement.sql}")
            scan = SqliteScan(self._connection, cursor, self._monitor, statement.sql)
            scan.tables_read = self._tables_in(program)
            scan.database = self._connection.database()
            yield scan

    def inspector(self) -> "Inspector":
        from dbsample.engines.sqlite.schema import SqliteInspector

        return SqliteInspector(self._connection.run, self.dialect)

    def formulas(self, tables: Collection[Table]) -> dict[tuple[Table, str], str]:
        statements = self._connection.run(
            "SELECT name, sql FROM sqlite_master WHERE type = 'table'"
        )
        return {
            (table, unquoted(item.tokens[0].text)): sql[item.tokens[0].end : item.end]
            for name, sql in statements
            if (table := Table("main", name)) in tables
            for item in split_create_table(sql, self.dialect.rules.syntax).items
            if "AS" in item.words
        }

    def indexed_columns(self, schemas: Collection[str]) -> set[tuple[Table, str]]:
        rows = self._connection.run(
            "SELECT t.name, c.name FROM sqlite_master t, pragma_index_list(t.name) i, "
            "pragma_index_info(i.name) c WHERE t.type = 'table' AND t.rootpage > 0 "
            "AND c.seqno = 0 AND NOT i.partial"
        )
        return {(Table("main", table), column) for table, column in rows}

    def select(self, sql: str) -> list[Any] | None:
        with suppress(DatabaseError):
            return self._connection.run(sql)
        return None

    def describe(self, sql: str) -> DerivedQueries:
        with closing(self._connection.cursor()) as cursor:
            return SqliteScan(self._connection, cursor, self._monitor, sql)

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """SQLite would put a long list of keys in a temporary file, where no masked key may be.

        A caller's connection is left as it is, as the setting would drop its temporary tables.
        """
        if self._is_own and hides_values():
            self._connection.run("PRAGMA temp_store = MEMORY")
        with super().snapshot():
            yield

    @contextmanager
    def _snapshot(self) -> Iterator[None]:
        self._connection.run("SAVEPOINT dbsample_reads")
        try:
            # Only a read begins the snapshot, and has SQLite notice a schema that has changed.
            self._connection.run("SELECT 1 FROM sqlite_master LIMIT 1")
            yield
        finally:
            with suppress(DatabaseError):
                self._connection.run("RELEASE dbsample_reads")

    def _tables_in(self, program: list[Any]) -> frozenset[Table]:
        """The tables that a query reads. Its bytecode names each table and index by root page."""
        pages = {(step[4], step[3]) for step in program if step[1] in ("OpenRead", "ReopenIdx")}
        return frozenset(
            Table(schema, table)
            for number, schema, _ in self._connection.run("PRAGMA database_list")
            for table, page in self._connection.run(
                f"SELECT tbl_name, rootpage FROM {self.dialect.quote(schema)}.sqlite_master"
            )
            if (number, page) in pages
        )

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        message = str(error)
        if "bindings" in message:
            message = "the query has a parameter, such as ? or :name: write its value."
        return statement.error(message, self._position(str(error), statement.sql))

    def _position(self, message: str, sql: str) -> int | None:
        """Python's sqlite3 drops the error's offset, so look for what the message names."""
        if message == "incomplete input":
            return len(sql)
        if not (match := _CULPRIT.fullmatch(message)):
            return None
        culprit = match[match.lastindex or 0]
        places = self._places_of(culprit, sql)
        if match[1] is None:
            return next(places, None)
        for place in islice(places, 50):  # the first one at which the text stops making sense
            try:
                self._connection.run(f"EXPLAIN {sql[: place + len(culprit)]}")
            except DatabaseError as error:
                if str(error) == message:
                    return place
        return None
