"""Whether a SQLite table can be probed by its rowid."""

from collections.abc import Sequence

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.dialect import Table, ascii_lower
from dbsample.engines.sqlite.connection import SqliteConnection
from dbsample.engines.sqlite.dialect import rowid_beside
from dbsample.sql.names import Part

_NOT_PLAIN = "it is a view, a virtual table or one WITHOUT ROWID"


def find_table(connection: SqliteConnection, parts: Sequence[Part]) -> tuple[Table, bool]:
    """The ordinary table of this name, and whether it has a rowid."""
    *schema, name = (ascii_lower(part.text) for part in parts)
    found = [
        row
        for row in connection.run("PRAGMA table_list")  # no rows before SQLite 3.37
        if ascii_lower(row[1]) == name and schema in ([], [ascii_lower(row[0])])
    ]
    first = min(found, key=lambda row: row[0] != "temp", default=None)
    if not first or first[2] != "table":
        raise Unsupported(_NOT_PLAIN)
    return Table(first[0], first[1]), not first[4]


def rowid_of(connection: SqliteConnection, parts: Sequence[Part], columns: Sequence[str]) -> str:
    if not find_table(connection, parts)[1]:
        raise Unsupported(_NOT_PLAIN)
    if rowid := rowid_beside(columns):
        return rowid
    raise Unsupported("its columns hide its rowid")
