"""A Spark session that only reads."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self

from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.scan import Scan
from dbsample.engines.base.source import Source
from dbsample.engines.spark.connection import SparkConnection, connect
from dbsample.engines.spark.scan import SparkScan
from dbsample.sql.script import Settings
from dbsample.sql.statement import Statement

# Spark runs a command as soon as it sees one. Within these words, a command is a syntax error.
_OPENING = "SELECT * FROM (\n"


class SparkSource(Source):
    dialect = SparkConnection.dialect
    takes = ("USE", "SET TIME ZONE")

    def __init__(self, connection: SparkConnection, monitor: Monitor) -> None:
        self._connection = connection
        self._monitor = monitor

    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Self]:
        with connect(address, monitor) as connection:
            yield cls(connection, monitor)

    def _apply(self, settings: Settings, undo: ExitStack) -> None:
        connection = self._connection
        if settings.database:
            undo.enter_context(connection.in_database(self.dialect.spell(settings.database)))
        if settings.time_zone is not None:
            zone = connection.setting("spark.sql.session.timeZone", settings.time_zone, needed=True)
            undo.enter_context(zone)

    @contextmanager
    def _scan(self, statement: Statement) -> Iterator[Scan]:
        try:
            scan = SparkScan(self._connection, self._monitor, f"{_OPENING}{statement.sql}\n)")
        except DatabaseError as error:
            if error.position is not None:
                error.position = max(0, error.position - len(_OPENING))
            raise
        try:
            yield scan
        except BaseException:
            self._connection.cancel()  # a job goes on between two fetches
            raise
