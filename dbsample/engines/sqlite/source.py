"""SQLite: a function in WHERE passes over rows before they become Python objects."""

import re
import sqlite3
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain, islice, repeat
from operator import itemgetter, length_hint
from typing import Any, Self

from dbsample.common.errors import QueryError
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import DataType, Kind
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.dialect import Table, ascii_lower
from dbsample.engines.base.key_range import KeyRange
from dbsample.engines.base.source import Addresses, Scan, Source, Texts, Unsupported
from dbsample.engines.sqlite.connection import SqliteConnection, connect
from dbsample.engines.sqlite.dialect import SqliteDialect, rowid_beside
from dbsample.engines.sqlite.functions import add_functions
from dbsample.engines.sqlite.types import texts_of, typed_column
from dbsample.sql.statement import Statement

_RUN = 65_536  # rows between progress reports
_BATCH = 256
_CULPRIT = re.compile(
    r'near "(.*)": syntax error|unrecognized token: "(.*)"|[\w ]+: (\S+)', re.DOTALL
)

Row = tuple[Any, ...]


class SqliteSource(Source):
    dialect = SqliteDialect()

    def __init__(self, connection: SqliteConnection, monitor: Monitor) -> None:
        self._connection = connection
        self._monitor = monitor

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor, mode="ro") as connection:
            yield cls(connection, monitor)

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator["SqliteScan"]:
        program = self._connection.run(f"EXPLAIN {statement.sql}")
        with self._snapshot(), closing(self._connection.cursor()) as cursor:
            scan = SqliteScan(self._connection, cursor, self._monitor, statement.sql)
            scan.tables_read = self._tables_in(program)
            scan.database = self._connection.database()
            yield scan

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    def describe(self, sql: str) -> Scan:
        with closing(self._connection.cursor()) as cursor:
            return SqliteScan(self._connection, cursor, self._monitor, sql)

    @contextmanager
    def _snapshot(self) -> Iterator[None]:
        self._connection.run("SAVEPOINT dbsample_reads")
        try:
            yield
        finally:
            with suppress(DatabaseError):
                self._connection.run("RELEASE dbsample_reads")

    def _tables_in(self, program: list[Row]) -> frozenset[Table]:
        """Each table or index that a compiled query opens is named by its root page."""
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


class SqliteScan(Scan):
    def __init__(
        self,
        connection: SqliteConnection,
        cursor: sqlite3.Cursor,
        monitor: Monitor,
        sql: str,
        declared: Sequence[str] = (),
    ) -> None:
        self._connection = connection
        self._cursor = cursor
        self._monitor = monitor
        # As a subquery, the text can only be a SELECT, even on a connection that may write.
        self._subquery = f"SELECT * FROM ({sql}\n)"
        self._execute(f"{self._subquery} LIMIT 0")
        self.names = _original_names([column[0] for column in cursor.description], sql)
        self.types = [DataType(Kind.MIXED)] * len(self.names)
        self._declared = (
            [*declared, *[""] * len(self.names)][: len(self.names)]
            if declared
            else self._declared_types()
        )

    def rows(self) -> Iterator[Row]:
        self._execute(self._select())
        with self._connection.database_errors():
            while batch := self._cursor.fetchmany(_BATCH):
                self.rows_seen += len(batch)
                self._monitor.tick(self.rows_seen)
                yield from batch

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        picked: deque[int] = deque()
        run: Iterator[int] = iter(())
        end = 0  # the position after the current run

        def runs() -> Iterator[Iterator[int]]:
            nonlocal run, end
            for position in positions:
                while end < position:
                    self._monitor.tick(end)
                    rows = min(position - end, _RUN)
                    run, end = repeat(0, rows), end + rows
                    yield run
                picked.append(position)
                run, end = repeat(1, 1), end + 1
                yield run

        # The verdict on each row comes from C code; Python runs only between runs.
        verdict = chain.from_iterable(self._connection.callback(runs())).__next__
        try:
            self._connection.driver.create_function("dbsample_keep", 0, verdict)
        except sqlite3.OperationalError:  # a caller's open cursor bars redefining the function
            yield from super().rows_at(positions)
            return
        self._execute(f"{self._select()} WHERE dbsample_keep()")
        with self._connection.database_errors():
            for row in self._cursor:
                yield picked.popleft(), row
        self.rows_seen = end - length_hint(run)

    def frame(self, rows: Sequence[Row]) -> Frame:
        parts = zip(self.names, self._declared, by_column(rows, len(self.names)), strict=True)
        return Frame([typed_column(*part) for part in parts], len(rows), SqliteDialect.name)

    def column(self, rows: Sequence[Row], index: int) -> Column:
        return Column("", DataType(Kind.MIXED), [], objects=[row[index] for row in rows])

    def addresses(self, statement: Statement) -> Addresses:
        *schema, name = (ascii_lower(part.text) for part in statement.table)
        found = [
            (row[0] != "temp", row[2], row[4])
            for row in self._connection.run("PRAGMA table_list")  # no rows before SQLite 3.37
            if ascii_lower(row[1]) == name and schema in ([], [ascii_lower(row[0])])
        ]
        if not found or min(found, key=itemgetter(0))[1:] != ("table", 0):
            raise Unsupported("it is a view, a virtual table or one WITHOUT ROWID")
        if rowid := rowid_beside(self.names):
            return KeyRange(self, statement, rowid)
        raise Unsupported("its columns hide its rowid")

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [texts_of([row[index] for row in rows]) for index in indexes]

    @contextmanager
    def _derived(self, sql: str, width: int, parallel: bool) -> Iterator[Scan]:
        add_functions(self._connection.driver)
        with closing(self._connection.cursor()) as cursor:
            yield SqliteScan(self._connection, cursor, self._monitor, sql, self._declared)

    def _select(self) -> str:
        # OFFSET stops SQLite from merging the two queries, which would move the WHERE inside a
        # join and ask once for many rows. The "+" hides declared types from a caller's converters.
        columns = [f"c{index}" for index in range(len(self.names))]
        return (
            f"WITH dbsample_rows({', '.join(columns)}) AS ({self._subquery} LIMIT -1 OFFSET 0) "
            f"SELECT +{', +'.join(columns)} FROM dbsample_rows"
        )

    def _execute(self, sql: str) -> None:
        log_sql(sql)
        with self._connection.database_errors():
            self._cursor.execute(sql)

    def _declared_types(self) -> list[str]:
        """A cursor tells no types, but a view does. A temporary one is not stored in the file."""
        with suppress(DatabaseError):  # as under a caller's `PRAGMA query_only`
            self._connection.run(f"CREATE TEMP VIEW dbsample_types AS {self._subquery}")
            try:
                return [
                    row[2] for row in self._connection.run("PRAGMA temp.table_info(dbsample_types)")
                ]
            finally:
                self._connection.run("DROP VIEW temp.dbsample_types")
        return [""] * len(self.names)


def _original_names(names: list[str], sql: str) -> list[str]:
    """Undo how a subquery renames the second `id` to `id:1`."""
    originals: list[str] = []
    for name in names:
        base, colon, number = name.rpartition(":")
        repeated = colon and number.isdigit() and ascii_lower(base) in map(ascii_lower, originals)
        originals.append(base if repeated and name not in sql else name)
    return originals
