"""One pass over a DuckDB query.

DuckDB itself turns values into text, as its Python values lose infinities, months and nanoseconds.
"""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing
from itertools import count
from typing import TYPE_CHECKING, Any

import duckdb
import pyarrow as pa

from dbsample.common.monitor import Monitor
from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.data.values import bytes_text
from dbsample.engines.base.capabilities import DerivedQueries, QueryProbing
from dbsample.engines.base.connection import DatabaseError, log_sql
from dbsample.engines.base.scan import Texts
from dbsample.engines.duckdb.connection import DuckdbConnection
from dbsample.engines.duckdb.memory import MemoryLimit
from dbsample.engines.duckdb.types import leaves_as_text, native_type, neutral_type

if TYPE_CHECKING:
    from dbsample.engines.base.facts import Facts

_BATCH = 16_384
_CELLS_A_BATCH = 2_000_000  # as Arrow reserves room for a whole batch, however few the rows
_ROWS_A_CAST = 1024
# These pass through Arrow unchanged. Other types become text in the query itself, which is slower.
_ARROW_HOLDS = {
    "boolean", "tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger",
    "ubigint", "float", "double", "decimal", "varchar", "blob", "date", "timestamp",
    "timestamp with time zone",
}  # fmt: skip

Row = tuple[Any, ...]


