"""The server's room for locks, which bounds how many tables one transaction can write."""

from collections.abc import Callable
from math import ceil

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.postgres.connection import PostgresConnection

_OUT_OF_ROOM = "53200"
_DEFAULT_SETTING, _DEFAULT_SESSIONS = 64, 100
_USUAL_LOCKS = 4  # for a new table: on itself, its row type, its key's index and its sequence
_AMPLE_LOCKS = 12  # with a TOAST table and some more indexes and constraints
_ROOM = """
SELECT current_setting('max_locks_per_transaction'),
  current_setting('max_connections')::int + current_setting('max_prepared_transactions')::int"""
_TRIAL = (
    "SELECT count(pg_try_advisory_xact_lock_shared(1684173665, n)) FROM generate_series(1, {}) n"
)


class LockRoom:
    """Made while the transaction is sound, so that it can explain the failure that ends it."""

    def __init__(self, connection: PostgresConnection, tables: int) -> None:
        self._connection, self._tables = connection, tables
        [row] = connection.run(_ROOM)
        self._setting, self._sessions = map(int, row)

    def check(self, are_new: Callable[[], bool]) -> None:
        """A server has more room than its settings promise, and only a trial shows how much."""
        locks = self._tables * _USUAL_LOCKS
        if locks > self._setting * self._sessions and are_new():
            self._connection.ask(_TRIAL.format(locks), keep=False)

    def explain(self, error: DatabaseError) -> None:
        """Raise a clearer error, if this one says that the room has run out."""
        if error.code != _OUT_OF_ROOM or "max_locks_per_transaction" not in str(error):
            return
        enough = max(_enough(self._tables, self._sessions), 2 * self._setting)
        raise DatabaseError(
            f"the server has no room to lock {self._tables:,} tables with their indexes and "
            f"sequences in one transaction. Raise its max_locks_per_transaction from "
            f"{self._setting} to {enough}, and restart it."
        ) from error


def advice_for_a_script(tables: int) -> str | None:
    if tables * _USUAL_LOCKS <= _DEFAULT_SETTING * _DEFAULT_SESSIONS:
        return None
    return (
        f"to load {tables:,} tables in one transaction, a PostgreSQL server with default settings "
        f"may need max_locks_per_transaction = {_enough(tables, _DEFAULT_SESSIONS)}"
    )


def _enough(tables: int, sessions: int) -> int:
    return ceil(tables * _AMPLE_LOCKS / sessions / _DEFAULT_SETTING) * _DEFAULT_SETTING
