"""A scan of one whole Parquet file, whose footer tells the number of its rows."""

from collections.abc import Iterator
from itertools import chain, islice, takewhile

from dbsample.engines.duckdb.scan import DuckdbScan, Row

POSITION = "file_row_number"

_MOST_LISTED = 5000  # with more positions than this, a pass is as fast


class ParquetScan(DuckdbScan):
    rows_sql: str  # the call that reads the file

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        """DuckDB finds a few rows on all cores, and passes no others on."""
        assert self.length is not None
        first = list(islice(positions, _MOST_LISTED))
        if len(wanted := list(takewhile(self.length.__gt__, first))) == _MOST_LISTED:
            yield from super().rows_at(chain(first, positions))
            return
        listed = ", ".join(map(str, wanted)) or "-1"
        sql = f"FROM {self.rows_sql} WHERE {POSITION} IN ({listed}) ORDER BY {POSITION}"
        with self.derived(sql, len(self.names)) as scan:
            yield from zip(wanted, scan.rows(), strict=True)
        self.rows_seen = self.length
