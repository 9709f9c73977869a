"""A table in MySQL or MariaDB. DDL commits there, so a new table is filled under another name.

Rows go in as long multi-row INSERTs, as mysqldump's do. LOAD DATA LOCAL is off on many servers,
skips bad rows where it should fail, and lets the server ask for any of the client's files.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Self

from dbsample.common.errors import OutputError
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import shown_value
from dbsample.data.frame import Column, Notify
from dbsample.data.types import Kind, Native
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.inserts import inserts
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.schema import Inspector
from dbsample.engines.base.target import TRIAL_COLUMN, StoredCode, Target, TargetColumn, not_a_table
from dbsample.engines.mysql import new_databases, recreation
from dbsample.engines.mysql.adapting import Adapter
from dbsample.engines.mysql.confinement import Confinement
from dbsample.engines.mysql.connection import MysqlConnection, connect
from dbsample.engines.mysql.dialect import (
    ANY_KEYS,
    LENIENT_MODE,
    LOADING_MODE,
    MysqlDialect,
    blank_enums,
    zone_of,
)
from dbsample.engines.mysql.grants import Grants
from dbsample.engines.mysql.locks import Locks
from dbsample.engines.mysql.renaming import Swap, swap, undoing_on_failure, unseen
from dbsample.engines.mysql.replication import Server, reaches
from dbsample.engines.mysql.schema import MysqlInspector
from dbsample.engines.mysql.staging import Leftovers, Staging
from dbsample.engines.mysql.types import columns_of, neutral_type
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

_SETTINGS = {"sql_mode": LOADING_MODE, "lock_wait_timeout": 10, "sql_notes": 1}
_STATEMENT_BYTES = 1_000_000
_TRUNCATED, _UNSAFE_FOR_THE_LOG = 1265, 1592
_MOST_WARNINGS = 65_535
_NEEDS_A_KEY = ("1173", "3750")  # MariaDB's innodb_force_primary_key; sql_require_primary_key
_ADDED_KEY = "my_row_id BIGINT UNSIGNED NOT NULL AUTO_INCREMENT INVISIBLE PRIMARY KEY"
_WOULD_COMMIT = "would commit"
_ROUTINES = """
SELECT routine_name, 'f', routine_definition, routine_schema FROM information_schema.routines
WHERE routine_schema <> 'sys' AND LOWER(routine_name) IN ({})"""
_VIEWS = """
SELECT table_name, 'v', NULLIF(view_definition, ''), table_schema
FROM information_schema.views WHERE table_schema <> 'sys' AND LOWER(table_name) IN ({})"""


class MysqlTarget(Target, Inspectable):
    dialect: MysqlDialect
    enforces_keys = False
    ddl_commits = True
    _staging: Staging | None = None
    _allows_any_keys = False
    denials = ("1044", "1142", "1143", _WOULD_COMMIT)  # no right to a database, table or column
    row_too_large_to_sort = "1038"
    drop_temporary = "DROP TEMPORARY TABLE"  # unlike DROP TABLE, this does not commit

    temporary_key = "(PRIMARY KEY ({}))"
    missing_database = staticmethod(new_databases.missing_database)
    create_database = staticmethod(new_databases.create_database)
    drop_empty_database = staticmethod(new_databases.drop_empty_database)

    def __init__(self, connection: MysqlConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection
        self.dialect = MysqlDialect(connection.version)  # with the escapes of the loading mode
        self._locks = Locks(connection, monitor)
        self._grants = cache(lambda: Grants(connection))
        self._adapter = Adapter(connection, self.dialect, monitor, self._grants, self._create_table)
        self._swaps: list[Swap] = []
        checks = () if connection.is_mariadb else ("check",)
        self.kinds_that_share_names = ("table", "key", "trigger", *checks)
        self._must_give: list[tuple[Table, str, Table]] = []  # as `source_sequences` gives them

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor, *, create: bool) -> Iterator[Self]:
        with connect(address, monitor) as connection, ExitStack() as stack:
            # Without autocommit, a read would begin a transaction that looks like the caller's.
            alone = {} if connection.in_transaction else {"autocommit": 1}
            stack.enter_context(connection.settings(_SETTINGS | alone))
            target = cls(connection, monitor)
            try:
                yield target
            finally:
                target._locks.release()

    def database(self) -> object:
        return Server(tuple(self._connection.identity[0]))

    def reaches(self, source: object) -> bool:
        if not isinstance(source, Server):
            return False
        return self.database() == source or reaches(self._connection, source, self._monitor.notify)

    def table_key(self, name: str) -> str:
        return self._connection.table_key(name)

    @property
    def driver(self) -> Any:
        return self._connection.driver

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    def adapted(self, sql: str, losses: list[Loss]) -> str | None:
        return self._adapter.statement(sql, losses)

    def code_named(self, names: Collection[str]) -> list[StoredCode]:
        listed = ", ".join(map(self.dialect.string, map(self.dialect.legal_name, names)))
        rows = self.query(_ROUTINES.format(listed)) + self.query(_VIEWS.format(listed))
        return [StoredCode(name, kind == "f", body, home) for name, kind, body, home in rows]

    def define(self, sql: str) -> None:
        if name := self._define(sql):
            self._notify_of_key(self._staging.with_own_names(name) if self._staging else name)

    def define_all(self, statements: Sequence[str]) -> None:
        if not self._staging:
            super().define_all(statements)
            return
        self._staging.define_all(statements)
        self.refused = self._staging.refused
        for schema in ("", database := self.default_schema("")):
            for name, scratch in self._staging.scratch.items():
                self.dialect.scratch[Table(schema, name)] = Table(database, scratch)

    def lock_all(self, tables: Sequence[Table]) -> None:
        """With the lock of their database, under which the leftovers of other runs are removed."""
        schemas = sorted({table.schema for table in tables})
        self._locks.take_all({self._key_of(Table(name, "")): f"to {name}" for name in schemas})
        self._locks.take_all({self._key_of(table): f"table {table}" for table in tables})
        for schema in schemas:
            left = Leftovers(self._connection, schema)
            if left and not self._connection.in_transaction:
                left.remove_all((t.name for t in tables if t.schema == schema), self._monitor)

    def first_existing(self, tables: Sequence[Table]) -> Table | None:
        present = {
            (schema, self.table_key(name))
            for schema in {table.schema for table in tables}
            for (name,) in self._connection.catalog("table_name", "tables", schema)
        }
        return next((t for t in tables if (t.schema, self.table_key(t.name)) in present), None)

    def inspector(self) -> Inspector:
        return MysqlInspector(self._connection, self.dialect)

    def default_schema(self, name: str) -> str:
        [[database]] = self._connection.run("SELECT DATABASE()")
        if database is None:
            raise DatabaseError("the address names no database: add one, or write database.table")
        return str(database)

    def has(self, table: Table) -> bool:
        return self._connection.about(table, "tables", "1") is not None

    def comment_on(self, table: Table) -> str:
        return self._connection.about(table, "tables", "table_comment") or ""

    def describe(self, table: Table) -> list[TargetColumn] | None:
        found = self._connection.about(table, "tables", "table_type")
        if found is None:
            return None
        if "VIEW" in found or found == "SEQUENCE":
            raise not_a_table(table)
        return [
            TargetColumn(c.name, neutral_type(c.sql), c.sql, c.required, c.generated, c.invisible)
            for c in columns_of(self._connection, table)
        ]

    def can_undo(self, table: Table) -> bool:
        undoes = "(SELECT transactions FROM information_schema.engines e WHERE e.engine = t.engine)"
        return self._connection.about(table, "tables", undoes) == "YES"

    def check_append(self, table: Table) -> None:
        if not self.can_undo(table):
            raise DatabaseError(
                f"the storage engine of {table.name} cannot undo a failed load. Use InnoDB"
            )
        name = self.dialect.table_sql(table)
        column = self.dialect.quote(columns_of(self._connection, table)[0].name)
        self.execute(f"EXPLAIN INSERT INTO {name} ({column}) VALUES (DEFAULT)")

    def check_confined(self, tables: Sequence[Table], source: object, *, deleting: bool) -> None:
        sources = source.databases if isinstance(source, Server) and self.reaches(source) else ()
        check = Confinement(self._connection, self._grants(), tables, sources, deleting=deleting)
        check.check()
        self._must_give += check.source_sequences()

    def dependent(self, table: Table) -> str | None:
        schema, name = map(self.dialect.string, table)
        rows = self._connection.run(
            "SELECT constraint_schema, table_name, unique_constraint_schema, referenced_table_name "
            "FROM information_schema.referential_constraints "
            f"WHERE unique_constraint_schema = {schema} AND referenced_table_name = {name}"
        )
        own = [*map(self.table_key, table)]
        keys = ((row[1], [*map(self.table_key, row)]) for row in rows)
        return next((child for child, key in keys if key[2:] == own != key[:2]), None)

    def check_ddl(self) -> None:
        if self._connection.in_transaction:
            raise DatabaseError(
                "creating it would commit the connection's open transaction. End that first",
                code=_WOULD_COMMIT,
            )

    def check_create(self, table: Table) -> None:
        trial = self._scratch_table(table, "new")
        with self._dropping_on_failure(self.dialect.table_sql(trial)):
            self._define(self.dialect.create_table(trial, [TRIAL_COLUMN]))
            self.execute(f"DROP TABLE {self.dialect.table_sql(trial)}")

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        return self._adapter.column(super().map_column(column, engine, notify), notify)

    @contextmanager
    def creating(
        self, table: Table, columns: Sequence[Column], comment: str, *, replacing: bool
    ) -> Iterator[None]:
        """Fill a scratch table and rename it. Views and grants follow the name, so they survive."""
        scratch, retired = self._scratch_table(table, "new"), self._scratch_table(table, "old")
        new, final, old = map(self.dialect.table_sql, (scratch, table, retired))
        with self._dropping_on_failure(new):
            with unseen():
                if self._define(*self.dialect.create_commented(scratch, columns, comment)):
                    self._notify_of_key(table.name)
                self.load(scratch, columns)
            self._swaps.append(Swap(new, final, old if replacing else None))
            try:
                yield
                if self._swaps:  # the innermost of several blocks renames for them all, at once
                    self._monitor.check()
                    swap(self._connection, self._swaps, self._monitor.notify)
            finally:
                self._swaps = []

    @property
    def orders_ties_by_columns(self) -> bool:
        """MariaDB sorts short rows whole, and others by their addresses."""
        return "MariaDB" in self._connection.version

    def while_creating(self, table: Table) -> Table:
        return self._scratch_table(table, "new")

    def remove_leftovers(self, table: Table) -> None:
        for left in (self._scratch_table(table, "new"), self._scratch_table(table, "old")):
            with suppress(DatabaseError):
                if self.has(left):
                    self.check_ddl()
                    self.execute(f"DROP TABLE {self.dialect.table_sql(left)}")

    def atomic(self) -> AbstractContextManager[None]:
        return self._connection.transaction(write=True)

    def delete_at(self, table: Table, names: Sequence[str], by: int, places: Sequence[int]) -> None:
        # UTC has no ambiguous hour. The rows that stay are deleted too, which must not cascade.
        with self._connection.settings({"time_zone": "+00:00", "foreign_key_checks": 0}):
            try:
                super().delete_at(table, names, by, places)
            except DatabaseError as error:
                if error.code != "1044":
                    raise
                raise DatabaseError(
                    f"{error}: a refresh needs the right CREATE TEMPORARY TABLES"
                ) from error

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        if column.type.kind is Kind.TIMESTAMPTZ and existing.type.kind is Kind.TIMESTAMP:
            column = super().fit(
                self.dialect.in_utc(column, self._monitor.notify), engine, existing
            )
            return replace(column, native=Native(existing.sql, zone="+00:00"))
        zone = column.native.zone if column.native else ""
        return replace(
            super().fit(column, engine, existing), native=Native(existing.sql, zone=zone)
        )

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        connection, packet = self._connection, self._packet
        self._before_loading(table, columns)
        with ExitStack() as stack:
            if zone := zone_of(columns):
                stack.enter_context(connection.settings({"time_zone": zone}))
            size = min(_STATEMENT_BYTES, packet // 8)
            if blanks := blank_enums(columns):  # every warning must then be seen
                lenient = {"sql_mode": LENIENT_MODE, "max_error_count": _MOST_WARNINGS}
                stack.enter_context(connection.settings(lenient))
                size = min(size, _MOST_WARNINGS)
            stack.enter_context(connection.transaction(write=True))
            truncated = Counter(
                {name: sum(c.texts.count("") for c in columns if c.name == name) for name in blanks}
            )
            for sql in inserts(self.dialect, table, columns, size):
                if len(sql) * 4 > packet and len(sql.encode(errors="replace")) + 2 > packet:
                    raise _too_long(columns, packet)
                self.execute(sql)
                self._check_warnings(truncated)
                self._monitor.check()

    @contextmanager
    def loading_related(self, *, creating: bool) -> Iterator[None]:
        block = self._staged() if creating else self._connection.transaction(write=True)
        with self._connection.settings({"foreign_key_checks": 0}), block:
            yield

    def inventory(self, schemas: Sequence[str]) -> list[Thing]:
        return [thing for name in schemas for thing in recreation.inventory(self._connection, name)]

    def check_drop(self, tables: Sequence[Table]) -> None:
        if tables:
            Confinement(self._connection, self._grants(), tables, (), deleting=True).check_keys()

    @contextmanager
    def recreating(self, renewal: Renewal) -> Iterator[None]:
        with self._connection.settings({"foreign_key_checks": 0}), self._staged(renewal):
            yield

    @contextmanager
    def _staged(self, renewal: Renewal | None = None) -> Iterator[None]:
        """Within the block, the dialect and the inspector take each new table for its scratch."""
        database, grants = self.default_schema(""), self._grants()
        if not (grants.has("ALTER", database) and grants.has("DROP", database)):
            raise DatabaseError(
                "new tables are filled under other names and then renamed, which needs: "
                + grants.statement("CREATE, INSERT, SELECT, ALTER, DROP", database)
            )
        self.check_ddl()
        self._allow_any_keys()
        given = self._connection, database, self._monitor, self.define
        self._staging = recreation.Restaging(*given, renewal) if renewal else Staging(*given)
        try:
            with self._staging.all_or_nothing():
                yield
        finally:
            self._staging = None
            self.dialect.scratch.clear()

    @cached_property
    def _packet(self) -> int:
        return int(self._connection.run("SELECT @@max_allowed_packet")[0][0])

    def _before_loading(self, table: Table, columns: Sequence[Column]) -> None:
        if self._staging:
            self._staging.rows[table.name] += len(columns[0].texts)
        given = {column.name for column in columns}
        for owner, column, sequence in self._must_give:
            if owner == Table(*map(self.table_key, table)) and column not in given:
                raise OutputError(
                    f"the default of {table.name}.{column} in the target would move "
                    f"{'.'.join(sequence)}, a sequence of the source. Give it one of its own."
                )

    def _check_warnings(self, blanks: Counter[str]) -> None:
        """Even a strict server rounds with just a note. Each blank ENUM may cause one warning."""
        for _, code, text in self._connection.warnings() if self._connection.warning_count else ():
            column = next((name for name in +blanks if f"'{name}'" in text), None)
            if code == _TRUNCATED and column:
                blanks[column] -= 1
            elif code != _UNSAFE_FOR_THE_LOG:
                raise DatabaseError(text)

    def _create_table(self, sql: str) -> None:
        self.check_ddl()
        self._allow_any_keys()
        is_mariadb = self._connection.is_mariadb  # Old tables may hold its constraints' names.
        self._define(recreation.with_scratch_constraints(sql, is_mariadb=is_mariadb)[0])

    def _allow_any_keys(self) -> None:
        if not (self._connection.is_mariadb or self._allows_any_keys):
            self._allows_any_keys = True
            with suppress(DatabaseError):  # an older server has no such rule
                self._connection.at_end.enter_context(self._connection.settings({ANY_KEYS: 0}))

    def _define(self, sql: str) -> str | None:
        """If the server wants a primary key, add an invisible one and return the table's name."""
        try:
            self.execute(sql)
        except DatabaseError as error:
            if error.code not in _NEEDS_A_KEY or not sql.startswith("CREATE TABLE"):
                raise
            name, opening = next(
                pair
                for pair in pairwise(tokens(sql, self.dialect.rules.syntax))
                if pair[1].text == "("
            )
            self.execute(f"{sql[: opening.end]}{_ADDED_KEY},{sql[opening.end :]}")
            return unquoted(name.text)
        return None

    def _notify_of_key(self, table: str) -> None:
        self._monitor.notify(
            f'table "{table}" gets the invisible primary key my_row_id, as the server requires one'
        )

    def _try_lock(self, key: bytes) -> bool:
        return self._locks.try_to_take([key]) == 1

    def _scratch_table(self, table: Table, role: str) -> Table:
        """The name is the same in each run, so that the next one can remove leftovers."""
        return table._replace(name=f"dbsample_{role}_{self._key_of(table).hex()}")

    def _dropping_on_failure(self, name: str) -> AbstractContextManager[None]:
        self.check_ddl()
        return undoing_on_failure(self._connection, lambda each: each.run(f"DROP TABLE {name}"))


def _too_long(columns: Sequence[Column], packet: int) -> DatabaseError:
    _, name, text = max((len(text), c.name, text) for c in columns for text in c.present)
    return DatabaseError(
        f'the row with {shown_value(text)} in column "{name}" is over the server\'s '
        f"max_allowed_packet of {packet:,} bytes. Raise that"
    )
