"""The figures of one column: what to count, by what its sample holds, and the counts."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from dbsample.data.order import DAY, date_text
from dbsample.data.types import DATES, NESTED, Kind
from dbsample.methods.measures import Measure

_BINS = 10
_CATEGORIES = 12  # the most values that are counted one by one
_FEW_NUMBERS, _FEW_TEXTS = 12, 100


class Pair(NamedTuple):
    sample: int
    source: int


class Edge(NamedTuple):
    number: Decimal
    label: str
    sql: str


@dataclass
class Profile:
    """Make it from the sample, have the engine compute its `aggregates`, and `read` them."""

    measure: Measure
    values: Counter[str]
    shown: list[str]  # the commonest values, if the column has few
    edges: list[Edge]
    numbers: list[Decimal]  # the sample's, in order; or the lengths of its texts
    extremes: tuple[str, str] | None  # the sample's
    nulls: Pair = field(default=Pair(0, 0))
    categories: dict[str, Pair] = field(default_factory=dict)
    below: list[Pair] = field(default_factory=list)  # each edge; and last, all that are measured
    source_extremes: tuple[str, str] | None = None
    missed: Counter[str] = field(default_factory=Counter)
    missed_is_whole: bool = True

    @classmethod
    def of(cls, measure: Measure) -> "Profile":
        values = Counter(measure.column.present)
        shown = _commonest(measure, values)
        pairs = sorted(
            (number, text if _by_value(measure) else str(number), count)
            for text, count in values.items()
            if (number := _measured(measure, text)) is not None
        )
        numbers = [number for number, _, count in pairs for _ in range(count)]
        extremes = (pairs[0][1], pairs[-1][1]) if pairs else None
        finite = [number for number, _, _ in pairs if number.is_finite()]
        edges = _edges(measure, finite[0], finite[-1]) if finite and not shown else []
        return cls(measure, values, shown, edges, numbers, extremes)

    @property
    def of_lengths(self) -> bool:
        return not _by_value(self.measure)

    @property
    def missed_sql(self) -> str | None:
        """A condition on the rows whose value is not in the sample, if the column has few."""
        measure = self.measure
        is_blank = not self.values and measure.kind not in (*NESTED, Kind.JSON, Kind.BINARY)
        among = measure.among_sql(self.values) if self.shown or is_blank else None
        return among and f"(NOT ({measure.dialect.is_null_sql(measure.sql)}) AND NOT ({among}))"

    def aggregates(self) -> list[str]:
        measure, value = self.measure, self._value_sql
        conditions = [measure.among_sql([text]) for text in self.shown]
        conditions += [f"{value} < {edge.sql}" for edge in self.edges]
        counts = [f"count(CASE WHEN {condition} THEN 1 END)" for condition in conditions]
        of_values = [f"{name}({value})" for name in ("count", "min", "max")] if value else []
        return [f"count({measure.sql})", *counts, *of_values]

    def read(self, results: Iterator[str | None], sizes: Pair) -> None:
        def count() -> int:
            return int(next(results) or 0)

        self.nulls = Pair(sizes.sample - self.values.total(), sizes.source - count())
        self.categories = {text: Pair(self.values[text], count()) for text in self.shown}
        self.below = [Pair(bisect_left(self.numbers, e.number), count()) for e in self.edges]
        if self._value_sql:
            self.below.append(Pair(len(self.numbers), count()))
            least, greatest = next(results), next(results)
            if least is not None and greatest is not None:
                # SQLite adds these zeros to a time.
                zeros = ".000" if self.measure.kind in DATES else ""
                self.source_extremes = least.removesuffix(zeros), greatest.removesuffix(zeros)

    @property
    def _value_sql(self) -> str:
        if _by_value(self.measure):
            return self.measure.number_sql
        return self.measure.length_sql if self.measure.kind is Kind.TEXT else ""


def _by_value(measure: Measure) -> bool:
    return measure.is_ordered and not measure.is_text


def _measured(measure: Measure, text: str) -> Decimal | None:
    if _by_value(measure):
        return measure.number(text)
    return Decimal(measure.length(text)) if measure.kind is Kind.TEXT else None


def _commonest(measure: Measure, values: Counter[str]) -> list[str]:
    """None if the values are many, or seldom repeat, or the engine cannot tell them apart."""
    most = _FEW_NUMBERS if _by_value(measure) else _FEW_TEXTS
    if len(values) > min(most, values.total() / 2) or measure.kind in (*NESTED, Kind.MIXED):
        return []
    if _by_value(measure) and not measure.is_parsed:  # where 1.0 and 1.00 are one value
        numbers = {n for n in map(measure.number, values) if n is not None and n.is_finite()}
        if len(numbers) < len(values):
            return []
    if measure.kind is Kind.BINARY or not measure.among_sql(values):
        return []
    return sorted(values, key=lambda text: (-values[text], text))[:_CATEGORIES]


def _edges(measure: Measure, least: Decimal, greatest: Decimal) -> list[Edge]:
    """Round numbers from the sample's least to just past its greatest."""
    kind = measure.kind if _by_value(measure) else Kind.INTEGER
    span = (greatest - least) / _BINS
    unit = Decimal(DAY if kind is Kind.DATE or (kind in DATES and span >= DAY) else 1)
    if kind in DATES:
        step = unit * max(Decimal(1), (span / unit).to_integral_value(ROUND_CEILING))
        start = least // unit * unit
    else:
        step = _round_step(span or abs(least) / 1000 or unit)
        step = max(step, unit) if kind is Kind.INTEGER else step
        start = -step * (-least / step).to_integral_value(ROUND_CEILING)
    numbers = [start + step * n for n in range(_BINS + 3) if start + step * (n - 1) <= greatest]
    return list(_written(measure, kind, sorted(set(numbers)), step))


def _written(
    measure: Measure, kind: Kind, numbers: Sequence[Decimal], step: Decimal
) -> Iterator[Edge]:
    for number in numbers:
        if kind is Kind.INTEGER:
            yield Edge(number, f"{int(number):,}", f"({int(number)})")
        elif kind in DATES:
            text, sql = date_text(number, kind, up=True), measure.literal(number, up=True)
            if text and sql and number >= 0:
                yield Edge(number, text[:19].removesuffix(" 00:00:00"), sql)
        else:
            # The engine's float and its text may lie on two sides of a round number.
            nudged = number - step / 1024
            is_coarse = measure.column.type.size == 32 and step < abs(number) / 100
            if not is_coarse and (sql := measure.literal(nudged, up=True)):
                plain = abs(step.adjusted()) < 10
                yield Edge(nudged, format(number.normalize() + 0, ",f" if plain else ".3g"), sql)


def _round_step(span: Decimal) -> Decimal:
    power = Decimal(10) ** span.adjusted()
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span)
