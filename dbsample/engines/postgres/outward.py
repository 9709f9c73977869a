"""Whether a change to a table can set off something that leaves the database.

No rollback undoes that, and it may lead to the source. PostgreSQL does not record what a
function's body uses, so a body is taken to use everything that it names.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from dbsample.engines.postgres.connection import PostgresConnection

Node = str  # "c" or "f", for a relation or a function, and its OID

_WAYS_OUT = r"""
SELECT 'c' || ftrelid, 'the foreign table ' || ftrelid::regclass FROM pg_foreign_table
UNION ALL
SELECT 'f' || p.oid, 'the function ' || proname FROM pg_proc p JOIN pg_language l ON l.oid = prolang
WHERE p.oid >= 16384 AND (
  NOT lanpltrusted AND lanname NOT IN ('c', 'internal')
  OR concat(probin, ' ', prosrc) ~* 'dblink|\mto\s+program\M'
  OR probin ~ '\m(http|pg_net|pg_background)$')"""
_NAMED = """
SELECT 'f' || oid, proname, prosrc FROM pg_proc WHERE oid >= 16384
UNION ALL SELECT 'c' || oid, relname, '' FROM pg_class
WHERE oid >= 16384 AND relkind IN ('r', 'p', 'v', 'f')"""
_USES = """
SELECT owner, part, CASE refclassid WHEN 'pg_proc'::regclass THEN 'f' ELSE 'c' END || refobjid
FROM (
  SELECT 'c' || tgrelid, 't' || oid, tableoid, oid FROM pg_trigger WHERE tgenabled <> 'D'
  UNION ALL SELECT 'c' || ev_class, 'r' || oid, tableoid, oid FROM pg_rewrite
    WHERE ev_enabled <> 'D'
  UNION ALL SELECT 'c' || adrelid, 'always', tableoid, oid FROM pg_attrdef
  UNION ALL SELECT 'c' || conrelid, 'always', tableoid, oid FROM pg_constraint WHERE contype = 'c'
  UNION ALL SELECT 'f' || oid, 'always', tableoid, oid FROM pg_proc WHERE oid >= 16384
) parts(owner, part, catalog, id) JOIN pg_depend ON classid = catalog AND objid = id
WHERE refclassid IN ('pg_proc'::regclass, 'pg_class'::regclass)
UNION ALL SELECT 'c' || inhparent, 'heir', 'c' || inhrelid FROM pg_inherits
UNION ALL SELECT 'c' || confrelid, 'cascade', 'c' || conrelid FROM pg_constraint
WHERE contype = 'f' AND (confdeltype IN ('c', 'n', 'd') OR confupdtype IN ('c', 'n', 'd'))"""
_WORD = re.compile(r"[\w$]+")
_QUOTED = re.compile(r'(?="([^"\n]{1,63})")')


def names_in(body: str) -> set[str]:
    """All that may be a name in a function's body, also within its strings, in lower case."""
    return {*_WORD.findall(body.lower()), *_QUOTED.findall(body.lower())}


def way_out(
    connection: PostgresConnection, tables: Iterable[str], hooks: Iterable[str]
) -> tuple[str, str] | None:
    """The OID of one of these tables, and what leads out of the database from it.

    Of their own triggers and rules, only `hooks` count: each is "t" or "r", and an OID.
    """
    ways = {row[0]: row[1] for row in connection.run(_WAYS_OUT)}
    if not ways:
        return None
    uses: defaultdict[Node, list[tuple[str, Node]]] = defaultdict(list)
    for owner, part, used in connection.run(_USES):
        if used != owner:
            uses[owner].append((part, used))
    by_name, bodies = defaultdict(list), {}
    for node, name, body in connection.run(_NAMED):
        by_name[name.lower()].append(node)
        bodies[node] = body

    def onward(node: Node) -> Iterator[Node]:
        yield from (used for _, used in uses[node])
        names = names_in(bodies.get(node, ""))
        yield from (named for name in sorted(names) for named in by_name.get(name, ()))

    firing, seen = {"always", *hooks}, set[Node]()
    for table in tables:
        waiting = [used for part, used in uses[f"c{table}"] if part in firing]
        while waiting:
            if (node := waiting.pop()) in ways:
                return table, ways[node]
            if node not in seen:
                seen.add(node)
                if "execute" in names_in(bodies.get(node, "")):
                    return table, f"SQL that is built as it runs, and so {min(ways.values())}"
                waiting += onward(node)
    return None
