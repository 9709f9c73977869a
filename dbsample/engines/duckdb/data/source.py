"""A session whose one view holds the rows of data files or of a DataFrame."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import pyarrow as pa

from dbsample.common.errors import QueryError, UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame, unique_names
from dbsample.data.types import TEXT, DataType
from dbsample.engines.base.address import DATA_VIEW, Address, Data
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.duckdb.connection import DuckdbConnection, connect
from dbsample.engines.duckdb.data import text_types
from dbsample.engines.duckdb.data.files import LONG_LINE, MAX_LINE_BYTES, Copies, DataFile
from dbsample.engines.duckdb.data.json_columns import json_columns
from dbsample.engines.duckdb.data.layout import doubts, layout_of
from dbsample.engines.duckdb.data.parquet import POSITION, ParquetScan
from dbsample.engines.duckdb.scan import DuckdbScan
from dbsample.engines.duckdb.session import DuckdbSession
from dbsample.sql.statement import Statement

# DuckDB's complaint, and what it means.
_FAULTS = {
    r"Expected Number of Columns: (\d+) Found: (\d+)": "a line does not have the header's {0} "
    "fields. Remove any line of spaces, comment or footer, and quote values with a separator.",
    "unterminated quote": "a quote is left open, or text follows a closing one. Write a quote "
    'within a value as "", and end all lines alike.',
    "Invalid unicode": f"it is not UTF-8. Name its code page, as in {option('--encoding cp1252')}.",
    "Maximum line size": LONG_LINE,
    "state machine reached an invalid state": "its lines end in more than one way, or a quote is "
    "misplaced. Make all lines end alike, as dos2unix does.",
    "Could not convert string|invalid timestamp|timestamp field value": (
        "a field is not of the type that its column has in the first lines. Fix it, or leave the "
        f"column out of {option('--where')}."
    ),
}


class DataSource(DuckdbSession):
    def __init__(self, connection: DuckdbConnection, monitor: Monitor, label: str) -> None:
        super().__init__(connection, monitor, own_file=False)
        self._label = "standard input" if label == "-" else label
        self._parquet_sql = ""  # if it is one Parquet file
        self._text_types: dict[str, DataType] = {}  # by the first lines of a CSV file

    def attach(self, data: Data, copies: Copies) -> None:
        with self._explaining(Statement(""), is_reading=True):
            self._connection.run("SET enable_external_file_cache = false")
            self._connection.run("SET streaming_buffer_size = '32MB'")  # so that threads read ahead
            if data.frame is not None:
                rows = self._dataframe(data.frame)
            else:
                files = copies.files_of(data)
                if len(formats := {file.format for file in files}) > 1:
                    raise UsageError(f"{self._label} matches files of several formats: narrow it.")
                if formats == {"parquet"}:
                    rows = self._parquet(files)
                else:
                    files = [copies.plain(file, data.encoding) for file in files]
                    rows = self._csv(files) if formats == {"csv"} else self._json(files)
            self._connection.run(f"CREATE VIEW {DATA_VIEW} AS {rows}")

    def adapted(self, statement: Statement) -> Statement:
        """A condition sees a CSV file's numbers and dates, and the rows keep their text."""
        quote = self.dialect.quote
        texts = [f"dbsample_{n} AS {quote(name)}" for n, name in enumerate(self._text_types)]
        return statement.selecting(", ".join(texts)) if texts else statement

    def typed(self, frame: Frame) -> Frame:
        columns = [
            replace(column, type=text_types.type_of(column.present), native=None)
            if self._text_types.get(column.name, TEXT) != TEXT
            else column
            for column in frame.columns
        ]
        return replace(frame, columns=columns)

    def _new_scan(self, statement: Statement, names: list[str], types: list[Any]) -> DuckdbScan:
        is_whole = self._parquet_sql and statement.table and not statement.typed
        if is_whole and POSITION not in map(str.lower, names):
            whole = ParquetScan(self._connection, self._monitor, statement.sql, names, types)
            whole.rows_sql = self._parquet_sql
            [[whole.length]] = self._connection.run(f"SELECT count(*) FROM {self._parquet_sql}")
            return whole
        scan = super()._new_scan(statement, names, types)
        scan.text_types = [*self._text_types.values()]
        return scan

    def _explain(self, error: DatabaseError, statement: Statement) -> QueryError:
        said = f"{error}\n{error.__cause__ or error.__context__ or ''}"
        line = re.search(r"CSV Error on Line: (\d+)", said)
        for pattern, meaning in _FAULTS.items():
            if found := re.search(pattern, said):
                where = f", line {line[1]}" if line else ""
                return QueryError(f"in {self._label}{where}: {meaning.format(*found.groups())}")
        return super()._explain(error, statement)

    def _csv(self, files: Sequence[DataFile]) -> str:
        first, string, types = layout_of(files[0]), self.dialect.string, []
        for file in files:
            layout = first if file is files[0] else layout_of(file)
            if layout != first:
                raise QueryError(f"{file.name} and {files[0].name} differ in their headers.")
            for doubt in doubts(file, layout):
                self._monitor.notify(doubt)
        for place in range(len(first.names)):
            texts = (row[place] for row in first.rows if place < len(row) and row[place])
            types.append(text_types.type_of(texts))
        self._text_types = dict(zip(self._distinct(first.names), types, strict=True))
        selected = [
            f"{text_types.value_sql(f'c{n}', type)} AS {self.dialect.quote(name)}, "
            f"c{n} AS dbsample_{n}"
            for n, (name, type) in enumerate(self._text_types.items())
        ]
        columns = ", ".join(f"'c{n}': 'VARCHAR'" for n in range(len(types)))
        return (
            f"SELECT {', '.join(selected)} FROM read_csv({self._located(files)}, "
            f"auto_detect = false, header = true, skip = {first.skip}, columns = {{{columns}}}, "
            f"delim = {string(first.separator)}, quote = '\"', escape = '\"', strict_mode = true, "
            f"allow_quoted_nulls = false, max_line_size = {MAX_LINE_BYTES}, "
            f"buffer_size = {2 * MAX_LINE_BYTES})"
        )

    def _json(self, files: Sequence[DataFile]) -> str:
        objects = f"read_json_objects({self._located(files)}, format = 'auto')"
        columns = json_columns(self._connection, objects, files[0])
        names = map(self.dialect.quote, self._distinct([*columns]))
        selected = (f"{sql} AS {name}" for sql, name in zip(columns.values(), names, strict=True))
        return f"SELECT {', '.join(selected)} FROM {objects}"

    def _parquet(self, files: Sequence[DataFile]) -> str:
        if len(files) > 1:
            return f"FROM read_parquet({self._paths(files)}, union_by_name = true)"
        self._parquet_sql = f"read_parquet({self._paths(files)}, hive_partitioning = false)"
        return f"FROM {self._parquet_sql}"

    def _dataframe(self, frame: Any) -> str:
        try:
            if hasattr(frame, "iloc"):  # a pandas index is kept only if it has a name
                frame = frame.to_frame() if frame.ndim == 1 else frame
                frame = frame.reset_index() if any(frame.index.names) else frame
                arrays = [pa.array(column, from_pandas=True) for _, column in frame.items()]
                table = pa.table(arrays, names=[*map(str, frame.columns)])
            else:
                table = pa.table(frame)
        except (pa.ArrowException, ValueError, OverflowError) as error:
            raise UsageError(
                f"a column of the {self._label} has no one type ({type(error).__name__}). "
                "Convert it, as with astype(str)."
            ) from error
        if not table.num_columns:
            raise UsageError(f"the {self._label} has no columns. Pass one that has.")
        table = table.rename_columns(self._distinct(table.column_names))
        self._connection.call(lambda: self._connection.driver.register("dbsample_frame", table))
        return "FROM dbsample_frame"

    def _distinct(self, names: Sequence[str]) -> list[str]:
        unique = unique_names(names, self.dialect.name_key)
        for number, (name, new) in enumerate(zip(names, unique, strict=True), 1):
            if name != new:
                self._monitor.notify(f'column {number}, "{name}", is read as "{new}"')
        return unique

    def _located(self, files: Sequence[DataFile]) -> str:
        if len({file.is_gzip for file in files}) > 1:
            raise UsageError(f"only some files of {self._label} are compressed: narrow it.")
        compression = "gzip" if files[0].is_gzip else "uncompressed"
        return f"{self._paths(files)}, compression = '{compression}', hive_partitioning = false"

    def _paths(self, files: Sequence[DataFile]) -> str:
        """Absolute and escaped, so that DuckDB takes none for a URL or a pattern."""
        paths = (glob.escape(os.path.abspath(file.path)) for file in files)
        return f"[{', '.join(map(self.dialect.string, paths))}]"


@contextmanager
def data_source(address: Address, monitor: Monitor) -> Iterator[DataSource]:
    assert address.data
    with connect(address, monitor, write=False) as connection, ExitStack() as stack:
        source = DataSource(connection, monitor, address.label)
        source.attach(address.data, Copies(stack, monitor))
        yield source
