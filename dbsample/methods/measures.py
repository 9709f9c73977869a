"""What can be measured of a column, both here from its texts and in the engine by SQL."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal

from dbsample.data.frame import Column, Frame
from dbsample.data.order import date_text, number_of
from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.engines.base.dialect import Dialect
from dbsample.methods.job import Job

_LONGEST_LIST = 100_000  # characters


@dataclass(frozen=True)
class Measure:
    index: int  # the column is c0, c1 and so on in SQL
    column: Column  # with some of its rows
    kind: Kind
    dialect: Dialect
    is_parsed: bool  # whether the engine has as text what is a number or a date

    @classmethod
    def of(cls, job: Job, frame: Frame, index: int) -> "Measure":
        column, seeming = frame.columns[index], job.scan.text_types
        kind = seeming[index].kind if seeming else column.type.kind
        return cls(index, column, kind, job.dialect, bool(seeming))

    @property
    def sql(self) -> str:
        return f"c{self.index}"

    @property
    def is_ordered(self) -> bool:
        return self.kind in NUMBERS or self.kind in DATES or self.kind is Kind.MIXED

    @property
    def is_text(self) -> bool:
        return self.kind in (Kind.TEXT, Kind.MIXED)

    def number(self, text: str) -> Decimal | None:
        return number_of(text, self.kind)

    def length(self, text: str) -> int:
        return self.dialect.length_of(text, self.column.native)

    @property
    def number_sql(self) -> str:
        if self.is_parsed:
            type = "TIMESTAMP" if self.kind in DATES else "DOUBLE"
            return f"TRY_CAST({self.sql} AS {type})"
        return self.dialect.ordered_sql(self.sql, self.kind)

    @property
    def length_sql(self) -> str:
        return self.dialect.length_sql(self.sql)

    def literal(self, number: Decimal, *, up: bool) -> str | None:
        """A literal to compare with `number_sql`, rounded one way if need be; or None."""
        if self.kind in DATES:
            text = date_text(number, self.kind, up=up)
            return text and self.dialect.string(text)
        if not number.is_finite() or abs(number.adjusted()) > 300:
            return None
        is_double = self.kind is Kind.FLOAT or abs(number.adjusted()) > 37
        return f"({number:e})" if is_double else f"({number:f})"

    def among_sql(self, texts: Collection[str]) -> str | None:
        """A condition that holds only for these values. None if the engine cannot tell them."""
        if not texts:
            return "1 = 0"
        if sum(map(len, texts)) > _LONGEST_LIST:
            return None
        listed = sorted(texts)
        if not self.is_parsed and self.kind in (Kind.DECIMAL, Kind.FLOAT, Kind.INTEGER):
            numbers = [self.number(text) for text in listed]
            literals = [None if n is None else self.literal(n, up=True) for n in numbers]
            is_single = self.kind is Kind.FLOAT and self.column.type.size == 32
            if None not in literals and not is_single:
                return f"{self.sql} IN ({', '.join(filter(None, literals))})"
        by_text = self.dialect.text_in_sql(self.sql, self.column, listed)
        if by_text is None and self.kind in (*DATES, Kind.BOOLEAN, Kind.FLOAT, Kind.TIME):
            values = Column("", self.column.type, listed, self.column.native)
            return f"{self.sql} IN ({', '.join(self.dialect.literals(values))})"
        return by_text


def any_of(conditions: Sequence[str]) -> str:
    """Join conditions with OR as a balanced tree, since engines limit an expression's depth."""
    if len(conditions) < 20:
        return f"({' OR '.join(conditions) or '1 = 0'})"
    half = len(conditions) // 2
    return f"({any_of(conditions[:half])} OR {any_of(conditions[half:])})"
