"""Large objects, whose bytes lie outside of the rows that name them by an `oid` or `oid[]`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import md5
from typing import Any

from dbsample.common.errors import OutputError
from dbsample.common.monitor import Incomplete
from dbsample.data.blocks import Block, in_runs
from dbsample.data.frame import Column, Notify
from dbsample.data.spool import Spool
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.definitions import ObjectPart
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.oids import oid_array, oids_sql
from dbsample.sql.batches import batched

Query = Callable[[str], list[Any]]

_PART = 1_000_000  # bytes
_AT_ONCE = 5000
_EXISTING = """
SELECT oid, pg_catalog.pg_has_role(lomowner, 'USAGE')
  OR pg_catalog.current_setting('lo_compat_privileges')::bool OR EXISTS (
    SELECT FROM pg_catalog.aclexplode(lomacl) WHERE privilege_type = 'SELECT'
      AND (grantee = 0 OR pg_catalog.pg_has_role(grantee, 'USAGE')))
FROM pg_catalog.pg_largeobject_metadata WHERE oid = ANY('{{{}}}') ORDER BY 1"""
_NAMING = """
WITH RECURSIVE types(id, is_array) AS (
  SELECT 'oid'::regtype::oid, false
  UNION SELECT t.oid, is_array OR typelem = id FROM types
  JOIN pg_type t ON id IN (typbasetype, typelem) AND t.oid <> 'oidvector'::regtype
) SELECT format(CASE WHEN is_array THEN 'unnest(%I)' ELSE '%I' END, attname),
  CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END || attrelid::regclass, attrelid = ANY({tables})
FROM pg_attribute JOIN types ON id = atttypid JOIN pg_class c ON c.oid = attrelid
WHERE c.oid >= 16384 AND relkind IN ('r', 'p') AND NOT relispartition AND relpersistence <> 't'
  AND attnum > 0"""


def may_name_objects(column: Column) -> bool:
    native = column.native
    return bool(native and {native.sql, native.plain} & {"oid", "oid[]"})


def _numbers(texts: Iterable[str | None]) -> Iterator[str]:
    """The numbers in values of `oid` or `oid[]`. An array's bounds stand before an equals sign."""
    for text in texts:
        yield from re.findall("[0-9]+", (text or "").rpartition("=")[2])


def read(
    query: Query, scan: DerivedQueries, column: Column, label: str, spool: Spool, notify: Notify
) -> list[Block]:
    """The parts of the objects that the column names, each object's in their order."""
    blocks, hidden = [], []
    for some in batched(dict.fromkeys(_numbers(column.present)), _AT_ONCE):
        found = query(_EXISTING.format(",".join(some)))
        hidden += [oid for oid, may_read in found if may_read != "t"]
        oids, start = [oid for oid, may_read in found if may_read == "t"], 0
        while oids:
            sql = (
                f"SELECT o, {start}, pg_catalog.lo_get(o, {start}, {_PART}) "
                f"FROM unnest('{{{','.join(oids)}}}'::oid[]) o"
            )
            oids, start = [], start + _PART
            with scan.cells(sql, 3) as runs:
                for cells in runs:
                    blocks.append(Block(cells, spool))
                    parts = zip(cells[0], cells[2], strict=True)
                    oids += [oid for oid, data in parts if len(data) // 2 > _PART]
    if hidden:
        notify(
            Incomplete(
                f"{len(hidden):,} large objects of {label} are not copied, as your role may not "
                f"read them. For each, ask for: GRANT SELECT ON LARGE OBJECT {hidden[0]} TO ..."
            )
        )
    return blocks


def write(
    connection: PostgresConnection,
    parts: Callable[[], Iterable[ObjectPart]],
    replaced: Sequence[Table],
) -> None:
    """An object that the target has under the same number is kept if its bytes are the same.

    Otherwise it is replaced, if the `replaced` tables name it and no other does.
    """
    query = connection.run
    oids = (oid for oid, start, _ in parts() if start == "0")
    there = {
        row[0] for s in batched(oids, _AT_ONCE) for row in query(_EXISTING.format(",".join(s)))
    }
    differing = set()
    for oid, start, data in parts() if there else ():
        if oid in there:
            [[digest]] = query(f"SELECT md5(pg_catalog.lo_get({oid}, {start}, {_PART}))")
            if digest != md5(bytes.fromhex(data[2:]), usedforsecurity=False).hexdigest():
                differing.add(oid)
    old = _only_named_by(connection, replaced, differing) if differing and replaced else set()
    for oid in sorted(differing):
        if oid not in old:
            raise OutputError(
                f"the target has a large object {oid} with other bytes than the source's. Load "
                "into an empty database, or remove that object with lo_unlink."
            )
        query(f"SELECT pg_catalog.lo_unlink({oid})")
    kept = there - differing
    new = (part for part in parts() if part.oid not in kept)
    for some in in_runs(PostgresDialect().large_objects_sql(new)):
        query(";".join(some))


def _only_named_by(
    connection: PostgresConnection, tables: Sequence[Table], oids: set[str]
) -> set[str]:
    """Those of the objects that these tables name, and no other that the role can read."""
    own, others = set[str](), set[str]()
    for value, table, is_own in connection.run(_NAMING.format(tables=oids_sql(tables))):
        found = connection.ask(
            f"SELECT DISTINCT o FROM (SELECT {value} FROM {table}) named(o) "
            f"WHERE o::oid = ANY({oid_array(oids)})",
            keep=False,
        )
        (own if is_own == "t" else others).update(oid for (oid,) in found or ())
    return own - others
