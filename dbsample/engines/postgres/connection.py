"""A PostgreSQL connection, driven through psycopg's `pq` layer.

That layer gives each result of a many-statement message as it arrives, with the row count of a
MOVE and the server's own text for values. It also bypasses whatever adapters, row factories
and prepared statements a caller's connection is set up with.
"""

import os
import selectors
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from typing import Any

import psycopg
from psycopg.pq import ConnStatus, DiagnosticField, ExecStatus, TransactionStatus
from psycopg.pq.abc import PGresult

from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.data.pieces import PIECE, PIECE_BYTES
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import (
    CONNECT_SECONDS,
    DatabaseError,
    OutcomeUnknown,
    borrowed,
    caller_has_begun,
    log_in,
    log_sql,
)
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.url import Login, login_of

# The forms that every server reads back as the same value. DateStyle keeps its day-month order,
# so dates in the user's query mean what they do in psql.
EXACT_TEXT = {
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "bytea_output": "hex",
}

_POLL_SECONDS = 0.1
_CANCEL_SECONDS = 3
_FAILED = ExecStatus.FATAL_ERROR
# The server lacks something, the role may not use it, or it cannot be used in this state.
_REFUSALS = ("0A", "3F", "42", "55000", "XX000")
_CONNECTION_FAULTS = ("08", "57P")


