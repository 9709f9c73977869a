"""What writing a table needs of an engine."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, Self

from dbsample.address import Address
from dbsample.data.fit import first_misfit
from dbsample.data.frame import Column, Notify
from dbsample.data.settle import as_bytes, flattened
from dbsample.data.types import BIGINT, DataType, Kind, Native
from dbsample.dialects.base import Dialect, Table
from dbsample.errors import OutputError, shown
from dbsample.watch import Watch

TRIAL_COLUMN = Column("trial", BIGINT, [], Native("BIGINT"))


@dataclass(frozen=True)
class Slot:
    """A column of an existing table."""

    name: str
    type: DataType
    sql: str
    required: bool = False  # NOT NULL, with no default
    generated: bool = False


class Target(ABC):
    """A session with a database that takes a table. Its methods raise `Fault`."""

    dialect: Dialect
    enforces_keys = True  # even in `loading_related`

    @classmethod
    @abstractmethod
    def open(cls, address: Address, watch: Watch, *, create: bool) -> AbstractContextManager[Self]:
        """Connect and begin. The work is kept if the block ends without an exception."""

    @abstractmethod
    def database(self) -> object:
        """What tells this database from any other, whichever address led to it."""

    @abstractmethod
    def query(self, sql: str) -> list[Any]: ...

    def execute(self, sql: str) -> None:
        self.query(sql)

    def loading_related(self, creating: Sequence[Table]) -> AbstractContextManager[None]:
        """For a load of many tables, all or nothing, which rows may enter before their parents."""
        return nullcontext()

    def load_together(self, tables: Mapping[Table, Sequence[Column]]) -> None:
        """Add rows to tables that may refer to one another."""
        for table, columns in tables.items():
            self.load(table, columns)

    @abstractmethod
    def default_schema(self, name: str) -> str:
        """The schema that a table of this name, given without one, is in or would go to."""

    @abstractmethod
    def describe(self, table: Table) -> list[Slot] | None:
        """The columns of a table; None if nothing has its name. Refuses a view or the like."""

    @abstractmethod
    def load(self, table: Table, columns: Sequence[Column]) -> None:
        """Add rows by the engine's bulk path."""

    def check_replace(self, table: Table) -> None:  # noqa: B027
        """Raise if the table may not be dropped."""

    def check_append(self, table: Table) -> None:  # noqa: B027
        """Raise if rows may not be added to the table."""

    def check_create(self, table: Table) -> None:
        """Raise if no table can be made in this schema."""
        trial = table._replace(name=f"dbsample_trial_{secrets.token_hex(4)}")
        self.execute(self.dialect.create_table(trial, [TRIAL_COLUMN]))
        self.execute(f"DROP TABLE {self.dialect.table_sql(trial)}")

    def adopt(self, column: Column, engine: str, notify: Notify) -> Column:
        """The column with the type that it gets in a new table."""
        return self.dialect.adopt(column, engine, notify)

    def create(self, table: Table, columns: Sequence[Column], *, replacing: bool) -> None:
        if replacing:
            self.execute(f"DROP TABLE {self.dialect.table_sql(table)}")
        self.execute(self.dialect.create_table(table, columns))
        self.load(table, columns)

    def fit(self, column: Column, engine: str, slot: Slot) -> Column:
        """The column ready to load into an existing one. Raises if a value would change."""
        if self.has_same_type(column, engine, slot):
            return column
        column = flattened(column)
        if slot.type.kind is Kind.BINARY and column.type.kind in (Kind.TEXT, Kind.MIXED):
            column = as_bytes(column)
        misfit = first_misfit(column, slot.type, self.dialect.limits)
        if misfit is not None:
            raise cannot_hold(slot, misfit)
        type = slot.type if slot.type.kind is Kind.TEXT else column.type
        return Column(column.name, type, column.texts, Native(slot.sql))

    def has_same_type(self, column: Column, engine: str, slot: Slot) -> bool:
        return engine == self.dialect.name and bool(column.native and column.native.sql == slot.sql)


def cannot_hold(slot: Slot, value: object) -> OutputError:
    return OutputError(
        f'column "{slot.name}" is {slot.sql}, which cannot hold {shown(value)} unchanged. '
        "Cast it in the query, widen the column, or write a new table."
    )


def not_a_table(table: Table) -> OutputError:
    return OutputError(f"{table} exists and is not a table: choose another name for --into.")
