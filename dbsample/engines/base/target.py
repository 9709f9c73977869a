"""What writing a table needs of an engine."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from typing import Any, Self

from dbsample.common.errors import ConnectError, OutputError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import shown_value
from dbsample.data.coercion import as_bytes, flattened
from dbsample.data.fit import first_unfit_value
from dbsample.data.frame import Column, Notify
from dbsample.data.types import BIGINT, DataType, Kind, Native
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Loss, ObjectPart
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.schema import ForeignKey
from dbsample.engines.base.turns import wait_for_turn
from dbsample.sql.batches import in_batches

TRIAL_COLUMN = Column("trial", BIGINT, [], Native("BIGINT"))

_PLACES_A_STATEMENT = 100_000


@dataclass(frozen=True)
class TargetColumn:
    """A column of an existing table."""

    name: str
    type: DataType
    sql: str
    required: bool = False  # NOT NULL, with no default
    generated: bool = False
    invisible: bool = False  # to SELECT *


@dataclass(frozen=True)
class StoredCode:
    """A function, a procedure or a view."""

    name: str
    is_function: bool
    body: str | None  # None if this role may not see it
    home: str = ""  # the schema of the tables that it names without one; empty if that varies


class Target(ABC):
    """A session with a database that takes a table. Its methods raise `DatabaseError`."""

    dialect: Dialect
    enforces_keys = True  # even in `loading_related`
    ddl_commits = False
    denials: tuple[str, ...] = ()  # the codes of faults that `try_if_allowed` goes on from
    row_too_large_to_sort: str | None = None  # the code of that fault
    drop_temporary = "DROP TABLE"
    temporary_key = ""  # the clause that makes a column the primary key of CREATE TABLE ... AS
    kinds_that_share_names: tuple[str, ...] = ("table", "index", "trigger")  # within a schema

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.refused: list[Loss] = []  # what `define_all` left out, and has given notice of

    @classmethod
    @abstractmethod
    def open(
        cls, address: Address, monitor: Monitor, *, create: bool
    ) -> AbstractContextManager[Self]:
        """Connect and begin. The work is kept if the block ends without an exception."""

    @staticmethod
    def missing_database(address: Address, error: ConnectError) -> tuple[Address, str] | None:
        """If the error says that a database does not exist: where it can be made, and its name."""
        return None

    @staticmethod
    def create_database(server: Address, name: str, monitor: Monitor) -> bool:
        """False if another run has just done so."""
        raise NotImplementedError

    @staticmethod
    def drop_empty_database(server: Address, name: str, monitor: Monitor) -> None:
        """One that another run has begun to fill stays."""
        raise NotImplementedError

    @property
    @abstractmethod
    def driver(self) -> Any:
        """The driver's connection, which a `Source` can borrow to read within this session."""

    @abstractmethod
    def database(self) -> object:
        """The database's identity, which is the same whichever address led to it."""

    def reaches(self, source: object) -> bool:
        """Whether a write here would show in the database whose identity is `source`.

        It would if that is this database, or a replica that follows it.
        """
        return self.database() == source

    def table_key(self, name: str) -> str:
        """Equal for two names of tables, or of schemas, that this database takes as one."""
        return self.dialect.name_key(name)

    @abstractmethod
    def query(self, sql: str) -> list[Any]: ...

    def execute(self, sql: str) -> None:
        self.query(sql)

    def adapted(self, sql: str, losses: list[Loss]) -> str | None:
        """A definition from another version of this engine, in a form that this one takes."""
        return sql

    def define(self, sql: str) -> None:
        """Run a statement that creates or alters something."""
        self.execute(sql)

    def define_all(self, statements: Sequence[str]) -> None:
        for sql in statements:
            self.define(sql)

    def code_named(self, names: Collection[str]) -> list[StoredCode]:
        """The code with these names, in lower case, on an engine whose plans hide a function."""
        return []

    def has_roles(self, names: Sequence[str]) -> bool:
        return True

    def first_existing(self, tables: Sequence[Table]) -> Table | None:
        return next(filter(self.has, tables), None)

    @contextmanager
    def emptied(self, tables: Mapping[Table, str]) -> Iterator[None]:
        """A block that refills these tables, given with their SQL, with triggers off if it can."""
        for name in tables.values():
            self.execute(f"DELETE FROM {name}")
        yield

    def try_if_allowed(self, work: Callable[[], None]) -> DatabaseError | None:
        """Do the work. If permission is denied, undo it and return the error."""
        try:
            with self._savepoint():
                work()
        except DatabaseError as error:
            if error.code not in self.denials:
                raise
            return error
        return None

    def atomic(self) -> AbstractContextManager[None]:
        """A block whose row changes are all kept or all undone, also where `open` begins
        nothing."""
        return nullcontext()

    def lock(self, table: Table) -> None:
        """Keep other runs from this table, existing or not, until the session ends."""
        wait_for_turn(partial(self._try_lock, self._key_of(table)), f"table {table}", self._monitor)

    def lock_all(self, tables: Sequence[Table]) -> None:
        """As `lock`, for the tables of a subset, of which there may be thousands."""
        for table in sorted(tables, key=self._key_of):
            self.lock(table)

    def remove_leftovers(self, table: Table) -> None:  # noqa: B027
        """Remove the scratch tables of a killed run. The table's lock must be held."""

    def loading_related(self, *, creating: bool) -> AbstractContextManager[None]:
        """A block that loads many tables, all or nothing. Rows may come before their parents."""
        return nullcontext()

    @abstractmethod
    def inventory(self, schemas: Sequence[str]) -> list[Thing]:
        """At least all that `recreating` could drop, if the new tables are in these schemas."""

    def check_drop(self, tables: Sequence[Table]) -> None:  # noqa: B027
        """Raise if the role may not drop these, or if rows that it cannot see may refer to them."""

    @abstractmethod
    def recreating(self, renewal: Renewal) -> AbstractContextManager[None]:
        """As `loading_related`, for a block that creates tables in the place of old ones."""

    def refers(self, key: ForeignKey) -> bool:
        """Whether any row has a value in this key of the target's."""
        dialect = self.dialect
        present = " AND ".join(f"{dialect.quote(c)} IS NOT NULL" for c in key.columns)
        return bool(
            self.query(f"SELECT 1 FROM {dialect.table_sql(key.child)} WHERE {present} LIMIT 1")
        )

    def put_large_objects(  # noqa: B027
        self, parts: Callable[[], Iterable[ObjectPart]], replaced: Sequence[Table]
    ) -> None:
        """Make them. One that only the `replaced` tables name may be overwritten."""

    def load_new(self, table: Table, columns: Sequence[Column]) -> None:
        """As `load`, into a table that this transaction has made."""
        self.load(table, columns)

    def load_together(self, tables: Mapping[Table, Sequence[Column]]) -> None:
        """Add rows to tables that may refer to one another."""
        for table, columns in tables.items():
            self.load(table, columns)

    @abstractmethod
    def default_schema(self, name: str) -> str:
        """The schema that a table of this name, given without one, is in or would go to."""

    @abstractmethod
    def has(self, table: Table) -> bool:
        """Whether a table, a view or the like has this name."""

    @abstractmethod
    def comment_on(self, table: Table) -> str:
        """A text that holds the comment of `creating`, if the table exists and has one."""

    @abstractmethod
    def describe(self, table: Table) -> list[TargetColumn] | None:
        """The columns of a table; None if nothing has its name. Refuses a view or the like."""

    @abstractmethod
    def load(self, table: Table, columns: Sequence[Column]) -> None:
        """Add rows by the engine's bulk path."""

    def check_replace(self, table: Table) -> None:  # noqa: B027
        """Raise if the table may not be dropped."""

    @abstractmethod
    def dependent(self, table: Table) -> str | None:
        """Another table that refers to this one, or inherits from it."""

    def bound_view(self, table: Table) -> str | None:
        """A view that is tied to the table itself, and not just to its name."""
        return None

    def check_ddl(self) -> None:  # noqa: B027
        """Raise if creating or altering a table would commit work that is not ours."""

    def check_append(self, table: Table) -> None:  # noqa: B027
        """Raise if rows may not be added to the table."""

    def can_undo(self, table: Table) -> bool:
        """Whether a rollback brings the table's rows back."""
        return True

    def check_deferred(self) -> None:  # noqa: B027
        """Raise now what a deferred constraint would raise at the commit."""

    def check_confined(  # noqa: B027
        self, tables: Sequence[Table], source: object, *, deleting: bool
    ) -> None:
        """Raise `OutputError` if changing the rows of these existing tables could do harm.

        Adding rows may fire the target's triggers, but none that could reach the database whose
        identity is `source`, which is None while that is not known. With `deleting`, no other
        table may change at all.
        """

    def check_refresh(self, table: Table) -> None:  # noqa: B027
        """Raise if `delete_at` and `load` would change more than a replace, for which
        `check_confined` answers."""

    def check_create(self, table: Table) -> None:
        """Raise if no table can be made in this schema."""
        with self._trial(table, [TRIAL_COLUMN]):
            pass

    @contextmanager
    def _trial(self, beside: Table, columns: Sequence[Column]) -> Iterator[Table]:
        """An empty table for the length of the block. After an error, the rollback drops it."""
        trial = beside._replace(name=f"dbsample_trial_{secrets.token_hex(4)}")
        self.execute(self.dialect.create_table(trial, columns))
        yield trial
        self.execute(f"DROP TABLE {self.dialect.table_sql(trial)}")

    def map_column(self, column: Column, engine: str, notify: Notify) -> Column:
        """The column with the type that it gets in a new table."""
        return self.dialect.map_column(column, engine, notify)

    @contextmanager
    def creating(
        self, table: Table, columns: Sequence[Column], comment: str, *, replacing: bool
    ) -> Iterator[None]:
        """Make and fill a table. The block runs when that is done, before others can see it."""
        if replacing:
            self.execute(f"DROP TABLE {self.dialect.table_sql(table)}")
        for sql in self.dialect.create_commented(table, columns, comment):
            self.execute(sql)
        self.load(table, columns)
        yield

    @property
    def orders_ties_by_columns(self) -> bool:
        """Whether the order of rows that tie in a sort depends on which columns are selected."""
        return False

    def while_creating(self, table: Table) -> Table:
        """The name that a new table has within the block of `creating`."""
        return table

    def delete_at(self, table: Table, names: Sequence[str], by: int, places: Sequence[int]) -> None:
        """Delete the rows at these rising places, counted from 0 in the order of column `by`."""
        name, order = self.dialect.table_sql(table), self.dialect.quote(names[by])
        if not (address := self._row_address(names)):
            self._delete_by_copying(name, names, order, places)
            return
        numbered = f"SELECT {address}, row_number() OVER (ORDER BY {order}, {address}) - 1 AS n"
        for some in in_batches(places[::-1], _PLACES_A_STATEMENT):  # the rest keep their places
            self.execute(
                f"DELETE FROM {name} WHERE ({address}) IN (SELECT {address} "
                f"FROM ({numbered} FROM {name}) numbered WHERE n IN ({', '.join(map(str, some))}))"
            )

    def fit(self, column: Column, engine: str, existing: TargetColumn) -> Column:
        """The column ready to load into an existing one. Raises if a value would change."""
        if self.has_same_type(column, engine, existing):
            return column
        column = flattened(column)
        if existing.type.kind is Kind.BINARY and column.type.kind in (Kind.TEXT, Kind.MIXED):
            column = as_bytes(column)
        misfit = first_unfit_value(column, existing.type, self.dialect.limits)
        if misfit is not None:
            raise cannot_hold(existing, misfit)
        type = existing.type if existing.type.kind is Kind.TEXT else column.type
        return Column(column.name, type, column.texts, Native(existing.sql))

    def exact_sql(self, column: str) -> str:
        """An expression of the column whose text differs for any two different values."""
        return self.dialect.quote(column)

    def has_same_type(self, column: Column, engine: str, existing: TargetColumn) -> bool:
        return engine == self.dialect.name and bool(
            column.native and column.native.sql == existing.sql
        )

    def _key_of(self, table: Table) -> bytes:
        name = "\0".join(["dbsample", *map(self.dialect.name_key, table)])
        return sha256(name.encode(errors="surrogateescape")).digest()[:8]

    def _try_lock(self, key: bytes) -> bool:
        """An engine with one writer at a time needs no lock."""
        return True

    def _savepoint(self) -> AbstractContextManager[None]:
        """A block after whose failure the transaction can go on."""
        return nullcontext()

    def _row_address(self, names: Sequence[str]) -> str | None:
        """The system columns that identify a row, in a table with these columns."""
        return None

    def _delete_by_copying(
        self, name: str, names: Sequence[str], order: str, places: Sequence[int]
    ) -> None:
        if not places:
            return
        kept, quote = f"dbsample_kept_{secrets.token_hex(4)}", self.dialect.quote
        listed = ", ".join(map(quote, names))
        copy = (
            f"CREATE TEMPORARY TABLE {kept} {self.temporary_key.format(kept)} AS SELECT {listed}, "
            "row_number() OVER ("
        )
        try:  # this sort's order among equal values decides which rows a seed keeps
            self.execute(f"{copy}ORDER BY {order}) - 1 AS {kept} FROM {name}")
        except DatabaseError as error:
            if error.code != self.row_too_large_to_sort:
                raise
            self.execute(f"{copy}) AS {kept} FROM {name}")
            numbers = self.query(f"SELECT {kept} FROM {kept} ORDER BY {order}, {kept}")
            places = [int(numbers[place][0]) for place in places]
        for some in in_batches(places, _PLACES_A_STATEMENT):
            self.execute(f"DELETE FROM {kept} WHERE {kept} IN ({', '.join(map(str, some))})")
        self.execute(f"DELETE FROM {name}")
        self.execute(f"INSERT INTO {name} ({listed}) SELECT {listed} FROM {kept} ORDER BY {kept}")
        self.execute(f"{self.drop_temporary} {kept}")


def bound_to(view: str, table: Table) -> OutputError:
    return OutputError(
        f"the view {view} depends on table {table}, so its columns cannot change. Drop the view "
        f"first, or choose another name for {option('--into')}."
    )


def changes_another(table: object, cause: str, what: str) -> OutputError:
    return OutputError(
        f"writing {table} would also change {what}, through {cause}. "
        "Drop that from the target, or write somewhere else."
    )


def cannot_hold(existing: TargetColumn, value: object) -> OutputError:
    return OutputError(
        f'column "{existing.name}" is {existing.sql}, which cannot hold {shown_value(value)} '
        "unchanged. Cast it in the query, widen the column, or write a new table."
    )


def not_a_table(table: Table) -> OutputError:
    return OutputError(
        f"{table} exists and is not a table: choose another name for {option('--into')}."
    )
