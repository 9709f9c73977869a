"""Masking tables by the treatments of their columns."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, TypeVar

from dbsample.common.errors import OutputError
from dbsample.data.coercion import flattened
from dbsample.data.frame import Column, Frame, changed_in_pieces, pieces_of
from dbsample.data.key_sets import KeySet
from dbsample.data.objects import column_of
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED, Kind
from dbsample.masking.cases import ColumnMasking
from dbsample.masking.errors import Unreadable
from dbsample.masking.functions import results_of
from dbsample.masking.lifelike.dates import LEAST
from dbsample.masking.lifelike.people import HANDLES, NAMES
from dbsample.masking.masker import Masker
from dbsample.masking.owners import Owners
from dbsample.masking.roles import Cast
from dbsample.masking.rows import Cursor
from dbsample.masking.rules import BY_ROW, DRAWN, Replacer
from dbsample.masking.slots import Replace, Slot
from dbsample.masking.sums import with_sums
from dbsample.masking.tables import RealTable
from dbsample.masking.timelines import Timelines
from dbsample.masking.treatment import Condition
from dbsample.options.masks import Path

T = TypeVar("T", bound=Hashable)


class Applier(Generic[T]):
    """Masks the tables of one run. Give it all of them first; later it can mask some again."""

    def __init__(self, masker: Masker[T]) -> None:
        self._masker, self._frames = masker, dict[T, Frame]()
        # For each rule that met a value: 1 if it changed one, or else 0.
        self.changed: dict[tuple[tuple[T, str], Condition | None, Path], int] = {}
        self._rules: object = None
        self._moved: set[tuple[str, str]] | None = None
        self._replacer = Replacer(masker.key)

    def apply(self, frames: Mapping[T, Frame], spool: Spool | None = None) -> dict[T, Frame]:
        self._frames |= frames
        self._prepare()
        result = {}
        for table, frame in frames.items():
            columns = [self._masked(table, self._tables[table], c, spool) for c in frame.columns]
            result[table] = replace(frame, columns=with_sums(self._tables[table], columns, spool))
            self._check_unique(table, frame, result[table])
        return result

    @property
    def notes(self) -> list[str]:
        """What the user should know of the masks that were applied."""
        if not (count := self._timelines.cramped):
            return []
        return [
            f"the dates of {count:,} of the people or rows moved by less than {LEAST} days, as "
            "partitions, CHECKs or unique keys leave no more room"
        ]

    def alone(self, rule: str) -> Replace:
        """Masks a value that has no row, such as one found in a text."""
        return self._replacer.alone(rule)

    def labels(self, table: T, column: Column) -> list[str | None]:
        """The masks of some values of a column. They are hidden if the row decides them."""
        treatment = self._masker.treatments.get((table, column.name))
        if not (treatment and treatment.masks):
            return list(column.texts)
        is_by_row = any(rule in BY_ROW for rule in treatment.rules.values())
        if treatment.cases or is_by_row or column.type.kind in NESTED:
            return ["(hidden)"] * len(column.texts)
        self._prepare()
        frame = Frame([column], len(column.texts), self._masker.shapes[table].empty.engine)
        return list(self._masked(table, self._table(table, frame, {}), column, None).texts)

    def _prepare(self) -> None:
        """Read what the masks of one table need to know of all, unless the rules are as before.

        The people and the spans outlast a change of rules, as tables that are done rely on them.
        """
        rules = [
            len(self._frames),
            *((p, r) for t in self._masker.treatments.values() for _, p, r in t.each_rule()),
        ]
        if rules == self._rules:
            return
        self._rules, named = rules, dict[str, RealTable]()
        self._tables = {t: self._table(t, frame, named) for t, frame in self._frames.items()}
        named |= {table.name: table for table in self._tables.values()}
        tables, owners = sorted(self._tables.values(), key=lambda table: table.name), Owners()
        self._cast = Cast(self._replacer.people, owners)
        self._cast.meet(tables)
        moved = {(table.name, name) for table in tables for name in table.having("shift")}
        if self._moved is None or not moved <= self._moved:
            self._timelines = Timelines(self._masker.key.purpose("shift"), owners, tables)
            self._moved = moved
        drawn = [
            (table, name, self._tables[table].slot(self._tables[table].columns[name]))
            for table in sorted(self._tables, key=lambda table: self._tables[table].name)
            for name in self._tables[table].having(*NAMES, *HANDLES, *DRAWN)
        ]
        for table, name, slot in sorted(drawn, key=self._settling_order):
            real = self._tables[table]
            with self._naming((table, name)):
                if real.rules[name] not in DRAWN:
                    self._cast.settle(real, name)
                elif slot.is_unique:
                    self._replacer.settle(real.rules[name], slot, real.columns[name])

    def _settling_order(self, each: tuple[T, str, Slot]) -> tuple[float, bool]:
        """The narrowest column first, and a parent before the columns that refer to it."""
        table, name, slot = each
        return slot.for_its_text.size or float("inf"), name in self._masker.shapes[table].references

    def _table(self, table: T, frame: Frame, others: Mapping[str, RealTable]) -> RealTable:
        known = self._masker.treatments
        treatments = {name: known[table, name] for name in frame.names if (table, name) in known}
        columns = [
            self._masker.with_length(table, column) if column.name in treatments else column
            for column in frame.columns
        ]
        shape = self._masker.shapes[table]
        return RealTable(shape, replace(frame, columns=columns), treatments, others)

    @contextmanager
    def _naming(self, place: tuple[T, str]) -> Iterator[None]:
        try:
            yield
        except Unreadable as needed:
            raise OutputError(
                f"{self._masker.describe(place)} can mask only {needed}. Choose another rule."
            ) from None

    def _masked(self, table: T, real: RealTable, column: Column, spool: Spool | None) -> Column:
        treatment = self._masker.treatments.get(place := (table, column.name))
        if not (treatment and treatment.masks):
            return column
        column, engine = self._masker.with_length(table, column), real.shape.empty.engine
        whole = None if treatment.cases else treatment.rules.get(())
        is_array = column.type.kind is Kind.ARRAY and engine == "postgresql"
        with self._naming(place):
            if callable(whole) and column.type.kind in (*NESTED, Kind.MIXED) and not is_array:
                # The type depends on all of the results.
                return column_of(column.name, results_of(whole, column))
            if (
                column.type.kind in NESTED
                and not (whole == "null" or callable(whole))
                and (engine != "postgresql" or any(isinstance(tree, str) for tree in column.trees))
            ):
                column = flattened(column)  # another engine's text of it cannot be written here
            row = Cursor(column.name, self._cast, self._timelines)
            masking = ColumnMasking(real, column, treatment, self._replacer, row)
            new = changed_in_pieces(column, masking, spool)
        for condition, path, did in masking.changed():
            where = place, condition, path
            self.changed[where] = max(self.changed.get(where, 0), int(did))
        return new

    def _check_unique(self, table: T, old: Frame, new: Frame) -> None:
        """A function, or a value that had to be cut, could make two rows equal."""
        for key in self._masker.shapes[table].unique:
            places = [
                p
                for name in key
                if (p := (table, name)) in self._masker.treatments
                and self._masker.treatments[p].masks
            ]
            is_emptied = any(
                self._masker.treatments[place].rules.get(()) == "null" for place in places
            )
            if (
                places
                and not is_emptied
                and set(key) <= set(old.names)
                and distinct_rows(new, key) < distinct_rows(old, key)
            ):
                raise OutputError(
                    f"{self._masker.describe(places[0])} makes two values of a unique key equal. "
                    "Use id."
                )


def distinct_rows(frame: Frame, key: Sequence[str]) -> int:
    """The number of different values of a key that have no NULL."""
    seen = KeySet()
    for piece in pieces_of([column for column in frame.columns if column.name in key]):
        rows = zip(*(column.texts for column in piece), strict=True)
        seen.add([repr(row) for row in rows if None not in row])
    return len(seen)
