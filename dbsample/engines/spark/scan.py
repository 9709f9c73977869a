"""A Spark scan is a DataFrame, which runs only when its rows are asked for."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import islice
from operator import itemgetter
from typing import Any

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.nested import json_texts
from dbsample.data.types import NESTED
from dbsample.engines.base.capabilities import (
    DerivedQueries,
)
from dbsample.engines.base.scan import Texts
from dbsample.engines.spark.connection import SparkConnection
from dbsample.engines.spark.types import fetch_of

_BATCH = 2000
# Up to this rank, each partition drops what cannot be among a window's first rows before they are
# shuffled. By default it is 1000.
_RANK_LIMIT = "spark.sql.optimizer.windowGroupLimitThreshold"

Row = Sequence[Any]


class SparkScan(DerivedQueries):
    def __init__(self, connection: SparkConnection, monitor: Monitor, sql: str) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._query, fields = connection.prepare(sql)
        self._fetches = [fetch_of(field.dataType) for field in fields]
        self.names = [field.name for field in fields]
        self.types = [fetch.type for fetch in self._fetches]

    def rows(self) -> Iterator[Row]:
        rows = self._connection.call(lambda: self._selected().toLocalIterator())
        while batch := self._connection.call(lambda: list(islice(rows, _BATCH))):
            self.rows_seen += len(batch)
            self._monitor.tick(self.rows_seen)
            yield from batch

    def frame(self, rows: Sequence[Row]) -> Frame:
        columns = [self._column(rows, index) for index in range(len(self.names))]
        return Frame(columns, len(rows), self._connection.dialect.name)

    def ordered(
        self, columns: Sequence[str], rows: str, *, parallel: bool
    ) -> AbstractContextManager[DerivedQueries]:
        """Sort on the client, as Spark would run the query once more to plan a global sort."""
        return self.derived(f"SELECT {', '.join(columns)}, n FROM {rows}", len(columns))

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [self._column(rows, index).texts for index in indexes]

    def _derived(
        self, sql: str, width: int, parallel: bool
    ) -> AbstractContextManager[DerivedQueries]:
        return nullcontext(_SmallScan(self._connection, self._monitor, sql, width))

    def _selected(self) -> Any:
        names = [f"c{index}" for index in range(len(self._fetches))]
        return self._query.toDF(*names).selectExpr(
            *(f"{f.sql(name)} AS {name}" for name, f in zip(names, self._fetches, strict=True))
        )

    def _column(self, rows: Sequence[Row], index: int) -> Column:
        fetch = self._fetches[index]
        cells = [fetch.read(row[index]) for row in rows]
        column = Column(self.names[index], fetch.type, cells)
        if fetch.type.kind not in NESTED:
            return column
        column = replace(column, trees=cells)
        return replace(column, texts=json_texts(column))


class _SmallScan(SparkScan):
    """A result that is collected whole. An extra column after `width` gives the rows' order."""

    def __init__(self, connection: SparkConnection, monitor: Monitor, sql: str, width: int) -> None:
        super().__init__(connection, monitor, sql)
        self._has_order = len(self.names) > width
        self.names = self.names[:width]

    def rows(self) -> Iterator[Row]:
        with self._connection.setting(_RANK_LIMIT, str(self._connection.dialect.max_limit)):
            rows: list[Row] = self._connection.call(lambda: self._selected().collect())
        if self._has_order:
            rows.sort(key=itemgetter(-1))
        self.rows_seen = len(rows)
        return iter(rows)
