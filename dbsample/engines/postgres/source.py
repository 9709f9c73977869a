"""A read-only PostgreSQL session, and the opening of its cursor."""

import re
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

from dbsample.common.errors import QueryError
from dbsample.common.monitor import Monitor
from dbsample.data.blocks import Block
from dbsample.data.frame import Column
from dbsample.data.spool import Spool
from dbsample.data.types import DataType, Native
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    SubsetSource,
)
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.source import Source
from dbsample.engines.postgres import types as postgres_types
from dbsample.engines.postgres.connection import EXACT_TEXT, PostgresConnection, connect
from dbsample.engines.postgres.cursor import CURSOR, CursorScan, Session
from dbsample.engines.postgres.holding import LOCKED, MIGRATED, Holds
from dbsample.engines.postgres.identity import identify
from dbsample.engines.postgres.oids import oids_sql
from dbsample.engines.postgres.scan import PostgresScan
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.schema import Inspector

_SETTINGS = {
    **EXACT_TEXT,
    "cursor_tuple_fraction": "1",  # plan for the whole result, not for a fast start
    "synchronize_seqscans": "off",  # start at the first page, so that a seed repeats
}
_DECLARE = f"DECLARE {CURSOR} NO SCROLL CURSOR FOR "
_TIMEOUT = "SELECT setting FROM pg_catalog.pg_settings WHERE name = 'statement_timeout'"
# Planning a query locks every table that it reads, also behind views.
_LOCKED_TABLES = """
SELECT nspname, relname FROM pg_catalog.pg_locks
JOIN pg_catalog.pg_class c ON c.oid = relation
JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
WHERE pid = pg_catalog.pg_backend_pid() AND mode = 'AccessShareLock'"""
# Replacing a partitioned table would destroy the partition that is read.
_THEIR_PARENTS = """
WITH RECURSIVE above(id) AS (
  SELECT relation FROM pg_catalog.pg_locks
  WHERE pid = pg_catalog.pg_backend_pid() AND mode = 'AccessShareLock'
  UNION SELECT inhparent FROM above JOIN pg_catalog.pg_inherits ON inhrelid = id
) SELECT nspname, relname FROM above JOIN pg_catalog.pg_class c ON c.oid = id
JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE relkind = 'p'"""

_FORMULAS = """
SELECT nspname, relname, attname, pg_catalog.pg_get_expr(adbin, adrelid)
FROM pg_catalog.pg_attrdef JOIN pg_catalog.pg_attribute ON attrelid = adrelid AND attnum = adnum
JOIN pg_catalog.pg_class c ON c.oid = adrelid
JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE attgenerated <> ''"""
# The condition "IS NOT NULL" leaves out no row that a key could find.
_INDEXED = """
SELECT nspname, c.relname, attname FROM pg_catalog.pg_index
JOIN pg_catalog.pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
JOIN pg_catalog.pg_class c ON c.oid = indrelid
JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
JOIN pg_catalog.pg_class i ON i.oid = indexrelid
WHERE indisvalid AND c.oid >= 16384
  AND i.relam IN (SELECT oid FROM pg_catalog.pg_am WHERE amname IN ('btree', 'hash'))
  AND CASE WHEN indpred IS NULL THEN true
    ELSE indpred::text LIKE
      '{NULLTEST :arg {VAR %:varattno ' || attnum || ' %:nulltesttype 1 %' END"""
_COLUMN_TYPES = """
SELECT atttypid, atttypmod, attrelid, attnum
FROM unnest({tables}) WITH ORDINALITY t(id, n)
JOIN pg_catalog.pg_attribute ON attrelid = id WHERE attnum > 0 AND NOT attisdropped
ORDER BY n, attnum"""

_RETRY = "Nothing was sampled: run it again."
_AFTER_THE_MIGRATION = "Nothing was sampled: run it again when the migration is done."
_DENIED = re.compile(r"permission denied for (schema|table) (.+)")
_TRIES = 3
# While a run that holds locks waits for another, a migration and all readers may be behind it.
_LOCK_TIMEOUT = "500ms"
_REMEDIES = {
    MIGRATED: _AFTER_THE_MIGRATION,
    LOCKED: f"A migration or the like holds a table, or waits for it. {_AFTER_THE_MIGRATION}",
    "57014": "Nothing was sampled. If a statement_timeout did this: a sort or an aggregate does "
    "all its work before its first row, so simplify the query or raise the timeout for your role.",
    "40001": f"{_RETRY} On a standby, hot_standby_feedback = on prevents this.",
    "57P01": _RETRY,
    "08006": _RETRY,
    "25006": "dbsample only reads: remove what writes from the query.",
}


