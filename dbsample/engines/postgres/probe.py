"""Probing a PostgreSQL table by `ctid`. Each visible row of a heap has exactly one."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from dbsample.engines.base.capabilities import (
    Addresses,
    DerivedQueries,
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
  FROM pg_catalog.pg_inherits i JOIN tree ON inhparent = id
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


class Heaps(Addresses):
    """Every slot of every page of a table and its partitions, numbered through."""

    def __init__(
        self, connection: PostgresConnection, scan: DerivedQueries, statement: Statement
    ) -> None:
        dialect = connection.dialect
        rows = connection.run(_HEAPS.format(table=dialect.string(statement.table_sql)))
        if reason := next((row[3] for row in rows if row[3]), None):
            raise Unsupported(reason)
        if _ELSEWHERE.search(
            connection.run(f"EXPLAIN (FORMAT json) TABLE {statement.table_sql}")[0][0]
        ):
            raise Unsupported("an extension stores its rows")
        self.scan = self._table = scan
        self._condition = statement.condition
        # A partition stands in for its table, whose order of columns it need not share.
        alias = f" AS {dialect.spell(statement.table[-1:])}" if len(rows) > 1 else ""
        self._heaps = [f"ONLY {row[0]}{alias}" for row in rows]
        self._columns = "".join(f"{dialect.quote(name)}, " for name in scan.names)
        self._first_pages = [0, *accumulate(int(row[1]) for row in rows)]
        self._slots = (int(rows[0][2]) - _PAGE_HEADER) // _LEAST_ROW
        self.scan_cost = self._first_pages[-1]
        self.count = self._first_pages[-1] * self._slots

    def rows_at(self, addresses: Sequence[int]) -> dict[int, RawRow]:
        by_heap: defaultdict[int, dict[str, int]] = defaultdict(dict)
        for address in addresses:
            page, slot = divmod(address, self._slots)
            heap = bisect_right(self._first_pages, page) - 1
            by_heap[heap][f"({page - self._first_pages[heap]},{slot + 1})"] = address
        selects = (
            f"SELECT {self._columns}{heap}, ctid FROM {self._heaps[heap]} "
            f"""WHERE ctid = ANY('{{"{'","'.join(places)}"}}'::tid[]) AND ({self._condition})"""
            for heap, places in by_heap.items()
        )
        width, rows = len(self._table.names), {}
        with self._table.derived(" UNION ALL ".join(selects), width + 2) as self.scan:
            for batch in self.scan.batches([width, width + 1]):
                for index, place in enumerate(batch.present(1)):
                    rows[by_heap[int(batch.present(0)[index])][place]] = batch.row_at(index)
        return rows
