"""The real rows of a table that is being masked, read a piece at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from dbsample.common.words import stem, words_of
from dbsample.data.frame import Column, Frame, cut_of
from dbsample.data.nested import leaves
from dbsample.data.types import DataType, Kind
from dbsample.masking.columns import is_document, slot_of
from dbsample.masking.lifelike.people import NAMES
from dbsample.masking.lifelike.places import PLACES
from dbsample.masking.lifelike.scripts import usual_script
from dbsample.masking.shapes import Shape, Span
from dbsample.masking.slots import Slot, text_in
from dbsample.masking.treatment import Equals, Treatment
from dbsample.options.mask_rules import KEEP

V = TypeVar("V")

_EXAMPLES = 1000


class RealTable:
    """`others` has all the tables of the run, by their names."""

    def __init__(
        self,
        shape: Shape,
        frame: Frame,
        treatments: Mapping[str, Treatment],
        others: Mapping[str, "RealTable"],
    ) -> None:
        self.others = others
        self.shape, self.frame, self.treatments = shape, frame, treatments
        self.columns = {column.name: column for column in reversed(frame.columns)}
        self.name = next(filter(None, shape.names), "")
        self.stem = stem_of(self.name)
        # The columns that have one rule for whole values, if perhaps only in some rows.
        self.rules: dict[str, str] = {}
        for name in filter(treatments.__contains__, frame.names):
            own = {(p, r) for _, p, r in treatments[name].each_rule() if isinstance(r, str)}
            own -= {((), KEEP)}
            column = self.columns[name]
            has_parts = column.type.kind is Kind.ARRAY or is_document(column, frame.engine, shape)
            if len(own) == 1 and not (only := own.pop())[0] and not has_parts:
                self.rules[name] = only[1]

    @cached_property
    def key(self) -> Sequence[str]:
        """The columns that tell a row from the others, if any are known."""
        ids = [[name] for name in self.columns if name.lower() == "id"]
        keys = [self.shape.primary_key, *ids, *self.shape.unique]
        return next((key for key in keys if key and set(key) <= self.columns.keys()), ())

    @cached_property
    def has_keys_and_values(self) -> bool:
        cases = (case for each in self.treatments.values() for case in each.cases)
        return any(isinstance(case.condition, Equals) for case in cases)

    @cached_property
    def script(self) -> int:
        """The one that its names and places are usually in."""
        first = Piece(self, next(cut_of(self.frame.columns).slices()))
        names, places = (
            [text for name in self.having(*rules) for text in first.texts(name)[:_EXAMPLES] if text]
            for rules in (NAMES, PLACES)
        )
        return usual_script(names, places)

    def having(self, *rules: str) -> list[str]:
        return [name for name, rule in self.rules.items() if rule in rules]

    def family(self, name: str) -> tuple[str, str]:
        """The column that its foreign keys lead to in the end, which may be itself."""
        places = [(self.name, name)]
        while (table := self.others.get(places[-1][0])) and (
            parent := table.shape.references.get(places[-1][1])
        ):
            if parent in places:
                return min(places[places.index(parent) :])
            places.append(parent)
        return places[-1]

    @cached_property
    def unique_pair(self) -> tuple[str, ...]:
        """A given name and a surname that need only be unique together, if there are such."""
        pair = (*self.having("given_name")[:1], *self.having("surname")[:1])
        counts = {len(set(pair) & set(key)) for key in self.shape.unique}
        parents = {
            each for table in self.others.values() for each in table.shape.references.values()
        }
        is_joined = any(n in self.shape.references or (self.name, n) in parents for n in pair)
        return pair if counts - {0} == {2} and not is_joined else ()

    def pieces(self) -> Iterator["Piece"]:
        return (Piece(self, place) for place in cut_of(self.frame.columns).slices())

    def slot(self, column: Column, rows: Column | None = None) -> Slot:
        """`rows` are those that the rules are for, if they are not for all."""
        treatment = self.treatments.get(column.name, Treatment())
        source = rows or column
        cells = source.texts
        if source.type.kind is Kind.ARRAY:
            cells = (item for t in source.trees if isinstance(t, list) for item in leaves(t))  # type: ignore[assignment]
        examples = list(islice(filter(None, cells), _EXAMPLES))
        slot = slot_of(column, self.shape.empty.engine, self.shape, examples)
        if slot.type.kind is Kind.TEXT and treatment.size:
            slot = slot._replace(type=DataType(Kind.TEXT, treatment.size))
        is_an_age = self.rules.get(column.name) == "amount" and "age" in words_of(column.name)
        if is_an_age and not slot.bounds:
            slot = slot._replace(bounds=[Span("0", "100")])
        parent = self.shape.references.get(column.name)
        if parent and self.rules.get(column.name) == "category":  # it must still find a parent
            slot = slot._replace(codes=sorted(set(examples)))
        is_unique = treatment.is_unique and column.name not in self.unique_pair
        return slot._replace(
            is_unique=is_unique, script=self.script, family=self.family(column.name)
        )


class Piece:
    """Some thousands of rows. A column is read when it is first asked for."""

    def __init__(self, table: RealTable, place: slice) -> None:
        self.table, self.place, self.length = table, place, place.stop - place.start
        self._known: dict[object, Any] = {}

    def once(self, what: object, make: Callable[[], V]) -> V:
        if what not in self._known:
            self._known[what] = make()
        known: V = self._known[what]
        return known

    def rows(self, names: Sequence[str]) -> Frame:
        columns = [self.table.columns[name].take(self.place) for name in names]
        return Frame(columns, self.length, self.table.frame.engine)

    def to_mask(self, name: str) -> Column:
        """A foreign key is spelt as its parent is, so that it gets the same mask."""
        table = self.table
        if not (table.shape.respellings and name in table.shape.references):
            return table.columns[name].take(self.place)
        rows = self.once(
            "respelt", lambda: table.shape.as_parents_spell(self.rows([*table.columns]))
        )
        return rows.columns[rows.names.index(name)]

    def texts(self, name: str) -> Sequence[str]:
        """With bytes read as text where they are that, and NULL as the empty text."""

        def read() -> list[str]:
            column = self.to_mask(name)
            if column.type.kind is Kind.BINARY:
                return [(t and (t if (s := text_in(t)) is None else s)) or "" for t in column.texts]
            return [text or "" for text in column.texts]

        return self.once(name, read)

    def joined(self, names: Sequence[str]) -> Sequence[str]:
        """One text for each row's values in these columns. It is empty if they all are."""
        if len(names) == 1:
            return self.texts(names[0])
        if not names:
            return [""] * self.length
        rows = zip(*map(self.texts, names), strict=True)
        return [" ".join(row) if any(row) else "" for row in rows]

    @cached_property
    def identities(self) -> list[str]:
        """A row that has no key is known by its place, which tells nothing of its values."""
        stem, start = self.table.stem, self.place.start
        keys = enumerate(self.joined(self.table.key), start)
        return [f"{stem}:{key}" if key else f"{stem}#{number}" for number, key in keys]


def stem_of(table: str) -> str:
    return stem(table.rpartition(".")[2])
