"""The output of `pg_dump`, as the statements of a copy.

It is cut into entries at its own comments, so that those which would reach the source, hold a
secret or belong to a schema that is left out can stay behind.
"""

import json
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from dbsample.engines.base.definitions import Ddl, Definitions, Loss
from dbsample.engines.postgres import extensions
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.definitions import finder_sql, foreign_key
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.oids import oid_array
from dbsample.engines.postgres.pg_dump import NoDump
from dbsample.engines.postgres.sequences import Query
from dbsample.sql.lexer import tokens

_DIALECT = PostgresDialect()
_HEADER = re.compile(
    r"--\n-- TOC entry \d+ \(class (\d+) OID (\d+)\)\n(?:-- Dependencies:.*\n)?"
    r"-- Name: (.*); Type: ([A-Z ]+); Schema: (.*); Owner: .*\n--\n"
)
_SETTING = re.compile(r"(?m)^SET default_\w+ = .*;\s*\Z")
_AFTER_THE_ROWS = {
    *("INDEX", "INDEX ATTACH", "CONSTRAINT", "CHECK CONSTRAINT", "FK CONSTRAINT", "STATISTICS"),
    *("TRIGGER", "EVENT TRIGGER", "POLICY", "ROW SECURITY"),
}
_LEFT_BEHIND = {"SERVER", "USER MAPPING", "FOREIGN DATA WRAPPER", "FOREIGN TABLE", "EVENT TRIGGER"}
_DESCRIBING = {"COMMENT", "TABLE ATTACH", "DEFAULT"}
# Without these kinds of object the tables would be wrong, so a target must take them.
_ESSENTIAL = {
    *("TABLE", "TABLE ATTACH", "DEFAULT", "ROW SECURITY"),
    *("CONSTRAINT", "CHECK CONSTRAINT", "FK CONSTRAINT"),
}
_OF_A_TABLE = {*_AFTER_THE_ROWS, *_ESSENTIAL, "RULE"}  # A target's own cannot stand in for these.
# Foreign tables, users of dblink and the given objects, with all that is built on them.
_BUILT_ON = """
WITH RECURSIVE found(catalog, id) AS (
  SELECT 'pg_class'::regclass::oid, ftrelid FROM pg_foreign_table
  UNION SELECT tableoid, oid FROM pg_proc WHERE oid >= 16384 AND (prosrc || proname) ~* 'dblink'
  UNION SELECT classid, objid FROM pg_depend WHERE objid IN (SELECT unnest({given}))
  UNION
  SELECT CASE WHEN ev_type = '1' THEN 'pg_class'::regclass::oid ELSE classid END,
    CASE WHEN ev_type = '1' THEN ev_class ELSE objid END
  FROM found JOIN pg_depend ON refclassid = catalog AND refobjid = id
  LEFT JOIN pg_rewrite r ON classid = r.tableoid AND objid = r.oid
  WHERE classid <> 'pg_class'::regclass
    OR (SELECT relkind FROM pg_class c WHERE c.oid = objid) NOT IN ('r', 'p', 'S')
) SELECT id FROM found UNION SELECT unnest({given})"""
_POLICIES = """
SELECT p.oid, json_agg(rolname) FROM pg_policy p JOIN pg_roles r ON r.oid = ANY(polroles)
GROUP BY 1"""
_MATERIALIZED = "SELECT oid, oid::regclass, relispopulated FROM pg_class WHERE relkind = 'm'"
_FINDERS = f"""
SELECT id, {finder_sql("catalog", "id")}
FROM ROWS FROM (unnest({{catalogs}}), unnest({{ids}})) objects(catalog, id)"""
_UNLESS = "BEGIN {} EXCEPTION WHEN {} THEN END"


class Entry(NamedTuple):
    catalog: str
    oid: str  # 0 for a comment, and for the like that is no object of its own
    name: str
    type: str
    schema: str
    sql: str


