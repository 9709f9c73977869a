"""What the samplers need of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self, TypeVar

from dbsample.address import Address
from dbsample.data.frame import Frame
from dbsample.dialects.base import Dialect, Table
from dbsample.drivers.base import Fault
from dbsample.errors import QueryError
from dbsample.sql.lexer import tokens
from dbsample.sql.names import tables_named
from dbsample.sql.statement import Statement
from dbsample.watch import Watch

T = TypeVar("T")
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

    def read(self, statement: Statement, reader: Callable[[Scan], T]) -> T:
        """Open a scan of the statement, and return what `reader` makes of it."""
        try:
            with self._scan(statement) as scan:
                return reader(scan)
        except Fault as fault:
            raise self._explain(fault, statement) from fault

    @abstractmethod
    def _scan(self, statement: Statement) -> AbstractContextManager[Scan]:
        """Prepare the query, reading as little of it as the engine allows."""

    def _explain(self, fault: Fault, statement: Statement) -> QueryError:
        return statement.error(str(fault), fault.position)

    def _position_of(self, name: str, sql: str) -> int | None:
        """Where a name first stands in the code, for an engine whose errors give no place."""
        found = tokens(sql, self.dialect.rules.syntax)
        return next(
            (t.start for t in found if sql.startswith(name, t.start) and len(t.text) <= len(name)),
            None,
        )

    def _tables_named(
        self, sql: str, schema: str, view_sql: Callable[[Table], str]
    ) -> frozenset[Table]:
        """What a query reads by its text and its views', for an engine that does not tell."""
        found: set[Table] = set()
        texts = [sql]
        for text in texts:
            for parts in tables_named(text, self.dialect.rules.syntax):
                table = Table(parts[-2].text if len(parts) > 1 else schema, parts[-1].text)
                if table not in found:
                    found.add(table)
                    texts.append(view_sql(table))
        return frozenset(found)
