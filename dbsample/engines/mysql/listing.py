"""The tables and views of the current database, or of all if there is none."""

from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.mysql.source import MysqlSource

_RELATIONS = """
SELECT IF(DATABASE() IS NULL, table_schema, ''), table_name,
    IF(table_type LIKE '%VIEW', 'view', 'table'), IF(table_type LIKE '%VIEW', NULL, {rows})
FROM information_schema.tables
WHERE table_schema = DATABASE() OR DATABASE() IS NULL
    AND table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys')"""


class MysqlListing(Listing[MysqlSource]):
    def relations(self) -> list[Relation]:
        return self._read(_RELATIONS.format(rows="NULL"))

    def with_estimates(self) -> list[Relation]:
        """Add the row estimates, for which the server has to open each table."""
        return self._read(_RELATIONS.format(rows="table_rows"))
