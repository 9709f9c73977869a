"""Running blocking calls in threads, so that the main thread can handle signals and timeouts.

The threads are daemons, as a call to a silent server must not keep the process from ending.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from math import inf
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from dbsample.common.monitor import Monitor

T = TypeVar("T")

POLL_SECONDS = 0.05
THREAD_NAME = "dbsample"


def in_background(work: Callable[[], T]) -> "Future[T]":
    outcome: Future[T] = Future()
    Thread(target=_fulfil, args=(outcome, work), name=THREAD_NAME, daemon=True).start()
    return outcome


class Worker:
    """One thread for all the calls of a connection."""

    def __init__(
        self, monitor: Monitor, interrupt: Callable[[], object], patience: float = inf
    ) -> None:
        """An abandoned call is interrupted until it ends, for at most `patience` seconds."""
        self._monitor = monitor
        self._interrupt = interrupt
        self._patience = patience
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._is_closed = False
        in_background(self._serve)

    def clean_up(self, work: Callable[[], object]) -> None:
        """As `call`, but even past the deadline, or when the thread has ended."""
        if self._is_closed:
            work()
            return
        with self._monitor.without_deadline():
            self.call(work)

    def call(self, work: Callable[[], T]) -> T:
        self._monitor.check()
        outcome: Future[T] = Future()
        try:
            self._calls.put((outcome, work))
            while not wait([outcome], POLL_SECONDS).done:
                self._monitor.check()
        finally:
            give_up = time.monotonic() + self._patience
            while not (outcome.cancel() or outcome.done()) and time.monotonic() < give_up:
                self._interrupt()
                wait([outcome], POLL_SECONDS)
        return outcome.result()

    def close(self) -> None:
        self._is_closed = True
        self._calls.put(None)

    def _serve(self) -> None:
        while call := self._calls.get():
            _fulfil(*call)
            del call  # its result may be large


def _fulfil(outcome: "Future[T]", work: Callable[[], T]) -> None:
    if outcome.set_running_or_notify_cancel():
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)
