"""The named locks by which runs on one MySQL server take turns."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from dbsample.common.monitor import Monitor
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.turns import wait_for_turn
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.sql.batches import in_batches

_A_STATEMENT = 500


class Locks:
    def __init__(self, connection: MysqlConnection, monitor: Monitor) -> None:
        self._connection, self._monitor = connection, monitor
        self._held: list[bytes] = []

    def take_all(self, labels: Mapping[bytes, str]) -> None:
        """Take the locks in the same order in every run, so that no two wait for each other."""
        for some in in_batches(sorted(labels), _A_STATEMENT):
            while some := some[self.try_to_take(some) :]:
                take = partial(self._try_one, some[0])
                wait_for_turn(take, labels[some[0]], self._monitor)
                some = some[1:]

    def try_to_take(self, keys: Sequence[bytes]) -> int:
        """Take them up to the first that another run holds, and return how many that were."""
        if not keys:
            return 0
        cases = (
            f"WHEN GET_LOCK({_name(key)}, 0) IS NOT TRUE THEN {n}" for n, key in enumerate(keys)
        )
        [[taken]] = self._connection.run(f"SELECT CASE {' '.join(cases)} ELSE {len(keys)} END")
        self._held += keys[: int(taken)]
        return int(taken)

    def release(self) -> None:
        for some in in_batches(self._held, _A_STATEMENT):
            with suppress(DatabaseError):  # a dead connection holds none
                self._connection.run(f"DO {', '.join(f'RELEASE_LOCK({_name(k)})' for k in some)}")

    def _try_one(self, key: bytes) -> bool:
        return self.try_to_take([key]) == 1


def _name(key: bytes) -> str:
    return f"'dbsample_{key.hex()}'"
