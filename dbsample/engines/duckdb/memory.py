"""Keeping the memory of a plain scan flat.

DuckDB caches each block that it reads until it meets its memory limit, by default most of the
machine's memory. A scan that only streams needs just the blocks in hand.
"""

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.duckdb.connection import DuckdbConnection
from dbsample.engines.duckdb.plans import calls_a_volatile_function, steps_of

_STREAMING = {"SEQ_SCAN", "PROJECTION", "FILTER"}


class MemoryLimit:
    """For dbsample's own connection to a file. The file is open read-only, so it cannot change."""

    def __init__(self, connection: DuckdbConnection, sql: str) -> None:
        self._connection = connection
        self._sql = sql

    def lower(self, columns: int) -> bool:
        """Lower the limit if the scan can be resumed without it, and return whether it was."""
        run = self._connection.run
        # All of a process's connections to one file share the limit.
        if run("FROM duckdb_connection_count()") != [(1,)] or not self._streams_repeatably():
            return False
        [[threads]] = run("SELECT current_setting('threads')")
        run(f"SET memory_limit = '{8 + threads * columns}MiB'")
        return True

    def restore(self) -> None:
        """Restore the limit in a new transaction, as running out of memory aborts the old one."""
        self._connection.undo("ROLLBACK")
        self._connection.run("RESET memory_limit")
        self._connection.run("BEGIN TRANSACTION READ ONLY")

    def _streams_repeatably(self) -> bool:
        """Whether the query holds no rows back, and gives the same ones each time."""
        try:
            steps = steps_of(self._connection, self._sql)
            # DuckDB pushes no volatile filter into a scan.
            return steps <= _STREAMING and not (
                "FILTER" in steps and calls_a_volatile_function(self._connection, self._sql)
            )
        except DatabaseError:
            return False
