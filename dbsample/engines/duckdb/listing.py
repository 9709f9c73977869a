"""DuckDB's tables and views, also those of attached databases."""

from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.duckdb.session import DuckdbSession

_RELATIONS = """
SELECT CASE WHEN database_name NOT IN (current_database(), 'temp') THEN database_name
    WHEN schema_name = current_schema() OR database_name = 'temp' THEN '' ELSE schema_name END,
    name, kind, size
FROM (
    SELECT database_name, schema_name, table_name AS name, 'table' AS kind, estimated_size AS size
    FROM duckdb_tables() WHERE NOT internal
    UNION ALL
    SELECT database_name, schema_name, view_name, 'view', NULL
    FROM duckdb_views() WHERE NOT internal
)
WHERE database_name = current_database() OR schema_name = 'main'"""


class DuckdbListing(Listing[DuckdbSession]):
    def relations(self) -> list[Relation]:
        return self._read(_RELATIONS)