def definitions(
    entries: Sequence[Entry],
    connection: PostgresConnection,
    query: Query,
    unneeded: Collection[str],
    omitted: Collection[str],
) -> Definitions:
    """The objects whose OIDs are `unneeded` stay behind: unnamed, if their schema is `omitted`."""
    behind = _built_on(query, unneeded)
    roles = {oid: json.loads(names) for oid, names in query(_POLICIES)}
    finders = _finders(query, entries)
    whole, dropped = Definitions(), set()
    statements, last = whole.before, None  # The last object is None if it stayed behind.
    for entry in entries:
        _, oid, name, type, schema, _ = entry
        statements = whole.after if type in _AFTER_THE_ROWS else statements
        if type == "COMMENT":
            if last is not None and not name.startswith("EXTENSION "):
                statements.append(_comment(entry, last))
        elif type in _DESCRIBING:
            if oid not in behind and (schema, name.split()[0]) not in dropped:
                statements.append(entry.sql)
        elif type in _LEFT_BEHIND or oid in behind or (oid == "0" and (schema, name) in dropped):
            dropped.add((schema, name))
            if type != "USER MAPPING" and schema not in omitted and oid not in unneeded:
                whole.left_out.append(Loss(type.lower(), name))
            last = None
        else:
            statements.append(last := _statement(entry, finders.get(oid, ""), roles.get(oid, [])))
    extensions.add_own_rows(whole.before, connection)
    whole.after += _refreshes(query, [*whole.before, *whole.after])
    return whole


def _statement(entry: Entry, finder: str, roles: Sequence[str]) -> Ddl:
    _, oid, name, type, _, sql = entry
    if type == "FK CONSTRAINT":
        return foreign_key(sql, name)
    if type == "SCHEMA":
        sql = _unless(sql, "duplicate_schema")
    elif roles:
        sql = _unless(sql, "undefined_object")
    is_optional = type not in _ESSENTIAL
    return Ddl(
        sql, type.lower(), name, oid=oid, is_optional=is_optional, finder=finder, roles=roles
    )


def _comment(entry: Entry, last: Ddl) -> Ddl:
    sql = entry.sql
    if entry.name.startswith("SCHEMA "):
        sql = _unless(sql, "insufficient_privilege")
    return Ddl(sql, "comment", entry.name, is_optional=True, part_of=last)


def _built_on(query: Query, oids: Collection[str]) -> set[str]:
    return {oid for (oid,) in query(_BUILT_ON.format(given=oid_array(oids)))}


def _finders(query: Query, entries: Sequence[Entry]) -> dict[str, str]:
    objects = [entry for entry in entries if entry.oid != "0" and entry.type not in _OF_A_TABLE]
    catalogs, ids = oid_array(e.catalog for e in objects), oid_array(e.oid for e in objects)
    return {row[0]: row[1] for row in query(_FINDERS.format(catalogs=catalogs, ids=ids))}


def _refreshes(query: Query, statements: Sequence[str]) -> list[str]:
    """For the materialized views that are filled in the source, and can be filled in the copy."""
    views = query(_MATERIALIZED)
    empty = [oid for oid, _, is_filled in views if is_filled != "t"]
    unfit = _built_on(query, empty) if empty else set()
    names = {oid: name for oid, name, _ in views if oid not in unfit}
    return [
        Ddl(f"REFRESH MATERIALIZED VIEW {names[sql.oid]}", "the rows of", sql.name, part_of=sql)
        for sql in statements
        if isinstance(sql, Ddl) and sql.kind == "materialized view" and sql.oid in names
    ]


def _unless(sql: str, errors: str) -> str:
    return f"DO {_DIALECT.string(_UNLESS.format(f'{sql};', errors))}"


def entries_of(text: str) -> list[Entry]:
    """A header counts only between tokens: a function's body may hold the same text."""
    if "SET standard_conforming_strings = off;" in text[:2000]:
        raise NoDump("the database has standard_conforming_strings off. Turn it on for this role")
    spans: list[tuple[re.Match[str], int, int]] = []  # each header, with the code that follows it
    at = 0
    for token in tokens(text, _DIALECT.rules.syntax):
        if token.text == "\\" and text.startswith("unrestrict", token.end):
            break
        if token.start - at > 50 and (headers := list(_HEADER.finditer(text, at, token.start))):
            spans.append((headers[-1], token.start, token.end))
        elif spans:
            spans[-1] = (*spans[-1][:2], token.end)
        at = token.end
    entries = []
    for header, start, end in spans:
        sql = text[start:end]
        while setting := _SETTING.search(sql[-200:]):  # which pg_dump writes before the next entry
            sql = sql[: -len(setting[0])].rstrip()
        entries.append(Entry._make([*header.groups(), sql.removesuffix(";")]))
    return [entry for entry in entries if entry.sql]
