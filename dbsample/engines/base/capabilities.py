"""What an engine may provide beyond a plain scan. It declares each by inheriting from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from dbsample.data.blocks import Block, Cells, in_runs, transposed
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import DataType
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.scan import RawRow, Scan, Texts
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.facts import Facts
    from dbsample.engines.base.schema import Inspector

# For each group whose reservoir is full: its values, and the highest priority that it holds.
Thresholds = Iterable[tuple[Texts, float]]


class Unsupported(Exception):
    """Why a method cannot be used on this source. Another method may then take its place."""


class IsAView(Unsupported):
    """A source that was given by name can be probed only as a query, if at all."""


class Capability(ABC):
    lacking: ClassVar[str]  # the reason to give for an engine without it

    @classmethod
    def of(cls, provider: object) -> Self:
        """The scan or session as one with this capability. Raises `Unsupported` if it lacks it."""
        if not isinstance(provider, cls):
            raise Unsupported(cls.lacking)
        return provider


class DerivedQueries(Capability, Scan):
    """A scan in whose snapshot dbsample can run queries of its own."""

    lacking = "this engine runs no second query beside the first"

    compares_as_declared = True  # False if a column can hold values of any type
    has_time_limit = False  # a limit on each statement, so that none may read a whole table

    @abstractmethod
    def _derived(
        self, sql: str, width: int, parallel: bool
    ) -> "AbstractContextManager[DerivedQueries]": ...

    @contextmanager
    def derived(
        self, sql: str, width: int, *, parallel: bool = False, counting: bool = False
    ) -> Iterator["DerivedQueries"]:
        """A scan of another query, which has `width` columns and starts with this scan's.

        Pass `parallel` if the result is small and the order of its rows does not matter. With
        `counting`, its rows are reported as progress.
        """
        progress = nullcontext() if counting else self._monitor.not_counting()
        try:
            with progress, self._derived(sql, width, parallel) as scan:
                yield scan
        except DatabaseError as error:
            error.position = None  # it is an index into our SQL, not the user's
            raise

    def ordered(
        self, columns: Sequence[str], rows: str, *, parallel: bool
    ) -> "AbstractContextManager[DerivedQueries]":
        """As `derived`, for these columns of a subquery, in the order of its column `n`."""
        sql = f"SELECT {', '.join(columns)} FROM {rows} ORDER BY n"
        return self.derived(sql, len(columns), parallel=parallel)

    def trimmed(self, rows: Sequence[RawRow], width: int) -> list[tuple[Any, ...]]:
        """The first columns, in a form that any scan of those columns can decode."""
        return [tuple(row[:width]) for row in rows]

    def declared_type(self, index: int) -> DataType:
        assert self.types
        return self.types[index]

    def column(self, rows: Sequence[RawRow], index: int) -> Column:
        """One column, decoded far enough to write its values as SQL literals."""
        return self.column_of(index, self._texts(rows, [index])[0])

    # A subset holds its rows as cells: texts, or the driver's objects on SQLite.

    @contextmanager
    def cells(self, sql: str, width: int) -> Iterator[Iterator[Cells]]:
        """The rows of a query of any columns, in runs that are bounded in length and bytes."""
        with self.derived(sql, width) as scan:
            yield (scan.cells_of(run, width) for run in in_runs(scan.rows()))

    def blocks(
        self, sql: str, spool: Spool, watch: Callable[[Block], Block], *, as_bytes: bool
    ) -> list[Block]:
        """Store the rows of a query of this scan's columns. Each block passes through `watch`.

        With `as_bytes`, they are likely to be loaded into this same engine as they are.
        """
        with self.cells(sql, len(self.names)) as found:
            return [watch(Block(cells, spool)) for cells in found]

    def cells_of(self, rows: Sequence[RawRow], width: int) -> Cells:
        return transposed(self.trimmed(rows, width))

    def rows_of(self, cells: Cells) -> Iterable[tuple[Any, ...]]:
        """The rows as `trimmed` gives them."""
        return zip(*cells, strict=True)

    def texts_of(self, cells: Sequence[Any]) -> Texts:
        return cells

    def column_of(self, index: int, cells: Sequence[Any]) -> Column:
        """As `column`, from the cells of the column that has this index."""
        return Column("", self.declared_type(index), cells)

    def filled(self, empty: Frame, columns: Cells, length: int) -> Frame:
        """The scan's frame of no rows, with these cells in it. It needs no connection."""
        pairs = zip(empty.columns, columns, strict=True)
        return Frame([self._filled(*pair) for pair in pairs], length, empty.engine)

    def _filled(self, empty: Column, cells: Sequence[Any]) -> Column:
        return replace(empty, texts=cells)