class PostgresConnection:
    def __init__(self, driver: psycopg.Connection[Any], monitor: Monitor, *, begun: bool) -> None:
        self._driver = driver
        self._pg = driver.pgconn
        self._monitor = monitor
        self._begun = begun and not driver.autocommit
        self._selector = selectors.DefaultSelector()
        self._copying = False
        self.codec = "utf-8"
        self.is_nested = self.in_transaction  # in the caller's transaction
        self.search_path = ""  # for each transaction, if the address names one
        standard = self._pg.parameter_status(b"standard_conforming_strings") != b"off"
        unconverted = self._pg.parameter_status(b"server_encoding") in (b"UTF8", b"SQL_ASCII")
        self.dialect = PostgresDialect(standard_strings=standard, stores_utf8=unconverted)

    @property
    def in_transaction(self) -> bool:
        return self._pg.transaction_status != TransactionStatus.IDLE

    @property
    def info(self) -> psycopg.ConnectionInfo:
        return self._driver.info

    @property
    def driver(self) -> psycopg.Connection[Any]:
        return self._driver

    @property
    def monitor(self) -> Monitor:
        return self._monitor

    @property
    def version(self) -> int:
        return self._pg.server_version

    @property
    def counts_bytes(self) -> bool:
        """Whether the database stores text as bytes of no known encoding."""
        return self._pg.parameter_status(b"server_encoding") == b"SQL_ASCII"

    def decode(self, data: bytes) -> str:
        return str(data, self.codec, "surrogateescape")

    def encode(self, text: str) -> bytes:
        try:
            return text.encode(self.codec, "surrogateescape")
        except UnicodeEncodeError as error:
            raise DatabaseError(
                f"{text[error.start]!r} is not in the client_encoding {self.codec}"
            ) from None

    def send(self, sql: str) -> None:
        """Start any number of dbsample's own statements. Read their `results` next."""
        log_sql(sql)
        with _database_errors():
            self._pg.send_query(self.encode(sql))
            self._flush()

    def results(self) -> Iterator[PGresult]:
        pg, failure = self._pg, None
        try:
            while True:
                while pg.is_busy():
                    self._wait(selectors.EVENT_READ)
                if (result := pg.get_result()) is None:
                    break
                if result.status != _FAILED:
                    yield result
                elif failure is None:
                    failure = self._database_error(result)
        except psycopg.Error as error:
            raise failure or _lost(error) from error
        if failure:
            raise failure

    def run(self, sql: str) -> list[list[Any]]:
        """Run dbsample's own statements, and return the rows of the last as text."""
        self.send(sql)
        return self._rows(list(self.results())[-1])

    def ask(self, sql: str, *, keep: bool = True) -> list[list[Any]] | None:
        """As `run`, but None if the server refuses, after which the transaction goes on.

        Without `keep`, the statements' settings and locks end with them.
        """
        undo = "ROLLBACK TO dbsample_ask; RELEASE dbsample_ask"
        self.send(f"SAVEPOINT dbsample_ask; {sql}\n; {'RELEASE dbsample_ask' if keep else undo}")
        try:
            return self._rows(list(self.results())[-2 if keep else -3])
        except DatabaseError as error:
            if not error.code.startswith(_REFUSALS):
                raise
        self.run(undo)
        return None

    def run_single(self, sql: str) -> PGresult:
        """Run text from the user. The extended protocol refuses a second statement in it."""
        log_sql(sql)
        with _database_errors():
            self._pg.send_query_params(self.encode(sql), None)
            self._flush()
        return list(self.results())[-1]

    def describe(self, cursor: str) -> PGresult:
        log_sql(f"-- describe {cursor}")
        with _database_errors():
            self._pg.send_describe_portal(cursor.encode())
            self._flush()
        return list(self.results())[-1]

    @contextmanager
    def copy_out(self, query: str) -> Iterator[Iterator[list[memoryview]]]:
        """The lines of a query's rows, in runs that are bounded in length and bytes.

        Read them all, or leave the block by an exception.
        """

        def runs() -> Iterator[list[memoryview]]:
            get, size = self._pg.get_copy_data, 0
            lines: list[memoryview] = []
            with _database_errors():
                while (found := get(1))[0] >= 0:
                    if not found[0]:
                        self._pg.consume_input()  # cheaper than a wait, if more has come
                        if not (found := get(1))[0]:
                            self._wait(selectors.EVENT_READ)
                            continue
                        if found[0] < 0:
                            break
                    lines.append(found[1])
                    if (size := size + found[0]) >= PIECE_BYTES or len(lines) >= PIECE:
                        self._monitor.check()
                        yield lines
                        lines, size = [], 0
            list(self.results())
            if lines:
                yield lines

        log_sql(sql := f"COPY ({query}\n) TO STDOUT")
        with _database_errors():  # the extended protocol refuses a second statement
            self._pg.send_query_params(self.encode(sql), None)
            self._flush()
        next(self.results())
        yield runs()

    def copy_in(self, sql: str, chunks: Iterable[bytes]) -> None:
        self.send(sql)
        next(self.results())
        self._copying = True
        with _database_errors():
            for chunk in chunks:
                while not self._pg.put_copy_data(chunk):
                    self._flush()
                self._flush()
            self._end_copy(None)
        list(self.results())

    @contextmanager
    def transaction(self, settings: dict[str, str], *, write: bool) -> Iterator[None]:
        """A transaction, or a savepoint in the caller's. Only a write that succeeds is kept.

        The settings last no longer than the block, as a pooler hands the session to others.
        """
        if write and self._begun and not self.in_transaction:
            self.run("BEGIN")
        if nested := self.in_transaction:
            begin = "SAVEPOINT dbsample" + (
                "" if write else "; SET LOCAL transaction_read_only = on"
            )
            undo = "ROLLBACK TO dbsample; RELEASE dbsample"
        else:
            # A writer must see what was committed while it waited for its lock.
            level = "READ COMMITTED" if write else "REPEATABLE READ READ ONLY"
            begin = f"BEGIN ISOLATION LEVEL {level}"
            undo = "ROLLBACK"
        # Set at login, application_name would stay on a pooler's connection for its next client.
        if not self._pg.parameter_status(b"application_name"):
            settings = {**settings, "application_name": "dbsample"}
        if self.search_path:
            settings = {"search_path": self.search_path, **settings}
        codec, kept = self.codec, False
        try:
            settings = {**settings, "client_encoding": self._choose_encoding()}
            former = {row[0]: row[1] for row in self.run(f"{begin}; {self._set_local(settings)}")}
            yield
            if write:
                self._monitor.check()
                with self._monitored_by(Monitor()):  # an interrupted COMMIT has no known outcome
                    if nested:
                        self.run(f"{self._set_local(former)}; RELEASE dbsample")
                    else:
                        self._commit()
                kept = True
        finally:
            if not kept:
                self._roll_back(undo)
            self.codec = codec

    @contextmanager
    def savepoint(self, *, keep: bool = True) -> Iterator[None]:
        """A block after whose failure the transaction can go on. Its locks stay only if kept."""
        undo = "ROLLBACK TO dbsample_try; RELEASE dbsample_try"
        self.run("SAVEPOINT dbsample_try")
        try:
            yield
        except BaseException:
            self._roll_back(undo)
            raise
        self.run("RELEASE dbsample_try" if keep else undo)

    def set_local(self, settings: dict[str, str]) -> None:
        """Change settings for the rest of a transaction that only reads, and so is rolled back."""
        self.run(self._set_local(settings))

    def cleaning_up(self) -> AbstractContextManager[None]:
        """Allow a few seconds for clean-up statements, even past the run's deadline."""
        return self._monitored_by(Monitor(_CANCEL_SECONDS))

    def close(self) -> None:
        self._selector.close()

    def _rows(self, result: PGresult) -> list[list[Any]]:
        columns = range(result.nfields)
        cells = ([result.get_value(r, c) for c in columns] for r in range(result.ntuples))
        return [[None if cell is None else self.decode(cell) for cell in row] for row in cells]

    def _commit(self) -> None:
        try:
            self.run("COMMIT")
        except DatabaseError as error:
            if self._pg.status == ConnStatus.OK and not error.code.startswith(_CONNECTION_FAULTS):
                raise
            raise OutcomeUnknown(
                f"COMMIT was not answered: {error}\nThe target now has either all of this run's "
                "changes or none of them. Look at it before you run this again.",
                code=error.code,
            ) from error

    def _set_local(self, settings: dict[str, str]) -> str:
        """A query that applies those of the settings that exist, and returns their old values."""
        string = self.dialect.string
        cases = " ".join(f"WHEN {string(k)} THEN {string(v)}" for k, v in settings.items())
        return (
            f"SELECT name, setting FROM pg_catalog.pg_settings WHERE CASE "
            f"WHEN name IN ({', '.join(map(string, settings))}) "
            f"THEN pg_catalog.set_config(name, CASE name {cases} END, true) IS NOT NULL END"
        )

    def _choose_encoding(self) -> str:
        """UTF-8, except in a SQL_ASCII database, whose true encoding only the user can name."""
        if not self.counts_bytes:
            return "UTF8"
        current = (self._pg.parameter_status(b"client_encoding") or b"UTF8").decode()
        if current in ("UTF8", "SQL_ASCII"):
            return "SQL_ASCII"
        self.codec = self._driver.info.encoding
        return current

    def _roll_back(self, undo: str) -> None:
        """End the running statement, if any, and undo. A dead connection has undone it all."""
        with suppress(Exception), self.cleaning_up():
            if self._copying:
                self._end_copy(b"stopped by the client")
            self._cancel()
            if self.in_transaction:
                self.run(undo)

    @contextmanager
    def _monitored_by(self, monitor: Monitor) -> Iterator[None]:
        former, self._monitor = self._monitor, monitor
        try:
            yield
        finally:
            self._monitor = former

    def _cancel(self) -> None:
        pg, cancelled = self._pg, -1.0
        while pg.transaction_status == TransactionStatus.ACTIVE:
            if not pg.is_busy():
                result = pg.get_result()
                if result is not None and result.status == ExecStatus.COPY_IN:
                    self._end_copy(b"stopped by the client")
                if result is None or result.status != ExecStatus.COPY_OUT or self._drop_lines():
                    continue
            # A cancel request that arrives before its statement is ignored, so it is repeated.
            if time.monotonic() - cancelled > 0.5:
                with suppress(psycopg.Error):
                    self._driver.cancel_safe(timeout=_CANCEL_SECONDS)
                cancelled = time.monotonic()
            self._flush()
            self._wait(selectors.EVENT_READ)
        while pg.get_result() is not None:
            pass

    def _drop_lines(self) -> bool:
        """Discard what has arrived of a COPY's rows, and tell whether they have ended."""
        while (size := self._pg.get_copy_data(1)[0]) > 0:
            pass
        return size < 0

    def _end_copy(self, error: bytes | None) -> None:
        while not self._pg.put_copy_end(error):
            self._flush()
        self._copying = False
        self._flush()

    def _flush(self) -> None:
        while self._pg.flush():
            self._wait(selectors.EVENT_READ | selectors.EVENT_WRITE)

    def _wait(self, events: int) -> None:
        self._monitor.check()
        socket = self._pg.socket
        try:
            if self._selector.get_key(socket).events != events:
                self._selector.modify(socket, events)
        except KeyError:
            self._selector.register(socket, events)
        self._selector.select(_POLL_SECONDS)
        self._pg.consume_input()

    def _database_error(self, result: PGresult) -> DatabaseError:
        def field(name: DiagnosticField) -> str:
            return self.decode(result.error_field(name) or b"")

        lines = [
            field(DiagnosticField.MESSAGE_PRIMARY) or self.decode(result.error_message).strip(),
            field(DiagnosticField.MESSAGE_DETAIL),
            field(DiagnosticField.MESSAGE_HINT),
            field(DiagnosticField.CONTEXT),
        ]
        position = field(DiagnosticField.STATEMENT_POSITION)
        return DatabaseError(
            "\n".join(filter(None, lines)),
            code=field(DiagnosticField.SQLSTATE) or "08006",
            position=int(position) - 1 if position else None,
        )


