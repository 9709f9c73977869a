"""Large objects, whose bytes lie outside of the rows that name them by an `oid`."""

from collections.abc import Callable, Iterable, Sequence
from hashlib import md5
from typing import Any

from dbsample.common.errors import OutputError
from dbsample.common.monitor import Incomplete
from dbsample.data.blocks import Block, in_runs
from dbsample.data.frame import Column, Notify
from dbsample.data.spool import Spool
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.definitions import ObjectPart
from dbsample.engines.postgres.dialect import PostgresDialect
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


def may_name_objects(column: Column) -> bool:
    return bool(column.native and "oid" in (column.native.sql, column.native.plain))


def read(
    query: Query, scan: DerivedQueries, column: Column, label: str, spool: Spool, notify: Notify
) -> list[Block]:
    """The parts of the objects that the column names, each object's in their order."""
    blocks, hidden = [], []
    for some in batched(dict.fromkeys(column.present), _AT_ONCE):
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


def write(query: Query, parts: Callable[[], Iterable[ObjectPart]], replaced: Sequence[str]) -> None:
    """An object that the target has under the same number is kept if its bytes are the same.

    Otherwise it is replaced, if one of the queries in `replaced` gives its number.
    """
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
    old = {oid for sql in replaced for (oid,) in query(sql)} if differing else set()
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
