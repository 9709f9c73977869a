"""Dropping what a new schema replaces, within the transaction that makes it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from dbsample.common.errors import OutputError, some_of
from dbsample.common.monitor import Incomplete
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Ddl
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.oids import oids_sql

_RELATIONS = """
WITH relation AS (
  SELECT c.oid AS id, nspname AS space, relname AS label, relkind AS kind, relispartition AS is_part
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE c.oid >= 16384 AND relpersistence <> 't' AND NOT EXISTS (
    SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')
), whole AS (SELECT * FROM relation WHERE kind IN ('r', 'p', 'f') AND NOT is_part)"""
_INVENTORY = f"""{_RELATIONS}
SELECT 'table', space, label::text, '' FROM whole
UNION ALL SELECT 'view', space, label, '' FROM relation WHERE kind IN ('v', 'm')
UNION ALL SELECT 'column', space, attname, label FROM whole JOIN pg_attribute ON attrelid = id
  WHERE attnum > 0 AND NOT attisdropped
UNION ALL SELECT 'index', space, relname, label FROM whole JOIN pg_index ON indrelid = id
  JOIN pg_class i ON i.oid = indexrelid
UNION ALL SELECT 'constraint', space, conname, label FROM whole JOIN pg_constraint ON conrelid = id
  WHERE contype IN ('c', 'f') AND conparentid = 0
UNION ALL SELECT 'trigger', space, tgname, label FROM whole JOIN pg_trigger ON tgrelid = id
  WHERE NOT tgisinternal
UNION ALL SELECT 'policy', space, polname, label FROM whole JOIN pg_policy ON polrelid = id
UNION ALL SELECT 'rule', space, rulename, label FROM whole JOIN pg_rewrite ON ev_class = id
UNION ALL SELECT 'the default of', space, attname, label FROM whole
  JOIN pg_attribute ON attrelid = id WHERE atthasdef
UNION ALL SELECT 'the publication', space, pubname, label FROM whole
  JOIN pg_publication_rel ON prrelid = id JOIN pg_publication p ON p.oid = prpubid
UNION ALL SELECT 'sequence', s.space, s.label, coalesce(t.label, '') FROM relation s
  LEFT JOIN pg_depend ON classid = 'pg_class'::regclass AND objid = s.id AND deptype IN ('a', 'i')
    AND refclassid = classid
  LEFT JOIN whole t ON t.id = refobjid WHERE s.kind = 'S'
UNION ALL SELECT 'function', nspname, format('%s(%s)', proname, oidvectortypes(proargtypes)), ''
  FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE p.oid >= 16384
UNION ALL SELECT 'type', nspname, typname, '' FROM pg_type t
  JOIN pg_namespace n ON n.oid = typnamespace WHERE t.oid >= 16384 AND typtype IN ('d', 'e', 'r')
UNION ALL SELECT 'event trigger', '', evtname, '' FROM pg_event_trigger"""
_DROPS = """
SELECT format('DROP %s %s CASCADE', CASE relkind WHEN 'v' THEN 'VIEW' WHEN 'f' THEN 'FOREIGN TABLE'
  WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END || ' IF EXISTS',
  string_agg(oid::regclass::text, ', '))
FROM pg_class WHERE oid = ANY({tables}) GROUP BY relkind"""
_KEYS_FROM_OUTSIDE = """
SELECT nspname, relname, conname, format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass,
  conname, pg_get_constraintdef(k.oid))
FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE contype = 'f' AND conparentid = 0 AND confrelid = ANY({tables})
  AND coalesce(pg_partition_root(conrelid), conrelid) <> ALL({tables})"""
# The statements that give each relation its owner and its grants again, those of columns too.
_RIGHTS = f"""{_RELATIONS}, granted AS (
  SELECT id, '' AS columns, (aclexplode(relacl)).* FROM relation JOIN pg_class c ON c.oid = id
  UNION ALL SELECT id, format('(%I)', attname), (aclexplode(attacl)).* FROM relation
  JOIN pg_attribute ON attrelid = id WHERE NOT attisdropped
)
SELECT space, label, format('ALTER TABLE %I.%I OWNER TO %s', space, label, relowner::regrole), 1
FROM relation JOIN pg_class c ON c.oid = id
WHERE kind IN ('r', 'p', 'v', 'm') AND pg_get_userbyid(relowner) <> current_user
UNION ALL
SELECT space, label, format('GRANT %s ON %I.%I TO %s%s',
  string_agg(privilege_type || columns, ', '),
  space, label, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END,
  CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END), 0
