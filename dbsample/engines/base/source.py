"""What the samplers need of an engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, cast

from dbsample.common.errors import QueryError
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.types import DataType
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.sql.lexer import tokens
from dbsample.sql.names import tables_named
from dbsample.sql.statement import Statement

T = TypeVar("T")
RawRow = Any  # whatever a scan finds cheapest to hold; only its own `frame` looks inside
Texts = Sequence[str | None]
Thresholds = Iterable[
    tuple[Texts, float]
]  # for each full group, its values and its highest priority

_BATCH = 256


class Unsupported(Exception):
    """Why a method cannot be used here."""


class Batch(NamedTuple):
    """A run of rows, of which only some columns are decoded."""

    size: int
    columns: Sequence[Texts]
    row_at: Callable[[int], RawRow]

    def present(self, index: int) -> Sequence[str]:
        """A column that has no NULL."""
        return cast("Sequence[str]", self.columns[index])


@dataclass(frozen=True)
class Ranking:
    """The columns that a design ranks rows by."""

    seed: int
    by: Sequence[int]
    weight: int | None
    key: Sequence[int]

    @property
    def columns(self) -> list[int]:
        return [*self.by, *([] if self.weight is None else [self.weight])]


class Addresses(ABC):
    """The numbers from 0 to `count` - 1, such that each row of a table has exactly one."""

    count: int
    scan_cost: int  # how many probes take about as long as a scan
    scan: "Scan"  # which decodes the rows that were found

    @abstractmethod
    def rows_at(self, addresses: Sequence[int]) -> dict[int, RawRow]:
        """The rows that are there, in the session's snapshot, and that pass the condition."""


class Scan(ABC):
    """One pass over one query. Read `rows`, `rows_at` or `batches` to the end, once."""

    names: list[str]
    # Known only where the query is prepared without being run, so that another can take its place.
    types: Sequence[DataType] | None = None
    tables_read: frozenset[Table] = frozenset()  # as far as the engine tells
    database: object = None  # what tells the database that they are in from any other
    rows_seen = 0
    _monitor: Monitor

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

    def batches(self, indexes: Sequence[int]) -> Iterator[Batch]:
        """Every row, with the text of these columns."""
        rows = self.rows()
        while run := list(islice(rows, _BATCH)):
            yield Batch(len(run), self._texts(run, indexes), run.__getitem__)

    @contextmanager
    def derived(
        self, sql: str, width: int, *, parallel: bool = False, counting: bool = False
    ) -> Iterator["Scan"]:
        """Another query, of `width` columns, in the same snapshot.

        Its `frame` takes its first columns to be this scan's. With `parallel`, its result is
        small and the order in which the engine comes upon the rows does not matter. With
        `counting`, its rows are reported as progress.
        """
        progress = nullcontext() if counting else self._monitor.not_counting()
        try:
            with progress, self._derived(sql, width, parallel) as scan:
                yield scan
        except DatabaseError as error:
            error.position = None  # it counts in our SQL, not in the user's
            raise

    def ordered(
        self, columns: Sequence[str], rows: str, *, parallel: bool
    ) -> "AbstractContextManager[Scan]":
        """As `derived`, for these columns of a subquery, in the order of its column `n`."""
        sql = f"SELECT {', '.join(columns)} FROM {rows} ORDER BY n"
        return self.derived(sql, len(columns), parallel=parallel)

    def trimmed(self, rows: Sequence[RawRow], width: int) -> list[tuple[Any, ...]]:
        """The first columns, in a form that any scan of those columns takes as its own rows."""
        return [tuple(row[:width]) for row in rows]

    def column(self, rows: Sequence[RawRow], index: int) -> Column:
        """One column, decoded as far as its literals need."""
        assert self.types
        return Column("", self.types[index], self._texts(rows, [index])[0])

    def addresses(self, statement: Statement) -> Addresses:
        raise Unsupported("this engine has no way to fetch a row by its address")

    def sorts_unique_keys_fast(self, key: Sequence[int]) -> bool:
        """Whether no two rows can share this key, and the engine's top-k sort beats a pass."""
        return False

    def with_priorities_below(
        self, ranking: Ranking, limits: Callable[[], Thresholds]
    ) -> "AbstractContextManager[Scan] | None":
        """The rows with a random priority as one more column, less some of those above their
        group's limit of the moment. None if the engine cannot leave any out."""
        return None

    def with_keys_up_to(
        self, ranking: Ranking, limit: Callable[[], str]
    ) -> "AbstractContextManager[Scan] | None":
        """Likewise, less some rows whose key's hash is above the limit."""
        return None

    @abstractmethod
    def _texts(self, rows: Sequence[RawRow], indexes: Sequence[int]) -> Sequence[Texts]:
        """These columns, as `frame` would give their text."""

    @abstractmethod
    def _derived(self, sql: str, width: int, parallel: bool) -> "AbstractContextManager[Scan]": ...


class Source(ABC):
    """A read-only session with a database."""

    dialect: Dialect
    refreshes: ClassVar[bool] = True  # whether --since can read it: in one snapshot, with types

    @classmethod
    @abstractmethod
    def open(cls, address: Address, monitor: Monitor) -> AbstractContextManager[Self]:
        """Connect. Leaving the block ends any running query."""

    def read(self, statement: Statement, reader: Callable[[Scan], T]) -> T:
        """Open a scan of the statement, and return what `reader` makes of it."""
        try:
            with self._scan(statement) as scan:
                return reader(scan)
        except DatabaseError as error:
            raise self._explain(error, statement) from error

    def query(self, sql: str) -> list[Any]:
        """The rows of one of dbsample's own small queries. Engines with subsets have this."""
        raise NotImplementedError

    def describe(self, sql: str) -> Scan:
        """Within `read`, a scan only for `derived` ones. Engines with subsets have this."""
        raise NotImplementedError

    @abstractmethod
    def _scan(self, statement: Statement) -> AbstractContextManager[Scan]:
        """Prepare the query, reading as little of it as the engine allows."""

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        return statement.error(str(error), error.position)

    def _places_of(self, name: str, sql: str) -> Iterator[int]:
        """Where a name stands in the code, for an engine whose errors give no place."""
        for token in tokens(sql, self.dialect.rules.syntax):
            if sql.startswith(name, token.start) and len(token.text) <= len(name):
                yield token.start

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
