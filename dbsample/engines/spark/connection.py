"""A Spark session: one of dbsample's own through Spark Connect, or the caller's of either kind."""

import logging
import re
import secrets
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from typing import Any, Self, TypeVar
from urllib.parse import quote

from dbsample.common.errors import ConnectError, Error, NotInstalled
from dbsample.common.monitor import Monitor
from dbsample.common.redact import redact
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, cannot_connect, connect_in_time, log_sql
from dbsample.engines.base.worker import THREAD_NAME, Worker, in_background
from dbsample.engines.spark.dialect import SparkDialect

T = TypeVar("T")

_PATIENCE_SECONDS = 3
_RETRIES = 5  # after a lost connection: about 17 s, where PySpark would wait for 10 minutes
_PLACE = re.compile(r"line (\d+),? pos(ition)? (\d+)")
# What follows a message: its place, an excerpt, the plan or the JVM's stack.
_TAIL = re.compile(r"\s*(?:SQLSTATE: \w{5}|; line \d+ pos|== SQL|JVM stacktrace:|\n\tat )")
# These hints refer to the parentheses that dbsample puts around the query.
_MISLEADING = re.compile(r": missing '\)'|\nTo tolerate the error on drop.*")
_RPC_DETAILS = re.compile(r'details = "(.*)"')


class SparkConnection:
    dialect = SparkDialect()

    def __init__(self, session: Any, address: Address, monitor: Monitor) -> None:
        self.session = session
        self._address = address
        self._monitor = monitor
        self._tag = f"dbsample-{secrets.token_hex(8)}"  # of our jobs alone
        self._is_remote = ".connect." in type(session).__module__
        self._worker = Worker(monitor, self.cancel, _PATIENCE_SECONDS)

    def begin(self) -> None:
        """Tag our jobs so that they can be cancelled. Tags are per thread, so the caller's are
        safe."""
        session, tag = self.session, self._tag
        self.call(lambda: (session.addTag if self._is_remote else self._context.addJobTag)(tag))

    def close(self) -> None:
        self._worker.close()

    def call(self, work: Callable[[], T]) -> T:
        try:
            return self._worker.call(work)
        except (Error, MemoryError):
            raise
        except Exception as error:
            raise _database_error(error, self._address) from None

    def prepare(self, sql: str) -> tuple[Any, list[Any]]:
        """The DataFrame of a query, which has not run, and its fields."""
        log_sql(sql)
        try:
            frame = self.call(lambda: self.session.sql(sql))
            return frame, self.call(lambda: frame.schema.fields)
        except _PositionedError as error:
            lines = sql.split("\n")[: error.line - 1]
            error.position = sum(len(line) + 1 for line in lines) + error.column
            raise

    def cancel(self) -> None:
        tag = self._tag
        if self._is_remote:
            _try_briefly(lambda: self.session.interruptTag(tag))
        else:
            _try_briefly(lambda: self._context.cancelJobsWithTag(tag))

    @contextmanager
    def setting(self, name: str, value: str, *, needed: bool = False) -> Iterator[None]:
        """Change a setting for the block. Unless it is `needed`, the server may refuse."""
        settings: Any = self.session.conf
        with ExitStack() as stack:
            with nullcontext() if needed else suppress(DatabaseError):
                former = self.call(lambda: settings.get(name, None))
                stack.callback(
                    _try_briefly,
                    lambda: settings.unset(name) if former is None else settings.set(name, former),
                )
                self.call(lambda: settings.set(name, value))
            yield

    @contextmanager
    def in_database(self, name_sql: str) -> Iterator[None]:
        session, catalog = self.session, self.session.catalog
        parts = self.call(lambda: (catalog.currentCatalog(), catalog.currentDatabase()))
        former = ".".join(self.dialect.quote(part) for part in parts if part)
        self.call(lambda: session.sql(f"USE {name_sql}"))
        try:
            yield
        finally:
            _try_briefly(lambda: session.sql(f"USE {former}"))

    @property
    def _context(self) -> Any:
        return self.session.sparkContext


@contextmanager
def connect(address: Address, monitor: Monitor) -> Iterator[SparkConnection]:
    _silence_logs()
    with ExitStack() as stack:
        session = address.handle
        if session is None:
            own = stack.enter_context(closing(_OwnSession(address)))
            session = connect_in_time(address, monitor, own.open).session
        connection = stack.enter_context(closing(SparkConnection(session, address, monitor)))
        try:
            connection.begin()
        except DatabaseError as error:
            raise ConnectError(f"could not use {address.label}: {error}") from None
        yield connection


class _OwnSession:
    """Made without PySpark's builder, which would take or replace the process's active session."""

    def __init__(self, address: Address) -> None:
        url = address.url
        assert url
        options = "".join(f";{name}={quote(value, '')}" for name, value in url.options.items())
        try:
            with warnings.catch_warnings(action="ignore"):  # of versions of pandas
                from pyspark.sql.connect.client.retries import DefaultPolicy
                from pyspark.sql.connect.session import SparkSession
        except ImportError as error:
            raise NotInstalled(
                f'{error}\nInstall what Spark Connect needs with: pip install "dbsample[spark]"'
            ) from None
        try:
            self.session = SparkSession(f"sc://{url.hosts}/{options}")
        except Exception as error:
            raise cannot_connect(address, error) from None
        self._policy = DefaultPolicy
        self._to_release = False
        self._is_shared = "session_id" in url.options

    def open(self) -> Self:
        client = self.session.client
        client.set_retry_policies([])
        try:
            self.session.conf.get("spark.sql.session.timeZone")
        except Exception as error:
            raise ConnectionError(_message(error)) from None
        client.set_retry_policies([self._policy(max_retries=_RETRIES)])
        self._to_release = not self._is_shared
        return self

    def close(self) -> None:
        """Close the client, or Python hangs at exit. `stop` would also end a local server."""
        if self._to_release:
            _try_briefly(self.session.client.release_session)
        _try_briefly(self.session.client.close)


class _PositionedError(DatabaseError):
    line: int
    column: int


def _try_briefly(clean_up: Callable[[], object]) -> None:
    """Run a clean-up call even past the deadline. Ignore errors, and wait only a few seconds."""
    wait([in_background(clean_up)], _PATIENCE_SECONDS)


def _database_error(error: Exception, address: Address) -> DatabaseError:
    message = redact(_message(error), address.secrets)
    if "StatusCode.UNAVAILABLE" in str(error):
        return DatabaseError(
            f"the connection was lost: {message}\nNothing was sampled: run it again."
        )
    if not (place := _PLACE.search(str(error))):
        return DatabaseError(message)
    error = _PositionedError(message)
    error.line, error.column = int(place[1]), int(place[3]) - bool(place[2])
    return error


def _message(error: Exception) -> str:
    text = str(getattr(error, "java_exception", None) or error)
    if details := _RPC_DETAILS.search(text):
        return details[1]
    return _MISLEADING.sub("", _TAIL.split(text, maxsplit=1)[0]).strip()


def _silence_logs() -> None:
    """PySpark logs each error as JSON with a stack trace, or warns of it, before it raises it."""
    warnings.filterwarnings("ignore", r"\[RETRIES_EXCEEDED\]")
    with suppress(ImportError):
        from pyspark.logger import PySparkLogger

        for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
            PySparkLogger.getLogger(name).addFilter(_is_not_ours)


def _is_not_ours(record: logging.LogRecord) -> bool:
    return record.threadName != THREAD_NAME
