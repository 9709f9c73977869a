"""What every method is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.data.pieces import PIECE
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    Ranking,
)
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.scan import Batch, RawRow, Scan
from dbsample.methods.columns import column_index, places_to_write
from dbsample.options.design import Design
from dbsample.options.methods import Method
from dbsample.options.request import Request
from dbsample.sql.statement import Statement


class Group(NamedTuple):
    """One group of `by`."""

    values: tuple[str | None, ...]  # as the engine's text
    rows_sampled: int
    rows_seen: int | None  # None where the rows were not counted


@dataclass(frozen=True)
class Job:
    """A prepared query, and the request to carry out on it."""

    scan: Scan
    statement: Statement
    dialect: Dialect
    request: Request
    ranking: Ranking
    monitor: Monitor
    added_columns: int = 0  # the last ones, which dbsample selects for itself
    may_pack: bool = False  # whether its rows go to `decode`, which alone can read packed ones

    def using(self, method: Method, seed: int) -> Self:
        request = replace(self.request, method=method.value)
        return replace(self, request=request, ranking=self.ranking._replace(seed=seed))

    @property
    def queries(self) -> DerivedQueries:
        """The scan, for running other queries in its snapshot. Raises `Unsupported`."""
        return DerivedQueries.of(self.scan)

    @property
    def renamed_sql(self) -> str:
        """The query as a table `q`, with the columns c0, c1 and so on."""
        return self.dialect.renamed_sql(self.statement.sql, len(self.scan.names))

    def packing(self, scan: Scan) -> Callable[[RawRow], RawRow]:
        """What to do with each row of the scan that is to be held."""
        k = self.request.count
        is_large = k is None or k > PIECE or self.request.by or self.request.key
        return scan.packed if self.may_pack and is_large else lambda row: row

    def taking(self, scan: Scan, batch: Batch) -> Callable[[int], RawRow]:
        """The batch's `row_at`, for rows that are to be held."""
        pack = self.packing(scan)
        return lambda index: pack(batch.row_at(index))

    @cached_property
    def written(self) -> list[int]:
        """The places of the decoded columns that are output.

        The query itself is never narrowed. That could change its plan, and so the order of its
        rows and those that a seed picks.
        """
        return places_to_write(self.request, self._decoded_columns, self.dialect)

    @property
    def output_columns(self) -> list[str]:
        return [*map(self._decoded_columns.__getitem__, self.written)]

    @property
    def _decoded_columns(self) -> list[str]:
        return [*self.scan.names, *filter(None, [self.request.weight_column])]

    @property
    def seed(self) -> int:
        return self.ranking.seed

    @property
    def method(self) -> Method:
        """The requested method. On a distributed engine, `auto` means `server`."""
        able = self.scan.knows_types or not self.request.design
        if self.request.method == Method.AUTO and self.dialect.distributed and able:
            return Method.SERVER
        return Method(self.request.method)

    @property
    def is_auto(self) -> bool:
        """Whether the method is still to be chosen."""
        return self.method is Method.AUTO

    @property
    def counts_while_ranking(self) -> bool:
        """Whether `server` counts and ranks in one query. On a cluster that would shuffle all
        rows."""
        return self.request.needs_counts and not self.dialect.distributed

    @property
    def is_seeded(self) -> bool:
        """False if `server` uses the engine's own random numbers, as it does without --seed."""
        unasked = self.method == Method.SERVER and self.request.seed is None
        able = self.dialect.random_sql or self.dialect.shuffle_sql
        return not (unasked and able and not self.request.key)


@dataclass(frozen=True)
class Selection:
    """The rows that a method kept, not yet decoded."""

    scan: Scan  # that the rows are from
    rows: list[RawRow]
    rows_seen: int | None
    stands_for: Sequence[float] = ()  # for each row, if the design has a weight column
    groups: list[Group] = field(default_factory=list)
    forced: int | None = None  # how many rows `cover` chose
    method: Method = Method.STREAM
    is_seeded: bool = True  # False if the engine's own random numbers were used


def ranking_of(design: Design, names: Sequence[str], dialect: Dialect, seed: int) -> Ranking:
    """The design, with the places of the columns that it names."""
    if (added := design.weight_column) and dialect.name_key(added) in map(dialect.name_key, names):
        raise UsageError(
            f"{option('--weight-column')} {shown(added)} is a column already: choose another name."
        )
    return Ranking(
        seed,
        by=[column_index("--by", name, names, dialect) for name in design.by_columns],
        weight=column_index("--weight", design.weight, names, dialect) if design.weight else None,
        key=[column_index("--key", name, names, dialect) for name in design.key_columns],
    )
