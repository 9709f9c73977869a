"""Whether a MySQL table can be probed by its primary key."""

from collections.abc import Sequence

from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import (
    Unsupported,
)
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.types import neutral_type
from dbsample.sql.names import Part


def snapshot_table(
    connection: MysqlConnection, name: Sequence[Part], *, one_snapshot: bool
) -> Table:
    """The table of this name, if each statement sees the same rows of it."""
    parts = [part.text for part in name]
    table = Table(
        parts[-2] if len(parts) > 1 else connection.run("SELECT DATABASE()")[0][0] or "", parts[-1]
    )
    if connection.about(table, "tables", "engine") != "InnoDB":
        raise Unsupported("it is a view, or a table that is not InnoDB's and so has no snapshot")
    if not one_snapshot:
        raise Unsupported("the caller's transaction may not keep one snapshot")
    return table


def integer_key(connection: MysqlConnection, table_sql: str) -> str:
    rows = connection.run(f"SHOW KEYS FROM {table_sql} WHERE Key_name = 'PRIMARY'")
    types = {row[0]: row[1] for row in connection.run(f"SHOW COLUMNS FROM {table_sql}")}
    if (
        len(rows) != 1
        or neutral_type(sql := types[rows[0][4]]).kind is not Kind.INTEGER
        or "int" not in sql
    ):
        raise Unsupported("its primary key is not one integer column")
    return connection.dialect.quote(rows[0][4])
