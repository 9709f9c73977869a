"""A MySQL or MariaDB connection, through PyMySQL."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from itertools import count
from typing import Any

import pymysql
from pymysql.constants import SERVER_STATUS
from pymysql.cursors import Cursor

from dbsample.common.errors import UsageError, shown
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import (
    CONNECT_SECONDS,
    DatabaseError,
    borrowed,
    cannot_connect,
    connect_in_time,
    log_sql,
)
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.dialect import MysqlDialect

_KILL_SECONDS = 3
_IDENTITY = "SELECT @@hostname, @@port, @@datadir"
_TEXT_OPTIONS = {
    "charset", "collation", "init_command", "password", "read_default_file", "read_default_group",
    "sql_mode", "ssl_ca", "ssl_cert", "ssl_key", "ssl_key_password", "unix_socket", "user",
}  # fmt: skip
_SWITCHES = {"ssl_disabled", "ssl_verify_cert", "ssl_verify_identity"}


class MysqlConnection:
    def __init__(self, driver: Any, *, own: bool) -> None:
        self.driver = driver
        self.own = own
        self._savepoints = count()
        [[version, mode, self._id]] = self.run("SELECT @@version, @@sql_mode, CONNECTION_ID()")
        self.version = version
        self.identity = self.run(_IDENTITY)
        self.dialect = MysqlDialect(version, backslash_escapes="NO_BACKSLASH_ESCAPES" not in mode)

    @property
    def in_transaction(self) -> bool:
        self.run("DO 0")  # only an answer without rows updates the status
        return bool(self.driver.server_status & SERVER_STATUS.SERVER_STATUS_IN_TRANS)

    def run(self, sql: str) -> list[list[Any]]:
        """Run one statement, and return its rows as text."""
        log_sql(sql)
        with database_errors(), closing(Cursor(self.driver)) as cursor:
            cursor.execute(sql.encode(errors="surrogateescape"))  # type: ignore[call-overload]
            return [[_text(cell) for cell in row] for row in cursor.fetchall()]

    def about(self, table: Table, view: str, expression: str) -> str | None:
        """An expression on the table's row `t` in a view of information_schema."""
        schema, name = (f"_utf8mb4 X'{part.encode().hex()}'" for part in table)
        rows = self.run(
            f"SELECT {expression} FROM information_schema.{view} t "
            f"WHERE table_schema = {schema} AND table_name = {name}"
        )
        return rows[0][0] if rows else None

    def warnings(self) -> list[tuple[str, int, str]]:
        """The level, code and text of each warning of the last statement."""
        return [(level, int(code), text) for level, code, text in self.run("SHOW WARNINGS")]

    @contextmanager
    def settings(self, settings: dict[str, Any]) -> Iterator[None]:
        """Session variables, which a caller's connection gets back as they were."""
        [values] = self.run(f"SELECT {', '.join(f'@@{name}' for name in settings)}")
        former = {
            name: int(old) if isinstance(new, int) else old
            for (name, new), old in zip(settings.items(), values, strict=True)
        }
        self._set(settings)
        try:
            yield
        finally:
            if not self.own:
                with suppress(DatabaseError):
                    self._set(former)

    def in_utf8(self) -> AbstractContextManager[None]:
        settings = dict.fromkeys(["character_set_client", "character_set_results"], "utf8mb4")
        if self.run("SELECT @@character_set_connection") != [["utf8mb4"]]:
            settings["collation_connection"] = "utf8mb4_general_ci"
        return self.settings(settings)

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """A transaction, or a savepoint in the caller's. Only a write that succeeds is kept."""
        nested, kept = self.in_transaction, False
        mode = "READ WRITE" if write else "READ ONLY, WITH CONSISTENT SNAPSHOT"
        if not (nested or write):
            self.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")  # of the next one alone
        name = f"dbsample_{next(self._savepoints)}"  # one of the same name would take its place
        self.run(f"SAVEPOINT {name}" if nested else f"START TRANSACTION {mode}")
        try:
            yield
            if write:
                self.run(f"RELEASE SAVEPOINT {name}" if nested else "COMMIT")
                kept = True
        finally:
            if not kept:
                with suppress(DatabaseError):  # a dead connection has undone it all
                    self.run(f"ROLLBACK TO {name}" if nested else "ROLLBACK")

    def cancel(self) -> None:
        """End the running statement from a second connection. Closing ours would not."""
        with suppress(DatabaseError), self.second_connection() as second_connection:
            second_connection.run(f"KILL QUERY {self._id}")

    @contextmanager
    def second_connection(self) -> Iterator["MysqlConnection"]:
        """Another connection to the very same server."""
        first, login = self.driver, ("host", "port", "user", "password", "unix_socket")
        options: dict[str, Any] = {name: getattr(first, name) for name in login}
        options |= {"ssl": first.ctx} if _is_encrypted(first) else {"ssl_disabled": True}
        options |= {"connect_timeout": _KILL_SECONDS, "read_timeout": _KILL_SECONDS}
        with database_errors():
            second = pymysql.connect(**options)
        with _closing(second), _undecoded(second):
            second_connection = MysqlConnection(second, own=True)
            # Behind a load balancer, our connection id could be someone else's on another server.
            if second_connection.identity != self.identity:
                raise DatabaseError("the address leads to more than one server")
            yield second_connection

    def abandon(self) -> None:
        """Disconnect without reading the rest of a result."""
        with suppress(pymysql.Error):
            self.driver.close()

    def _set(self, settings: dict[str, Any]) -> None:
        def literal(value: Any) -> str:
            return self.dialect.string(value) if isinstance(value, str) else str(value).upper()

        pairs = (f"{n} = {'NULL' if v is None else literal(v)}" for n, v in settings.items())
        self.run(f"SET SESSION {', '.join(pairs)}")


