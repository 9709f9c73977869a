"""Keeping migrations from the tables that are read, and noticing one that came first.

A snapshot does not protect a table that is not locked yet: after a rewrite or a TRUNCATE, it reads
as empty. But the snapshot still shows the catalog's old rows, marked by whoever replaced them.
"""

import time
from collections.abc import Sequence

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.oids import oid_array, oids_sql

MIGRATED, LOCKED = "DS001", "55P03"  # The first code is dbsample's own.

_TRIES, _PAUSE_SECONDS = 10, 0.1
_CATALOGS = {
    "pg_class": "oid",
    "pg_attribute": "attrelid",
    "pg_inherits": "inhparent",
    "pg_constraint": "conrelid",
    "pg_index": "indrelid",
    "pg_attrdef": "adrelid",
    "pg_trigger": "tgrelid",
    "pg_rewrite": "ev_class",
}
_MARKS = " UNION ALL ".join(
    f"SELECT xmax FROM pg_catalog.{catalog} WHERE {column} = id"
    for catalog, column in _CATALOGS.items()
)
# A locked relation that the snapshot lacks is newer than it, or the caller has dropped it.
# A row's xmax has 32 bits, so it is counted from the oldest transaction that the snapshot misses.
_CHANGED = f"""
SET LOCAL jit = off;
SELECT id, id::regclass AS name, CASE
  WHEN c.oid IS NULL AND pg_catalog.pg_table_is_visible(id) IS NULL THEN false
  WHEN c.oid IS NULL
  THEN (pg_catalog.pg_identify_object('pg_catalog.pg_class'::regclass, id, 0)).type <> 'index'
  ELSE relkind NOT IN ('i', 'I', 'S') AND EXISTS (
    SELECT FROM ({_MARKS}) marks,
      pg_catalog.txid_snapshot_xmin(pg_catalog.txid_current_snapshot()) oldest,
      LATERAL (SELECT (marks.xmax::text::bigint - oldest) & 4294967295) later(by)
    WHERE CASE WHEN marks.xmax::text <> '0' AND by < 2147483648
      THEN pg_catalog.txid_status(oldest + by) = 'committed' END) END
FROM ({{relations}}) relations(id) LEFT JOIN pg_catalog.pg_class c ON c.oid = id ORDER BY 1"""
_NEWLY_LOCKED = """
SELECT relation FROM pg_catalog.pg_locks WHERE pid = pg_catalog.pg_backend_pid()
  AND relation >= 16384 EXCEPT SELECT unnest({known})"""
_LOCKABLE = """
SELECT c.oid, format('%I.%I', nspname, relname) FROM pg_catalog.pg_class c
JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE c.oid IN (SELECT unnest({tables}))
  AND has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') IS NOT FALSE"""


def check_unchanged(connection: PostgresConnection, relations: str) -> list[str]:
    """Raise if one has changed since the snapshot. `relations` selects the OIDs that it returns."""
    rows = connection.ask(_CHANGED.format(relations=relations), keep=False) or []
    for _, name, has_changed in rows:
        if has_changed == "t":
            what = "a table" if name.isdecimal() else name
            raise DatabaseError(f"a migration changed {what} while it was read", code=MIGRATED)
    return [row[0] for row in rows]


class Holds:
    """The relations that one snapshot has locked, and found unchanged."""

    def __init__(self, connection: PostgresConnection) -> None:
        self._connection = connection
        self._checked: list[str] = []

    def check(self) -> None:
        """Check the relations that were locked since the last check."""
        newly = _NEWLY_LOCKED.format(known=oid_array(self._checked))
        self._checked += check_unchanged(self._connection, newly)

    def take(self, tables: Sequence[Table]) -> None:
        """It never queues: in a deadlock, the server might end the migration and not this run."""
        connection = self._connection
        rows = connection.run(_LOCKABLE.format(tables=oids_sql(tables)))
        named = f"SELECT unnest({oid_array(oid for oid, _ in rows)})"
        lock = f"LOCK TABLE {', '.join(name for _, name in rows)} IN ACCESS SHARE MODE NOWAIT"
        for tries_left in reversed(range(_TRIES if rows else 0)):
            try:
                with connection.savepoint():
                    connection.run(lock)
                break
            except DatabaseError as error:
                # If a table is gone, this raises a clearer error.
                check_unchanged(connection, named)
                if error.code != LOCKED or not tries_left:
                    raise
            time.sleep(_PAUSE_SECONDS)
        self.check()
