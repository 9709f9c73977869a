"""A table in PostgreSQL, loaded by COPY."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any, Self

from dbsample.common.errors import OutputError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.data.fit import first_unfit_value
from dbsample.data.frame import Column, Notify, cut_of
from dbsample.data.nested import array_text
from dbsample.data.pieces import PIECE, mapped
from dbsample.data.types import Kind
from dbsample.data.values import BOOLEANS
from dbsample.engines.base.address import Address
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Loss, ObjectPart
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.inserts import inserts
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.schema import Inspector
from dbsample.engines.base.target import (
    StoredCode,
    Target,
    TargetColumn,
    bound_to,
    cannot_hold,
    not_a_table,
)
from dbsample.engines.base.turns import wait_for_turn
from dbsample.engines.postgres import copy_text, identity, large_objects, new_databases, recreation
from dbsample.engines.postgres.confinement import Confinement
from dbsample.engines.postgres.connection import EXACT_TEXT, PostgresConnection, connect
from dbsample.engines.postgres.creation import Creation
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.lock_room import LockRoom
from dbsample.engines.postgres.oids import oids_sql
from dbsample.engines.postgres.schema import PostgresInspector
from dbsample.engines.postgres.types import Field, look_up
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

# While DROP waits for its lock, every other reader of the table waits behind it.
_SETTINGS = {**EXACT_TEXT, "lock_timeout": "10s", "standard_conforming_strings": "on"}
# A subset takes this lock alone. The writer of one table shares it, and takes its table's too.
_EVERY_TABLE = Table("", "")
_MATERIALIZED = """
WITH RECURSIVE above(id, depth) AS (
  SELECT unnest({tables}), 0
  UNION SELECT ev_class, depth + 1 FROM above JOIN pg_depend ON refobjid = id
  JOIN pg_rewrite r ON classid = r.tableoid AND objid = r.oid
  WHERE ev_class <> id AND ev_type = '1' AND depth < 99
) SELECT id::regclass FROM above JOIN pg_class c ON c.oid = id
WHERE relkind = 'm' AND relispopulated GROUP BY id ORDER BY max(depth), id"""
_CODE = """
SELECT proname, true, pg_get_functiondef(p.oid) FROM pg_proc p
JOIN pg_language l ON l.oid = prolang WHERE p.oid >= 16384 AND lanname NOT IN ('c', 'internal')
  AND lower(proname) = ANY({names})
