"""The rows above a watermark, and the watermark that they lead to."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import NamedTuple

from dbsample.common.errors import QueryError, UsageError
from dbsample.common.messages import option
from dbsample.common.privacy import shown_value
from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column
from dbsample.data.objects import column_of
from dbsample.data.types import TEXT, DataType, Kind
from dbsample.engines.base.scan import Scan
from dbsample.methods.job import Job

_NUMBER = r"-?\d+(\.\d+)?([eE][-+]?\d+)?"
_MOMENT = r"\d.*"
# The form of each kind of value that can be a watermark. Nothing rises above NaN or infinity.
_SHAPES = {
    Kind.INTEGER: r"-?\d+",
    Kind.DECIMAL: _NUMBER,
    Kind.FLOAT: _NUMBER,
    Kind.DATE: _MOMENT,
    Kind.TIMESTAMP: _MOMENT,
    Kind.TIMESTAMPTZ: _MOMENT,
    Kind.TEXT: r"(?s).*",
    Kind.UUID: r".*",
    Kind.BINARY: r"\\x([0-9a-f]{2})*",
}


class Watermark(NamedTuple):
    """Stored as a value and never as SQL, so that editing a catalog cannot inject SQL."""

    text: str
    kind: str

    @property
    def is_valid(self) -> bool:
        shape = next((shape for kind, shape in _SHAPES.items() if kind == self.kind), None)
        storable = first_unfit_value(Column("", TEXT, [self.text]), TEXT, Limits(nul=False)) is None
        return bool(storable and shape and re.fullmatch(shape, self.text, re.ASCII))


@dataclass(frozen=True)
class WatermarkColumn:
    """The column of `--since`."""

    job: Job
    index: int
    column: Column  # with no rows

    def __post_init__(self) -> None:
        if self._type.kind not in (*_SHAPES, Kind.MIXED):
            raise UsageError(
                f'{option("--since")} "{self.column.name}" is of type {self._type.kind}. Name a '
                "column that rises with each new row: a number, a date, a timestamp, a text or a "
                "UUID."
            )

    def highest(self, above: Watermark | None) -> Watermark | None:
        """None if no row is above. With an index, the engine reads one entry for it."""
        job, name = self.job, f"c{self.index}"
        sql = job.dialect.highest_sql(name, self.column, self._rows(above))
        with job.queries.derived(sql, 1, parallel=True) as scan:
            found = scan.column(list(scan.rows()), 0)
        found = found if found.objects is None else column_of("", found.objects)
        if not found.present:
            return None
        kind = found.type.kind if self._type.kind is Kind.MIXED else self._type.kind
        watermark = Watermark(found.present[0], kind.value)
        if not watermark.is_valid:
            raise QueryError(
                f'the highest value of {option("--since")} "{self.column.name}" is '
                f"{shown_value(watermark.text)}, which cannot serve as a watermark. Filter that "
                "row out."
            )
        return watermark

    def between(self, low: Watermark | None, high: Watermark) -> AbstractContextManager[Scan]:
        """Scan the new rows. The upper bound leaves rows that arrive meanwhile to the next run."""
        sql = f"SELECT * FROM {self._rows(low)} AND {self._compare('<=', high)}"
        return self.job.queries.derived(sql, len(self.job.scan.names), counting=True)

    @property
    def _type(self) -> DataType:
        assert self.job.scan.types
        return self.job.scan.types[self.index]

    def _rows(self, above: Watermark | None) -> str:
        condition = self._compare(">", above) if above else f"c{self.index} IS NOT NULL"
        return f"{self.job.renamed_sql} WHERE {condition}"

    def _compare(self, operator: str, watermark: Watermark) -> str:
        type = replace(self._type, kind=Kind(watermark.kind))
        bound = Column("", type, [watermark.text], self.column.native)
        return self.job.dialect.compare_sql(f"c{self.index}", operator, bound)
