"""One pass over a PostgreSQL cursor."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import repeat
from typing import Any, NamedTuple

from psycopg.pq.abc import PGresult

from dbsample.common.monitor import Monitor
from dbsample.data.blocks import Block, Cells
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.pieces import mapped
from dbsample.data.spool import Spool
from dbsample.data.types import TEXT, DataType, Kind, Native
from dbsample.engines.base.capabilities import (
    DerivedQueries,
)
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.scan import Batch, Texts
from dbsample.engines.postgres import copy_text
from dbsample.engines.postgres.arrays import array_tree
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.trips import Pacer, Planner, Step

CURSOR = "dbsample"
_CANCELLED = "57014"

Row = tuple[bytes | None, ...]
ColumnTypes = Sequence[tuple[DataType, Native | None]]


class Session(NamedTuple):
    """What all scans of one transaction share."""

    connection: PostgresConnection
    monitor: Monitor
    can_move: bool
    latency: float  # in seconds
    timeout_ms: int  # the server's statement_timeout


class CursorScan(DerivedQueries):
    def __init__(
        self, session: Session, names: list[str], types: ColumnTypes, cursor: str = CURSOR
    ) -> None:
        super().__init__(session.monitor)
        self.before_each_trip: Callable[[], str] | None = None  # gives one statement to run
        self._cursor = cursor
        self._copy_timed_out = False
        self._connection = session.connection
        self._session = session
        self._types = types
        self._is_utf8 = not session.connection.counts_bytes
        self.names = names
        self.has_time_limit = bool(session.timeout_ms)

    def rows(self) -> Iterator[Row]:
        for result in self._results():
            get, rows = result.get_value, range(result.ntuples)
            columns = [map(get, rows, repeat(field)) for field in range(len(self.names))]
            yield from zip(*columns, strict=True) if columns else [()] * len(rows)

    def batches(self, indexes: Sequence[int]) -> Iterator[Batch]:
        return (self._batch(result, indexes) for result in self._results())

    def _results(self) -> Iterator[PGresult]:
        session = self._session
        pacer = Pacer(
            can_move=session.can_move, latency=session.latency, timeout_ms=session.timeout_ms
        )
        trip: list[int] | None = self._send(pacer.next_trip())
        started = time.monotonic()
        while trip:
            results = [
                result
                for result in list(self._connection.results())[-len(trip) :]
                if result.ntuples
            ]
            rows = sum(result.ntuples for result in results)
            self.rows_seen += rows
            self._monitor.tick(self.rows_seen)
            if rows < sum(trip):
                trip = None
            else:
                first = self._batch(results[0], []).row_at(0)
                pacer.learn(rows, time.monotonic() - started, sum(len(c) for c in first if c))
                trip, started = self._send(pacer.next_trip()), time.monotonic()
            yield from results  # while the server works on the next trip

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        session, fields = self._session, range(len(self.names))
        planner = Planner(
            positions,
            can_move=session.can_move,
            latency=session.latency,
            timeout_ms=session.timeout_ms,
        )
        row: Row = ()
        trip, seen = planner.next_trip(), 0
        while True:
            started, start = time.monotonic(), seen
            self._connection.send(_sql(trip, self._cursor))
            following = planner.next_trip()  # while the server works
            for result, (_, picks) in zip(self._connection.results(), trip, strict=True):
                if picks is None:
                    seen += result.command_tuples or 0
                    continue
                get, fetched = result.get_value, result.ntuples
                for pick in picks:
                    if pick < fetched:
                        row = tuple([get(pick, field) for field in fields])
                        yield seen + pick, row
                seen += fetched
            self.rows_seen = seen
            self._monitor.tick(seen)
            if seen - start < sum(step.rows for step in trip):
                return
            row_bytes = sum(len(cell) for cell in row if cell)
            planner.learn(seen - start, time.monotonic() - started, row_bytes)
            trip = following

    def frame(self, rows: Sequence[Row]) -> Frame:
        return self._frame(map(self._decoded, by_column(rows, len(self.names))), len(rows))

    def packed(self, row: Row) -> Row | bytes:
        """Text has no NUL, and UTF-8 has no byte FF, which can thus stand for NULL."""
        if not (row and self._is_utf8):
            return row
        cells: Any = [b"\xff" if cell is None else cell for cell in row] if None in row else row
        return b"\0".join(cells)

    def frame_of_packed(self, rows: Sequence[Any]) -> Frame:
        if not rows or set(map(type, rows)) != {bytes}:
            return self.frame(rows)
        cells: list[Any] = b"\0".join(rows).decode(errors="surrogateescape").split("\0")
        width = rows[0].count(0) + 1
        columns = (cells[index::width] for index in range(len(self.names)))
        return self._frame(
            ([None if t == "\udcff" else t for t in c] if "\udcff" in c else c for c in columns),
            len(rows),
        )

    def _frame(self, by_column: Iterable[Texts], length: int) -> Frame:
        parts = zip(self.names, self._types, by_column, strict=True)
        columns = [
            self._filled(Column(name, type, [], native), texts)
            for name, (type, native), texts in parts
        ]
        return Frame(columns, length, self._connection.dialect.name)

    def _filled(self, empty: Column, cells: Sequence[Any]) -> Column:
        if empty.type.kind is not Kind.ARRAY:
            return replace(empty, texts=cells)
        trees = mapped(lambda texts: [text and array_tree(text) for text in texts], cells)
        return replace(empty, texts=cells, trees=trees)

    def declared_type(self, index: int) -> DataType:
        return self._types[index][0]

    @contextmanager
    def cells(self, sql: str, width: int) -> Iterator[Iterator[Cells]]:
        if self._can_copy and not self.has_time_limit:  # which one long statement could trip
            with self._connection.copy_out(sql) as runs:
                yield (copy_text.cells_of(lines, width) for lines in runs)
        else:
            with super().cells(sql, width) as found:
                yield found

    def blocks(
        self, sql: str, spool: Spool, watch: Callable[[Block], Block], *, as_bytes: bool
    ) -> list[Block]:
        """The query is a short one, so COPY is tried under a statement_timeout too."""
        started, limit = time.monotonic(), self._session.timeout_ms / 1000
        if self._can_copy and not self._copy_timed_out:
            try:
                with self._connection.savepoint() if limit else nullcontext():
                    return self._copied(sql, spool, watch, as_bytes=as_bytes)
            except DatabaseError as error:
                if not (error.code == _CANCELLED and 0 < limit <= time.monotonic() - started):
                    raise
                self._copy_timed_out = True
        if not self._copy_timed_out:
            return super().blocks(sql, spool, watch, as_bytes=False)
        # A sort would do all of its work in the first statement.
        with self._connection.transaction({"enable_sort": "off"}, write=False):
            return super().blocks(sql, spool, watch, as_bytes=False)

    def _copied(
        self, sql: str, spool: Spool, watch: Callable[[Block], Block], *, as_bytes: bool
    ) -> list[Block]:
        width = len(self.names)
        with self._connection.copy_out(sql) as runs:
            if as_bytes:
                return [watch(copy_text.CopyBlock(lines, width, spool)) for lines in runs]
            return [watch(Block(copy_text.cells_of(lines, width), spool)) for lines in runs]

    def cells_of(self, rows: Sequence[Row], width: int) -> Cells:
        return self._texts(rows, range(width))

    def rows_of(self, cells: Cells) -> Iterable[Row]:
        encode = self._connection.encode
        columns = ([None if text is None else encode(text) for text in texts] for texts in cells)
        return zip(*columns, strict=True)

    @property
    def _can_copy(self) -> bool:
        return self._session.can_move and self._connection.codec == "utf-8"

    def _send(self, trip: list[int]) -> list[int]:
        first = [self.before_each_trip()] if self.before_each_trip else []
        self._connection.send(
            ";".join([*first, *(f"FETCH {rows} IN {self._cursor}" for rows in trip)])
        )
        return trip

    def _batch(self, result: PGresult, indexes: Sequence[int]) -> Batch:
        get, rows, fields = result.get_value, range(result.ntuples), range(len(self.names))
        columns = [self._decoded(map(get, rows, repeat(index))) for index in indexes]
        return Batch(len(rows), columns, lambda row: tuple([get(row, field) for field in fields]))

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [self._decoded(row[index] for row in rows) for index in indexes]

    def _decoded(self, cells: Iterable[bytes | None]) -> list[str | None]:
        codec = self._connection.codec
        return [None if cell is None else cell.decode(codec, "surrogateescape") for cell in cells]

    @contextmanager
    def _derived(self, sql: str, width: int, parallel: bool) -> Iterator["CursorScan"]:
        names = [*self.names, *[""] * width][:width]
        types = [*self._types, *[(TEXT, None)] * width][:width]
        if parallel:
            yield _WholeResult(self._session, names, types, self._connection.run_single(sql))
            return
        cursor = f"{self._cursor}_2"
        self._connection.run_single(f"DECLARE {cursor} NO SCROLL CURSOR FOR {sql}")
        yield CursorScan(self._session, names, types, cursor)
        self._connection.run(f"CLOSE {cursor}")


class _WholeResult(CursorScan):
    """A result that was fetched whole, without a cursor, so that its plan could be parallel."""

    def __init__(
        self, session: Session, names: list[str], types: ColumnTypes, result: PGresult
    ) -> None:
        super().__init__(session, names, types)
        self._result = result

    def _results(self) -> Iterator[PGresult]:
        self.rows_seen = self._result.ntuples
        if self.rows_seen:
            yield self._result


def _sql(trip: Sequence[Step], cursor: str) -> str:
    return ";".join(
        [f"{'MOVE' if picks is None else 'FETCH'} {rows} IN {cursor}" for rows, picks in trip]
    )
