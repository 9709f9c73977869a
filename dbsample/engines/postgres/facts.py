"""What PostgreSQL's catalog tells of a query that is to be probed."""

import json
from collections.abc import Sequence
from contextlib import AbstractContextManager

from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.facts import INTEGER, AddressedTable, Code, Facts, TableFacts, View
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.probe import HeapLayout, places_sql
from dbsample.sql.select import Name

# A key counts if it is whole, checked at once, and compares as its columns do.
_RELATION = f"""
SELECT c.oid, relkind, relrowsecurity, relhassubclass AND relkind <> 'p',
  CASE relkind WHEN 'v' THEN pg_catalog.pg_get_viewdef(c.oid) END,
  reloptions::text ~* 'security_barrier=(t|y|on|1)',
  (SELECT json_agg(json_build_array(attname, CASE
      WHEN atttypid IN (20, 21, 23) THEN '{INTEGER}'
      WHEN atttypid IN (25, 1043) AND collisdeterministic THEN 'text'
      ELSE atttypid || ' ' || attcollation END) ORDER BY attnum)
    FROM pg_catalog.pg_attribute LEFT JOIN pg_catalog.pg_collation l ON l.oid = attcollation
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
  (SELECT json_agg((
      SELECT json_agg(CASE WHEN opcdefault AND attcollation = indcollation[n]
        AND (opcintype IN (atttypid, typbasetype) OR atttypid = 1043 OR typtype = 'e')
        THEN attname END)
      FROM generate_series(0, indnkeyatts - 1) n
      JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = indkey[n]
      JOIN pg_catalog.pg_type t ON t.oid = atttypid
      JOIN pg_catalog.pg_opclass o ON o.oid = indclass[n]))
    FROM pg_catalog.pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indimmediate
      AND indpred IS NULL AND indexprs IS NULL)
FROM pg_catalog.pg_class c WHERE c.oid = {{table}}::regclass"""
# By name, so one overload speaks for all. Operators and casts count if the database defines them.
_CODE = """
SELECT proname || '()', CASE WHEN prokind = 'a' THEN 'an aggregate'
  WHEN proretset THEN 'set-returning' WHEN provolatile = 'v' THEN 'volatile'
  ELSE 'given a whole row' END
FROM pg_catalog.pg_proc WHERE proname = ANY({calls}::name[])
  AND (prokind = 'a' OR proretset OR provolatile = 'v' OR proname = ANY({dotted}::name[]))
UNION ALL
SELECT 'the operator ' || oprname, 'volatile or set-returning'
FROM pg_catalog.pg_operator o JOIN pg_catalog.pg_proc p ON p.oid = oprcode
WHERE o.oid >= 16384 AND (provolatile = 'v' OR proretset)
  AND string_to_array(oprname::text, NULL) <@ {words}::text[]
UNION ALL
SELECT 'a cast to ' || casttarget::regtype, 'volatile'
FROM pg_catalog.pg_cast k JOIN pg_catalog.pg_proc p ON p.oid = castfunc
WHERE k.oid >= 16384 AND provolatile = 'v' AND {words}::text[] && '{{:, cast}}'
LIMIT 1"""


class PostgresFacts(Facts):
    expands_queries = True

    def __init__(self, connection: PostgresConnection) -> None:
        self._connection = connection
        self._dialect = connection.dialect

    def session(self) -> AbstractContextManager[None]:
        return self._connection.savepoint()

    def relation(self, name: Name, *, only: bool) -> TableFacts | View:
        table = self._dialect.string(self._dialect.spell(name))
        [[oid, kind, secured, has_heirs, view, is_barrier, columns, keys]] = self._connection.run(
            _RELATION.format(table=table)
        )
        if is_barrier == "t":
            raise Unsupported(f"{name[-1].text} is a security barrier")
        if view:
            return View(view)
        if kind not in ("r", "p", "m"):
            raise Unsupported(f"{name[-1].text} is not an ordinary table")
        unique = [] if has_heirs == "t" and not only else json.loads(keys or "[]")
        labels = dict(json.loads(columns or "[]"))
        return TableFacts(oid, labels, [key for key in unique if None not in key], secured == "t")

    def addressed_table(self, name: Name, table: TableFacts, *, only: bool) -> AddressedTable:
        layout = HeapLayout(self._connection, self._dialect.spell(name), only=only)
        return _AddressedByCtid(
            layout, "".join(f"{self._dialect.quote(c)}, " for c in table.labels)
        )

    def check_code(self, code: Code) -> None:
        marks = {word for word in code.words if len(word) == 1 or word == "cast"}
        lists = {"calls": code.calls | code.dotted, "dotted": code.dotted, "words": marks}
        arrays = {k: f"ARRAY[{', '.join(map(self._dialect.string, v))}]" for k, v in lists.items()}
        if code.calls or code.dotted or marks - {"*", ",", "."}:
            for what, fault in self._connection.run(_CODE.format(**arrays)):
                raise Unsupported(f"{what} is {fault}")

    def column_names(self, sql: str) -> list[str]:
        result = self._connection.run_single(f"SELECT * FROM ({sql}) q LIMIT 0")
        return [self._connection.decode(result.fname(n) or b"") for n in range(result.nfields)]


class _AddressedByCtid(AddressedTable):
    batch = 50_000

    def __init__(self, layout: HeapLayout, columns: str) -> None:
        self._layout, self._columns = layout, columns
        self.count, self.scan_cost = layout.count, layout.pages

    def address_sql(self, alias: str) -> str:
        return f"{alias}.ctid::text"

    def restriction_sql(self, alias: str, addresses: Sequence[int]) -> str:
        return _at(f"{alias}.ctid", self._layout.places(addresses).get(0, []))

    def address(self, text: str) -> int:
        heap, _, place = text.rpartition(":")
        return self._layout.address(int(heap or 0), place)

    def stand_in_sql(self, column: str, addresses: Sequence[int] | None) -> str | None:
        names = self._layout.names
        if len(names) == 1:
            return None
        filters = dict.fromkeys(range(len(names)), "")
        if addresses is not None:
            places = self._layout.places(addresses) or {0: []}
            filters = {heap: f" WHERE {_at('ctid', some)}" for heap, some in places.items()}
        return " UNION ALL ".join(
            f"SELECT {self._columns}'{heap}:' || ctid::text AS {column} "
            f"FROM ONLY {names[heap]}{where}"
            for heap, where in filters.items()
        )


def _at(ctid: str, places: Sequence[str]) -> str:
    """The subquery hides the list's length from the planner, which would scan for a long one."""
    return f"{ctid} = ANY((SELECT {places_sql(places)})::tid[])"
