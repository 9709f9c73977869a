"""Creating a target database that does not exist."""

import re
from dataclasses import replace

from dbsample.common.errors import ConnectError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.postgres.connection import connect

_MISSING = re.compile(r'database "(.*)" does not exist')
_MADE_MEANWHILE = ("42P04", "23505")


def missing_database(address: Address, error: ConnectError) -> tuple[Address, str] | None:
    """Only one that the address names, and not libpq's default of the user's name."""
    url, found = address.url, _MISSING.search(str(error))
    if address.handle or not (url and found):
        return None
    options = {k: v for k, v in url.options.items() if k not in ("dbname", "database")}
    if not url.database and options == url.options:
        return None
    return replace(address, url=replace(url, database="postgres", options=options)), found[1]


def create_database(server: Address, name: str, monitor: Monitor) -> bool:
    with connect(server, monitor) as connection:
        try:
            connection.run(f"CREATE DATABASE {connection.dialect.quote(name)}")
        except DatabaseError as error:
            if error.code not in _MADE_MEANWHILE:
                raise
            return False
    return True


def drop_empty_database(server: Address, name: str, monitor: Monitor) -> None:
    """The server refuses while another session is in it."""
    assert server.url
    with connect(replace(server, url=replace(server.url, database=name)), monitor) as connection:
        if connection.run("SELECT FROM pg_class WHERE oid >= 16384 LIMIT 1"):
            return
    with connect(server, monitor) as connection:
        connection.run(f"DROP DATABASE {connection.dialect.quote(name)}")
