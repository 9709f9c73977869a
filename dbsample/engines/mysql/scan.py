"""One pass over a MySQL result: on the wire where that is possible, else through PyMySQL."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

import pymysql
from pymysql.constants import FIELD_TYPE, FLAG
from pymysql.cursors import SSCursor

from dbsample.common.monitor import Monitor
from dbsample.common.privacy import database_says
from dbsample.data.blocks import Cells, in_runs
from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import TEXT, Kind
from dbsample.engines.base.capabilities import (
    Addresses,
    DerivedQueries,
    Probing,
    QueryProbing,
)
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.key_range import KeyRange
from dbsample.engines.base.scan import Texts
from dbsample.engines.mysql import types as mysql_types
from dbsample.engines.mysql import wire as mysql_wire
from dbsample.engines.mysql.connection import MysqlConnection, database_errors
from dbsample.engines.mysql.probe import integer_key, snapshot_table
from dbsample.engines.mysql.values import decoded_columns, string_decoder
from dbsample.engines.mysql.wire import Field, Wire
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.facts import Facts

_RUN = 16_384  # rows between progress reports
_BATCH = 256
_DRAIN_SECONDS = 5
_CANNOT_PREPARE = ("1047", "1295", "1461")  # unknown command; not this statement; too many
_CUT_SHORT = 1931  # MariaDB ends a query at a limit of its own with just this warning
_NOTICES = 3
_STRINGS = {FIELD_TYPE.VARCHAR, *range(FIELD_TYPE.ENUM, FIELD_TYPE.GEOMETRY + 1)}


@contextmanager
def open_scan(connection: MysqlConnection, monitor: Monitor, sql: str) -> Iterator["MysqlScan"]:
    scan: MysqlScan | None = None
    if mysql_wire.is_supported(connection.driver):
        try:
            scan = WireScan(connection, monitor, sql)
        except DatabaseError as error:
            if error.code not in _CANNOT_PREPARE:
                raise
    scan = scan or PlainScan(connection, monitor, sql)
    try:
        yield scan
    finally:
        scan.close()


class MysqlScan(DerivedQueries):
    one_snapshot = False
    _fields: Sequence[Field] = ()
    _original: Sequence[Field] = ()  # of the scan that this one is derived from

    def __init__(self, connection: MysqlConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection

    @abstractmethod
    def close(self) -> None:
        """End the query if it still runs."""

    @abstractmethod
    def _decode(self, rows: Sequence[Any]) -> tuple[Sequence[Field], Sequence[Texts]]: ...

    def frame(self, rows: Sequence[Any]) -> Frame:
        fields, texts = self._decode(rows)
        # A subquery hides which table a column is from.
        fields = [*self._original, *fields[len(self._original) :]]
        types, columns = mysql_types.look_up(self._connection, fields), []
        for field, (type, native), cells in zip(
            fields, types, by_column(texts, len(fields)), strict=True
        ):
            if field.type == FIELD_TYPE.TIMESTAMP:
                native = replace(native, zone=self._zone(field.name))
            columns.append(self._filled(Column(field.name, type, [], native), cells))
        return Frame(columns, len(rows), self._connection.dialect.name)

    def _filled(self, empty: Column, cells: Sequence[Any]) -> Column:
        column, type = replace(empty, texts=cells), empty.type
        # MariaDB's JSON is text under a check, which is lenient and can be turned off.
        if type.kind is Kind.JSON and first_unfit_value(column, type, Limits()) is not None:
            return replace(column, type=TEXT)
        return column

    def _texts(self, rows: Sequence[Any], indexes: Sequence[int]) -> Sequence[Texts]:
        texts = self._decode(rows)[1]
        return [[row[index] for row in texts] for index in indexes]

    @contextmanager
    def _derived(self, sql: str, width: int, parallel: bool) -> Iterator[DerivedQueries]:
        with open_scan(self._connection, self._monitor, sql) as scan:
            scan._original = self._fields[:width]
            yield scan

    def _check_warnings(self) -> None:
        warnings = [
            (code, text) for level, code, text in self._connection.warnings() if level != "Note"
        ]
        for code, text in warnings:
            if code == _CUT_SHORT:
                raise DatabaseError(text, code=str(code))
        for text in list(dict(warnings).values())[:_NOTICES]:
            self._monitor.notify(database_says(f"the server warns: {text}"))

    def _zone(self, column: str) -> str:
        """The time zone of a TIMESTAMP's text. It is not changed, as the user's query may use
        it."""
        [[zone, system]] = self._connection.run("SELECT @@time_zone, @@system_time_zone")
        if (system if zone == "SYSTEM" else zone) in ("UTC", "+00:00"):
            return "+00:00"
        self._monitor.notify(
            f'column "{column}" shows times in the session\'s zone, '
            f"{system if zone == 'SYSTEM' else zone}, without an offset"
        )
        return "" if zone == "SYSTEM" else str(zone)


class WireScan(MysqlScan, Probing, QueryProbing):
    def __init__(self, connection: MysqlConnection, monitor: Monitor, sql: str) -> None:
        super().__init__(connection, monitor)
        log_sql(sql)
        self._wire = Wire(connection.driver, monitor.check)
        try:
            self._fields = self._wire.prepare(sql)
            if not self._fields:
                raise DatabaseError("this returns no rows. dbsample only reads: give it one query.")
        except BaseException:
            self.close()
            raise
        self.names = [field.name for field in self._fields]
        self.types = [mysql_types.type_of(field) for field in self._fields]

    def addresses(self, statement: Statement) -> Addresses:
        snapshot_table(self._connection, statement.table, one_snapshot=self.one_snapshot)
        return KeyRange(self, statement, integer_key(self._connection, statement.table_sql))

    def facts(self) -> "Facts":
        from dbsample.engines.mysql.facts import MysqlFacts

        return MysqlFacts(self._connection, one_snapshot=self.one_snapshot)

    def rows(self) -> Iterator[bytes]:
        wire, seen = self._wire, 0
        wire.waiting = lambda: self._monitor.tick(seen)
        self._fields = self._connection.with_room_to_sort(self._execute)
        while found := wire.rows():
            seen += len(found)
            yield from found
        self.rows_seen = seen
        self._check_warnings()

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, bytes]]:
        wire, seen = self._wire, 0
        wire.waiting = lambda: self._monitor.tick(seen)
        self._fields = self._connection.with_room_to_sort(self._execute)
        for position in positions:
            while seen < position and wire.in_rows:
                seen += wire.skip(min(position - seen, _RUN))
            if (row := wire.row()) is None:
                break
            seen += 1
            yield position, row
        self.rows_seen = seen
        self._check_warnings()

    def _execute(self) -> list[Field]:
        self._connection.reset_variables()
        return self._wire.execute()

    def close(self) -> None:
        wire = self._wire
        wire.waiting = Monitor(_DRAIN_SECONDS).check
        with suppress(Exception):
            if wire.busy:
                self._connection.cancel()
                if not self._connection.own:  # leave a caller's connection usable
                    wire.drain()
        if wire.busy:
            self._connection.abandon()
        else:
            with suppress(Exception):
                wire.close()

    def trimmed(self, rows: Sequence[Any], width: int) -> list[tuple[Any, ...]]:
        """The rows are decoded now, as a raw packet can be read only by the scan that it came
        from."""
        return super().trimmed(self._decoded(rows), width)

    def _decode(self, rows: Sequence[Any]) -> tuple[Sequence[Field], Sequence[Texts]]:
        return self._fields, self._decoded(rows)

    def cells_of(self, rows: Sequence[Any], width: int) -> Cells:
        return self._texts(rows, range(width))

    def _texts(self, rows: Sequence[Any], indexes: Sequence[int]) -> Sequence[Texts]:
        if set(map(type, rows)) != {bytes}:
            return super()._texts(rows, indexes)
        columns = decoded_columns(self._fields, rows, max(indexes, default=-1) + 1)
        return [columns[index] for index in indexes]

    def _decoded(self, rows: Sequence[Any]) -> list[Texts]:
        """Some may be decoded already."""
        runs = in_runs(row for row in rows if isinstance(row, bytes))
        columns = (decoded_columns(self._fields, run, len(self._fields)) for run in runs)
        texts = chain.from_iterable(zip(*each, strict=True) for each in columns)
        return [next(texts) if isinstance(row, bytes) else row for row in rows]


class PlainScan(MysqlScan):
    """A scan through PyMySQL's public API, which has less type detail and gets floats as text."""

    def __init__(self, connection: MysqlConnection, monitor: Monitor, sql: str) -> None:
        super().__init__(connection, monitor)
        connection.reset_variables()
        log_sql(sql)
        self._cursor, self._busy = SSCursor(connection.driver), True
        connection.driver.use_unicode = True  # then only binary strings stay bytes
        try:
            with database_errors():
                self._cursor.execute(sql)
        finally:
            connection.driver.use_unicode = False
        self._description: Any = self._cursor.description or ()
        self.names = [column[0] for column in self._description]

    def rows(self) -> Iterator[tuple[Any, ...]]:
        while batch := self._fetch():
            self.rows_seen += len(batch)
            self._monitor.tick(self.rows_seen)
            yield from batch
        self._check_warnings()

    def close(self) -> None:
        if self._busy:
            self._connection.cancel()
        with suppress(pymysql.Error, AttributeError):  # the latter after a disconnect
            self._cursor.close()

    def _fetch(self) -> Sequence[tuple[Any, ...]]:
        with database_errors():
            batch = self._cursor.fetchmany(_BATCH)
        self._busy = bool(batch)
        return batch

    def _decode(self, rows: Sequence[Any]) -> tuple[Sequence[Field], Sequence[Texts]]:
        fields, columns = [], []
        for (name, code, _, length, _, decimals, _), cells in zip(
            self._description, by_column(rows, len(self.names)), strict=True
        ):
            binary = code in _STRINGS and any(isinstance(cell, bytes) for cell in cells)
            field = Field(name, code, length, decimals, binary=binary)
            if code in _STRINGS:
                field = field._replace(length=0)
            elif code in (FIELD_TYPE.TINY, FIELD_TYPE.SHORT, FIELD_TYPE.INT24, FIELD_TYPE.LONG):
                # This type holds the value, signed or not.
                field = field._replace(type=FIELD_TYPE.LONGLONG)
            elif code == FIELD_TYPE.LONGLONG and any(c and int(c) >= 2**63 for c in cells):
                field = field._replace(flags=FLAG.UNSIGNED)
            elif code == FIELD_TYPE.NEWDECIMAL:
                field = field._replace(flags=FLAG.UNSIGNED)  # the reading with more digits
            elif code == FIELD_TYPE.FLOAT:
                self._monitor.notify(f'column "{name}" is cut to 6 digits: cast it to DOUBLE')
            decode = string_decoder(field)
            fields.append(field)
            columns.append([decode(cell) if isinstance(cell, bytes) else cell for cell in cells])
        return fields, list(zip(*columns, strict=True))