FROM granted JOIN relation USING (id) JOIN pg_class c ON c.oid = id WHERE grantee <> relowner
GROUP BY space, label, grantee, is_grantable, columns ORDER BY 4"""
_STAY = ("schema", "extension")
_IS_NEEDED = "2BP01"  # by another object
_REFUSED = re.compile("2BP01|42|3F|0A")


class _Harms(Exception):
    """A drop has changed a table that must stay as it is."""


def inventory(connection: PostgresConnection) -> list[Thing]:
    return [Thing(*row) for row in connection.run(_INVENTORY)]


@contextmanager
def recreating(connection: PostgresConnection, renewal: Renewal) -> Iterator[None]:
    """The new relations get the owners and grants of the old, and other tables' keys come back."""
    rights = connection.run(_RIGHTS)
    keys = connection.run(_KEYS_FROM_OUTSIDE.format(tables=oids_sql(renewal.tables)))
    dropping = _Dropping(connection, renewal, {Thing("constraint", s, k, t) for s, t, k, _ in keys})
    dropping.drop_tables()
    dropping.drop_the_rest()
    kept = _relations(connection)
    yield
    made = _relations(connection) - kept
    for *_, sql in keys:
        _try(connection, sql)  # If it fails, the key is named among what was dropped.
    failed = [
        name
        for schema, name, sql, _ in rights
        if (schema, name) in made and _try(connection, sql) not in (None, "42703")  # no column
    ]
    if failed:
        connection.monitor.notify(
            Incomplete(f"these lost their owner or a grant: {some_of([*dict.fromkeys(failed)])}")
        )


class _Dropping:
    def __init__(self, connection: PostgresConnection, renewal: Renewal, keys: set[Thing]) -> None:
        self._connection, self._renewal = connection, renewal
        own = set(renewal.tables)
        self._others = {
            t for t in inventory(connection) if _table_of(t) and _table_of(t) not in own
        }
        self._others -= keys

    def drop_tables(self) -> None:
        try:
            self._cascading(self._drops(self._renewal.tables))
        except _Harms as harmed:
            raise OutputError(
                f"{harmed} in the target depends on the subset's tables, so they cannot be made "
                "anew. Drop it there, or name another target."
            ) from None

    def drop_the_rest(self) -> None:
        """What the new schema makes too. The target keeps its own of what cannot be dropped."""
        connection, renewal = self._connection, self._renewal
        drops = []
        for sql in reversed(renewal.statements):
            if isinstance(sql, Ddl) and sql.finder and sql.kind not in _STAY:
                found = connection.ask(
                    f"SELECT format('DROP %s %s', type, identity) FROM "
                    f"{sql.finder.removeprefix('SELECT ')} a, pg_identify_object(classid, objid, 0)"
                )
                drops += [drop for (drop,) in found or ()]
            elif sql.startswith("CREATE SEQUENCE "):  # for a table from another engine
                drops.append(f"DROP {sql.removeprefix('CREATE ').partition(' START ')[0]}")
        needed = [sql for sql in drops if _try(connection, sql) == _IS_NEEDED]
        for sql in needed:
            try:
                with connection.savepoint():
                    self._cascading([sql if renewal.spare is None else f"{sql} CASCADE"])
            except _Harms:
                continue
            except DatabaseError as error:
                if not _REFUSED.match(error.code):
                    raise

    def _cascading(self, statements: Sequence[str]) -> None:
        """A spare table that loses a part is dropped whole."""
        others = self._others
        while statements:
            self._connection.run("; ".join(statements))
            harmed = {_table_of(thing) for thing in others.difference(inventory(self._connection))}
            for table in sorted(filter(None, harmed.difference(self._renewal.spare or ()))):
                raise _Harms(f"table {table}")
            others = {thing for thing in others if _table_of(thing) not in harmed}
            statements = self._drops([*filter(None, harmed)])
        self._others = others

    def _drops(self, tables: Sequence[Table]) -> list[str]:
        return [sql for (sql,) in self._connection.run(_DROPS.format(tables=oids_sql(tables)))]


def _table_of(thing: Thing) -> Table | None:
    name = thing.name if thing.kind == "table" else thing.table
    return Table(thing.schema, name) if name else None


def _relations(connection: PostgresConnection) -> set[tuple[str, ...]]:
    return set(map(tuple, connection.run(f"{_RELATIONS} SELECT space, label FROM relation")))


def _try(connection: PostgresConnection, sql: str) -> str | None:
    """The code of the server's refusal, after which the transaction goes on."""
    try:
        with connection.savepoint():
            connection.run(sql)
    except DatabaseError as error:
        if not _REFUSED.match(error.code):
            raise
        return error.code
    return None
