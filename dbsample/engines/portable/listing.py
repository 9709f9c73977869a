"""The tables and views of the default schema, by SQLAlchemy's reflection, with no estimates."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import sqlalchemy

from dbsample.common.errors import QueryError
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.listing import Listing, Relation
from dbsample.engines.portable.connection import database_errors
from dbsample.engines.portable.scan import OPENING
from dbsample.engines.portable.source import PortableSource
from dbsample.sql.statement import Statement


class PortableListing(Listing[PortableSource]):
    def relations(self) -> list[Relation]:
        with self._reflecting() as inspector:
            kinds = dict.fromkeys(inspector.get_table_names(), "table")
            with suppress(NotImplementedError):
                kinds |= dict.fromkeys(inspector.get_view_names(), "view")
                kinds |= dict.fromkeys(inspector.get_materialized_view_names(), "materialized view")
        return [Relation(Table("", name), kind) for name, kind in kinds.items()]

    def columns(self, statement: Statement) -> list[tuple[str, str | None]]:
        """Only a table's types come, as each driver tells a query's in its own way."""
        sql = f"{OPENING}{statement.sql}\n) q WHERE 1 = 0"
        empty = replace(statement, sql=sql, shift=statement.shift - len(OPENING))
        with self._source.scan(empty) as scan:
            names = scan.names
        types: dict[str, str] = {}
        if statement.table:
            *schema, table = (part.text for part in statement.table)
            with suppress(QueryError), self._reflecting() as inspector:
                for column in inspector.get_columns(table, ".".join(schema) or None):
                    with suppress(sqlalchemy.exc.CompileError):  # a type that it does not know
                        types[column["name"]] = column["type"].compile(inspector.dialect)
        return [(name, types.get(name)) for name in names]

    def as_typed(self, *parts: str) -> str:
        preparer = self._source._connection.dialect.identifier_preparer
        return ".".join(preparer.quote(part) for part in parts if part).replace("%%", "%")

    @contextmanager
    def _reflecting(self) -> Iterator[sqlalchemy.Inspector]:
        source = self._source
        try:
            with source._transaction(), database_errors(source._address):
                yield sqlalchemy.inspect(source._connection)
        except DatabaseError as error:
            raise QueryError(f"could not list the tables: {error}") from None
