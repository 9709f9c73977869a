"""One pass over a SQLite query."""

import sqlite3
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain, repeat
from operator import length_hint
from typing import TYPE_CHECKING, Any

from dbsample.common.monitor import Monitor
from dbsample.data.blocks import Cells, in_runs, transposed
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import DataType, Kind
from dbsample.engines.base.capabilities import (
    Addresses,
    DerivedQueries,
    Probing,
    QueryProbing,
)
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.dialect import ascii_lower
from dbsample.engines.base.key_range import KeyRange
from dbsample.engines.base.scan import Texts
from dbsample.engines.sqlite.connection import SqliteConnection
from dbsample.engines.sqlite.dialect import SqliteDialect
from dbsample.engines.sqlite.functions import add_functions
from dbsample.engines.sqlite.probe import rowid_of
from dbsample.engines.sqlite.types import declared_type, texts_of, typed_column
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.facts import Facts

_RUN = 65_536  # rows between progress reports
_BATCH = 256

Row = tuple[Any, ...]


class SqliteScan(DerivedQueries, Probing, QueryProbing):
    has_plain_rows = True
    compares_as_declared = False

    def __init__(
        self,
        connection: SqliteConnection,
        cursor: sqlite3.Cursor,
        monitor: Monitor,
        sql: str,
        declared: Sequence[str] = (),
    ) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._cursor = cursor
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

        # These iterators are C code, so no Python bytecode runs for a skipped row.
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

    def declared_type(self, index: int) -> DataType:
        return declared_type(self._declared[index])

    def column(self, rows: Sequence[Row], index: int) -> Column:
        return self.column_of(index, [row[index] for row in rows])

    @contextmanager
    def cells(self, sql: str, width: int) -> Iterator[Iterator[Cells]]:
        log_sql(sql := _bare(f"SELECT * FROM ({sql}\n)", width))
        with self._connection.database_errors(), closing(self._connection.cursor()) as cursor:
            yield map(transposed, in_runs(cursor.execute(sql)))

    def texts_of(self, cells: Sequence[Any]) -> Texts:
        return texts_of(cells)

    def column_of(self, index: int, cells: Sequence[Any]) -> Column:
        return Column("", DataType(Kind.MIXED), [], objects=cells)

    def _filled(self, empty: Column, cells: Sequence[Any]) -> Column:
        assert empty.native
        return typed_column(empty.name, empty.native.sql, cells)

    def addresses(self, statement: Statement) -> Addresses:
        return KeyRange(self, statement, rowid_of(self._connection, statement.table, self.names))

    def facts(self) -> "Facts":
        from dbsample.engines.sqlite.facts import SqliteFacts

        return SqliteFacts(self._connection)

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [texts_of([row[index] for row in rows]) for index in indexes]

    @contextmanager
    def _derived(self, sql: str, width: int, parallel: bool) -> Iterator[DerivedQueries]:
        add_functions(self._connection.driver)
        with closing(self._connection.cursor()) as cursor:
            yield SqliteScan(self._connection, cursor, self._monitor, sql, self._declared)

    def _select(self) -> str:
        return _bare(self._subquery, len(self.names))

    def _execute(self, sql: str) -> None:
        log_sql(sql)
        with self._connection.database_errors():
            self._cursor.execute(sql)

    def _declared_types(self) -> list[str]:
        """Read the types from a temporary view, as a cursor has none. The file is not written."""
        with suppress(DatabaseError):  # as under a caller's `PRAGMA query_only`
            self._connection.run(f"CREATE TEMP VIEW dbsample_types AS {self._subquery}")
            try:
                return [
                    row[2] for row in self._connection.run("PRAGMA temp.table_info(dbsample_types)")
                ]
            finally:
                self._connection.run("DROP VIEW temp.dbsample_types")
        return [""] * len(self.names)


def _bare(query: str, width: int) -> str:
    # OFFSET stops SQLite from merging the two queries, which would move a WHERE inside a join and
    # ask once for many rows. The "+" hides declared types from a caller's converters.
    columns = [f"c{index}" for index in range(width)]
    return (
        f"WITH dbsample_rows({', '.join(columns)}) AS ({query} LIMIT -1 OFFSET 0) "
        f"SELECT +{', +'.join(columns)} FROM dbsample_rows"
    )


def _original_names(names: list[str], sql: str) -> list[str]:
    """Undo how a subquery renames the second `id` to `id:1`."""
    originals: list[str] = []
    for name in names:
        base, colon, number = name.rpartition(":")
        repeated = colon and number.isdigit() and ascii_lower(base) in map(ascii_lower, originals)
        originals.append(base if repeated and name not in sql else name)
    return originals
