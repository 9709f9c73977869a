"""A session through SQLAlchemy, read-only where the database has such a mode."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Self

import sqlalchemy

from dbsample.common.monitor import Monitor
from dbsample.engines import dialect_of
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.scan import Scan
from dbsample.engines.base.source import Source
from dbsample.engines.portable.connection import connect, database_errors, errors_unlogged
from dbsample.engines.portable.dialect import PortableDialect
from dbsample.engines.portable.scan import AS_TYPED, PortableScan
from dbsample.engines.portable.trino import TrinoScan, cancelling, with_dates
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement

_BUFFERING = {"mysqlconnector", "pymssql", "connect"}  # the last is ClickHouse's
_READ_ONLY = {
    **dict.fromkeys(["cockroachdb", "oracle", "redshift"], "SET TRANSACTION READ ONLY"),
    **dict.fromkeys(
        ["mariadb", "mysql", "postgresql"],
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    ),
}


class PortableSource(Source):
    prepares_without_reading = False

    def __init__(
        self, connection: sqlalchemy.Connection, address: Address, monitor: Monitor
    ) -> None:
        self._connection = connection
        self._address = address
        self._monitor = monitor
        self.dialect = PortableDialect(connection.dialect)
        self._local_settings: list[str] = []
        self._is_trino = connection.dialect.name == "trino"
        self._complaints: dict[str, str] = {}
        if connection.dialect.name == "postgresql":
            self.takes = ("SET search_path", "SET TIME ZONE")

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor) as connection, errors_unlogged(connection):
            if (driver := connection.dialect.driver) in _BUFFERING:
                monitor.notify(f"the driver {driver} holds the whole result in memory")
            yield cls(connection, address, monitor)

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        """Keep the settings, which each transaction then applies for itself."""
        dialect = dialect_of("postgresql")
        self._local_settings = [
            f"SELECT pg_catalog.set_config('{name}', {dialect.string(value)}, true)"
            for name, value in settings.for_set_config(dialect.spell).items()
        ]

    def adapted(self, statement: Statement) -> Statement:
        return with_dates(statement, self._complaint) if self._is_trino else statement

    def _complaint(self, sql: str) -> str:
        """The database's error for a query, or "" if it takes it."""
        if sql not in self._complaints:
            try:
                with self._open_scan(sql):
                    self._complaints[sql] = ""
            except DatabaseError as error:
                self._complaints[sql] = str(error)
        return self._complaints[sql]

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator[Scan]:
        with self._open_scan(statement.sql) as scan:
            for name in scan.rounded:
                self._monitor.notify(
                    f'the driver rounds column "{name}" to microseconds: cast it to VARCHAR'
                )
            yield scan

    @contextmanager
    def _open_scan(self, query: str) -> Iterator[PortableScan]:
        connection = self._connection
        with ExitStack() as stack:
            stack.enter_context(self._without_autocommit())
            stack.enter_context(self._transaction())
            for sql in self._local_settings:
                with database_errors(self._address):
                    connection.exec_driver_sql(sql, execution_options=AS_TYPED)
            driver: Any = connection.connection.dbapi_connection
            kind, cancel = PortableScan, getattr(driver, "cancel", None)
            if self._is_trino:
                kind, cancel = TrinoScan, stack.enter_context(cancelling(connection))
            if cancel:
                stack.enter_context(self._monitor.alarm(cancel))
            try:
                deferred = self.dialect.distributed
                with kind(
                    connection, self._address, self._monitor, query, deferred=deferred
                ) as scan:
                    yield scan
            except BaseException:
                if cancel:
                    self._quietly(cancel)
                raise

    @contextmanager
    def _without_autocommit(self) -> Iterator[None]:
        """Under AUTOCOMMIT nothing is read-only or undone, and no server-side cursor opens."""
        connection = self._connection
        dialect, driver = connection.dialect, connection.connection.dbapi_connection
        assert driver
        if not self._autocommits(driver):
            yield
            return
        with database_errors(self._address):
            if connection.in_transaction():
                connection.commit()  # only SQLAlchemy's bookkeeping: all is committed already
            level = dialect.default_isolation_level
            dialect.set_isolation_level(
                driver, "READ COMMITTED" if level in (None, "AUTOCOMMIT") else level
            )
        try:
            yield
        finally:
            self._quietly(lambda: dialect.set_isolation_level(driver, "AUTOCOMMIT"))

    def _autocommits(self, driver: Any) -> bool:
        if self._connection.dialect.name not in _READ_ONLY:
            return False
        try:
            return bool(self._connection.dialect.detect_autocommit_setting(driver))
        except (AttributeError, NotImplementedError):  # before SQLAlchemy 2.0.43
            return getattr(driver, "autocommit", None) is True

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
                    connection.exec_driver_sql(read_only, execution_options=AS_TYPED)
            yield
        finally:
            self._quietly(transaction.rollback)

    def _quietly(self, clean_up: Any) -> None:
        with suppress(DatabaseError), database_errors(self._address):
            clean_up()
