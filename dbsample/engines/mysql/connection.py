"""A MySQL or MariaDB connection, through PyMySQL."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from functools import cached_property
from itertools import count
from typing import Any, TypeVar

import pymysql
from pymysql.constants import SERVER_STATUS
from pymysql.cursors import Cursor

from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import (
    DatabaseError,
    OutcomeUnknown,
    borrowed,
    cannot_connect,
    log_in,
    log_sql,
)
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.engines.mysql.tls import Mode
from dbsample.engines.mysql.url import Login, login_of

T = TypeVar("T")

_KILL_SECONDS = 3
_IDENTITY = "SELECT @@hostname, @@port, @@datadir"
_DENIED = (1045, 1698)
_LOST = ("1053", "1927", "2003", "2006", "2013", "2014", "4031")
_OUT_OF_SORT_MEMORY = "1038"
_MOST_SORT_BYTES = 2**30


class MysqlConnection:
    def __init__(self, driver: Any, *, own: bool) -> None:
        self.driver = driver
        self.own = own
        self._savepoints = count()
        self._assignments = ""
        self.at_end = ExitStack()  # undoes the settings that last as long as we use the connection
        self.warning_count = 0  # of the last statement
        [[version, mode, self._id]] = self.run("SELECT @@version, @@sql_mode, CONNECTION_ID()")
        self.version, self.mode = version, mode
        self.is_mariadb = "MariaDB" in version
        number = ".".join(re.findall(r"\d+", version)[:2])
        self.release = f"{'MariaDB' if self.is_mariadb else 'MySQL'} {number}"
        self.identity = self.run(_IDENTITY)
        self.dialect = MysqlDialect(version, mode, has_md5=self._has_md5())

    @property
    def in_transaction(self) -> bool:
        self.run("DO 0")  # only an answer without rows updates the status
        return bool(self.driver.server_status & SERVER_STATUS.SERVER_STATUS_IN_TRANS)

    @cached_property
    def folds_names(self) -> bool:
        """Whether the names of databases and tables match in any case."""
        return self.run("SELECT @@lower_case_table_names") != [["0"]]

    def table_key(self, name: str) -> str:
        return name.lower() if self.folds_names else name

    def run(self, sql: str) -> list[list[Any]]:
        """Run one statement, and return its rows as text."""
        return self.run_with_names(sql)[1]

    def run_with_names(self, sql: str) -> tuple[list[str], list[list[Any]]]:
        log_sql(sql)
        with database_errors(), closing(Cursor(self.driver)) as cursor:
            cursor.execute(sql.encode(errors="surrogateescape"))  # type: ignore[call-overload]
            self.warning_count = cursor.warning_count
            names = [column[0] for column in cursor.description or ()]
            return names, [[_text(cell) for cell in row] for row in cursor.fetchall()]

    def with_room_to_sort(self, start: Callable[[], T]) -> T:
        """Start a statement, and again with a larger buffer while its rows do not fit that.

        MySQL 8 sorts a JSON value with its row, by default in 256 kB.
        """
        while True:
            try:
                return start()
            except DatabaseError as error:
                if error.code != _OUT_OF_SORT_MEMORY:
                    raise
                if (size := int(self.run("SELECT @@sort_buffer_size")[0][0])) >= _MOST_SORT_BYTES:
                    raise
            larger = min(size * 8, _MOST_SORT_BYTES)
            self.at_end.enter_context(self.settings({"sort_buffer_size": larger}))

    def commit_by(self, sql: str) -> None:
        """Run the statement that makes a write show. The server may do so and not answer."""
        try:
            self.run(sql)
        except DatabaseError as error:
            if not is_lost(error):
                raise
            raise OutcomeUnknown(
                f"{error}\nThe answer to {sql.partition(' ')[0]} was lost, so the target has "
                "all of the new rows or none. Look at it before you run this again.",
                code=error.code,
            ) from error

    def catalog(
        self, columns: str, view: str, database: str, by: str = "table_schema"
    ) -> list[Any]:
        """One database's rows in a view of information_schema."""
        literal = f"_utf8mb4 X'{database.encode().hex()}'"
        rows = self.run(
            f"SELECT {by}, {columns} FROM information_schema.{view} WHERE {by} = {literal}"
        )
        # Some of these views ignore case, also where two databases differ by nothing else.
        return [row[1:] for row in rows if row[0] == database or self.folds_names]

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

    def show_create(self, kind: str, tables: Iterable[Table]) -> list[str]:
        """SHOW CREATE's text, in full and with backticks, whatever the session's sql_mode."""
        settings = {"sql_mode": "", "sql_quote_show_create": 1}
        if not self.is_mariadb:  # converting its text would spoil the emoji in an expression
            settings["character_set_results"] = "binary"
        with self.settings(settings):
            return [
                self.run(f"SHOW CREATE {kind} {self.dialect.table_sql(t)}")[0][1] for t in tables
            ]

    @contextmanager
    def settings(self, settings: dict[str, Any]) -> Iterator[None]:
        """Session variables, for the length of the block."""
        if not settings:
            yield
            return
        [values] = self.run(f"SELECT {', '.join(f'@@{name}' for name in settings)}")
        former = {
            name: int(old) if isinstance(new, int) else old
            for (name, new), old in zip(settings.items(), values, strict=True)
        }
        self._set(settings)
        try:
            yield
        finally:
            with suppress(DatabaseError):
                self._set(former)

    @contextmanager
    def in_database(self, name_sql: str) -> Iterator[None]:
        [[former]] = self.run("SELECT DATABASE()")
        if former is None and not self.own:
            raise UsageError(
                "USE could not be undone, as the connection given as db is in no database. "
                "Connect to one, or write each table with its database."
            )
        self.run(f"USE {name_sql}")
        try:
            yield
        finally:
            if former is not None:
                with suppress(DatabaseError):
                    self.run(f"USE {self.dialect.quote(former)}")

    @contextmanager
    def variables(self, literals: Mapping[str, str]) -> Iterator[None]:
        """User variables, for the block. The server holds the old values, and so their types."""
        copies = {f"@{name}": f"@dbsample_{number}" for number, name in enumerate(literals)}
        self.run(f"SET {', '.join(f'{copy} = {own}' for own, copy in copies.items())}")
        self._assignments = ", ".join(f"@{name} = {sql}" for name, sql in literals.items())
        try:
            self.reset_variables()
            yield
        finally:
            self._assignments = ""
            with suppress(DatabaseError):
                self.run(f"SET {', '.join(f'{own} = {copy}' for own, copy in copies.items())}")
                self.run(f"SET {', '.join(f'{copy} = NULL' for copy in copies.values())}")

    def reset_variables(self) -> None:
        """Reset the user variables before each pass, as a query may keep a counter in one."""
        if self._assignments:
            self.run(f"SET {self._assignments}")

    def in_utf8(self) -> AbstractContextManager[None]:
        settings = dict.fromkeys(["character_set_client", "character_set_results"], "utf8mb4")
        if self.run("SELECT @@character_set_connection") != [["utf8mb4"]]:
            settings["collation_connection"] = "utf8mb4_general_ci"
        return self.settings(settings)

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """A transaction, or a savepoint in the caller's. Only a write that succeeds is kept."""
        nested, kept = self.in_transaction, False
        name = f"dbsample_{next(self._savepoints)}"  # one of the same name would take its place
        if nested or write:
            self.run(f"SAVEPOINT {name}" if nested else "START TRANSACTION READ WRITE")
        else:
            self.begin_reading(at_once=True)
        try:
            yield
            if write and nested:
                self.run(f"RELEASE SAVEPOINT {name}")
            elif write:
                self.commit_by("COMMIT")
            kept = write
        finally:
            if not kept:
                with suppress(DatabaseError):  # a dead connection has undone it all
                    self.run(f"ROLLBACK TO {name}" if nested else "ROLLBACK")

    def begin_reading(self, *, at_once: bool) -> None:
        """Begin a transaction whose snapshot is taken at once, or else by its first read."""
        # This applies to the next transaction only.
        self.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        self.run(f"START TRANSACTION READ ONLY{', WITH CONSISTENT SNAPSHOT' if at_once else ''}")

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

    def _has_md5(self) -> bool:
        """Whether MD5() works. MySQL 9.6 moved it to a component, and FIPS mode gives zeros."""
        try:
            return self.run("SELECT MD5('')") == [["d41d8cd98f00b204e9800998ecf8427e"]]
        except DatabaseError:
            return False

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
                with connection.in_utf8(), connection.at_end, monitor.alarm(connection.cancel):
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


