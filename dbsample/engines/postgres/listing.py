"""PostgreSQL's tables and views, with the planner's estimates."""

from dbsample.common.errors import QueryError
from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.postgres.source import PostgresSource

# Until a table is first analyzed, only the statistics collector has a count of its rows.
_ROWS = """CASE WHEN {0}.reltuples > 0 THEN {0}.reltuples::float8::bigint
    ELSE coalesce(nullif(pg_catalog.pg_stat_get_live_tuples({0}.oid), 0),
        CASE WHEN {0}.reltuples = 0 THEN 0 END) END"""
# The partitions come from pg_inherits, as pg_partition_tree() would wait for their locks.
_RELATIONS = f"""
WITH RECURSIVE family (top, member) AS (
    SELECT oid, oid FROM pg_catalog.pg_class WHERE relkind = 'p'
    UNION ALL SELECT top, inhrelid FROM family JOIN pg_catalog.pg_inherits ON inhparent = member
), partitioned AS (
    SELECT top, sum({_ROWS.format("p")})::bigint AS total
    FROM family JOIN pg_catalog.pg_class p ON p.oid = member WHERE relkind <> 'p' GROUP BY top
)
SELECT CASE WHEN pg_catalog.pg_table_is_visible(c.oid) THEN '' ELSE nspname::text END, relname,
    CASE WHEN relispartition THEN 'partition' WHEN relkind = 'v' THEN 'view'
        WHEN relkind = 'm' THEN 'materialized view' WHEN relkind = 'f' THEN 'foreign table'
        ELSE 'table' END,
    CASE WHEN relkind = 'p' THEN total WHEN relkind <> 'v' THEN {_ROWS.format("c")} END
FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
LEFT JOIN partitioned ON top = c.oid
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')
    AND (nspname !~ '^(pg_|information_schema$)' OR n.oid = pg_catalog.pg_my_temp_schema())"""
_STANDARD = """
SELECT CASE WHEN table_schema = current_schema() THEN '' ELSE table_schema::text END, table_name,
    CASE WHEN table_type = 'VIEW' THEN 'view' ELSE 'table' END, NULL::bigint
FROM information_schema.tables WHERE table_schema NOT IN ('pg_catalog', 'information_schema')"""


class PostgresListing(Listing[PostgresSource]):
    def relations(self) -> list[Relation]:
        try:
            return self._read(_RELATIONS)
        except QueryError:  # a PostgreSQL-compatible server may lack part of the catalog
            return self._read(_STANDARD)
