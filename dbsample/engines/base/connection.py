"""What all connections have in common."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from dbsample.common.errors import ConnectError, UsageError
from dbsample.common.monitor import Monitor
from dbsample.common.passwords import password_prompt
from dbsample.common.privacy import sql_filter
from dbsample.common.redact import redact
from dbsample.engines.base.address import Address
from dbsample.engines.base.remedies import NO_PASSWORD, remedy_for
from dbsample.engines.base.worker import POLL_SECONDS, in_background

T = TypeVar("T")

CONNECT_SECONDS = 10

_log = logging.getLogger("dbsample.sql")
_LOGGED_CHARACTERS = 2000


class DatabaseError(Exception):
    """An error from a database. It is turned into a public one before it reaches the caller."""

    def __init__(self, message: str, *, code: str = "", position: int | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.position = position  # an index into the statement


class OutcomeUnknown(DatabaseError):
    """A write failed in a way that may have changed the target. The message says what to check."""


def log_sql(sql: str) -> None:
    if _log.isEnabledFor(logging.DEBUG):
        more = " ..." if len(sql) > _LOGGED_CHARACTERS else ""
        text = redact(sql)[:_LOGGED_CHARACTERS]
        _log.debug(
            "%s%s", hide(sql[:_LOGGED_CHARACTERS]) if (hide := sql_filter.get()) else text, more
        )


def cannot_connect(address: Address, cause: object) -> ConnectError:
    """Raise it `from None`: a driver's exception may quote the password."""
    reason = str(cause).strip()
    return ConnectError(
        f"could not connect to {address.label}: {redact(reason, address.secrets)}\n"
        f"{remedy_for(reason, address.engine)}"
    )


def connect_in_time(
    address: Address, monitor: Monitor, connect: Callable[[], T], seconds: float = CONNECT_SECONDS
) -> T:
    """Run `connect` in a thread, as drivers' own timeouts miss name look-ups and silent servers."""
    give_up = monitor.seconds + seconds + 2  # lets a driver's timeout, and its message, come first
    outcome: Future[Any] = in_background(connect)
    try:
        while not wait([outcome], POLL_SECONDS).done:
            monitor.check()
            if monitor.seconds > give_up:
                raise cannot_connect(address, f"no answer in {seconds:g} s")
    except BaseException:
        outcome.add_done_callback(lambda late: late.exception() or late.result().close())
        raise
    if isinstance(error := outcome.exception(), MemoryError):
        raise error
    if error:
        raise cannot_connect(address, getattr(error, "orig", None) or error) from None
    connection: T = outcome.result()
    return connection


def log_in(
    address: Address, monitor: Monitor, connect: Callable[[str | None], T], seconds: float
) -> T:
    """Connect. If the server wants a password and there is a prompt, ask and connect again."""
    try:
        return connect_in_time(address, monitor, partial(connect, None), seconds)
    except ConnectError as error:
        if not ((ask := password_prompt.get()) and NO_PASSWORD.search(str(error))):
            raise
    return connect_in_time(address, monitor, partial(connect, ask(address.label)), seconds)


@contextmanager
def borrowed(address: Address) -> Iterator[Any]:
    """The driver's connection behind the caller's engine or connection."""
    handle = address.handle
    if hasattr(handle, "raw_connection"):
        try:
            pooled = handle.raw_connection()
        except Exception as error:
            raise cannot_connect(address, getattr(error, "orig", None) or error) from None
        try:
            yield pooled.driver_connection
        finally:
            pooled.close()
    elif getattr(handle, "closed", False):
        raise UsageError("the connection given as db is closed: pass an open one.")
    else:
        yield handle.connection.driver_connection if hasattr(handle, "engine") else handle


def caller_has_begun(address: Address) -> bool:
    """Whether SQLAlchemy holds a transaction, which the driver may not have started yet."""
    handle = address.handle
    return hasattr(handle, "get_transaction") and handle.get_transaction() is not None
