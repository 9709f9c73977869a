"""Creating a target database that does not exist."""

from dataclasses import replace

from dbsample.common.errors import ConnectError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.mysql.connection import connect


def missing_database(address: Address, error: ConnectError) -> tuple[Address, str] | None:
    url = address.url
    if address.handle or not (url and url.database and "Unknown database" in str(error)):
        return None
    return replace(address, url=replace(url, database="information_schema")), url.database


def create_database(server: Address, name: str, monitor: Monitor) -> bool:
    """It gets the server's collation, unless that cannot hold all of Unicode."""
    with connect(server, monitor) as connection:
        is_unicode = connection.run("SELECT @@character_set_server") == [["utf8mb4"]]
        charset = "" if is_unicode else " CHARACTER SET utf8mb4"
        connection.run(f"CREATE DATABASE IF NOT EXISTS {connection.dialect.quote(name)}{charset}")
        return not connection.warning_count


def drop_empty_database(server: Address, name: str, monitor: Monitor) -> None:
    with connect(server, monitor) as connection:
        if not connection.catalog("table_name", "tables", name):
            connection.run(f"DROP DATABASE {connection.dialect.quote(name)}")
