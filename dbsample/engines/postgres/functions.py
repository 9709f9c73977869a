"""The database's own functions, and which of them call which."""

import json
from collections import defaultdict
from collections.abc import Iterable

from dbsample.engines.postgres.outward import names_in
from dbsample.engines.postgres.sequences import Query

# A function can be made before the tables if its definition uses no table, view or operator.
_FUNCTIONS = """
SELECT p.oid, proname, prosrc,
  (SELECT json_agg(refobjid::text) FROM pg_depend
   WHERE classid = p.tableoid AND objid = p.oid AND refclassid = p.tableoid),
  prokind = 'f' AND lanname IN ('sql', 'plpgsql') AND (prosrc || proname) !~* 'dblink'
  AND NOT EXISTS (
    SELECT FROM pg_depend LEFT JOIN pg_type t ON refclassid = t.tableoid AND refobjid = t.oid
    LEFT JOIN pg_type element ON element.oid = t.typelem
    LEFT JOIN pg_class c ON c.oid = coalesce(element.typrelid, t.typrelid)
    WHERE classid = p.tableoid AND objid = p.oid
      AND (refclassid IN ('pg_class'::regclass, 'pg_operator'::regclass) OR relkind <> 'c'))
FROM pg_proc p JOIN pg_language l ON l.oid = prolang
WHERE p.oid >= 16384 AND NOT EXISTS (
  SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype IN ('e', 'i'))"""


class Functions:
    """The database's functions by their OIDs, except those of extensions."""

    def __init__(self, query: Query) -> None:
        rows, by_name = query(_FUNCTIONS), defaultdict(list)
        for oid, name, *_ in rows:
            by_name[name.lower()].append(oid)
        self._simple = {oid for oid, *_, is_simple in rows if is_simple == "t"}
        self._calls = {
            oid: [
                *json.loads(recorded or "[]"),
                *(called for name in names_in(body) for called in by_name.get(name, ())),
            ]
            for oid, _, body, recorded, _ in rows
        }

    def with_called(self, functions: Iterable[str]) -> set[str]:
        found = set(order := [oid for oid in functions if oid in self._calls])
        for oid in order:
            new = {called for called in self._calls[oid] if called in self._calls} - found
            found |= new
            order += new
        return found

    def portable(self, functions: Iterable[str]) -> set[str]:
        """The functions that can be made without pg_dump, and all that they call."""
        families = (self.with_called([oid]) for oid in functions)
        return {oid for family in families if family <= self._simple for oid in family}