class DuckdbScan(DerivedQueries, QueryProbing):
    has_plain_rows = True

    def __init__(
        self,
        connection: DuckdbConnection,
        monitor: Monitor,
        sql: str,
        names: list[str],
        types: Sequence[Any],
    ) -> None:
        super().__init__(monitor)
        self._connection = connection
        self._types = [(neutral_type(type), native_type(type)) for type in types]
        self.names = names
        self.types = [type for type, _ in self._types]
        self.memory_limit: MemoryLimit | None = None
        # Each column gives its text. After them all, each nested one gives its tree.
        texts = [
            f"#{n}" if t.id in _ARROW_HOLDS else f"#{n}::VARCHAR" for n, t in enumerate(types, 1)
        ]
        nested = [(n, type) for n, (type, _) in enumerate(self._types, 1) if type.kind in NESTED]
        trees = [f"#{n}::{leaves_as_text(type)}" for n, type in nested]
        selected = ", ".join(f"{value} AS c{n}" for n, value in enumerate([*texts, *trees]))
        self._sql = f"SELECT {selected} FROM ({sql}\n)"
        casts = [
            f"c{n}" if type.kind is Kind.BINARY else f"c{n}::VARCHAR"
            for n, (type, _) in enumerate(self._types)
        ]
        self._casts = ", ".join([*casts, *(f"c{len(casts) + n}" for n in range(len(trees)))])
        self._reader: Any = None
        self._caster: Any = None
        self._zone = ""
        if any(type.kind is Kind.TIMESTAMPTZ for type, _ in self._types):
            [[self._zone]] = connection.run("SELECT current_setting('TimeZone')")

    def close(self) -> None:
        self._close_reader()
        if self._caster:
            self._caster.close()

    def facts(self) -> "Facts":
        from dbsample.engines.duckdb.facts import DuckdbFacts

        return DuckdbFacts(self._connection)

    def trimmed(self, rows: Sequence[Row], width: int) -> list[Row]:
        """The trees of nested columns follow all the texts."""
        return [(*row[:width], *row[len(self.names) :]) for row in rows]

    def rows(self) -> Iterator[Row]:
        return (row for _, row in self.rows_at(count()))

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        wanted, picked, pieces = next(positions), [], []
        for batch in self._batches():
            start, offsets = self.rows_seen, []
            self.rows_seen += batch.num_rows
            while wanted < self.rows_seen:
                picked.append(wanted)
                offsets.append(wanted - start)
                wanted = next(positions)
            if offsets:
                pieces.append(batch.take(_indices(offsets)))
            if len(picked) >= _ROWS_A_CAST:
                yield from zip(picked, self._decode(pieces), strict=True)
                picked, pieces = [], []
            self._monitor.tick(self.rows_seen)
        if picked:
            yield from zip(picked, self._decode(pieces), strict=True)

    def frame(self, rows: Sequence[Row]) -> Frame:
        nested = sum(type.kind in NESTED for type, _ in self._types)
        cells, columns = by_column(rows, len(self.names) + nested), []
        all_trees = iter(cells[len(self.names) :])
        for name, (type, native), texts in zip(self.names, self._types, cells, strict=False):
            if type.kind is Kind.BINARY:
                texts = [_tree(data, type) for data in texts]
            trees = [_tree(tree, type) for tree in next(all_trees)] if type.kind in NESTED else ()
            columns.append(Column(name, type, texts, native, trees=trees))
        return Frame(columns, len(rows), self._connection.dialect.name)

    def _texts(self, rows: Sequence[Row], indexes: Sequence[int]) -> Sequence[Texts]:
        return [[_tree(row[index], self._types[index][0]) for row in rows] for index in indexes]

    def _derived(
        self, sql: str, width: int, parallel: bool
    ) -> AbstractContextManager[DerivedQueries]:
        relation = self._connection.call(lambda: self._connection.driver.sql(sql))
        return closing(
            DuckdbScan(self._connection, self._monitor, sql, relation.columns, relation.types)
        )

    def _batches(self) -> Iterator[Any]:
        """If a value is too large for the lowered limit, the scan resumes without the limit."""
        limit, done = self.memory_limit, 0
        if limit and limit.lower(len(self.names)):
            try:
                for batch in self._read():
                    done += batch.num_rows
                    yield batch
                limit.restore()
                return
            except DatabaseError as error:
                if error.code != "memory":
                    raise
            finally:
                self._close_reader()
            limit.restore()
        for batch in self._read():
            if batch.num_rows > done:
                yield batch.slice(done)
            done = max(0, done - batch.num_rows)

    def _close_reader(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def _read(self) -> Iterator[Any]:
        connection = self._connection
        size = min(_BATCH, _CELLS_A_BATCH // len(self.names) + 1)
        log_sql(self._sql)
        try:
            self._reader = connection.call(
                lambda: connection.driver.sql(self._sql).to_arrow_reader(size)
            )
            while (batch := connection.call(lambda: next(self._reader, None))) is not None:
                yield batch
        except DatabaseError as error:
            error.position = None  # it is an index into our SQL, not the user's
            raise

    def _decode(self, pieces: Sequence[Any]) -> list[Row]:
        return self._connection.call(lambda: self._cast(pieces))

    def _cast(self, pieces: Sequence[Any]) -> list[Row]:
        if not self._caster:
            # A second query on the scan's own connection would end the scan. Another
            # database takes longer to open, but is free of the lowered memory limit.
            driver = self._connection.driver
            self._caster = (
                duckdb.connect(config={"threads": 1}) if self.memory_limit else driver.cursor()
            )
            if self._zone:
                self._caster.execute(
                    f"SET TimeZone = {self._connection.dialect.string(self._zone)}"
                )
        relation = self._caster.from_arrow(pa.Table.from_batches(pieces))
        return list(relation.project(self._casts).fetchall())


def _indices(offsets: list[int]) -> Any:
    """`pyarrow.array` would import pandas, which takes longer than most scans."""
    return pa.Array.from_buffers(
        pa.int64(), len(offsets), [None, pa.py_buffer(array("q", offsets))]
    )


def _tree(value: Any, type: DataType) -> Any:
    if isinstance(value, list):
        return [_tree(item, type.item) for item in value]
    if isinstance(value, dict) and type.kind is Kind.STRUCT:
        return {name: _tree(value[name], member) for name, member in type.members}
    if isinstance(value, dict):
        return {_tree(key, type): _tree(item, type.item) for key, item in value.items()}
    return bytes_text(value) if isinstance(value, bytes) else value
