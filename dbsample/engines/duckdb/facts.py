"""What DuckDB's catalog and plan tell of a query that is to be probed by `rowid`."""

import re
from collections.abc import Sequence

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.facts import (
    INTEGER,
    AddressedByKey,
    AddressedTable,
    Code,
    Facts,
    TableFacts,
)
from dbsample.engines.duckdb.connection import DuckdbConnection
from dbsample.engines.duckdb.plans import calls_a_volatile_function, steps_of
from dbsample.sql.select import Name

_SIMPLE_STEP = re.compile(r"\w+_SCAN|PROJECTION|FILTER|ORDER_BY|\w+_JOIN|EMPTY_RESULT")
# A name that several schemas have is left alone, as the search path would have to decide.
_TABLES = """
SELECT table_oid FROM duckdb_tables() WHERE lower(table_name) = lower($1)
UNION ALL SELECT NULL FROM duckdb_views() WHERE lower(view_name) = lower($1)"""
_KEYS = """
SELECT constraint_column_names FROM duckdb_constraints()
WHERE table_oid = ? AND constraint_type IN ('PRIMARY KEY', 'UNIQUE')"""
_OWN_FILE = """
SELECT 1 FROM duckdb_tables() JOIN duckdb_databases() USING (database_oid)
WHERE table_oid = ? AND type = 'duckdb'"""


class DuckdbFacts(Facts):
    def __init__(self, connection: DuckdbConnection) -> None:
        self._connection = connection

    def relation(self, name: Name, *, only: bool) -> TableFacts:
        run = self._connection.run
        found = run(_TABLES, name[-1].text)
        if len(found) != 1 or not run(_OWN_FILE, oid := found[0][0]):
            raise Unsupported("it is a view or a file, or several tables have its name")
        columns = run(
            "SELECT column_name, data_type FROM duckdb_columns() WHERE table_oid = ?", oid
        )
        labels = {column: _label(type) for column, type in columns}
        return TableFacts(oid, labels, [key for (key,) in run(_KEYS, oid)])

    def addressed_table(self, name: Name, table: TableFacts, *, only: bool) -> AddressedTable:
        if "rowid" in map(str.lower, table.labels):
            raise Unsupported("a column hides its rowid")
        sql = self._connection.dialect.spell(name)
        [[last]] = self._connection.run(f"SELECT max(rowid) FROM {sql}")
        return _Rowids("rowid", 0, last, rows_a_probe=200)

    def check_code(self, code: Code) -> None:
        if code.calls:  # a macro can stand for anything, so the plan is asked
            if not all(map(_SIMPLE_STEP.fullmatch, steps_of(self._connection, code.sql))):
                raise Unsupported("it has an aggregate or a set-returning function")
            if calls_a_volatile_function(self._connection, code.sql):
                raise Unsupported("it calls a volatile function")


class _Rowids(AddressedByKey):
    batch = 50_000

    def restriction_sql(self, alias: str, addresses: Sequence[int]) -> str:
        """As a join, only the blocks with these rows are read. A plain list would read all."""
        listed = ",".join(map(str, addresses))
        return f"{alias}.rowid IN (SELECT unnest('[{listed}]'::BIGINT[]))" if listed else "1 = 0"


def _label(type: str) -> str | None:
    """Text is left out, as the catalog does not tell its collation."""
    if re.fullmatch("TINYINT|SMALLINT|INTEGER|BIGINT", type):
        return INTEGER
    return type if re.fullmatch(r"U[A-Z]*INT(EGER)?|UUID|DATE", type) else None
