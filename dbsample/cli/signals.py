"""Turning signals into exceptions, so that queries are cancelled and scratch files removed."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from dbsample import Error, TimedOut
from dbsample.common.stopping import written_so_far

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_CLEAN_UP_SECONDS = 5
_ALARM_LAG_SECONDS = 0.5
_ALARM_REPEAT_SECONDS = 30  # the first alarm waits for a commit, which may never end
_LONGEST_ALARM_SECONDS = 10**8


@contextmanager
def stoppable(timeout: float | None) -> Iterator[None]:
    """Handle signals in the block. An alarm enforces `timeout` when a pipe stalls the output."""
    stopped: float | None = None
    raised: BaseException | None = None

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal stopped, raised
        if number not in _STOPS and (written := written_so_far.get()) and written.is_complete:
            return  # the time ran out during the commit, and nothing is left to stop
        # Wrappers such as timeout(1) signal twice, which must not cut the clean-up short.
        if stopped is None or time.monotonic() - stopped > _CLEAN_UP_SECONDS:
            stopped = time.monotonic()
            raised = KeyboardInterrupt() if number in _STOPS else TimedOut(timeout or 0)
            raise raised

    alarmed = hasattr(signal, "setitimer") and 0 < (timeout or 0) < _LONGEST_ALARM_SECONDS
    numbers = [number for number in _STOPS if signal.getsignal(number) != signal.SIG_IGN]
    former = {n: signal.signal(n, stop) for n in [*numbers, *([signal.SIGALRM] if alarmed else [])]}
    try:
        if alarmed and timeout:
            signal.setitimer(
                signal.ITIMER_REAL, timeout + _ALARM_LAG_SECONDS, _ALARM_REPEAT_SECONDS
            )
        yield
    except Exception as error:
        # A library that checks for signals itself may raise its own error in place of ours.
        if raised and not isinstance(error, Error):
            raise raised from error
        raise
    finally:
        if alarmed:
            signal.setitimer(signal.ITIMER_REAL, 0)
        if stopped is None:  # else the process is on its way out, and repeats stay ignored
            for number, handler in former.items():
                signal.signal(number, handler)
