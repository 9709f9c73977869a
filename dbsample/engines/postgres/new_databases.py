"""Creating a target database that does not exist."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from dbsample.common.errors import ConnectError, Error
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.postgres.connection import connect

_MISSING = re.compile(r'database "(.*)" does not exist')
_MADE_MEANWHILE = ("42P04", "23505")
_TIDYING_SECONDS = 30


def missing_database(address: Address, error: ConnectError) -> tuple[Address, str] | None:
    """Only one that the address names, and not libpq's default of the user's name."""
    url, found = address.url, _MISSING.search(str(error))
    if address.handle or not (url and found):
        return None
    options = {k: v for k, v in url.options.items() if k not in ("dbname", "database")}
    if not url.database and options == url.options:
        return None
    return replace(address, url=replace(url, database="postgres", options=options)), found[1]


@contextmanager
def new_database(server: Address, name: str, monitor: Monitor) -> Iterator[None]:
    with connect(server, monitor) as connection:
        quoted, is_ours = connection.dialect.quote(name), True
        try:
            connection.run(f"CREATE DATABASE {quoted}")
        except DatabaseError as error:
            if error.code not in _MADE_MEANWHILE:
                raise
            is_ours = False
    try:
        yield
    except OutcomeUnknown:
        raise
    except BaseException:
        if is_ours:
            with suppress(Error, DatabaseError):
                _drop_if_empty(server, name, quoted)
        raise


def _drop_if_empty(server: Address, name: str, quoted: str) -> None:
    """The server refuses while another session is in it."""
    assert server.url
    monitor = Monitor(_TIDYING_SECONDS)
    with connect(replace(server, url=replace(server.url, database=name)), monitor) as connection:
        if connection.run("SELECT FROM pg_class WHERE oid >= 16384 LIMIT 1"):
            return
    with connect(server, monitor) as connection:
        connection.run(f"DROP DATABASE {quoted}")
