"""A connection through SQLAlchemy, to a database for which dbsample has no driver of its own."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import sqlalchemy
from sqlalchemy.exc import NoSuchModuleError

from dbsample.common.errors import NotInstalled, UsageError
from dbsample.common.monitor import Monitor
from dbsample.common.redact import redact
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, cannot_connect, connect_in_time

_DIALECT_PACKAGES = {
    "awsathena": "PyAthena",
    "bigquery": "sqlalchemy-bigquery",
    "clickhouse": "clickhouse-sqlalchemy",
    "clickhousedb": "clickhouse-connect",
    "cockroachdb": "sqlalchemy-cockroachdb",
    "databricks": "databricks-sqlalchemy",
    "redshift": "sqlalchemy-redshift",
    "snowflake": "snowflake-sqlalchemy",
    "trino": "trino",
}
# The driver packages that are not named after their module.
_DRIVER_PACKAGES = {"MySQLdb": "mysqlclient", "mysql": "mysql-connector-python"}


@contextmanager
def connect(address: Address, monitor: Monitor) -> Iterator[sqlalchemy.Connection]:
    if isinstance(address.handle, sqlalchemy.Connection):
        if address.handle.closed:
            raise UsageError("the connection given as db is closed: pass an open one.")
        yield address.handle
        return
    with ExitStack() as stack:
        engine = address.handle or _engine(address)
        if address.handle:
            try:  # on this thread, as some pools keep a connection for each
                connection = engine.connect()
            except Exception as error:
                raise cannot_connect(address, getattr(error, "orig", None) or error) from None
        else:
            stack.callback(engine.dispose)
            connection = connect_in_time(address, monitor, engine.connect)
        yield stack.enter_context(connection)


@contextmanager
def errors_unlogged(connection: sqlalchemy.Connection) -> Iterator[None]:
    """If a failed query's cursor cannot close, the pool logs both errors, with any value in them.

    The logger is shared, so the records of other threads pass.
    """
    logger, thread = connection.engine.pool.logger, threading.get_ident()
    logger = logger if isinstance(logger, logging.Logger) else logger.logger

    def passes(record: logging.LogRecord) -> bool:
        return not (record.exc_info and threading.get_ident() == thread)

    logger.addFilter(passes)
    try:
        yield
    finally:
        logger.removeFilter(passes)


@contextmanager
def database_errors(address: Address) -> Iterator[None]:
    """Wrap driver calls only: it catches everything, as drivers raise anything on a bad value."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = getattr(error, "orig", None) or error
        fields = cause.args[0] if cause.args else None  # pg8000 gives those of the protocol
        message = fields.get("M", cause) if isinstance(fields, dict) else cause
        if type(cause).__module__ == "trino.exceptions":  # the str of Trino's errors is a repr
            message = getattr(cause, "message", cause)
        raise DatabaseError(redact(str(message).strip(), address.secrets)) from None


def _engine(address: Address) -> sqlalchemy.Engine:
    url = address.url
    assert url
    host, port = url.host_and_port
    parts = url.user or None, url.password or None, host or None, port, url.database or None
    try:
        engine = sqlalchemy.create_engine(sqlalchemy.URL.create(url.scheme, *parts, url.options))
    except NoSuchModuleError:
        if package := _DIALECT_PACKAGES.get(url.scheme.partition("+")[0]):
            raise NotInstalled(
                f"{url.scheme} needs its dialect. Install it with: pip install {package}"
            ) from None
        raise UsageError(
            f"{url.scheme}:// is no kind of database that dbsample or SQLAlchemy knows. Check its "
            "spelling, or install its SQLAlchemy dialect."
        ) from None
    except ImportError as error:
        module = (error.name or url.scheme.rpartition("+")[2]).partition(".")[0]
        raise NotInstalled(
            f"{url.scheme} needs the driver {module} ({error}). "
            f"Install it with: pip install {_DRIVER_PACKAGES.get(module, module)}"
        ) from None
    except Exception as error:
        raise cannot_connect(address, error) from None
    if engine.dialect.is_async:
        raise UsageError(f"{url.scheme} is an asynchronous driver: name a synchronous one.")
    return engine
