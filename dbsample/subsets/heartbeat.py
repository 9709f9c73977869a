"""Keeping the source's transaction from looking idle while dbsample computes."""

from dbsample.common.monitor import Monitor
from dbsample.engines.base.capabilities import SubsetSource

_SECONDS = 0.5


class Heartbeat:
    """Call it often, between queries. Servers end transactions that are idle for too long."""

    def __init__(self, source: SubsetSource, monitor: Monitor) -> None:
        self._source = source
        self._monitor = monitor
        self._last = monitor.seconds

    def __call__(self) -> None:
        self._monitor.check()
        if self._monitor.seconds - self._last > _SECONDS:
            self._source.select("SELECT 1")
            self._last = self._monitor.seconds
