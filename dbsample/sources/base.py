"""What the samplers need of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self

from dbsample.address import Address
from dbsample.data.frame import Frame
from dbsample.dialects.base import Dialect, Table
from dbsample.drivers.base import Fault
from dbsample.errors import QueryError
from dbsample.sql.statement import Statement
from dbsample.watch import Watch

RawRow = Any  # whatever a scan finds cheapest to hold; only its own `frame` looks inside


class Scan(ABC):
    """One pass over one query. Read `rows` or `rows_at` to the end, once."""

    names: list[str]
    tables_read: frozenset[Table] = frozenset()  # as far as the engine tells
    database: object = None  # what tells the database that they are in from any other
    rows_seen = 0

    @abstractmethod
    def rows(self) -> Iterator[RawRow]:
        """Every row."""

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, RawRow]]:
        """The rows at these endless, rising positions. Engines override it to skip cheaply."""
        wanted = next(positions)
        for position, row in enumerate(self.rows()):
            if position == wanted:
                yield position, row
                wanted = next(positions)

    @abstractmethod
    def frame(self, rows: Sequence[RawRow]) -> Frame:
        """Decode the rows that were kept."""


class Source(ABC):
    """A read-only session with a database."""

    dialect: Dialect

    @classmethod
    @abstractmethod
    def open(cls, address: Address, watch: Watch) -> AbstractContextManager[Self]:
        """Connect. Leaving the block ends any running query."""

    @contextmanager
    def scan(self, statement: Statement) -> Iterator[Scan]:
        try:
            with self._scan(statement) as scan:
                yield scan
        except Fault as fault:
            raise self._explain(fault, statement) from fault

    @abstractmethod
    def _scan(self, statement: Statement) -> AbstractContextManager[Scan]:
        """Prepare the query, reading as little of it as the engine allows."""

    def _explain(self, fault: Fault, statement: Statement) -> QueryError:
        return statement.error(str(fault), fault.position)
