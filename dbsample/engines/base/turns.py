"""Waiting while another run writes."""

import time
from collections.abc import Callable

from dbsample.common.monitor import Monitor

_POLL_SECONDS = 0.05
_QUIET_SECONDS = 2


class NotOurTurn(Exception):
    """Raised in place of waiting, if the monitor may not wait."""


def wait_for_turn(take: Callable[[], bool], what: str, monitor: Monitor) -> None:
    """Call `take` until it succeeds. Only the run's deadline or a signal ends the wait."""
    started = time.monotonic()
    while not take():
        monitor.check()
        note_waiting(what, time.monotonic() - started, monitor)
        time.sleep(_POLL_SECONDS)


def note_waiting(what: str, seconds: float, monitor: Monitor) -> None:
    if not monitor.may_wait:
        raise NotOurTurn
    if seconds > _QUIET_SECONDS:
        monitor.notify(f"waiting for another run that writes {what}")
