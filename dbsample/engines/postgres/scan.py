"""The scan of the user's query, and the faster ways that can take its place."""

import random
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, cast

from dbsample.data.types import NUMBERS
from dbsample.engines.base.capabilities import (
    Addresses,
    Narrowing,
    Probing,
    QueryProbing,
    Ranking,
    Thresholds,
    Unsupported,
)
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.scan import Scan
from dbsample.engines.postgres.cursor import ColumnTypes, CursorScan, Session
from dbsample.engines.postgres.probe import Heaps
from dbsample.engines.postgres.thresholds import SETTING, ThresholdFilter
from dbsample.engines.postgres.types import Field
from dbsample.sql.statement import Statement

if TYPE_CHECKING:
    from dbsample.engines.base.facts import Facts

_ONE_TABLE_SCAN = {
    "Seq Scan",
    "Index Scan",
    "Index Only Scan",
    "Bitmap Heap Scan",
    "Bitmap Index Scan",
    "Gather",
}
_UNIQUE = """
SELECT 1 FROM pg_catalog.pg_index
WHERE indrelid = {table} AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL
  AND indkey::int2[] <@ ARRAY{columns}::int2[] AND indexprs IS NULL"""


class PostgresScan(CursorScan, Probing, QueryProbing, Narrowing):
    def __init__(
        self,
        session: Session,
        names: list[str],
        types: ColumnTypes,
        sql: str,
        fields: Sequence[Field],
    ) -> None:
        super().__init__(session, names, types)
        self._sql = sql
        self._fields = fields
        # A PostgreSQL-compatible server without MOVE usually lacks what rewritten queries need. And
        # text in another encoding than UTF-8 would hash differently there than here.
        if self._session.can_move and self._connection.codec == "utf-8":
            self.types = [type for type, _ in self._types]

    def addresses(self, statement: Statement) -> Addresses:
        if not self._session.can_move:
            raise Unsupported("this server is not PostgreSQL itself")
        return Heaps(self._connection, self, statement)

    def facts(self) -> "Facts":
        from dbsample.engines.postgres.facts import PostgresFacts

        if not self.knows_types:
            raise Unsupported("dbsample does not rewrite queries for this database")
        return PostgresFacts(self._connection)

    @contextmanager
    def thinned(self, chance: float, seed: int) -> Iterator[Scan]:
        rows = self._connection.dialect.renamed_sql(self._sql, 0)
        sql = f"SELECT * FROM (SELECT * FROM {rows} OFFSET 0) a WHERE random() < {chance!r}"
        with self._seeded(seed), self.derived(sql, len(self.names)) as scan:
            yield scan

    def has_parallel_plan(self) -> bool:
        """Always False under a statement_timeout, which one long statement could trip."""
        if not self.knows_types or self._session.timeout_ms:
            return False
        return not {"Gather", "Gather Merge"}.isdisjoint(self._steps())

    def _steps(self) -> list[str]:
        plan = self._connection.run_single(f"EXPLAIN (FORMAT json) {self._sql}").get_value(0, 0)
        return re.findall(r'"Node Type": "([^"]+)"', self._connection.decode(plan or b""))

    def sorts_unique_keys_fast(self, key: Sequence[int]) -> bool:
        """Hashing the keys is the main cost, and only a query without a cursor is run in parallel.

        That makes one long statement, so it is not used under a statement_timeout.
        """
        fields = [self._fields[index] for index in key]
        if (
            not self.knows_types
            or self._session.timeout_ms
            or len({f.relation for f in fields}) > 1
        ):
            return False
        columns = [field.attribute for field in fields]
        if not self._connection.run(_UNIQUE.format(table=fields[0].relation, columns=columns)):
            return False
        return _ONE_TABLE_SCAN.issuperset(self._steps())  # a join or a UNION could repeat a row

    def with_priorities_below(
        self, ranking: Ranking, limits: Callable[[], Thresholds]
    ) -> AbstractContextManager[Scan] | None:
        weight, width = ranking.weight, len(self.names)
        types = self.types or ()
        if not self.knows_types or (weight is not None and types[weight].kind not in NUMBERS):
            return None
        filter = self._filter(ranking)
        sql, seed = filter.priorities_sql(), ranking.seed
        return self._filtered(sql, width + 1, seed, lambda: filter.setting(limits()))

    def with_keys_up_to(
        self, ranking: Ranking, limit: Callable[[], str]
    ) -> AbstractContextManager[Scan] | None:
        if not self.knows_types:
            return None
        sql = self._filter(ranking).keys_sql()
        return self._filtered(sql, len(self.names), ranking.seed, limit)

    def _filter(self, ranking: Ranking) -> ThresholdFilter:
        natives = [native for _, native in self._types]
        return ThresholdFilter(self._connection.dialect, self._sql, natives, ranking)

    @contextmanager
    def _filtered(
        self, sql: str, width: int, seed: int, setting: Callable[[], str]
    ) -> Iterator[Scan]:
        def assignment() -> str:
            # As a SELECT, it is one entry of pg_stat_statements whatever its value.
            value = self._connection.dialect.string(setting())
            return f"SELECT pg_catalog.set_config('{SETTING}', {value}, true)"

        with self._seeded(seed), self._connection.transaction({}, write=False):
            self._connection.run(assignment())  # the planner looks at it
            with self.derived(sql, width) as scan:
                cast("CursorScan", scan).before_each_trip = assignment
                yield scan

    @contextmanager
    def _seeded(self, seed: int) -> Iterator[None]:
        """Seed the session's random() for the block, and reseed it unpredictably afterwards.

        A rollback does not undo setseed, so a pooler would pass our sequence to its next client.
        """
        ours = random.Random(f"{seed}:setseed").random() * 2 - 1
        [[theirs, _]] = self._connection.run(f"SELECT random(), setseed({ours!r})")
        try:
            yield
        finally:
            with suppress(DatabaseError), self._connection.cleaning_up():
                self._connection.run(f"SELECT setseed({theirs})")
