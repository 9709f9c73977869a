"""Probing a PostgreSQL table by `ctid`. Each visible row of a heap has exactly one."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from dbsample.engines.base.capabilities import (
    Addresses,
    DerivedQueries,
    IsAView,
    Unsupported,
)
from dbsample.engines.base.scan import RawRow
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.sql.statement import Statement

_PAGE_HEADER, _LEAST_ROW = 24, 28  # bytes; the latter is a row's header and its line pointer
# The sizes are read after the snapshot was taken, so every row that it sees lies within them.
_HEAPS = """
WITH RECURSIVE tree(id, leaving) AS (
  SELECT {table}::regclass::oid, false
  UNION
  SELECT inhrelid, coalesce((to_jsonb(i) ->> 'inhdetachpending')::boolean, false)
  FROM pg_catalog.pg_inherits i JOIN tree ON inhparent = id AND {with_heirs}
)
SELECT id::regclass::text, pg_catalog.pg_relation_size(id) / current_setting('block_size')::int,
  current_setting('block_size'),
  CASE
    WHEN relkind = 'v' THEN 'it is a view'
    WHEN relkind <> 'p' AND (relkind NOT IN ('r', 'm') OR amname IS DISTINCT FROM 'heap')
      THEN id::regclass || ' is not stored as an ordinary heap'
    WHEN leaving OR (relpersistence = 't' AND id <> {table}::regclass)
      THEN 'not every session sees ' || id::regclass || ' as a part of it'
    WHEN NOT pg_catalog.has_table_privilege(id, 'SELECT')
      THEN 'your role lacks SELECT on the whole of ' || id::regclass
    WHEN pg_catalog.row_security_active(id) AND (SELECT count(*) > 1 FROM tree)
      THEN 'it has both partitions and row-level security'
    WHEN current_setting('transaction_isolation') LIKE 'read%'
      THEN 'the caller''s transaction does not keep one snapshot'
  END
FROM tree JOIN pg_catalog.pg_class c ON c.oid = id LEFT JOIN pg_catalog.pg_am a ON a.oid = relam
ORDER BY id"""
# Extensions such as Citus and TimescaleDB keep rows outside the heap, and show only in the plan.
_ELSEWHERE = re.compile(r'"Node Type": "[^"]*(Custom|Foreign|Motion|Remote)')


class HeapLayout:
    """Every slot of every page of a table and its partitions, numbered through."""

    def __init__(
        self, connection: PostgresConnection, table_sql: str, *, only: bool = False
    ) -> None:
        table = connection.dialect.string(table_sql)
        rows = connection.run(_HEAPS.format(table=table, with_heirs=not only))
        if reason := next((row[3] for row in rows if row[3]), None):
            raise (IsAView if reason == "it is a view" else Unsupported)(reason)
        if _ELSEWHERE.search(connection.run(f"EXPLAIN (FORMAT json) TABLE {table_sql}")[0][0]):
            raise Unsupported("an extension stores its rows")
        self.names = [row[0] for row in rows]
        self._first_pages = [0, *accumulate(int(row[1]) for row in rows)]
        self._slots = (int(rows[0][2]) - _PAGE_HEADER) // _LEAST_ROW
        self.pages = self._first_pages[-1]
        self.count = self.pages * self._slots

    def places(self, addresses: Sequence[int]) -> dict[int, list[str]]:
        """The addresses as values of `ctid`, grouped by the index of their heap."""
        slots = self._slots
        if len(self.names) == 1:
            return {0: [f"({a // slots},{a % slots + 1})" for a in addresses]}
        by_heap = defaultdict(list)
        for address in addresses:
            page, slot = divmod(address, slots)
            heap = bisect_right(self._first_pages, page) - 1
            by_heap[heap].append(f"({page - self._first_pages[heap]},{slot + 1})")
        return by_heap

    def address(self, heap: int, place: str) -> int:
        page, _, slot = place[1:-1].partition(",")
        return (self._first_pages[heap] + int(page)) * self._slots + int(slot) - 1


def places_sql(places: Sequence[str]) -> str:
    return f"""'{{"{'","'.join(places)}"}}'::tid[]""" if places else "'{}'::tid[]"


class Heaps(Addresses):
    def __init__(
        self, connection: PostgresConnection, scan: DerivedQueries, statement: Statement
    ) -> None:
        dialect = connection.dialect
        self._layout = layout = HeapLayout(connection, statement.table_sql)
        self.scan = self._table = scan
        self._condition = statement.condition
        # A partition stands in for its table, whose order of columns it need not share.
        alias = f" AS {dialect.spell(statement.table[-1:])}" if len(layout.names) > 1 else ""
        self._heaps = [f"ONLY {name}{alias}" for name in layout.names]
        self._columns = "".join(f"{dialect.quote(name)}, " for name in scan.names)
        self.scan_cost, self.count = layout.pages, layout.count

    def rows_at(self, addresses: Sequence[int]) -> dict[int, RawRow]:
        selects = (
            f"SELECT {self._columns}{heap}, ctid FROM {self._heaps[heap]} "
            f"WHERE ctid = ANY({places_sql(places)}) AND ({self._condition})"
            for heap, places in self._layout.places(addresses).items()
        )
        width = len(self._table.names)
        rows: dict[int, RawRow] = {}
        with self._table.derived(" UNION ALL ".join(selects), width + 2) as self.scan:
            for batch in self.scan.batches([width, width + 1]):
                found = map(self._layout.address, map(int, batch.present(0)), batch.present(1))
                rows.update(zip(found, map(batch.row_at, range(batch.size)), strict=True))
        return rows
