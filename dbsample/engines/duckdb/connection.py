"""A DuckDB connection."""

import json
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, TypeVar

import duckdb

from dbsample.common.errors import ConnectError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import CONNECT_SECONDS, DatabaseError, borrowed, log_sql
from dbsample.engines.base.files import check_file, file_identity
from dbsample.engines.base.turns import note_waiting
from dbsample.engines.base.worker import POLL_SECONDS, Worker
from dbsample.engines.duckdb.dialect import DuckdbDialect

T = TypeVar("T")

_SETTINGS = {
    "errors_as_json": "true",  # which gives an error's position
    "enable_progress_bar": "false",
    "python_enable_replacements": "false",  # no Python variable stands in for a table
}
_IN_ANOTHER_PROCESS = "Could not set lock"
_BUSY = re.compile(f"{_IN_ANOTHER_PROCESS}|different configuration|file handle conflict")


class DuckdbConnection:
    dialect = DuckdbDialect()

    def __init__(self, driver: Any, worker: Worker, *, own: bool) -> None:
        self.driver = driver
        self.own = own
        self._worker = worker

    @property
    def in_transaction(self) -> bool:
        return self.run("SELECT txid_current()") == self.run("SELECT txid_current()")

    def database(self) -> object:
        [[path]] = self.run(
            "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        )
        return file_identity(path) if path else id(self.driver)

    def call(self, work: Callable[[], T]) -> T:
        """Run the call in a worker thread, as every query must be.

        In the main one, DuckDB does not always check for signals. When it does, it raises an error
        of its own in place of the handler's.
        """
        with database_errors():
            return self._worker.call(work)

    def run(self, sql: str, *parameters: object) -> list[Any]:
        log_sql(sql)
        return list(self.call(lambda: self.driver.execute(sql, parameters or None).fetchall()))

    def undo(self, sql: str) -> None:
        """Clean up, even past the deadline."""
        with suppress(duckdb.Error):
            self._worker.clean_up(lambda: self.driver.execute(sql).fetchall())

    @contextmanager
    def setting(self, name: str, value: str) -> Iterator[None]:
        [[former]] = self.run(f"SELECT current_setting('{name}')::VARCHAR")
        if former == value:  # in Jupyter, even turning the progress bar off needs ipywidgets
            yield
            return
        self.run(f"SET {name} = '{value}'")
        try:
            yield
        finally:
            self.undo(f"SET {name} = '{former}'")


@contextmanager
def connect(
    address: Address, monitor: Monitor, *, write: bool, create: bool = False
) -> Iterator[DuckdbConnection]:
    with ExitStack() as stack:
        driver = stack.enter_context(
            borrowed(address) if address.handle else closing(_own(address, monitor, write, create))
        )
        connection = DuckdbConnection(
            driver,
            stack.enter_context(closing(Worker(monitor, driver.interrupt))),
            own=not address.handle,
        )
        try:
            for name, value in _SETTINGS.items():
                stack.enter_context(connection.setting(name, value))
        except DatabaseError as error:
            raise ConnectError(f"could not use {address.label}: {error}") from error
        yield connection


@contextmanager
def database_errors() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:  # the latter is how Arrow passes an error on
        text = str(error)
        try:
            details = json.JSONDecoder().raw_decode(text, text.index("{"))[0]
            message, position = details["exception_message"], details.get("position")
        except (ValueError, KeyError):
            message, position = re.sub(r"^[\w ]+ Error: ", "", text), None
        code = "memory" if "Out of Memory" in text else ""
        raise DatabaseError(
            message, code=code, position=int(position) if position else None
        ) from error


def _own(address: Address, monitor: Monitor, write: bool, create: bool) -> Any:
    """A file has one writer or many readers, so another run may have to finish first."""
    check_file(address, create=create)
    started = monitor.seconds
    while True:
        try:
            if address.path is None:
                return duckdb.connect()
            return duckdb.connect(str(address.path), read_only=not write)
        except duckdb.Error as error:
            if write and _IN_ANOTHER_PROCESS in str(error):  # a writer waits for its turn
                note_waiting(address.label, monitor.seconds - started, monitor)
            elif monitor.seconds > started + CONNECT_SECONDS or not _BUSY.search(str(error)):
                raise ConnectError(
                    f"could not open {address.label}: {error}\nCheck that it is a DuckDB file and "
                    "that nothing has it open for writing. In Python, pass that connection as db."
                ) from error
        monitor.check()
        time.sleep(POLL_SECONDS)
