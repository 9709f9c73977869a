"""The tables and views of Spark's current schema. It has no estimate that is cheap to get."""

from contextlib import suppress
from typing import Any

from dbsample.common.errors import QueryError
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.spark.source import SparkSource
from dbsample.sql.statement import Statement


class SparkListing(Listing[SparkSource]):
    def relations(self) -> list[Relation]:
        kinds = dict.fromkeys(self._names("SHOW TABLES"), "table")
        with suppress(QueryError):  # not every catalog has views
            kinds |= dict.fromkeys(self._names("SHOW VIEWS"), "view")
        return [Relation(Table("", name), kind) for name, kind in kinds.items()]

    def columns(self, statement: Statement) -> list[tuple[str, str | None]]:
        with self._source.scan(statement):  # opening a scan refuses all but a query
            _, fields = self._source._connection.prepare(f"SELECT * FROM ({statement.sql}\n)")
        return [(field.name, field.dataType.simpleString()) for field in fields]

    def _names(self, command: str) -> list[str]:
        connection = self._source._connection
        try:
            rows: list[Any] = connection.call(connection.prepare(command)[0].collect)
        except DatabaseError as error:
            raise QueryError(f"could not list the tables: {error}") from None
        return [row[1] for row in rows]
