"""The scan of the user's query, and the faster ways that can take its place."""

import random
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, cast

from dbsample.data.types import NUMBERS
from dbsample.drivers.base import Fault
from dbsample.sources.base import Addresses, Limits, Ranking, Scan, Unable
from dbsample.sources.postgres import tightening
from dbsample.sources.postgres.cursor import CursorScan
from dbsample.sources.postgres.probe import Heaps
from dbsample.sql.statement import Statement


class PostgresScan(CursorScan):
    def __init__(self, sql: str, *shared: Any) -> None:
        super().__init__(*shared)
        self._sql = sql
        # Kin of PostgreSQL without MOVE lack much else; bytes of a named encoding hash wrongly.
        if self._server.can_move and self._link.codec == "utf-8":
            self.types = [type for type, _ in self._types]

    def addresses(self, statement: Statement) -> Addresses:
        if not self._server.can_move:
            raise Unable("this server is not PostgreSQL itself")
        return Heaps(self._link, self, statement)

    def with_priorities_below(
        self, ranking: Ranking, limits: Callable[[], Limits]
    ) -> AbstractContextManager[Scan] | None:
        weight, width = ranking.weight, len(self.names)
        if self.types is None or (weight is not None and self.types[weight].kind not in NUMBERS):
            return None
        return self._tightening(
            tightening.priorities_sql(self._link.dialect, self._sql, width, ranking),
            width + 1,
            ranking.seed,
            lambda: tightening.limits_text(limits(), grouped=bool(ranking.by)),
        )

    def with_keys_up_to(
        self, ranking: Ranking, limit: Callable[[], str]
    ) -> AbstractContextManager[Scan] | None:
        if self.types is None:
            return None
        sql = tightening.keys_sql(self._link.dialect, self._sql, len(self.names), ranking)
        return self._tightening(sql, len(self.names), ranking.seed, limit)

    @contextmanager
    def _tightening(
        self, sql: str, width: int, seed: int, setting: Callable[[], str]
    ) -> Iterator[Scan]:
        def assignment() -> str:
            # As a SELECT, it is one entry of pg_stat_statements whatever its value.
            value = self._link.dialect.string(setting())
            return f"SELECT pg_catalog.set_config('{tightening.SETTING}', {value}, true)"

        with self._seeded(seed), self._link.transaction({}, write=False):
            self._link.run(assignment())  # the planner looks at it
            with self.derived(sql, width) as scan:
                cast("CursorScan", scan).before_each_trip = assignment
                yield scan

    @contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        """No rollback undoes setseed, and a pooler would hand our sequence to its next client.
        So afterwards the session is seeded anew, from a number that it drew before."""
        ours = random.Random(f"{seed}:setseed").random() * 2 - 1
        [[theirs, _]] = self._link.run(f"SELECT random(), setseed({ours!r})")
        try:
            yield
        finally:
            with suppress(Fault), self._link.cleaning_up():
                self._link.run(f"SELECT setseed({theirs})")
