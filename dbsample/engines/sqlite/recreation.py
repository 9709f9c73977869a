"""Dropping what a new schema replaces, within the transaction that makes it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table, ascii_lower
from dbsample.engines.base.recreation import Renewal, Thing

Query = Callable[[str], list[Any]]

_THINGS = """
SELECT type, name, CASE WHEN type IN ('index', 'trigger') THEN tbl_name ELSE '' END
FROM sqlite_master WHERE name NOT LIKE 'sqlite!_%' ESCAPE '!'
UNION ALL SELECT 'column', c.name, t.name FROM sqlite_master t, pragma_table_xinfo(t.name) c
WHERE t.type = 'table' AND t.rootpage > 0 AND t.name NOT LIKE 'sqlite!_%' ESCAPE '!'"""


def inventory(query: Query) -> list[Thing]:
    shadows = {row[1] for row in query("PRAGMA main.table_list") if row[2] == "shadow"}
    things = (Thing(kind, "main", name, table) for kind, name, table in query(_THINGS))
    return [thing for thing in things if (thing.table or thing.name) not in shadows]


@contextmanager
def recreating(query: Query, dialect: Dialect, renewal: Renewal) -> Iterator[None]:
    """A view that the new tables break is dropped too, as it would fail every later ALTER TABLE."""
    things, old = inventory(query), set(renewal.tables)
    views = [
        thing.name
        for thing in things
        if thing.kind == "view" and _works(query, dialect, thing.name)
    ]
    for kind, schema, name, table in things:
        is_taken = Table(schema, ascii_lower(name)) in renewal.names
        # A caller's connection may enforce keys, and its cascades would set off a trigger.
        goes_anyway = kind == "trigger" and Table(schema, table) in old
        if goes_anyway or (kind == "view" and (is_taken or Table(schema, name) in old)):
            query(f"DROP {kind} IF EXISTS main.{dialect.quote(name)}")
    for each in renewal.tables:
        query(f"DROP TABLE IF EXISTS {dialect.table_sql(each)}")
    yield
    for name in views:
        if not _works(query, dialect, name):
            query(f"DROP VIEW IF EXISTS main.{dialect.quote(name)}")


def _works(query: Query, dialect: Dialect, name: str) -> bool:
    try:
        query(f"EXPLAIN SELECT * FROM main.{dialect.quote(name)}")
    except DatabaseError:
        return False
    return True
