"""The rows that users have added to an extension's tables, as statements."""

from collections.abc import Collection

from dbsample.common.privacy import hides_values
from dbsample.engines.base.definitions import Ddl, Loss, Missing
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.oids import oid_array

MOST_ROWS = 10_000  # of one table

# Their rows are secrets, jobs that would run against the source, or the state of one server.
_NEVER = {
    *("pg_cron", "pgagent", "pg_net", "pgsodium", "supabase_vault", "pglogical"),
    *("timescaledb", "citus", "pg_partman", "anon"),
}
_IMPERSONAL = {"postgis"}  # No mask applies to these rows, so only these come along with masks.
_TABLES = """
SELECT extname, format('%I.%I', nspname, relname), condition, quote_ident(nspname),
  has_schema_privilege(n.oid, 'USAGE'),
  (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
   WHERE attrelid = id AND attnum > 0 AND NOT attisdropped AND attgenerated = '')
FROM pg_extension x, unnest(extconfig, extcondition) WITH ORDINALITY t(id, condition, place)
JOIN pg_class c ON c.oid = id JOIN pg_namespace n ON n.oid = relnamespace
WHERE x.oid = ANY({extensions}) AND relkind IN ('r', 'p') ORDER BY x.oid, place"""


def add_own_rows(before: list[str], connection: PostgresConnection) -> list[Loss]:
    """Put them after the last extension, as a column's type may name one, like a PostGIS SRID.

    Returns what is not copied.
    """
    places = {
        sql.oid: place
        for place, sql in enumerate(before, 1)
        if isinstance(sql, Ddl) and sql.kind == "extension"
    }
    if not places:
        return []
    place = max(places.values())
    before[place:place], losses = _own_rows(connection, places)
    return losses


def _own_rows(
    connection: PostgresConnection, extensions: Collection[str]
) -> tuple[list[Ddl], list[Loss]]:
    """`extensions` are OIDs. Each says by a condition which rows it did not bring itself."""
    statements: list[Ddl] = []
    losses: list[Loss] = []
    tables = connection.run(_TABLES.format(extensions=oid_array(extensions)))
    for extension, table, condition, schema, may_use, columns in tables:
        rows = connection.ask(
            f"SELECT ROW(t.*)::text FROM (SELECT * FROM {table} {condition}\n"
            f"LIMIT {MOST_ROWS + 1}) t",
            keep=False,
        )
        if rows == []:
            continue
        if extension in _NEVER:
            why = "they may hold secrets or reach the source"
        elif rows is None:
            usage = "" if may_use == "t" else f"GRANT USAGE ON SCHEMA {schema} and "
            why = f"your role needs {usage}GRANT SELECT ON {table}"
        elif hides_values() and extension not in _IMPERSONAL:
            why = "they cannot be masked"
        elif len(rows) > MOST_ROWS:
            why = f"there are over {MOST_ROWS:,}"
        else:
            values = ",\n".join(connection.dialect.string(row) for (row,) in rows)
            sql = (
                f"INSERT INTO {table} ({columns}) OVERRIDING SYSTEM VALUE SELECT {columns} "
                f"FROM unnest(ARRAY[\n{values}]::{table}[]) ON CONFLICT DO NOTHING"
            )
            statements.append(Ddl(sql, "the rows of", table, is_optional=True))
            continue
        losses.append(Missing("the rows of", f"{table} ({why})"))
    return statements, losses
