"""The live line on a terminal."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from dbsample import Progress
from dbsample.common.terminal import printable

_FIRST_AFTER_SECONDS = 0.3
_EVERY_SECONDS = 0.1


class ProgressLine:
    """A thread draws it, so that the clock runs on while the database is busy."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._latest = Progress(0, 0)
        self._latest_at = time.monotonic()
        self._lock = threading.Lock()
        self._drawn = False
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)

    def update(self, progress: Progress) -> None:
        self._latest, self._latest_at = progress, time.monotonic()
        if progress.done:
            self.close()
        elif self._thread.ident is None:
            self._thread.start()

    def write_above(self, text: str) -> None:
        with self._lock:
            self._replace(text)
            self._drawn = False

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._replace("")
            self._drawn = False
            yield

    def close(self) -> None:
        self._over.set()
        self.write_above("")

    def _keep_drawing(self) -> None:
        delay = _FIRST_AFTER_SECONDS
        while not self._over.wait(delay):
            delay, latest = _EVERY_SECONDS, self._latest
            line = _line(latest, latest.seconds + time.monotonic() - self._latest_at)
            with self._lock:
                if self._over.is_set():
                    return
                try:
                    width = os.get_terminal_size(self._stream.fileno()).columns or 80
                    self._replace(line[: width - 1])
                except OSError:  # the terminal is gone
                    return
                self._drawn = True

    def _replace(self, text: str) -> None:
        self._stream.write(f"\r\x1b[K{text}" if self._drawn else text)
        self._stream.flush()


def _line(progress: Progress, seconds: float) -> str:
    table, rows = printable(progress.table or ""), progress.rows_seen
    if progress.stage:
        parts = [f"{progress.stage} {table}: {progress.rows_done:,} of {progress.rows_held:,} rows"]
        if progress.bytes_done:
            parts.append(f"{progress.bytes_done / 1e6:,.0f} MB")
        if progress.seconds_left:
            parts.append(f"{progress.seconds_left:,.0f} s left")
    elif table:
        parts = [f"{progress.rows_held:,} rows, adding to {table}"]
    elif rows is None:
        parts = ["sampling"]
    else:
        parts = [f"{rows:,} rows seen, {rows / seconds:,.0f} rows/s"]
    return ", ".join([*parts, f"{seconds:.1f} s"])
