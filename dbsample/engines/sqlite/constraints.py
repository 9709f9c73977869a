"""The constraints of SQLite's tables."""

import re
from collections.abc import Callable, Collection
from typing import Any

from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import Constraints, Evaluator
from dbsample.engines.base.create_statements import CreateReader
from dbsample.engines.base.dialect import Table, ascii_lower
from dbsample.engines.sqlite.dialect import SqliteDialect, affinity

_DIALECT = SqliteDialect()
_STATEMENTS = "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL"
_ROWIDS = """
SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
WHERE t.type = 'table' AND t.rootpage > 0 AND c.pk
  AND NOT EXISTS (SELECT 1 FROM pragma_index_list(t.name) WHERE origin = 'pk')"""
_UNIQUE_INDEX = re.compile(r"(?i)CREATE\s+UNIQUE\b")
_NOT_UNDERSTOOD = re.compile(r"no such |syntax error|too many |too large|misuse of")
# A cast gives an expression a column's affinity. It must not change a value.
_KEPT_BY_A_CAST = {
    "INTEGER": (Kind.INTEGER, Kind.BOOLEAN),
    "NUMERIC": (Kind.INTEGER, Kind.BOOLEAN, Kind.DECIMAL, Kind.FLOAT),
    "REAL": (Kind.FLOAT, Kind.INTEGER),
    "TEXT": (Kind.TEXT,),
}


def read(query: Callable[[str], list[Any]], tables: Collection[Table]) -> dict[Table, Constraints]:
    readers = {
        ascii_lower(table.name): CreateReader(_DIALECT.rules.syntax, _DIALECT.quote)
        for table in tables
    }
    for kind, name, table, sql in query(_STATEMENTS):
        if (reader := readers.get(ascii_lower(table))) and kind == "table":
            reader.add_table(sql)
        elif reader and _UNIQUE_INDEX.match(sql):
            reader.add_unique_index(name, sql)
    for table, column in query(_ROWIDS):
        if reader := readers.get(ascii_lower(table)):
            reader.found.counters.add(column)
    for found in (reader.found for reader in readers.values()):
        found.case_blind = {c for c, name in found.collations.items() if name.upper() != "BINARY"}
    return {table: readers[ascii_lower(table.name)].found for table in tables}


class SqliteEvaluator(Evaluator):
    dialect = _DIALECT

    def __init__(self, query: Callable[[str], list[Any]]) -> None:
        self._query = query

    def run(self, sql: str) -> list[Any]:
        return self._query(sql)

    def blames_a_value(self, error: DatabaseError) -> bool:
        return error.code == "SQLITE_ERROR" and not _NOT_UNDERSTOOD.search(str(error))

    def _typed(self, sql: str, column: Column) -> str:
        assert column.native
        if column.type.kind in _KEPT_BY_A_CAST.get(kind := affinity(column.native.sql), ()):
            sql = f"CAST({sql} AS {kind})"
        collation = column.native.collation
        return f"{sql} COLLATE {self.dialect.quote(collation)}" if collation else sql
