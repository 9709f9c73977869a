"""One pass over a query: all that an engine must provide for sampling."""

import marshal
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, cast

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.data.types import DataType
from dbsample.engines.base.dialect import Table

RawRow = Any  # a row in whatever form a scan finds cheapest to hold; its `frame` decodes it
Texts = Sequence[str | None]

_BATCH = 256


class Batch(NamedTuple):
    """Consecutive rows, of which only some columns are decoded."""

    size: int
    columns: Sequence[Texts]
    row_at: Callable[[int], RawRow]

    def present(self, index: int) -> Sequence[str]:
        """A column that is known to have no NULL."""
        return cast("Sequence[str]", self.columns[index])


class Scan(ABC):
    """Read one of `rows`, `rows_at` and `batches` to its end, once."""

    names: list[str]
    types: Sequence[DataType] | None = None  # see `knows_types`
    text_types: Sequence[DataType] = ()  # what the columns of a text file seem to hold
    tables_read: frozenset[Table] = frozenset()  # as far as the engine tells
    database: object = None  # equal for two sessions with one database, by whatever address
    has_plain_rows = False  # whether a row is a tuple of Python's basic types
    length: int | None = None  # the number of rows, if it is known before any is read
    rows_seen = 0

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    @property
    def knows_types(self) -> bool:
        """Whether the engine could describe the query without running it.

        If not, no rewritten query can take its place.
        """
        return self.types is not None

    @abstractmethod
    def rows(self) -> Iterator[RawRow]:
        """Every row."""

    @abstractmethod
    def frame(self, rows: Sequence[RawRow]) -> Frame:
        """Decode the rows that were kept."""

    @abstractmethod
    def _texts(self, rows: Sequence[RawRow], indexes: Sequence[int]) -> Sequence[Texts]:
        """These columns of the rows, with the text that `frame` would give."""

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, RawRow]]:
        """The rows at these endless, rising positions. Engines override it to skip cheaply."""
        wanted = next(positions)
        for position, row in enumerate(self.rows()):
            if position == wanted:
                yield position, row
                wanted = next(positions)

    def batches(self, indexes: Sequence[int]) -> Iterator[Batch]:
        """Every row, with the text of these columns."""
        rows = self.rows()
        while batch := list(islice(rows, _BATCH)):
            yield self.batch_of(batch, indexes)

    def batch_of(self, rows: Sequence[RawRow], indexes: Sequence[int]) -> Batch:
        return Batch(len(rows), self._texts(rows, indexes), rows.__getitem__)

    def packed(self, row: RawRow) -> RawRow:
        """The row in little memory, for a large sample."""
        return marshal.dumps(row, 2) if self.has_plain_rows and type(row) is tuple else row

    def frame_of_packed(self, rows: Sequence[RawRow]) -> Frame:
        """As `frame`, for rows that may be packed."""
        if self.has_plain_rows:
            rows = [marshal.loads(row) if type(row) is bytes else row for row in rows]
        return self.frame(rows)