class Addresses(ABC):
    """The numbers from 0 to `count` - 1, such that each row of a table has exactly one."""

    count: int
    scan_cost: int  # how many probes take about as long as a scan
    scan: Scan  # which decodes the rows that were found

    @abstractmethod
    def rows_at(self, addresses: Sequence[int]) -> dict[int, RawRow]:
        """The rows at these addresses that pass the condition, in the session's snapshot."""


class Probing(Capability):
    """A scan whose rows can be fetched by their addresses instead."""

    lacking = "this engine has no way to fetch a row by its address"

    @abstractmethod
    def addresses(self, statement: Statement) -> Addresses:
        """Raises `Unsupported` if this table cannot be probed."""


class QueryProbing(Capability):
    """A scan whose engine can tell if the query's rows have addresses."""

    lacking = "this engine has no way to fetch a row by its address"

    @abstractmethod
    def facts(self) -> "Facts": ...


class Ranking(NamedTuple):
    """The seed, and the indexes of the columns that a design ranks rows by."""

    seed: int
    by: Sequence[int]
    weight: int | None
    key: Sequence[int]

    @property
    def columns(self) -> list[int]:
        return [*self.by, *([] if self.weight is None else [self.weight])]


class Narrowing(Capability):
    """A scan whose server can drop rows that could no longer enter the sample."""

    lacking = "this engine cannot filter a running scan"

    @abstractmethod
    def with_priorities_below(
        self, ranking: Ranking, thresholds: Callable[[], Thresholds]
    ) -> AbstractContextManager[Scan] | None:
        """The rows, with a random priority as one more column.

        Rows above their group's current threshold may be left out. None if none can be.
        """

    @abstractmethod
    def with_keys_up_to(
        self, ranking: Ranking, threshold: Callable[[], str]
    ) -> AbstractContextManager[Scan] | None:
        """Likewise, leaving out rows whose key's hash is above the current threshold."""

    @abstractmethod
    def thinned(self, chance: float, seed: int) -> AbstractContextManager[Scan]:
        """The rows, each kept with this chance."""

    @abstractmethod
    def has_parallel_plan(self) -> bool:
        """Whether the query would use several processes, which a cursor cannot."""

    @abstractmethod
    def sorts_unique_keys_fast(self, key: Sequence[int]) -> bool:
        """Whether no two rows can share this key, and the engine's top-k sort beats a pass."""


class Inspectable(Capability):
    """A source or target whose tables and keys can be read."""

    lacking = "dbsample cannot read this engine's schema"

    @abstractmethod
    def inspector(self) -> "Inspector": ...


class SubsetSource(Inspectable):
    """A source that subsets can be taken from."""

    @abstractmethod
    def describe(self, sql: str) -> DerivedQueries:
        """Within a snapshot: a scan that reads no rows, to run derived queries from."""

    @abstractmethod
    def select(self, sql: str) -> list[Any] | None:
        """The rows of a small query of dbsample's own; None if the engine refuses it."""

    @abstractmethod
    def indexed_columns(self, schemas: Collection[str]) -> set[tuple[Table, str]]:
        """The columns of these schemas that some index of all of a table's rows starts with."""

    def large_objects(self, column: Column, label: str, spool: Spool) -> list[Block]:
        """The `ObjectPart`s of the large objects that a column's values name."""
        return []

    def hold(self, tables: Sequence[Table]) -> None:
        """Keep migrations from these tables until the snapshot ends.

        Raises `DatabaseError` if one has changed since the snapshot began, or since the schema
        was read, in a way that would make the copy wrong.
        """

    def describe_tables(
        self, dialect: Dialect, columns: Mapping[Table, Sequence[str]]
    ) -> list[DerivedQueries]:
        """`describe` for all the columns of each table."""
        return [
            self.describe(
                f"SELECT {', '.join(map(dialect.quote, names))} FROM {dialect.table_sql(table)}"
            )
            for table, names in columns.items()
        ]