UNION ALL SELECT relname, false, pg_get_viewdef(oid) FROM pg_class
WHERE oid >= 16384 AND relkind = 'v' AND lower(relname) = ANY({names})"""
# A caller's transaction may hold a cursor or a snapshot, which forbids it.
_CAN_FREEZE = """
relkind = 'r' AND current_setting('transaction_isolation') = 'read committed'
  AND NOT EXISTS (SELECT FROM pg_cursors) FROM pg_class WHERE oid = {table}"""
_COMPRESSION = re.compile(r"(?m);\nALTER TABLE ONLY .* ALTER COLUMN .* SET COMPRESSION \w+(?=;?$)")
_SINCE_18 = re.compile(
    r"\) VIRTUAL|WITHOUT OVERLAPS|, PERIOD |NOT ENFORCED|ADD CONSTRAINT (\S+|\".*\") NOT NULL "
)


class PostgresTarget(Target, Inspectable):
    dialect: PostgresDialect
    denials = ("42501", "22P05")  # no right; a character that the database's encoding lacks
    kinds_that_share_names = ("table", "index", "sequence")
    missing_database = staticmethod(new_databases.missing_database)
    create_database = staticmethod(new_databases.create_database)
    drop_empty_database = staticmethod(new_databases.drop_empty_database)

    def __init__(self, connection: PostgresConnection, monitor: Monitor) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._creation = Creation(connection, self.refused)
        self._room: LockRoom | None = None
        self.dialect = connection.dialect

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor, *, create: bool) -> Iterator[Self]:
        with connect(address, monitor) as connection, connection.transaction(_SETTINGS, write=True):
            if connection.run("SHOW transaction_read_only") == [["on"]]:
                raise DatabaseError(
                    f"the database is read-only here, as a standby is. See {option('--into-db')}"
                )
            target = cls(connection, monitor)
            try:
                yield target
            except DatabaseError as error:
                if target._room:
                    target._room.explain(error)
                raise

    def database(self) -> object:
        return identity.identify(self._connection)

    def reaches(self, source: object) -> bool:
        if not isinstance(source, identity.Identity):
            return False
        return identity.reaches(self._connection, identity.identify(self._connection), source)

    def check_confined(self, tables: Sequence[Table], source: object, *, deleting: bool) -> None:
        """Where a foreign server or dblink leads cannot be known, so none may be set off."""
        Confinement(self._connection, tables).check(deleting=deleting)

    def inventory(self, schemas: Sequence[str]) -> list[Thing]:
        return recreation.inventory(self._connection)

    def check_drop(self, tables: Sequence[Table]) -> None:
        for (name,) in self.query(
            "SELECT c.oid::regclass FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace "
            f"WHERE c.oid = ANY({oids_sql(tables)}) "
            "AND NOT (pg_has_role(relowner, 'USAGE') OR pg_has_role(nspowner, 'USAGE'))"
        ):
            raise DatabaseError(f"permission denied: only its owner may make {name} anew")
        Confinement(self._connection, tables).check_keys()

    def recreating(self, renewal: Renewal) -> AbstractContextManager[None]:
        return recreation.recreating(self._connection, renewal)

    def check_deferred(self) -> None:
        """The rollback leaves the constraints deferred, as a caller's transaction expects."""
        self.execute(
            "SAVEPOINT dbsample_deferred; SET CONSTRAINTS ALL IMMEDIATE; "
            "ROLLBACK TO dbsample_deferred; RELEASE dbsample_deferred"
        )

    def lock_all(self, tables: Sequence[Table]) -> None:
        """One lock for the database, as the server has room for only some thousands."""
        attempt = partial(self._try_lock, self._key_of(_EVERY_TABLE))
        wait_for_turn(attempt, "this database", self._monitor)
        self._room = LockRoom(self._connection, len(tables))
        self._room.check(lambda: self.first_existing(tables) is None)

    @property
    def driver(self) -> Any:
        return self._connection.driver

    def query(self, sql: str) -> list[Any]:
        return self._connection.run(sql)

    def adapted(self, sql: str, losses: list[Loss]) -> str | None:
        if self._connection.version < 140_000 and _COMPRESSION.search(sql):
            losses.append(Loss("the storage of", "compressed columns (it needs PostgreSQL 14)"))
            sql = _COMPRESSION.sub("", sql)
        if self._connection.version >= 180_000 or not _SINCE_18.search(sql):
            return sql
        found = list(tokens(sql, self.dialect.rules.syntax))
        for before, token in reversed(list(pairwise(found))):
            if (before.text, token.text) == (")", "VIRTUAL"):
                sql = f"{sql[: token.start]}STORED{sql[token.end :]}"
                self._monitor.notify("virtual columns are stored, as the target is older than 18")
        words = [token.text for token in found]
        code = " ".join("_" if token.kind == "quoted" else token.text for token in found)
        if sql.startswith("ALTER TABLE") and _SINCE_18.search(code):
            name = unquoted(words[words.index("CONSTRAINT") + 1])
            losses.append(Loss("constraint", f"{name} (it needs PostgreSQL 18)"))
            return None
        return sql

    def code_named(self, names: Collection[str]) -> list[StoredCode]:
        rows = self.query(
            _CODE.format(names=f"ARRAY[{', '.join(map(self.dialect.string, names))}]")
        )
        return [StoredCode(name, is_function == "t", body) for name, is_function, body in rows]

    def has_roles(self, names: Sequence[str]) -> bool:
        listed = ", ".join(map(self.dialect.string, names))
        return self._holds(f"array_agg(rolname) @> ARRAY[{listed}]::name[] FROM pg_roles")

    def define_all(self, statements: Sequence[str]) -> None:
        self._creation.run(statements)

    def first_existing(self, tables: Sequence[Table]) -> Table | None:
        there = {
            Table(*row)
            for row in self.query(
                "SELECT nspname, relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace"
            )
        }
        return next((table for table in tables if table in there), None)

    @contextmanager
    def emptied(self, tables: Mapping[Table, str]) -> Iterator[None]:
        """The owner of a table may turn its triggers off. Its foreign keys stay on."""
        confinement = Confinement(self._connection, list(tables))
        with confinement.deleting():
            confinement.empty()
            yield
        for (view,) in self.query(_MATERIALIZED.format(tables=confinement.oids)):
            if self.try_if_allowed(partial(self.execute, f"REFRESH MATERIALIZED VIEW {view}")):
                self._monitor.notify(f"{view} is out of date, as only its owner may refresh it")

    def inspector(self) -> Inspector:
        return PostgresInspector(self._connection)

    def default_schema(self, name: str) -> str:
        """Where CREATE TABLE would put it: a table later in the search path is left alone."""
        [[schema]] = self._connection.run("SELECT current_schema()")
        if schema is None:
            raise DatabaseError(
                "the search_path has no schema that exists: name one, as in schema.table"
            )
        return str(schema)

    def has(self, table: Table) -> bool:
        return self._holds(f"{self._oid(table)} IS NOT NULL")

    def comment_on(self, table: Table) -> str:
        return self.query(f"SELECT obj_description({self._oid(table)}, 'pg_class')")[0][0] or ""

    def describe(self, table: Table) -> list[TargetColumn] | None:
        oid = self._oid(table)
        found = self._connection.run(f"SELECT relkind FROM pg_class WHERE oid = {oid}")
        if not found:
            return None
        if found[0][0] not in ("r", "p"):
            raise not_a_table(table)
        rows = self._connection.run(
            "SELECT attname, attnotnull AND NOT atthasdef AND attidentity = '', "
            f"attgenerated <> '', atttypid, atttypmod FROM pg_attribute WHERE attrelid = {oid} "
            "AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
        )
        types = look_up(self._connection, [Field(int(row[3]), int(row[4])) for row in rows])
        return [
            TargetColumn(name, type, native.sql, required == "t", generated == "t")
            for (name, required, generated, *_), (type, native) in zip(rows, types, strict=True)
        ]

    def check_create(self, table: Table) -> None:
        if not self._holds(f"has_schema_privilege({self.dialect.string(table.schema)}, 'CREATE')"):
            raise DatabaseError(
                f"permission denied: your role needs CREATE on schema {table.schema}"
            )

    def check_append(self, table: Table) -> None:
        if not self._holds(f"has_any_column_privilege({self._oid(table)}, 'INSERT')"):
            raise DatabaseError("permission denied: your role needs INSERT on it")

    def check_replace(self, table: Table) -> None:
        oid = self._oid(table)
        if not self._holds(
            "pg_has_role(relowner, 'USAGE') OR pg_has_role(nspowner, 'USAGE') FROM pg_class c "
            f"JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = {oid}"
        ):
            raise DatabaseError("permission denied: only its owner may replace it")

    def dependent(self, table: Table) -> str | None:
        oid = self._oid(table)
        dependents = self._connection.run(
            f"SELECT conrelid::regclass::text FROM pg_constraint WHERE confrelid = {oid} "
            f"AND conrelid <> {oid} UNION SELECT oid::regclass::text FROM pg_inherits "
            f"JOIN pg_class ON oid = inhrelid WHERE inhparent = {oid} AND NOT relispartition"
        )
        return dependents[0][0] if dependents else None

    def bound_view(self, table: Table) -> str | None:
        oid = self._oid(table)
        views = self._connection.run(
            "SELECT ev_class::regclass::text FROM pg_depend JOIN pg_rewrite r ON r.oid = objid "
            f"WHERE classid = 'pg_rewrite'::regclass AND refobjid = {oid} AND ev_class <> {oid}"
        )
        return str(views[0][0]) if views else None

    @contextmanager
    def creating(
        self, table: Table, columns: Sequence[Column], comment: str, *, replacing: bool
    ) -> Iterator[None]:
        """If the columns are unchanged, the table is truncated, which keeps its views and
        grants."""
        if replacing and self._can_refill(table, columns):
            with Confinement(self._connection, [table]).deleting():
                self.execute(f"TRUNCATE {self.dialect.table_sql(table)}")
                self.load(table, columns)
            self.execute(self.dialect.comment_sql(table, comment))
            yield
            return
        parents = f"SELECT inhparent::regclass FROM pg_inherits WHERE inhrelid = {self._oid(table)}"
        for (parent,) in self.query(parents) if replacing else ():
            raise OutputError(
                f"table {table} is a part of {parent}, so it cannot be made anew with other "
                f"columns. Select the same columns, or choose another name for {option('--into')}."
            )
        if replacing and (view := self.bound_view(table)):
            raise bound_to(view, table)
        granted = f"relacl IS NOT NULL FROM pg_class WHERE oid = {self._oid(table)}"
        if replacing and self._holds(granted):
            self._monitor.notify(
                f"table {table} is made anew for its new columns, without its grants"
            )
        with super().creating(table, columns, comment, replacing=replacing):
            yield

    def delete_at(self, table: Table, names: Sequence[str], by: int, places: Sequence[int]) -> None:
        confinement = Confinement(self._connection, [table])
        confinement.check(deleting=False)  # New rows follow, with the triggers on again.
        if places:
            with confinement.deleting():
                super().delete_at(table, names, by, places)

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        column = super().map_column(column, engine, notify)
        if not self._connection.counts_bytes:
            column = self.dialect.as_unicode(column, notify)
        native = column.native
        assert native
        if native.collation and not self._succeeds(f"SELECT '' COLLATE {native.collation}"):
            notify(f'column "{column.name}" loses its collation, as {native.collation} is missing')
            column = replace(column, native=replace(native, collation=""))
        if native.plain and not self._succeeds(
            f"SELECT {self.dialect.string(native.sql)}::regtype"
        ):
            if not (native.create and self._succeeds(native.create)):
                return self.dialect.without_user_type(column, "is missing there", notify)
            notify(f"type {native.sql.removesuffix('[]')} was created")
        return column

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        if existing.type.kind is column.type.kind is Kind.ARRAY:
            if self.has_same_type(column, engine, existing):
                return column
            if (
                misfit := first_unfit_value(column, existing.type, self.dialect.limits)
            ) is not None:
                raise cannot_hold(existing, misfit)
            texts = mapped(
                lambda trees: [array_text(t) if isinstance(t, list) else t for t in trees],
                column.trees,
            )
            return replace(column, texts=texts)
        if column.type.kind is Kind.BOOLEAN and existing.type.kind is Kind.INTEGER:
            return replace(column, texts=column.convert(lambda text: str(int(BOOLEANS[text]))))
        return super().fit(column, engine, existing)

    def load(self, table: Table, columns: Sequence[Column]) -> None:
        self._copy(table, columns, "")

    def load_new(self, table: Table, columns: Sequence[Column]) -> None:
        """Frozen rows need no visit to the table when a foreign key is checked by an index."""
        is_large = len(columns[0].texts) > PIECE
        can_freeze = is_large and self._holds(_CAN_FREEZE.format(table=self._oid(table)))
        self._copy(table, columns, " (FREEZE)" if can_freeze else "")

    def _copy(self, table: Table, columns: Sequence[Column], options: str) -> None:
        connection, dialect = self._connection, self.dialect
        own = copy_text.unchanged(columns) if connection.codec == "utf-8" else None
        connection.copy_in(
            f"COPY {dialect.table_sql(table)} ({dialect.names_sql(columns)}) FROM STDIN{options}",
            own or map(connection.encode, copy_text.written(columns)),
        )

    def load_together(self, tables: Mapping[Table, Sequence[Column]]) -> None:
        """Keys are checked at the end of a statement, so one statement can fill any cycle."""
        if len(tables) < 2:
            super().load_together(tables)
            return
        dialect, overriding = self.dialect, "OVERRIDING SYSTEM VALUE"
        each, staged = [], []
        for number, (table, columns) in enumerate(tables.items()):
            name, listed = dialect.table_sql(table), dialect.names_sql(columns)
            stage = Table("pg_temp", f"dbsample_cycle_{number}")
            stage_sql = dialect.table_sql(stage)
            create = f"CREATE TABLE {stage_sql} AS SELECT {listed} FROM {name} WITH NO DATA"
            # Many rows wait in a temporary table, and not in the statement's text.
            if cut_of(columns).count_of_pieces > 1 and self._succeeds(create):
                self.load(stage, columns)
                staged.append(stage_sql)
                each.append(f"INSERT INTO {name} ({listed}) {overriding} TABLE {stage_sql}")
            else:
                each.append(next(inserts(dialect, table, columns, inf, f"{overriding} VALUES")))
        self.execute(f"WITH {', '.join(f't{n} AS ({sql})' for n, sql in enumerate(each))} SELECT")
        if staged:
            self.execute(f"DROP TABLE {', '.join(staged)}")

    def put_large_objects(
        self, parts: Callable[[], Iterable[ObjectPart]], replaced: Sequence[Table]
    ) -> None:
        large_objects.write(self._connection, parts, replaced)

    def _oid(self, table: Table) -> str:
        """SQL for the table's OID. The cache behind to_regclass() can miss another run's commit."""
        schema, name = map(self.dialect.string, table)
        return (
            "(SELECT r.oid FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace "
            f"WHERE s.nspname = {schema} AND r.relname = {name})"
        )

    def _holds(self, condition: str) -> bool:
        return self._connection.run(f"SELECT {condition}") == [["t"]]

    def _succeeds(self, sql: str) -> bool:
        try:
            with self._savepoint():
                self.execute(sql)
        except DatabaseError:
            return False
        return True

    def _savepoint(self) -> AbstractContextManager[None]:
        return self._connection.savepoint()

    def _try_lock(self, key: bytes) -> bool:
        own, every = (int.from_bytes(each) >> 1 for each in (key, self._key_of(_EVERY_TABLE)))
        return self._holds(
            f"CASE WHEN {own} = {every} OR pg_try_advisory_xact_lock_shared({every}) "
            f"THEN pg_try_advisory_xact_lock({own}) END"
        )

    def _row_address(self, names: Sequence[str]) -> str:
        return "tableoid, ctid"

    def _can_refill(self, table: Table, columns: Sequence[Column]) -> bool:
        """Compare with a trial table, as only the server knows which type names are synonyms."""
        owned = f"pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = {self._oid(table)}"
        if not self._holds(owned):
            return False
        with self._trial(table, columns) as trial:
            old, new = (
                [
                    (existing.name, existing.sql, existing.generated)
                    for existing in self.describe(each) or ()
                ]
                for each in (table, trial)
            )
        return old == new
