"""The monitor of a run: its deadline, its progress reports and its notices."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from dbsample.common.errors import TimedOut
from dbsample.common.messages import without_marks

_REPORT_EVERY = 0.05

_log = logging.getLogger("dbsample")


class Incomplete(str):
    """A notice that the result lacks something that was asked for. It shows under --quiet too."""


@dataclass(frozen=True)
class Progress:
    """How far a scan has come. The last report of a complete scan has `done` set."""

    rows_seen: int | None  # None where the rows are not counted
    seconds: float
    done: bool = False
    table: str | None = None  # that a subset last added to, read or wrote
    rows_held: int | None = None  # that a subset has chosen so far
    # Once a subset's rows are chosen:
    stage: str | None = None  # "reading" or "writing"
    rows_done: int | None = None  # in this stage
    bytes_done: int | None = None  # while reading
    seconds_left: float | None = None  # of this stage, if that can be told yet


class Monitor:
    def __init__(
        self,
        timeout: float | None = None,
        report: Callable[[Progress], None] | None = None,
        notices: list[str] | None = None,
    ) -> None:
        self.notices = [] if notices is None else notices
        self._timeout = timeout
        self._report = report
        self._counting = True
        self.may_wait = True  # for another run that writes
        self._at: dict[str, Any] = {}
        self._started = time.monotonic()
        self._reported = -_REPORT_EVERY

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @contextmanager
    def without_deadline(self) -> Iterator[None]:
        """Suspend the deadline for a commit and what follows it, which can no longer be undone."""
        former, self._timeout = self._timeout, None
        try:
            yield
        finally:
            self._timeout = former

    def notify(self, notice: str) -> None:
        if (text := without_marks(notice)) not in self.notices:
            self.notices.append(text)
            _log.warning("%s", text, extra={"incomplete": isinstance(notice, Incomplete)})

    @contextmanager
    def not_counting(self) -> Iterator[None]:
        """Report no row count within the block, as only some of the source's rows are read."""
        former, self._counting = self._counting, False
        try:
            yield
        finally:
            self._counting = former

    def at_table(self, table: str, rows_held: int, **stage: Any) -> None:
        """`stage` has the later fields of `Progress`."""
        if stage and (table, stage["stage"]) != (self._at.get("table"), self._at.get("stage")):
            self._reported = -_REPORT_EVERY  # the next report may be long in coming
        self._at = {"table": table, "rows_held": rows_held, **stage}
        self.tick(None)

    def finish(self, rows_seen: int | None) -> None:
        """Make the last report, unless it was made."""
        report, self._report = self._report, None
        if report:
            report(Progress(rows_seen, self.seconds, True, **self._at))

    def check(self) -> None:
        """Raise `TimedOut` once the deadline has passed."""
        if self._timeout is not None and self.seconds >= self._timeout:
            raise TimedOut(self._timeout)

    def tick(self, rows_seen: int | None, *, done: bool = False) -> None:
        """Check the deadline, and report progress if a report is due."""
        self.check()
        now = self.seconds
        if self._report and (done or now - self._reported >= _REPORT_EVERY):
            self._reported = now
            self._report(Progress(rows_seen if self._counting else None, now, done, **self._at))

    @contextmanager
    def alarm(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """Call `interrupt` from another thread at the deadline, for drivers that block.

        The error that the driver then raises leaves the block as `TimedOut`.
        """
        if self._timeout is None:
            yield
            return
        timeout, over = self._timeout, threading.Event()

        def ring() -> None:
            # An interrupt that lands between two statements is lost, so it is repeated.
            delay = min(timeout - self.seconds, threading.TIMEOUT_MAX)
            while not over.wait(max(delay, 0)):
                with suppress(Exception):
                    if self._timeout is not None:
                        interrupt()
                delay = 0.5

        thread = threading.Thread(target=ring, daemon=True)
        thread.start()
        try:
            yield
        except Exception:
            self.check()
            raise
        finally:
            over.set()
            thread.join()


class Meter:
    """Reports the progress of a stage that goes once through all of a subset's rows."""

    def __init__(self, monitor: Monitor, stage: str, total_rows: int) -> None:
        self._monitor, self._stage, self._total = monitor, stage, total_rows
        self._started = monitor.seconds
        self._rows = self._bytes = 0
        self._current: tuple[str, int] | None = None  # the table, and the rows done before it

    def advance(self, table: str, rows: int, size: int = 0) -> None:
        self._rows += rows
        self._bytes += size
        taken, rows_left = self._monitor.seconds - self._started, self._total - self._rows
        self._monitor.at_table(
            table,
            self._total,
            stage=self._stage,
            rows_done=self._rows,
            bytes_done=self._bytes or None,
            seconds_left=taken * rows_left / self._rows if self._rows and taken > 1 else None,
        )

    @contextmanager
    def working_on(self, table: str, rows: int) -> Iterator[None]:
        """Report a block that handles this many of the table's rows in one step."""
        before = self._rows
        self._current = table, before
        try:
            self.advance(table, 0)
            yield
        finally:
            self._current = None
        self.advance(table, before + rows - self._rows)

    def reach(self, row: int) -> None:
        """Within `working_on`, tell that the table has come as far as this row."""
        if self._current and (ahead := self._current[1] + row - self._rows) > 0:
            self.advance(self._current[0], ahead)
