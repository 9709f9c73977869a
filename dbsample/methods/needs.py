"""What `--cover` needs of one column, and some of the rows that meet each need."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from heapq import heappush, heappushpop
from typing import NamedTuple

from dbsample.engines.base.scan import RawRow
from dbsample.methods.measures import Measure

MAX_VALUES = 100

Need = tuple[int, str, object]  # the column, the kind of need, and the value

_CANDIDATES = 16  # for each need; more of them give the choice more ways to share rows
_NULL, _EMPTY, _NAN, _VALUE = "null", "empty", "nan", "value"
_LEAST, _GREATEST, _LONGEST = "least", "greatest", "longest"


class Candidate(NamedTuple):
    priority: float  # random; the highest are kept
    position: int
    row: RawRow
    texts: Sequence[str | None]  # of the covered columns


class ColumnNeeds:
    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self._is_ordered, self._is_text = measure.is_ordered, measure.is_text
        self._values: set[str] | None = set()  # None once there are too many
        self._extremes: dict[str, Decimal | int] = {}
        self._known: set[Need] = set()  # from the first read
        self.candidates: dict[Need, list[Candidate]] = {}

    def offer(self, text: str | None, candidate: Candidate, *, for_known_needs: bool) -> None:
        if text is not None:
            self._learn(text)
        for need in self.met_by(text):
            if for_known_needs or need not in self._known:
                held = self.candidates.setdefault(need, [])
                (heappush if len(held) < _CANDIDATES else heappushpop)(held, candidate)

    def met_by(self, text: str | None) -> Iterator[Need]:
        index, extremes = self._measure.index, self._extremes
        if text is None:
            yield index, _NULL, None
            return
        if self._values is not None:
            yield index, _VALUE, text
        if self._is_text:
            if not (length := self._measure.length(text)):
                yield index, _EMPTY, None
            if length == extremes.get(_LONGEST):
                yield index, _LONGEST, length
        if self._is_ordered:
            if (number := self._measure.number(text)) is not None:
                ends = (name for name in (_LEAST, _GREATEST) if number == extremes[name])
                yield from ((index, name, number) for name in ends)
            elif text.lower() == _NAN:
                yield index, _NAN, None

    def start_second_read(self) -> None:
        self._known, self.candidates = set(self.candidates), {}

    @property
    def most_rows(self) -> int:
        """Enough to meet all needs. The values include the extremes."""
        kinds = [need[1] for need in self.candidates]
        return len(kinds) if self._values is None else kinds.count(_VALUE) + kinds.count(_NULL)

    @property
    def has_lost_a_need(self) -> bool:
        """Whether the second read lacked a value that the first one had."""
        return any(
            self._values is not None if kind == _VALUE else self._extremes.get(kind) == value
            for _, kind, value in self._known - self.candidates.keys()
        )

    def new_needs_sql(self) -> list[str]:
        """Conditions, one of which holds for any row that would add a need or beat an extreme."""
        measure, extremes, met = self._measure, self._extremes, {n[1] for n in self.candidates}
        is_null = measure.dialect.is_null_sql(measure.sql)
        is_present = f"NOT ({is_null})"
        conditions = [] if _NULL in met else [is_null]
        if self._values is not None:
            among = measure.among_sql(self._values)
            # Any other need that is new comes with a new value.
            return [*conditions, f"({is_present} AND NOT ({among}))" if among else is_present]
        if self._is_text:
            longer = partial(measure.dialect.longer_sql, measure.sql)
            conditions.append(longer(int(extremes[_LONGEST])))
            conditions += [] if _EMPTY in met else [f"NOT ({longer(0)})"]
        for name, operator in ((_LEAST, "<"), (_GREATEST, ">")) if self._is_ordered else ():
            bound = Decimal(extremes[name]) if name in extremes else None
            literal = None if bound is None else measure.literal(bound, up=name == _LEAST)
            if literal:
                conditions.append(f"{measure.number_sql} {operator} {literal}")
            elif bound != Decimal("-inf") or name != _LEAST:
                conditions.append(f"{measure.number_sql} IS NOT NULL")
        return conditions

    def _learn(self, text: str) -> None:
        if self._values is not None:
            self._values.add(text)
            if len(self._values) > MAX_VALUES:
                self._values = None
                self.candidates = {n: c for n, c in self.candidates.items() if n[1] != _VALUE}
        if self._is_text:
            self._beat(_LONGEST, self._measure.length(text))
        if self._is_ordered and (number := self._measure.number(text)) is not None:
            self._beat(_LEAST, number)
            self._beat(_GREATEST, number)

    def _beat(self, name: str, value: Decimal | int) -> None:
        known = self._extremes.get(name)
        if known is None or (value < known if name == _LEAST else value > known):
            self._extremes[name] = value
            self.candidates.pop((self._measure.index, name, known), None)
