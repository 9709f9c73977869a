"""Planning the round trips of a scan: which MOVE and FETCH statements go into each."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

# Before PostgreSQL 18, pg_stat_statements keeps an entry for each distinct count after MOVE or
# FETCH, and thousands of them would evict the server's real statistics. So a count is at most
# _UNIT, or else a multiple of it up to _MAX_STRIDE: about 250 texts in all.
_UNIT = 64
_MAX_STRIDE = 4096
_MAX_STEPS = 4096
_LONGEST_PLAIN_FETCH = 1000  # a single-node Redshift, which has no MOVE, refuses more

_FIRST_TRIP_ROWS = 16
_GROWTH = 8
_TRIP_SECONDS = 0.15
_STEPS_IN_TRIP = 64  # at the least, so that each statement takes a small part of a trip's time

# A MOVE and its FETCH cost about as much as sending this many narrow rows, or this many bytes.
_BULK_GAP = 5
_BULK_BYTES = 2000
_BULK_TRIP_BYTES = 2_000_000  # about what a socket's buffers hold while Python is busy


class Step(NamedTuple):
    rows: int
    picks: Sequence[int] | None  # the wanted offsets of a FETCH; None for a MOVE


class Planner:
    """Sizes trips by the pace so far, so that none is long, however slow the query's rows are."""

    def __init__(
        self, positions: Iterator[int], *, can_move: bool, latency: float, timeout_ms: int
    ) -> None:
        self._positions = positions
        self._can_move = can_move
        self._seconds = _TRIP_SECONDS + 4 * latency
        # The pace can drop without warning, as between the branches of a UNION. Under a
        # statement_timeout, a statement is short enough to survive rows of 4 ms each.
        self._max_stride = min(_MAX_STRIDE, max(1, timeout_ms // 4)) if timeout_ms else _MAX_STRIDE
        self._trip_rows = _FIRST_TRIP_ROWS
        self._bulk_gap = 0
        self._at = 0
        self._wanted = next(positions)

    def learn(self, rows: int, seconds: float, row_bytes: int) -> None:
        """Take in how a finished trip went."""
        at_this_pace = int(rows * self._seconds / max(seconds, 1e-6))
        self._trip_rows = max(1, min(at_this_pace, self._trip_rows * _GROWTH))
        self._bulk_gap = min(_BULK_GAP, _BULK_BYTES // (row_bytes + 1))

    def next_trip(self) -> list[Step]:
        stride = max(1, min(self._trip_rows // _STEPS_IN_TRIP, self._max_stride))
        longest_fetch = min(stride, _UNIT)
        bulk_gap = self._bulk_gap if self._can_move else float("inf")
        at, wanted, end = self._at, self._wanted, self._at + self._trip_rows
        steps: list[Step] = []
        while at < end and len(steps) < _MAX_STEPS:
            if wanted - at > bulk_gap:
                rows = min(wanted - at, stride)
                if rows > _UNIT:
                    rows -= rows % _UNIT
                steps.append(Step(rows, None))
                at += rows
                continue
            start, picks = at, []
            while wanted - at <= bulk_gap and wanted - start < longest_fetch:
                picks.append(wanted - start)
                at, wanted = wanted + 1, next(self._positions)
            if not picks:
                at += longest_fetch
            steps.append(Step(at - start, picks))
        self._at, self._wanted = at, wanted
        return steps


class Pacer:
    """Sizes the trips of a scan that fetches all that its cursor gives."""

    def __init__(self, *, can_move: bool, latency: float, timeout_ms: int) -> None:
        self._longest = _MAX_STRIDE if can_move else _LONGEST_PLAIN_FETCH
        self._seconds = _TRIP_SECONDS + 4 * latency
        # Under a statement_timeout, a trip is many short statements.
        self._steps = _STEPS_IN_TRIP if timeout_ms else 4
        self._trip_rows = _FIRST_TRIP_ROWS

    def learn(self, rows: int, seconds: float, row_bytes: int) -> None:
        at_this_pace = int(rows * self._seconds / max(seconds, 1e-6))
        at_most = min(self._trip_rows * 2, _BULK_TRIP_BYTES // (row_bytes + 50))
        self._trip_rows = max(1, min(at_this_pace, at_most))

    def next_trip(self) -> list[int]:
        rows = max(1, min(self._trip_rows // self._steps, self._longest))
        if rows > _UNIT:
            rows -= rows % _UNIT
        return [rows] * (self._trip_rows // rows)