@contextmanager
def connect(address: Address, monitor: Monitor) -> Iterator[MysqlConnection]:
    with borrowed(address) if address.handle else _closing(_own(address, monitor)) as driver:
        if not driver.open:
            raise UsageError("the connection given as db is closed: pass an open one.")
        with _undecoded(driver):
            try:
                connection = MysqlConnection(driver, own=not address.handle)
            except DatabaseError as error:
                raise cannot_connect(address, error) from None
            try:
                with connection.in_utf8(), monitor.alarm(connection.cancel):
                    yield connection
            except KeyboardInterrupt:
                if not driver.open:  # PyMySQL disconnects, but the query runs on
                    connection.cancel()
                raise


@contextmanager
def database_errors() -> Iterator[None]:
    try:
        yield
    except pymysql.Error as error:
        code, message = error.args if len(error.args) == 2 else (0, str(error))
        raise DatabaseError(message or "the connection was lost", code=str(code or 2013)) from error


def _own(address: Address, monitor: Monitor) -> Any:
    url = address.url
    assert url
    host, port = url.host_and_port
    options: dict[str, Any] = {"user": url.user or None, "password": url.password}
    seconds = CONNECT_SECONDS
    for name, value in url.options.items():
        if name in _TEXT_OPTIONS:
            options[name] = value
        elif name in _SWITCHES:
            options[name] = value.lower() in ("1", "true", "yes", "on")
        elif name == "connect_timeout" and value.isdigit():
            seconds = int(value) or seconds
        else:
            known = ", ".join(sorted({*_TEXT_OPTIONS, *_SWITCHES, "connect_timeout"}))
            raise cannot_connect(address, f"the option {shown(name)} is not one of {known}")
    options["password"] = options["password"].encode(errors="surrogateescape")  # else it is Latin-1
    options |= {"host": host or None, "port": port or 0, "database": url.database or None}
    options |= {"connect_timeout": seconds, "autocommit": True, "program_name": "dbsample"}
    return connect_in_time(address, monitor, lambda: pymysql.connect(**options), seconds)


@contextmanager
def _undecoded(driver: Any) -> Iterator[None]:
    former = driver.decoders, driver.use_unicode, driver.encoding
    driver.decoders, driver.use_unicode, driver.encoding = {}, False, "utf8"
    try:
        yield
    finally:
        driver.decoders, driver.use_unicode, driver.encoding = former


@contextmanager
def _closing(driver: Any) -> Iterator[Any]:
    try:
        yield driver
    finally:
        with suppress(pymysql.Error):
            driver.close()


def _is_encrypted(driver: Any) -> bool:
    return bool(driver.ssl and driver.server_capabilities & pymysql.constants.CLIENT.SSL)


def _text(cell: bytes | None) -> str | None:
    return None if cell is None else cell.decode(errors="surrogateescape")
