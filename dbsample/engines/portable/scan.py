"""One pass through SQLAlchemy: every row is fetched, as the driver reads it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Self

import sqlalchemy

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.objects import column_of
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import (
    DerivedQueries,
)
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.scan import Texts
from dbsample.engines.portable.connection import database_errors

_BATCH = 1000  # the most that a single-node Redshift lets one FETCH take
# Else "%" and ":name" in the user's text would be taken for parameters.
AS_TYPED = {"no_parameters": True}
OPENING = "SELECT * FROM ("


class PortableScan(DerivedQueries):
    rounded: Sequence[str] = ()  # the columns whose times lose digits in the driver

    def __init__(
        self,
        connection: sqlalchemy.Connection,
        address: Address,
        monitor: Monitor,
        sql: str,
        *,
        deferred: bool = False,
    ) -> None:
        """If `deferred`, only the column names are fetched until the rows are asked for."""
        super().__init__(monitor)
        self._connection = connection
        self._address = address
        self._deferred_sql = sql if deferred else None
        if deferred:
            self._describe(sql)
        else:
            self._execute(sql)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(DatabaseError), database_errors(self._address):
            self._result.close()

    def rows(self) -> Iterator[Any]:
        if self._deferred_sql:
            self._execute(self._deferred_sql)
        while batch := self._fetch():
            self.rows_seen += len(batch)
            self._monitor.tick(self.rows_seen)
            yield from batch

    def frame(self, rows: Sequence[Any]) -> Frame:
        columns = zip(self.names, by_column(rows, len(self.names)), strict=True)
        return Frame(
            [self._column(*column) for column in columns], len(rows), self._connection.dialect.name
        )

    @staticmethod
    def _column(name: str, values: Sequence[Any]) -> Column:
        return column_of(name, values)

    def _texts(self, rows: Sequence[Any], indexes: Sequence[int]) -> Sequence[Texts]:
        return [self._column("", [row[index] for row in rows]).texts for index in indexes]

    def _derived(self, sql: str, width: int, parallel: bool) -> "PortableScan":
        return type(self)(self._connection, self._address, self._monitor, sql)

    def _describe(self, sql: str) -> None:
        self._execute(f"{OPENING}{sql}\n) AS q LIMIT 0")
        self._fetch()  # this finds the end, and so frees the cursor

    def _execute(self, sql: str) -> None:
        log_sql(sql)
        options = {**AS_TYPED, "stream_results": True, "max_row_buffer": _BATCH}
        with database_errors(self._address):
            self._result = self._connection.exec_driver_sql(sql, execution_options=options)
            self.names = list(self._result.keys())

    def _fetch(self) -> Sequence[Any]:
        with database_errors(self._address):
            return self._result.fetchmany(_BATCH)
