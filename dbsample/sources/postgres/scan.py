"""One pass over a PostgreSQL cursor."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from dbsample.data.frame import Column, Frame, by_column
from dbsample.data.types import DataType, Kind, Native
from dbsample.drivers.postgres import Link
from dbsample.drivers.postgres_types import array_tree
from dbsample.sources.base import Scan
from dbsample.sources.postgres.trips import Planner, Step
from dbsample.watch import Watch

CURSOR = "dbsample"

Row = tuple[bytes | None, ...]


@dataclass(frozen=True)
class Server:
    """What sizes the steps of a scan."""

    can_move: bool
    latency: float
    timeout_ms: int


class PostgresScan(Scan):
    def __init__(
        self,
        link: Link,
        watch: Watch,
        server: Server,
        names: list[str],
        types: Sequence[tuple[DataType, Native | None]],
    ) -> None:
        self._link = link
        self._watch = watch
        self._server = server
        self._types = types
        self.names = names

    def rows(self) -> Iterator[Row]:
        return (row for _, row in self.rows_at(count()))

    def rows_at(self, positions: Iterator[int]) -> Iterator[tuple[int, Row]]:
        server, fields = self._server, range(len(self.names))
        planner = Planner(
            positions,
            can_move=server.can_move,
            latency=server.latency,
            timeout_ms=server.timeout_ms,
        )
        row: Row = ()
        trip, seen = planner.next_trip(), 0
        while True:
            started, start = time.monotonic(), seen
            self._link.send(_sql(trip))
            following = planner.next_trip()  # while the server works
            for result, (_, picks) in zip(self._link.results(), trip, strict=True):
                if picks is None:
                    seen += result.command_tuples or 0
                    continue
                get, fetched = result.get_value, result.ntuples
                for pick in picks:
                    if pick < fetched:
                        row = tuple([get(pick, field) for field in fields])
                        yield seen + pick, row
                seen += fetched
            self.rows_seen = seen
            self._watch.tick(seen)
            if seen - start < sum(step.rows for step in trip):
                return
            row_bytes = sum(len(cell) for cell in row if cell)
            planner.learn(seen - start, time.monotonic() - started, row_bytes)
            trip = following

    def frame(self, rows: Sequence[Row]) -> Frame:
        codec, columns = self._link.codec, []
        for name, (type, native), cells in zip(
            self.names, self._types, by_column(rows, len(self.names)), strict=True
        ):
            texts = [None if c is None else str(c, codec, "surrogateescape") for c in cells]
            trees = [text and array_tree(text) for text in texts] if type.kind is Kind.ARRAY else ()
            columns.append(Column(name, type, texts, native, trees=trees))
        return Frame(columns, len(rows), self._link.dialect.name)


def _sql(trip: Sequence[Step]) -> str:
    return ";".join(
        [f"{'MOVE' if picks is None else 'FETCH'} {rows} IN {CURSOR}" for rows, picks in trip]
    )