class PostgresSource(Source, SubsetSource):
    takes = ("SET search_path", "SET TIME ZONE")
    _session: Session
    _holds: Holds
    _inspector: "Inspector | None" = None  # of this snapshot
    _locked_before: frozenset[Table] | None = None  # by the caller; None outside a snapshot

    def __init__(self, connection: PostgresConnection, monitor: Monitor) -> None:
        self._connection = connection
        self._monitor = monitor
        self._settings = _SETTINGS
        self.dialect = connection.dialect

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor) as connection:
            yield cls(connection, monitor)

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        """Keep the settings, which each transaction then applies for itself."""
        own = settings.for_set_config(self.dialect.spell)
        self._connection.search_path = own.pop("search_path", self._connection.search_path)
        self._settings = {**_SETTINGS, **own}

    @contextmanager
    def _snapshot(self) -> Iterator[None]:
        if self._locked_before is not None:
            yield
            return
        connection = self._connection
        can_move, shared = self._can_move(), connection.in_transaction
        with connection.transaction(self._settings, write=False):
            started = time.monotonic()
            timeout = connection.run(_TIMEOUT)
            self._session = Session(
                connection,
                self._monitor,
                can_move,
                time.monotonic() - started,
                int(timeout[0][0]) if timeout else 0,
            )
            self._locked_before = self._locked_tables() if shared else frozenset()
            self._holds = Holds(connection)
            try:
                yield
                self._holds.check()  # A function in the query locks its tables only as it runs.
            finally:
                self._locked_before = self._inspector = None

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator[PostgresScan]:
        others_follow = self._locked_before is not None
        with self._declared(statement):
            scan, fields = self._described(CURSOR, statement.sql)
            scan.tables_read = self.tables_touched() | self._origins(fields)
            scan.database = identify(self._connection)
            yield scan
            if others_follow:
                self._connection.run(f"CLOSE {CURSOR}")

    @contextmanager
    def _declared(self, statement: Statement) -> Iterator[None]:
        """A snapshot with the query's cursor. One that a migration overtook is taken anew."""
        tries = 1 if self._connection.in_transaction else _TRIES
        for tries_left in reversed(range(tries)):
            is_open = False
            try:
                with self._snapshot():
                    # Loading the JIT compiler takes as long as probing does.
                    if statement.may_not_run:
                        self._connection.set_local({"jit": "off"})
                    self._declare(statement.sql)
                    self._holds.check()
                    is_open = True
                    yield
                return
            except DatabaseError as error:
                if is_open or error.code != MIGRATED or not tries_left:
                    raise

    def tables_touched(self) -> frozenset[Table]:
        return self._locked_tables().difference(self._locked_before or ())

    def inspector(self) -> "Inspector":
        from dbsample.engines.postgres.schema import PostgresInspector

        if self._inspector is None:
            self._connection.set_local({"lock_timeout": _LOCK_TIMEOUT})
            self._inspector = PostgresInspector(self._connection)
        return self._inspector

    def hold(self, tables: Sequence[Table]) -> None:
        self._holds.take(tables)
        self._connection.set_local({"jit": "off"})  # it would compile each list of keys anew

    def large_objects(self, column: Column, label: str, spool: Spool) -> list[Block]:
        from dbsample.engines.postgres import large_objects

        if not large_objects.may_name_objects(column):
            return []
        scan, notify = CursorScan(self._session, [], []), self._monitor.notify
        return large_objects.read(self._connection.run, scan, column, label, spool, notify)

    def describe(self, sql: str) -> PostgresScan:
        cursor = f"{CURSOR}_table"
        self._connection.run_single(f"DECLARE {cursor} NO SCROLL CURSOR FOR {sql}")
        scan, _ = self._described(cursor, sql)
        self._connection.run(f"CLOSE {cursor}")
        return scan

    def formulas(self, tables: Collection[Table]) -> dict[tuple[Table, str], str]:
        rows = self.select(_FORMULAS) or ()
        return {(Table(*row[:2]), row[2]): row[3] for row in rows if Table(*row[:2]) in tables}

    def indexed_columns(self, schemas: Collection[str]) -> set[tuple[Table, str]]:
        return {(Table(*row[:2]), row[2]) for row in self._connection.run(_INDEXED)}

    def select(self, sql: str) -> list[Any] | None:
        try:
            with self._connection.savepoint(keep=False):  # the server has room for few locks
                return self._connection.run(sql)
        except DatabaseError as error:
            if error.code == LOCKED:  # Going on without the answer would change the plan.
                raise
        return None

    def describe_tables(
        self, dialect: Dialect, columns: Mapping[Table, Sequence[str]]
    ) -> list[DerivedQueries]:
        """Describe the tables from the catalog, in two queries for all of them."""
        rows = self._connection.run(_COLUMN_TYPES.format(tables=oids_sql(list(columns))))
        fields = [postgres_types.Field(*map(int, row)) for row in rows]
        types = iter(postgres_types.look_up(self._connection, fields))
        return [
            CursorScan(self._session, list(own), list(islice(types, len(own))))
            for own in columns.values()
        ]

    def _described(self, cursor: str, sql: str) -> tuple[PostgresScan, list[postgres_types.Field]]:
        connection, description = self._connection, self._connection.describe(cursor)
        indexes = range(description.nfields)
        names = [connection.decode(description.fname(index) or b"") for index in indexes]
        parts = description.ftype, description.fmod, description.ftable, description.ftablecol
        fields = [postgres_types.Field(*(part(index) for part in parts)) for index in indexes]
        types = self._types(fields, self._session.can_move)
        return PostgresScan(self._session, names, types, sql, fields), fields

    def _can_move(self) -> bool:
        """Some PostgreSQL-compatible servers have no MOVE."""
        with self._connection.transaction({}, write=False):
            try:
                self._connection.run(f"{_DECLARE}SELECT 1; MOVE 1 IN {CURSOR}")
            except DatabaseError as error:
                if error.code[:2] in ("0A", "42"):  # not supported, or not understood
                    return False
                raise
        return True

    def _declare(self, sql: str) -> None:
        try:
            self._connection.run_single(_DECLARE + sql)
        except DatabaseError as error:
            if error.position is not None:
                index = max(0, error.position - len(_DECLARE))
                if self._connection.counts_bytes:
                    index = len(self._connection.decode(self._connection.encode(sql)[:index]))
                raise DatabaseError(str(error), code=error.code, position=index) from None
            raise

    def _types(
        self, fields: Sequence[postgres_types.Field], full_catalog: bool
    ) -> Sequence[tuple[DataType, Native | None]]:
        if full_catalog:
            return postgres_types.look_up(self._connection, fields)
        # A server without MOVE may not have PostgreSQL's full catalog either.
        return [(postgres_types.neutral_type(f.type, f.modifier), None) for f in fields]

    def _locked_tables(self) -> frozenset[Table]:
        sql = _LOCKED_TABLES
        if self._session.can_move:  # A server without MOVE may not have the full catalog either.
            sql += f" UNION ({_THEIR_PARENTS})"
        return frozenset(Table(*row) for row in self._connection.run(sql))

    def _origins(self, fields: Sequence[postgres_types.Field]) -> frozenset[Table]:
        """The tables that columns come straight from, which a caller may have locked earlier."""
        oids = ", ".join(str(oid) for oid in {0, *(field.relation for field in fields)})
        rows = self._connection.run(
            "SELECT nspname, relname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n "
            f"ON n.oid = relnamespace WHERE c.oid IN ({oids})"
        )
        return frozenset(Table(*row) for row in rows)

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        remedy = _REMEDIES.get(error.code)
        if error.code == "42501" and (denied := _DENIED.match(str(error))):
            right = "USAGE ON SCHEMA" if denied[1] == "schema" else "SELECT ON"
            remedy = f"To read these rows, your role needs GRANT {right} {denied[2]}."
        if error.code == "42P01" and statement.table:
            remedy = "Check the name and its schema. Capitals need double quotes: '\"Orders\"'."
        return statement.error(f"{error}\n{remedy}" if remedy else str(error), error.position)
