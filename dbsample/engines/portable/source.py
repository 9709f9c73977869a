"""Any other database that SQLAlchemy reaches: every row is fetched, as its driver reads it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

import sqlalchemy

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame, by_column
from dbsample.data.objects import column_of
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.source import Scan, Source, Texts
from dbsample.engines.portable.connection import connect, database_errors
from dbsample.engines.portable.dialect import PortableDialect
from dbsample.sql.statement import Statement

_BATCH = 2000
_BUFFERING = {"mysqlconnector", "pymssql", "connect"}  # the last is ClickHouse's
_READ_ONLY = {
    **dict.fromkeys(["cockroachdb", "oracle", "redshift"], "SET TRANSACTION READ ONLY"),
    **dict.fromkeys(
        ["mariadb", "mysql", "postgresql"],
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    ),
}
# Else "%" and ":name" in the user's text would be taken for parameters.
_AS_TYPED = {"no_parameters": True}


class PortableSource(Source):
    refreshes = False

    def __init__(
        self, connection: sqlalchemy.Connection, address: Address, monitor: Monitor
    ) -> None:
        self._connection = connection
        self._address = address
        self._monitor = monitor
        self.dialect = PortableDialect(connection.dialect)

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor) as connection:
            if (driver := connection.dialect.driver) in _BUFFERING:
                monitor.notify(f"the driver {driver} holds the whole result in memory")
            yield cls(connection, address, monitor)

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator[Scan]:
        connection = self._connection
        with ExitStack() as stack:
            stack.enter_context(self._transaction())
            driver: Any = connection.connection.dbapi_connection
            if cancel := getattr(driver, "cancel", None):
                stack.enter_context(self._monitor.alarm(cancel))
            try:
                kind = _WaitingScan if self.dialect.distributed else PortableScan
                with kind(connection, self._address, self._monitor, statement.sql) as scan:
                    yield scan
            except BaseException:
                if cancel:
                    self._quietly(cancel)
                raise

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        """Read-only where the engine has that, and always undone."""
        connection = self._connection
        nested, read_only = connection.in_transaction(), _READ_ONLY.get(connection.dialect.name)
        if nested and (self.dialect.distributed or not read_only):  # it may have no savepoints
            yield
            return
        with database_errors(self._address):
            transaction = connection.begin_nested() if nested else connection.begin()
        try:
            if read_only and not nested:
                with database_errors(self._address):
                    connection.exec_driver_sql(read_only, execution_options=_AS_TYPED)
            yield
        finally:
            self._quietly(transaction.rollback)

    def _quietly(self, clean_up: Any) -> None:
        with suppress(DatabaseError), database_errors(self._address):
            clean_up()


class PortableScan(Scan):
    def __init__(
        self, connection: sqlalchemy.Connection, address: Address, monitor: Monitor, sql: str
    ) -> None:
        self._connection = connection
        self._address = address
        self._monitor = monitor
        self._execute(sql)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(DatabaseError), database_errors(self._address):
            self._result.close()

    def rows(self) -> Iterator[Any]:
        while batch := self._fetch():
            self.rows_seen += len(batch)
            self._monitor.tick(self.rows_seen)
            yield from batch

    def frame(self, rows: Sequence[Any]) -> Frame:
        columns = zip(self.names, by_column(rows, len(self.names)), strict=True)
        return Frame(
            [column_of(*column) for column in columns], len(rows), self._connection.dialect.name
        )

    def _texts(self, rows: Sequence[Any], indexes: Sequence[int]) -> Sequence[Texts]:
        return [column_of("", [row[index] for row in rows]).texts for index in indexes]

    def _derived(self, sql: str, width: int, parallel: bool) -> "PortableScan":
        return PortableScan(self._connection, self._address, self._monitor, sql)

    def _execute(self, sql: str) -> None:
        log_sql(sql)
        options = {**_AS_TYPED, "stream_results": True, "max_row_buffer": _BATCH}
        with database_errors(self._address):
            self._result = self._connection.exec_driver_sql(sql, execution_options=options)
            self.names = list(self._result.keys())

    def _fetch(self) -> Sequence[Any]:
        with database_errors(self._address):
            return self._result.fetchmany(_BATCH)


class _WaitingScan(PortableScan):
    """It learns only the columns' names, until its rows are asked for."""

    def __init__(
        self, connection: sqlalchemy.Connection, address: Address, monitor: Monitor, sql: str
    ) -> None:
        super().__init__(connection, address, monitor, f"SELECT * FROM ({sql}\n) AS q LIMIT 0")
        self._fetch()  # which finds the end, and so frees the cursor
        self._sql = sql

    def rows(self) -> Iterator[Any]:
        self._execute(self._sql)
        return super().rows()
