"""A table in SQLite."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

from dbsample.common.errors import some_of
from dbsample.common.monitor import Monitor
from dbsample.data.coercion import flattened
from dbsample.data.fit import SURROGATE
from dbsample.data.frame import Column, pieces_of
from dbsample.data.types import TEXT, DataType, Kind
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.connection import DatabaseError, caller_has_begun, log_sql
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.files import file_identity
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.schema import Inspector
from dbsample.engines.base.target import (
    Target,
    TargetColumn,
    cannot_hold,
    changes_another,
    not_a_table,
)
from dbsample.engines.base.turns import wait_for_turn
from dbsample.engines.sqlite import recreation
from dbsample.engines.sqlite.connection import BUSY, BUSY_SECONDS, SqliteConnection, connect
from dbsample.engines.sqlite.dialect import (
    SqliteDialect,
    affinity,
    first_changed,
    rowid_beside,
    storage_values,
)
from dbsample.engines.sqlite.schema import SqliteInspector, rebuilds
from dbsample.engines.sqlite.side_effects import other_tables_written
from dbsample.engines.sqlite.types import first_of_another_type


class SqliteTarget(Target, Inspectable):
    dialect = SqliteDialect()
    enforces_keys = False

    def __init__(self, connection: SqliteConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._catalog: dict[str, dict[str, str | None]] = {}
        self._catalog_version: object = None

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor, *, create: bool) -> Iterator[Self]:
        with connect(address, monitor, mode="rwc" if create else "rw") as connection:
            driver = connection.driver
            commits_itself = driver.isolation_level is None
            if caller_has_begun(address) and not (commits_itself or driver.in_transaction):
                connection.run("BEGIN")
            nested = driver.in_transaction
            if nested:
                connection.run("SAVEPOINT dbsample")
            else:
                wait_for_turn(partial(_try_to_begin, connection), address.label, monitor)
            try:
                if not address.handle:
                    connection.run(f"PRAGMA busy_timeout = {BUSY_SECONDS * 1000}")
                yield cls(connection, monitor)
                connection.run("RELEASE dbsample" if nested else "COMMIT")
            except BaseException:
                with suppress(DatabaseError):  # after a full disk, SQLite has rolled back already
                    for sql in (
                        ["ROLLBACK TO dbsample", "RELEASE dbsample"] if nested else ["ROLLBACK"]
                    ):
                        connection.run(sql)
                raise

    def database(self) -> object:
        return self._connection.database()

    @property
    def driver(self) -> Any:
        return self._connection.driver

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    @contextmanager
    def loading_related(self, *, creating: bool) -> Iterator[None]:
        self.execute("PRAGMA defer_foreign_keys = ON")  # until the transaction ends
        yield

    def inventory(self, schemas: Sequence[str]) -> list[Thing]:
        return recreation.inventory(self.query)

    @contextmanager
    def recreating(self, renewal: Renewal) -> Iterator[None]:
        dropping = recreation.recreating(self.query, self.dialect, renewal)
        with self.loading_related(creating=True), dropping:
            yield

    @contextmanager
    def emptied(self, tables: Mapping[Table, str]) -> Iterator[None]:
        """Triggers are dropped and made again, within the transaction."""
        triggers = self._triggers(tables)
        for schema, name, _, _ in triggers:
            self.execute(f"DROP TRIGGER {self.dialect.table_sql(Table(schema, name))}")
        with super().emptied(tables):
            yield
        for schema, _, _, sql in triggers:  # SQLite stores a temporary one without that word
            self.execute(sql.replace("CREATE", "CREATE TEMP", 1) if schema == "temp" else sql)
        for sql in rebuilds(self.query, self.dialect, tables):
            self.execute(sql)

    def check_confined(self, tables: Sequence[Table], source: object, *, deleting: bool) -> None:
        """A replace fires no trigger, and is refused for a key from elsewhere before it asks."""
        files = {name: file for _, name, file in self.query("PRAGMA database_list")}
        of_source = {name for name, file in files.items() if file and file_identity(file) == source}
        if self.database() == source:  # the source may have no file to compare
            of_source.add("main")
        if of_source and not deleting:
            self._check_triggers(tables, ["INSERT INTO {} DEFAULT VALUES"], of_source)

    def check_refresh(self, table: Table) -> None:
        if dependent := self.dependent(table):
            raise changes_another(table, "its foreign key", f"what table {dependent} refers to")
        self._check_triggers([table], ["DELETE FROM {}", "INSERT INTO {} DEFAULT VALUES"])

    def exact_sql(self, column: str) -> str:
        """One column can hold both the number 1 and the text 1."""
        name = self.dialect.quote(column)
        return f"CASE typeof({name}) WHEN 'text' THEN 't' || {name} ELSE {name} END"

    def inspector(self) -> Inspector:
        return SqliteInspector(self.query, self.dialect)

    def default_schema(self, name: str) -> str:
        return "main"

    def has(self, table: Table) -> bool:
        return self._about(table, "type") is not None

    def comment_on(self, table: Table) -> str:
        return self._about(table, "sql") or ""

    def describe(self, table: Table) -> list[TargetColumn] | None:
        if (type := self._about(table, "type")) is None:
            return None
        if type != "table":
            raise not_a_table(table)
        rows = self._connection.run(
            'SELECT name, type, "notnull" AND dflt_value IS NULL AND NOT pk AND NOT hidden, hidden '
            "FROM pragma_table_xinfo(?, ?)",
            table.name,
            table.schema,
        )
        return [
            TargetColumn(name, DataType(Kind.MIXED), declared, bool(required), bool(hidden))
            for name, declared, required, hidden in rows
        ]

    def dependent(self, table: Table) -> str | None:
        """DROP TABLE would orphan the rows that refer to it, or cascade into them."""
        dependents = self._connection.run(
            f"SELECT m.name FROM {self.dialect.quote(table.schema)}.sqlite_master m, "
            "pragma_foreign_key_list(m.name, ?) k WHERE m.type = 'table' "
            'AND k."table" = ? COLLATE NOCASE AND m.name <> k."table" COLLATE NOCASE',
            table.schema,
            table.name,
        )
        return dependents[0][0] if dependents else None

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        if not self.has_same_type(column, engine, existing) and (
            (misfit := first_of_another_type(flattened(column), existing.sql)) is not None
        ):
            raise cannot_hold(existing, misfit)
        if engine != self.dialect.name and affinity(existing.sql) == "TEXT":
            kept = column.type.kind in (Kind.BINARY, Kind.ARRAY, Kind.STRUCT, Kind.MAP)
            column = column if kept else replace(column, type=TEXT, objects=None)
        if engine != self.dialect.name:
            column = self.map_column(column, engine, lambda notice: None)
        for [piece] in pieces_of([column]):
            changed = first_changed(storage_values(piece), affinity(existing.sql))
            if changed is not None:
                raise cannot_hold(existing, changed)
        return column

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        for piece in pieces_of(columns):
            self._insert(table, piece)

    def _insert(self, table: Table, columns: Sequence[Column]) -> None:
        marks, parameters = [], []
        for column in columns:
            values = storage_values(column)
            whole = "".join(column.present)
            if whole.isascii() or not SURROGATE.search(whole):
                marks.append("?")
                parameters.append(values)
            else:  # sqlite3 binds only valid text, so the rest goes in as bytes and is cast back
                raw = [_raw_text(value) for value in values]
                marks.append("coalesce(CAST(? AS TEXT), ?)")
                parameters += [raw, [None if r else v for r, v in zip(raw, values, strict=True)]]
        # OR ABORT overrides a table's ON CONFLICT REPLACE or IGNORE, which would lose rows.
        sql = (
            f"INSERT OR ABORT INTO {self.dialect.table_sql(table)} "
            f"({self.dialect.names_sql(columns)}) VALUES ({', '.join(marks)})"
        )
        log_sql(sql)
        with self._connection.database_errors(), closing(self._connection.cursor()) as cursor:
            cursor.executemany(sql, zip(*parameters, strict=True))

    def _triggers(self, tables: Iterable[Table]) -> list[Any]:
        """The schema, name, table and SQL of each. A caller's connection can have its own."""
        key = self.dialect.name_key
        wanted = {(key(schema), key(t.name)) for t in tables for schema in (t.schema, "temp")}
        return [
            (schema, *row)
            for schema in sorted({schema for schema, _ in wanted})
            for row in self.query(
                f"SELECT name, tbl_name, sql FROM {self.dialect.quote(schema)}.sqlite_master "
                "WHERE type = 'trigger' ORDER BY rowid"
            )
            if (schema, key(row[1])) in wanted
        ]

    def _check_triggers(
        self, tables: Sequence[Table], forms: Sequence[str], schemas: Collection[str] = ()
    ) -> None:
        """Refuse statements that would write another table: any, or one in these schemas."""
        if not (triggers := self._triggers(tables)):
            return
        statements = [form.format(self.dialect.table_sql(t)) for t in tables for form in forms]
        for other in other_tables_written(self._connection, self.dialect, statements, tables):
            if not schemas or other.schema in schemas:
                what = f"table {other}" + (" in the source" if schemas else "")
                names = some_of([name for _, name, _, _ in triggers])
                raise changes_another(triggers[0][2], f"a trigger ({names})", what)

    def _about(self, table: Table, column: str) -> str | None:
        """The catalog has no index, so it is read once for each of its versions."""
        schema = self.dialect.quote(table.schema)
        version = schema, self.query(f"PRAGMA {schema}.schema_version")
        if version != self._catalog_version:
            rows = self.query(
                f"SELECT name, type, sql FROM {schema}.sqlite_master WHERE type <> 'trigger'"
            )
            self._catalog = {self.dialect.name_key(n): {"type": t, "sql": s} for n, t, s in rows}
            self._catalog_version = version
        return self._catalog.get(self.dialect.name_key(table.name), {}).get(column)

    def _row_address(self, names: Sequence[str]) -> str | None:
        return rowid_beside(names)


def _try_to_begin(connection: SqliteConnection) -> bool:
    try:
        connection.run("BEGIN IMMEDIATE")
    except DatabaseError as error:
        if error.code not in BUSY:
            raise
        return False
    return True


def _raw_text(value: Any) -> bytes | None:
    if isinstance(value, str) and SURROGATE.search(value):
        return value.encode(errors="surrogateescape")
    return None
