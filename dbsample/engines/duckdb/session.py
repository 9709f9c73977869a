"""A read-only DuckDB session."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import Constrained, Constraints
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.engines.duckdb.connection import DuckdbConnection, connect
from dbsample.engines.duckdb.memory import MemoryLimit
from dbsample.engines.duckdb.scan import DuckdbScan
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement


class DuckdbSession(Source, Constrained):
    dialect = DuckdbConnection.dialect
    takes = ("USE", "SET search_path", "SET TIME ZONE")

    def __init__(self, connection: DuckdbConnection, monitor: Monitor, *, own_file: bool) -> None:
        self._connection = connection
        self._monitor = monitor
        self._may_limit_memory = own_file

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Any]:
        with connect(address, monitor, write=False) as connection:
            yield cls(connection, monitor, own_file=bool(address.path and not address.handle))

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        connection, dialect = self._connection, self.dialect

        def restore_later(name: str) -> None:
            [[former]] = connection.run(f"SELECT current_setting('{name}')")
            undo.callback(connection.undo, f"SET SESSION {name} = {dialect.string(former)}")

        if settings.database or settings.search_path:
            restore_later("search_path")  # USE changes the search path too
        if settings.database:
            connection.run(f"USE {dialect.spell(settings.database)}")
        if settings.search_path:  # here one string lists them all
            path = ",".join(schema.text for schema in settings.search_path)
            connection.run("SET SESSION search_path = ?", path)
        if settings.time_zone is not None:
            restore_later("TimeZone")
            connection.run("SET SESSION TimeZone = ?", settings.time_zone)

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator["DuckdbScan"]:
        connection, sql = self._connection, statement.sql
        with ExitStack() as stack:
            if not connection.in_transaction:
                connection.run("BEGIN TRANSACTION READ ONLY")
                stack.callback(connection.undo, "ROLLBACK")
            relation = self._bind(sql)
            scan = self._new_scan(statement, relation.columns, relation.types)
            [[catalog, schema]] = connection.run("SELECT current_database(), current_schema()")
            named = self._tables_named(sql, schema, self._view_sql)
            scan.tables_read = named | {Table(schema, t.name) for t in named if t.schema == catalog}
            scan.database = connection.database()
            if self._may_limit_memory:
                scan.memory_limit = MemoryLimit(connection, sql)
            with closing(scan):
                yield scan

    def _new_scan(self, statement: Statement, names: list[str], types: list[Any]) -> DuckdbScan:
        return DuckdbScan(self._connection, self._monitor, statement.sql, names, types)

    def formulas(self, tables: Collection[Table]) -> dict[tuple[Table, str], str]:
        rows = self._connection.run(
            "SELECT schema_name, table_name, column_name, generation_expression "
            "FROM duckdb_columns() WHERE is_generated"
        )
        names = {table.name.lower() for table in tables}
        return {(Table(*row[:2]), row[2]): row[3] for row in rows if row[1].lower() in names}

    def constraints(self, tables: Collection[Table]) -> dict[Table, Constraints]:
        from dbsample.engines.base.create_statements import CreateReader

        found, wanted = {}, {(t.schema.lower(), t.name.lower()): t for t in tables}
        for schema, name, sql in self._connection.run(
            "SELECT lower(schema_name), lower(table_name), sql FROM duckdb_tables() "
            "WHERE database_name = current_database()"
        ):
            if (table := wanted.get((schema, name))) and sql:
                reader = CreateReader(self.dialect.rules.syntax, self.dialect.quote)
                reader.add_table(sql)
                found[table] = reader.found
        return found

    def _bind(self, sql: str) -> Any:
        """Prepare the query. DESCRIBE accepts nothing but a query, and gives errors a position."""
        connection, prefix = self._connection, ""
        try:
            if len(connection.call(lambda: connection.driver.extract_statements(sql))) != 1:
                raise DatabaseError(
                    "there is more than one statement. dbsample only reads one query."
                )
            prefix = "DESCRIBE SELECT * FROM ("
            connection.run(f"{prefix}{sql}\n)")
        except DatabaseError as error:
            if error.position is not None:  # in bytes
                at = max(0, error.position - len(prefix))
                error.position = len(sql.encode()[:at].decode(errors="ignore"))
            raise
        return connection.call(lambda: connection.driver.sql(sql))

    def _view_sql(self, view: Table) -> str:
        rows = self._connection.run(
            "SELECT sql FROM duckdb_views() WHERE view_name ILIKE ?", view.name
        )
        return "\n".join(sql or "" for (sql,) in rows)
