"""Whether a SQLite table can be probed by its rowid."""

from collections.abc import Sequence
from operator import itemgetter

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.dialect import ascii_lower
from dbsample.engines.sqlite.connection import SqliteConnection
from dbsample.engines.sqlite.dialect import rowid_beside
from dbsample.sql.statement import Statement


def rowid_of(connection: SqliteConnection, statement: Statement, columns: Sequence[str]) -> str:
    *schema, name = (ascii_lower(part.text) for part in statement.table)
    found = [
        (row[0] != "temp", row[2], row[4])
        for row in connection.run("PRAGMA table_list")  # no rows before SQLite 3.37
        if ascii_lower(row[1]) == name and schema in ([], [ascii_lower(row[0])])
    ]
    if not found or min(found, key=itemgetter(0))[1:] != ("table", 0):
        raise Unsupported("it is a view, a virtual table or one WITHOUT ROWID")
    if rowid := rowid_beside(columns):
        return rowid
    raise Unsupported("its columns hide its rowid")
