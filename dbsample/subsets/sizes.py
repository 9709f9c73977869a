"""How many rows the source's tables have, and how many bytes."""

from collections.abc import Iterable

from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import Schema
from dbsample.sql.batches import in_batches

_COUNTED = 100_000  # rows; above that, the engine's estimate is taken
_TABLES_A_QUERY = 50


class Sizes(dict[Table, int]):
    """The rows of each table, which are counted when they are first asked for."""

    def __init__(self, source: SubsetSource, dialect: Dialect, schema: Schema) -> None:
        self._source, self._dialect, self._schema = source, dialect, schema
        self.widths: dict[Table, float] = {}  # the bytes of an average row, as text

    def __missing__(self, table: Table) -> int:
        [[count]] = self._source.select(self._count_sql(table)) or [[_COUNTED]]
        return self._learn(table, int(count))

    def count_all(self, tables: Iterable[Table]) -> None:
        """With fewer queries than one for each."""
        for some in in_batches([table for table in tables if table not in self], _TABLES_A_QUERY):
            counts = ", ".join(f"({self._count_sql(table)})" for table in some)
            for row in self._source.select(f"SELECT {counts}") or ():
                for table, count in zip(some, row, strict=True):
                    self._learn(table, int(count))

    def count_unestimated(self) -> None:
        """Count the large tables in full, if the engine has no statistics of them."""
        for table in [table for table, size in self.items() if size == _COUNTED]:
            rows = self._source.select(f"SELECT count(*) FROM {self._rows_sql(table)}")
            self[table] = int(rows[0][0]) if rows else _COUNTED

    @property
    def total(self) -> float:
        """An estimate of the bytes of all tables that were measured."""
        return max(sum(map(self.bytes_of, self)), 1)

    def is_exact(self, table: Table) -> bool:
        return self[table] < _COUNTED

    def bytes_of(self, table: Table, rows: int | None = None) -> float:
        """An estimate, for all of the table's rows or for so many."""
        return self.widths.get(table, 0) * (self.get(table, 0) if rows is None else rows)

    def _learn(self, table: Table, count: int) -> int:
        estimate = self._schema.tables[table].estimated_rows
        self[table] = count if count < _COUNTED else max(count, estimate)
        return self[table]

    def _count_sql(self, table: Table) -> str:
        some = f"SELECT 1 AS one FROM {self._rows_sql(table)} LIMIT {_COUNTED}"
        return f"SELECT count(*) FROM ({some}) t"

    def _rows_sql(self, table: Table) -> str:
        return self._dialect.table_sql(table)
