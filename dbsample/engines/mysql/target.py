"""A table in MySQL or MariaDB. DDL commits there, so a new table is filled under another name.

Rows go in as long multi-row INSERTs, as mysqldump's do. LOAD DATA LOCAL is off on many servers,
skips bad rows where it should fail, and lets the server ask for any of the client's files.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any, Self

from dbsample.common.errors import shown
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Notify
from dbsample.data.types import Kind, Native
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.inserts import inserts
from dbsample.engines.base.schema import Inspector
from dbsample.engines.base.target import TRIAL_COLUMN, Target, TargetColumn, not_a_table
from dbsample.engines.mysql.collations import nearest_collation
from dbsample.engines.mysql.connection import MysqlConnection, connect
from dbsample.engines.mysql.dialect import (
    LENIENT_MODE,
    LOADING_MODE,
    MysqlDialect,
    blank_enums,
    zone_of,
)
from dbsample.engines.mysql.schema import MysqlInspector
from dbsample.engines.mysql.types import columns_of, neutral_type
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

_SETTINGS = {"sql_mode": LOADING_MODE, "lock_wait_timeout": 10, "sql_notes": 1}
_STATEMENT_BYTES = 1_000_000
_TRUNCATED, _UNSAFE_FOR_THE_LOG = 1265, 1592
_EXISTS_ALREADY = ("1050", "1304", "1044", "1142")  # or the right to make it is lacking
_CREATES = re.compile(
    r"""CREATE (?:ALGORITHM=\w+ |SQL SECURITY \w+ |AGGREGATE )*"""
    r"""(TABLE|SEQUENCE|VIEW|FUNCTION|PROCEDURE) (`(?:[^`]|``)+`|"(?:[^"]|"")+")"""
)
_MOST_WARNINGS = 65_535
_NEEDS_A_KEY = ("1173", "3750")  # MariaDB's innodb_force_primary_key; sql_require_primary_key
_ADDED_KEY = "my_row_id BIGINT UNSIGNED NOT NULL AUTO_INCREMENT INVISIBLE PRIMARY KEY"
_WOULD_COMMIT = "would commit"


class MysqlTarget(Target, Inspectable):
    dialect: MysqlDialect
    enforces_keys = False
    ddl_commits = True
    _renames: tuple[str, ...] = ()
    denials = ("1044", "1142", "1143", _WOULD_COMMIT)  # no right to a database, table or column
    row_too_large_to_sort = "1038"
    drop_temporary = "DROP TEMPORARY TABLE"  # which does not commit

    temporary_key = "(PRIMARY KEY ({}))"

    def __init__(self, connection: MysqlConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._locks: list[str] = []
        self._created: list[str] = []
        self._database = ""
        self._has_collation = cache(self._knows_collation)
        self.dialect = MysqlDialect(connection.version)  # with the escapes of the loading mode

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
                target._unlock()

    def database(self) -> object:
        return self._connection.identity

    @property
    def driver(self) -> Any:
        return self._connection.driver

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    def adapted(self, sql: str, losses: list[Loss]) -> str | None:
        """MySQL and MariaDB each have collations that the other lacks."""
        if "MariaDB" in self._connection.version:  # it skips MySQL 8's versioned comments
            sql = sql.replace(" /*!80023 INVISIBLE */", " INVISIBLE")
        elif sql.startswith("SET sql_mode = '"):  # a mode of MariaDB's that no program depends on
            return re.sub(",?NO_AUTO_CREATE_USER", "", sql)
        found = list(tokens(sql, self.dialect.rules.syntax))
        for before, token in reversed(list(pairwise(t for t in found if t.text != "="))):
            if before.text == "COLLATE" and (other := self._collation_for(token.text)):
                sql = sql[: token.start] + other + sql[token.end :]
        return sql

    def define(self, sql: str) -> None:
        """What it makes is noted first, as an interrupt may come before the server's answer."""
        made = _CREATES.match(sql)
        if made:
            self._database = self._database or self.dialect.quote(self.default_schema(""))
            self._created.append(
                f"{made[1]} {self._database}.{self.dialect.quote(unquoted(made[2]))}"
            )
        try:
            if name := self._define(sql):
                self._notify_of_key(name)
        except DatabaseError as error:
            if made and error.code in _EXISTS_ALREADY:
                self._created.pop()
            raise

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

    def check_append(self, table: Table) -> None:
        undoes = "(SELECT transactions FROM information_schema.engines e WHERE e.engine = t.engine)"
        if self._connection.about(table, "tables", undoes) != "YES":
            raise DatabaseError("its storage engine cannot undo a failed load. Use InnoDB")
        name = self.dialect.table_sql(table)
        column = self.dialect.quote(columns_of(self._connection, table)[0].name)
        self.execute(f"EXPLAIN INSERT INTO {name} ({column}) VALUES (DEFAULT)")

    def dependent(self, table: Table) -> str | None:
        schema, name = map(self.dialect.string, table)
        dependents = self._connection.run(
            "SELECT table_name FROM information_schema.referential_constraints "
            f"WHERE unique_constraint_schema = {schema} AND referenced_table_name = {name} "
            f"AND NOT (constraint_schema = {schema} AND table_name = {name})"
        )
        return dependents[0][0] if dependents else None

    def check_ddl(self) -> None:
        if self._connection.in_transaction:
            raise DatabaseError(
                "creating it would commit the connection's open transaction. End that first",
                code=_WOULD_COMMIT,
            )

    def check_create(self, table: Table) -> None:
        trial = self._scratch_table(table, "new")
        with self._dropping_on_failure([f"TABLE {self.dialect.table_sql(trial)}"]):
            self._define(self.dialect.create_table(trial, [TRIAL_COLUMN]))
            self.execute(f"DROP TABLE {self.dialect.table_sql(trial)}")

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        column = super().map_column(column, engine, notify)
        native = column.native
        assert native
        if native.collation and (other := self._collation_for(native.collation)):
            return replace(column, native=replace(native, collation=other))
        if native.collation and not self._has_collation(native.collation):
            notify(f'column "{column.name}" loses its collation, as {native.collation} is missing')
            return replace(column, native=replace(native, collation=""))
        return column

    @contextmanager
    def creating(
        self, table: Table, columns: Sequence[Column], comment: str, *, replacing: bool
    ) -> Iterator[None]:
        """Fill a scratch table and rename it. Views and grants follow the name, so they survive."""
        scratch, retired = self._scratch_table(table, "new"), self._scratch_table(table, "old")
        new, final, old = map(self.dialect.table_sql, (scratch, table, retired))
        with self._dropping_on_failure([f"TABLE {new}"]):
            if self._define(*self.dialect.create_commented(scratch, columns, comment)):
                self._notify_of_key(table.name)
            self.load(scratch, columns)
            self._renames += (f"{f'{final} TO {old}, ' * replacing}{new} TO {final}",)
            try:
                yield
                if self._renames:  # the innermost of several blocks renames for them all, at once
                    self._monitor.check()
                    self.execute(f"RENAME TABLE {', '.join(self._renames)}")
            finally:
                self._renames = ()
        if replacing:
            try:
                self.execute(f"DROP TABLE {old}")
            except DatabaseError as error:
                self._monitor.notify(f"the replaced table is left as {old}: {error}")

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
        with self._connection.settings({"time_zone": "+00:00"}):  # UTC has no ambiguous hour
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
        connection = self._connection
        packet = int(connection.run("SELECT @@max_allowed_packet")[0][0])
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
        self._created = []
        undone = (
            self._dropping_on_failure(self._created)
            if creating
            else self._connection.transaction(write=True)
        )
        with self._connection.settings({"foreign_key_checks": 0}), undone:
            yield

    def _check_warnings(self, blanks: Counter[str]) -> None:
        """Even a strict server rounds with just a note. Each blank ENUM may cause one warning."""
        for _, code, text in self._connection.warnings():
            column = next((name for name in +blanks if f"'{name}'" in text), None)
            if code == _TRUNCATED and column:
                blanks[column] -= 1
            elif code != _UNSAFE_FOR_THE_LOG:
                raise DatabaseError(text)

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

    def _collation_for(self, name: str) -> str | None:
        """The nearest collation, if the server lacks this one."""
        if self._has_collation(name) or not (other := nearest_collation(name, self._has_collation)):
            return None
        self._monitor.notify(f"the collation {name} is written as {other}, as the target lacks it")
        return other

    def _knows_collation(self, name: str) -> bool:
        """SHOW COLLATION lists some of MariaDB's under other names."""
        try:
            self.execute(
                f"DO CONVERT('' USING {name.partition('_')[0]}) COLLATE {self.dialect.quote(name)}"
            )
        except DatabaseError:
            return False
        return True

    def _try_lock(self, key: bytes) -> bool:
        name = f"'dbsample_{key.hex()}'"
        if self.query(f"SELECT GET_LOCK({name}, 0)") != [["1"]]:
            return False
        self._locks.append(name)
        return True

    def _unlock(self) -> None:
        for name in self._locks:
            with suppress(DatabaseError):  # a dead connection holds none
                self.execute(f"DO RELEASE_LOCK({name})")

    def _scratch_table(self, table: Table, role: str) -> Table:
        """The name is the same in each run, so that the next one can remove leftovers."""
        return table._replace(name=f"dbsample_{role}_{self._key_of(table).hex()}")

    @contextmanager
    def _dropping_on_failure(self, created: Sequence[str]) -> Iterator[None]:
        """`created` has the kind and name of each thing to drop, and may grow in the block."""
        self.check_ddl()
        try:
            yield
        except BaseException:
            with suppress(DatabaseError), ExitStack() as stack:
                connection = self._connection
                if not connection.driver.open:
                    connection.cancel()
                    connection = stack.enter_context(connection.second_connection())
                    connection.run("SET foreign_key_checks = 0")
                for thing in reversed(created):
                    with suppress(DatabaseError):
                        connection.run(f"DROP {thing}")
            raise


def _too_long(columns: Sequence[Column], packet: int) -> DatabaseError:
    _, name, text = max((len(text), c.name, text) for c in columns for text in c.present)
    return DatabaseError(
        f'the row with {shown(text)} in column "{name}" is over the server\'s '
        f"max_allowed_packet of {packet:,} bytes. Raise that"
    )
