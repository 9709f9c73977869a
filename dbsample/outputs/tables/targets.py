"""Finding and opening a database that is to be written."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace

from dbsample.common.errors import ConnectError, Error, OutputError, QueryError, UsageError, marked
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.engines import ENGINES
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.base.source import Source
from dbsample.engines.base.target import Target
from dbsample.engines.lookup import find_database
from dbsample.outputs import files

_TIDYING_SECONDS = 30


class Rollback(Exception):
    """Raised to leave a target without committing."""


def find_target(db: object, source: Address) -> Address:
    """`db`, or else the source's database, if dbsample can keep a table in it."""
    address = source if db is None else find_database(db)
    if address.data:
        raise UsageError(
            f"the source is no database: name one for the table with {option('--into-db')}."
        )
    if address.in_memory:
        raise UsageError(
            f"{address.label} lives in memory, so a table there would be lost. Write a file with "
            f"{option('-o')}, or name another database with {option('--into-db')}."
        )
    ENGINES[address.engine].target()  # this raises if the engine takes no tables
    return address


@contextmanager
def open_target(
    address: Address,
    monitor: Monitor,
    what: str,
    *,
    may_create: bool,
    creates_database: bool = False,
) -> Iterator[Target]:
    """A transaction. A file or a database that it creates stays only if the block succeeds."""
    create = False
    try:
        with ExitStack() as stack:
            if may_create and (file := address.file_to_create):
                path = stack.enter_context(files.staged_database(file))
                address, create = replace(address, path=path), True
            target = ENGINES[address.engine].target()
            try:
                session = stack.enter_context(target.open(address, monitor, create=create))
            except ConnectError as error:
                if not (creates_database and (missing := target.missing_database(address, error))):
                    raise
                stack.enter_context(_creating(target, *missing, monitor, error))
                session = stack.enter_context(target.open(address, monitor, create=create))
            yield session
    except OutcomeUnknown as error:
        raise OutputError(f"could not finish writing {what} in {address.label}: {error}") from error
    except DatabaseError as error:
        raise OutputError(
            f"could not write {what} in {address.label}: {error}\n"
            "Nothing was changed. Fix that, or write somewhere else."
        ) from error


@contextmanager
def _creating(
    target: type[Target], server: Address, name: str, monitor: Monitor, cause: ConnectError
) -> Iterator[None]:
    try:
        is_ours = target.create_database(server, name, monitor)
    except (ConnectError, DatabaseError) as error:
        why = str(error).partition("\n")[0]
        raise ConnectError(f"{marked(cause)} It could not be created either: {why}") from None
    try:
        yield
    except BaseException as error:
        if is_ours and not isinstance(error, OutcomeUnknown):
            with suppress(Error, DatabaseError):
                target.drop_empty_database(server, name, Monitor(_TIDYING_SECONDS))
        raise
    if is_ours:
        monitor.notify(f'the database "{name}" was created')


@contextmanager
def reading(target: Target, address: Address, monitor: Monitor) -> Iterator[Source]:
    """A source within the target's session, which so sees what has not been committed yet."""
    try:
        session = replace(address, handle=target.driver)
        with ENGINES[address.engine].source().open(session, monitor) as source:
            yield source
    except (ConnectError, QueryError) as error:
        raise DatabaseError(f"its rows could not be read: {marked(error)}") from error