@contextmanager
def connect(address: Address, monitor: Monitor) -> Iterator[PostgresConnection]:
    login = login_of(address.url) if address.url and not address.handle else Login({}, "")
    with borrowed(address) if address.handle else _own(address, login, monitor) as driver:
        if driver.pgconn.transaction_status not in (
            TransactionStatus.IDLE,
            TransactionStatus.INTRANS,
        ):
            raise UsageError(
                "the connection given as db is busy or in a failed transaction: roll it back first."
            )
        connection = PostgresConnection(driver, monitor, begun=caller_has_begun(address))
        connection.search_path = login.search_path
        try:
            yield connection
        finally:
            connection.close()


@contextmanager
def _own(address: Address, login: Login, monitor: Monitor) -> Iterator[psycopg.Connection[Any]]:
    hosts = login.options.get("host", "").count(",") + 1
    chosen = login.options.get("connect_timeout") or os.environ.get("PGCONNECT_TIMEOUT", "")
    each = (int(chosen) if chosen.isdecimal() else 0) or max(2, CONNECT_SECONDS // hosts)

    def attempt(password: str | None) -> psycopg.Connection[Any]:
        options = {**login.options, "connect_timeout": str(each)}
        options |= {} if password is None else {"password": password}
        return psycopg.connect(psycopg.conninfo.make_conninfo("", **options), autocommit=True)

    with closing(log_in(address, monitor, attempt, each * hosts)) as driver:
        yield driver


@contextmanager
def _database_errors() -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise _lost(error) from error


def _lost(error: psycopg.Error) -> DatabaseError:
    return DatabaseError(f"the connection was lost: {str(error).strip()}", code="08006")
