"""A SQLite connection."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import repeat
from typing import Any, TypeVar

from dbsample.common.errors import ConnectError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, borrowed, log_sql
from dbsample.engines.base.files import check_file, file_identity, sqlite_uri
from dbsample.engines.sqlite import demo

T = TypeVar("T")

BUSY = ("SQLITE_BUSY", "SQLITE_BUSY_RECOVERY")
BUSY_SECONDS = 5  # how long a reader waits for a commit, and a commit for the readers

_STEPS_BETWEEN_SIGNALS = 200_000


class SqliteConnection:
    def __init__(self, driver: sqlite3.Connection) -> None:
        self.driver = driver
        self._raised: BaseException | None = None

    def cursor(self) -> sqlite3.Cursor:
        cursor = self.driver.cursor()
        cursor.row_factory = None
        return cursor

    def run(self, sql: str, *parameters: object) -> list[Any]:
        log_sql(sql)
        with self.database_errors(), closing(self.cursor()) as cursor:
            return cursor.execute(sql, parameters).fetchall()

    def database(self) -> object:
        file = self.run("PRAGMA database_list")[0][2]
        return file_identity(file) if file else id(self.driver)

    def callback(self, items: Iterator[T]) -> Iterator[T]:
        """Wrap an iterator that SQLite will call into.

        SQLite discards exceptions from callbacks, so they are kept for `database_errors` to raise.
        That includes Ctrl-C, as Python handles a signal in whichever of its code runs next.
        """

        def guarded() -> Iterator[Any]:
            try:
                yield None
                for item in items:  # noqa: UP028 (`yield from` resumes without handling signals)
                    yield item
            except GeneratorExit:
                raise
            except BaseException as error:
                self._raised = error
                raise

        generator = guarded()
        next(generator)  # run the generator up to the yield within its `try`
        return generator

    @contextmanager
    def database_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if raised := self._raised:
                self._raised = None
                raise raised from None
            raise DatabaseError(str(error), code=getattr(error, "sqlite_errorname", "")) from error


@contextmanager
def connect(address: Address, monitor: Monitor, *, mode: str) -> Iterator[SqliteConnection]:
    """Open a file in the `mode` of SQLite's URIs: "ro", "rw", or "rwc" to create it."""
    with borrowed(address) if address.handle else closing(_own(address, mode)) as driver:
        connection, text_factory = SqliteConnection(driver), driver.text_factory
        driver.text_factory = _decode
        if not address.handle:  # a caller's own handler could not be put back
            pulse = connection.callback(repeat(0))
            driver.set_progress_handler(pulse.__next__, _STEPS_BETWEEN_SIGNALS)
        try:
            with monitor.alarm(driver.interrupt):
                yield connection
        finally:
            driver.text_factory = text_factory


def _own(address: Address, mode: str) -> sqlite3.Connection:
    check_file(address, create=mode == "rwc")
    name = f"{sqlite_uri(address.path)}?mode={mode}" if address.path else ":memory:"
    driver = None
    try:
        seconds = BUSY_SECONDS if mode == "ro" else 0
        driver = sqlite3.connect(name, timeout=seconds, uri=True, isolation_level=None)
        try:
            driver.execute("PRAGMA schema_version").close()  # the first read of the file
        except sqlite3.OperationalError as error:
            if mode == "ro" or error.sqlite_errorname not in BUSY:  # a writer waits for its turn
                raise
    except sqlite3.Error as error:
        if driver:
            driver.close()
        raise ConnectError(
            f"could not open {address.label}: {error}. "
            "Check that it is a SQLite file that you may use, and that no writer holds it."
        ) from error
    if address.in_memory and address.label == demo.LABEL:
        demo.build(driver)
    return driver


def _decode(data: bytes) -> str:
    return data.decode(errors="surrogateescape")