def is_lost(error: DatabaseError) -> bool:
    """Whether the connection has ended, so that the statement may have run or not."""
    return error.code in _LOST


def _own(address: Address, monitor: Monitor) -> Any:
    assert address.url
    login = login_of(address.url)

    def attempt(password: str | None) -> Any:
        if password is not None:
            return _open(login, {**login.attempts[0], "password": password})
        denials = []
        for options in login.attempts:
            try:
                return _open(login, options)
            except pymysql.OperationalError as error:
                denials.append(error)
                if error.args[0] not in _DENIED:
                    break
        raise DatabaseError(denials[0].args[-1])

    return log_in(address, monitor, attempt, login.seconds)


def _open(login: Login, options: dict[str, Any]) -> Any:
    options = {**options, "connect_timeout": login.seconds, "program_name": "dbsample"}
    # As text, PyMySQL would send the password in Latin-1.
    options["password"] = options.get("password", "").encode(errors="surrogateescape")
    options |= {"ssl": login.context} if login.mode >= Mode.REQUIRED else {"ssl_disabled": True}
    driver: Any = pymysql.connect(**options, autocommit=True, defer_connect=True)
    if login.mode is Mode.PREFERRED:  # no keyword offers TLS with our context without requiring it
        driver.ssl, driver.ctx = True, login.context
    driver.connect()
    return driver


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
