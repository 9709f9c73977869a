"""Creating a target database that does not exist."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from dbsample.common.errors import ConnectError, Error
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.mysql.connection import connect

_MADE_MEANWHILE = "1007"
_TIDYING_SECONDS = 30


def missing_database(address: Address, error: ConnectError) -> tuple[Address, str] | None:
    url = address.url
    if address.handle or not (url and url.database and "Unknown database" in str(error)):
        return None
    return replace(address, url=replace(url, database="information_schema")), url.database


@contextmanager
def new_database(server: Address, name: str, monitor: Monitor) -> Iterator[None]:
    """It gets the server's collation, unless that cannot hold all of Unicode."""
    with connect(server, monitor) as connection:
        quoted, is_ours = connection.dialect.quote(name), True
        is_unicode = connection.run("SELECT @@character_set_server") == [["utf8mb4"]]
        try:
            connection.run(f"CREATE DATABASE {quoted}{'' if is_unicode else ' CHARSET utf8mb4'}")
        except DatabaseError as error:
            if error.code != _MADE_MEANWHILE:
                raise
            is_ours = False
    try:
        yield
    except OutcomeUnknown:
        raise
    except BaseException:
        if is_ours:
            tidying = connect(server, Monitor(_TIDYING_SECONDS))
            with suppress(Error, DatabaseError), tidying as connection:
                if not connection.catalog("table_name", "tables", name):
                    connection.run(f"DROP DATABASE {quoted}")
        raise
