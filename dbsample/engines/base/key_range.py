"""Probing a table by an integer key: SQLite's rowid, or a primary key in MySQL."""

from collections.abc import Sequence

from dbsample.engines.base.capabilities import (
    Addresses,
    DerivedQueries,
)
from dbsample.engines.base.scan import RawRow
from dbsample.sql.batches import KEYS_A_QUERY, in_batches
from dbsample.sql.statement import Statement

_ROWS_A_PROBE = 50  # a scan passes over this many rows in the time of one probe


class KeyRange(Addresses):
    def __init__(self, scan: DerivedQueries, statement: Statement, key: str) -> None:
        self.scan = self._table = scan
        self._statement = statement
        self._key = key
        ends = (f"(SELECT {end}({key}) FROM {statement.table_sql}) + 0" for end in ("min", "max"))
        with scan.derived(f"SELECT {', '.join(ends)}", 2) as found:
            [([low], [high])] = [batch.columns for batch in found.batches([0, 1])]
        self._low = int(low or 0)
        self.count = int(high) - self._low + 1 if high else 0
        self.scan_cost = self.count // _ROWS_A_PROBE

    def rows_at(self, addresses: Sequence[int]) -> dict[int, RawRow]:
        statement, width, rows = self._statement, len(self._table.names), {}
        for some in in_batches(addresses, KEYS_A_QUERY):
            keys = ", ".join(str(self._low + a) for a in some)
            sql = (
                f"SELECT {statement.columns}, {self._key} + 0 FROM {statement.table_sql} "
                f"WHERE {self._key} IN ({keys}) AND ({statement.condition})"
            )
            with self._table.derived(sql, width + 1) as self.scan:
                for batch in self.scan.batches([width]):
                    for index, key in enumerate(batch.present(0)):
                        rows[int(key) - self._low] = batch.row_at(index)
        return rows
