"""What SQLite's catalog tells of a query that is to be probed."""

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.facts import (
    INTEGER,
    AddressedByKey,
    AddressedTable,
    Code,
    Facts,
    TableFacts,
)
from dbsample.engines.base.schema import grouped
from dbsample.engines.sqlite.connection import SqliteConnection
from dbsample.engines.sqlite.dialect import SqliteDialect, affinity
from dbsample.engines.sqlite.probe import find_table, rowid_of
from dbsample.sql.create_table import split_create_table, unquoted
from dbsample.sql.select import Name

_DIALECT = SqliteDialect()
_DETERMINISTIC = 0x800
_CLOCK = {"'now'", "current_date", "current_time", "current_timestamp"}
_DATES = {"date", "time", "datetime", "julianday", "unixepoch", "strftime"}
_UNIQUE = """
SELECT i.name, i.origin, c.name, upper(c.coll)
FROM pragma_index_list(?1, ?2) i, pragma_index_xinfo(i.name, ?2) c
WHERE i."unique" AND NOT i.partial AND c."key\""""


class SqliteFacts(Facts):
    def __init__(self, connection: SqliteConnection) -> None:
        self._connection = connection

    def relation(self, name: Name, *, only: bool) -> TableFacts:
        run, (table, _) = self._connection.run, find_table(self._connection, name)
        place = table.name, table.schema
        master = f"{_DIALECT.quote(table.schema)}.sqlite_master"
        [[sql]] = run(
            f"SELECT sql FROM {master} WHERE type = 'table' AND name = ?", table.name
        ) or [[""]]
        declared = {
            _DIALECT.name_key(unquoted(item.tokens[0].text)): unquoted(item.words[at + 1])
            for item in split_create_table(sql, _DIALECT.rules.syntax).items
            for at, word in enumerate(item.words)
            if word == "COLLATE"
        }
        columns = run("SELECT name, type, pk FROM pragma_table_xinfo(?, ?)", *place)
        collations = {c: declared.get(_DIALECT.name_key(c), "BINARY") for c, _, _ in columns}
        indexes = grouped(run(_UNIQUE, *place))
        keys = [
            [column for column, _ in parts]
            for parts in indexes.values()
            if all(collations.get(column) in ("BINARY", theirs) for column, theirs in parts)
        ]
        primary = [column for column, _, rank in columns if rank]
        if primary and "pk" not in {origin for _, origin in indexes}:  # it is the rowid
            keys.append(primary)
        return TableFacts(table, {c: _label(type, collations[c]) for c, type, _ in columns}, keys)

    def addressed_table(self, name: Name, table: TableFacts, *, only: bool) -> AddressedTable:
        key = rowid_of(self._connection, name, list(table.labels))
        ends = (f"(SELECT {end}({key}) FROM {_DIALECT.spell(name)}) + 0" for end in ("min", "max"))
        return AddressedByKey(key, *self._connection.run(f"SELECT {', '.join(ends)}")[0])

    def check_code(self, code: Code) -> None:
        if code.words & _CLOCK or any(f"{name}()" in code.sql.lower() for name in _DATES):
            raise Unsupported("it reads the clock, which moves between statements")
        scalars = "SELECT name, flags FROM pragma_function_list WHERE type = 's'"
        for name, flags in self._connection.run(scalars) if code.calls else ():
            if name in code.calls and not flags & _DETERMINISTIC:
                raise Unsupported(f"{name}() is volatile")


def _label(declared: str, collation: str) -> str | None:
    """Between two affinities, `=` converts one side, and so could match '1' and '01'."""
    kind = affinity(declared)
    if declared.upper() == "ANY":  # ANY has no affinity in a STRICT table
        return None
    return INTEGER if (kind, collation) == ("INTEGER", "BINARY") else f"{kind} {collation}"
