"""The monitor of a run: its deadline, its progress reports and its notices."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from dbsample.common.errors import TimedOut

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
    table: str | None = None  # that a subset last added to
    rows_held: int | None = None  # by a subset so far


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
        self._at: tuple[str | None, int | None] = (None, None)
        self._started = time.monotonic()
        self._reported = -_REPORT_EVERY

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @contextmanager
    def without_deadline(self) -> Iterator[None]:
        """For a commit and what follows it, which a deadline could no longer undo."""
        former, self._timeout = self._timeout, None
        try:
            yield
        finally:
            self._timeout = former

    def notify(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(str(notice))
            _log.warning("%s", notice, extra={"incomplete": isinstance(notice, Incomplete)})

    @contextmanager
    def not_counting(self) -> Iterator[None]:
        """Report no row count within the block, as only some of the source's rows are read."""
        former, self._counting = self._counting, False
        try:
            yield
        finally:
            self._counting = former

    def at_table(self, table: str, rows_held: int) -> None:
        self._at = table, rows_held
        self.tick(None)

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
            self._report(Progress(rows_seen if self._counting else None, now, done, *self._at))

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
