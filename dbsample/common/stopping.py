"""Stopping a run that writes: when a signal must wait, and what can then be said of the outputs."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType

_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGALRM")
    if hasattr(signal, name)
]
_PATIENCE_SECONDS = 5


@dataclass
class Written:
    """How far the outputs of a run have come."""

    sentence: str = ""  # what has changed, or may have; empty while nothing has
    is_complete: bool = False


# The command sets this, as a signal can also reach it after the library has returned.
written_so_far = ContextVar[Written | None]("written_so_far", default=None)


@contextmanager
def holding_signals() -> Iterator[None]:
    """Put off the signals that stop a run until the block ends.

    One that follows the first by some seconds is let through, as a server may never answer.
    """
    # Only the main thread gets signals.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    former = {n: signal.getsignal(n) for n in _SIGNALS}
    former = {n: handler for n, handler in former.items() if handler not in (None, signal.SIG_IGN)}
    held: dict[int, float] = {}

    def release() -> None:
        for number, handler in former.items():
            signal.signal(number, handler)
        while held:
            signal.raise_signal(held.popitem()[0])

    def hold(number: int, frame: FrameType | None) -> None:
        now = time.monotonic()
        held.setdefault(number, now)
        if now - min(held.values()) > _PATIENCE_SECONDS:
            release()

    try:
        for number in former:
            signal.signal(number, hold)
        yield
    finally:
        release()
