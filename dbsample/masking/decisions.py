"""The treatments of all columns, and what the schema says of each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Generic, TypeVar

from dbsample.common.messages import option
from dbsample.common.privacy import sql_filter
from dbsample.common.redact import redact
from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.masking.columns import misfit
from dbsample.masking.key_values import pairs_in
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.treatment import Case, Rules, Treatment
from dbsample.options.masks import KEEP, Path, Rule, path_text, rule_name

T = TypeVar("T", bound=Hashable)
Place = tuple[T, str]  # a table, and the name of a column


def as_a_flag(target: str, rule: Rule) -> str:
    """With spaces, `password = null` is not hidden from a message as a password would be."""
    plain = f"{target}={rule_name(rule)}"
    return plain if redact(plain) == plain else f"{target} = {rule_name(rule)}"


class Decisions(Generic[T]):
    def __init__(self, shapes: Mapping[T, Shape], joins: Sequence[Join[T]]) -> None:
        self.shapes, self.joins = shapes, joins
        self.columns = {(t, c.name): c for t, shape in shapes.items() for c in shape.empty.columns}
        self.treatments = {place: Treatment() for place in self.columns}
        self.pairs = cache(lambda table: pairs_in(shapes[table]))  # of keys and values
        self.deciders: dict[Place[T], str] = {}  # auto or all, where one of them was asked for
        self.next_best: dict[Place[T], list[str]] = {}  # for a rule that was chosen for the user
        self.repaired: dict[Place[T], str] = {}  # with the column whose copies were masked in it

    def label(self, place: Place[T]) -> str:
        table = self.shapes[place[0]].names[0]
        return f"{table}.{place[1]}" if table else place[1]

    def target(self, place: Place[T], holder: Rules, path: Path, *, in_full: bool = False) -> str:
        """As `mask=` takes it. Only in full does it have the literals of the user's SQL."""
        target = self.label(place) + path_text(path)
        if not isinstance(holder, Case):
            return target
        hide = None if in_full or not holder.is_typed else sql_filter.get()
        return f"{target} WHERE {(hide or str)(str(holder.condition))}"

    def describe(self, place: Place[T]) -> str:
        rules = [each for each in self.treatments[place].each_rule() if each[2] != KEEP]
        texts = [self.rule_text(place, *each) for each in rules or self._first_rule(place)]
        return f"{option('--mask')} {', '.join(texts[:3])}{', ...' if texts[3:] else ''}"

    def rule_text(self, place: Place[T], holder: Rules, path: Path, rule: Rule) -> str:
        """As `--mask` takes it."""
        whole, column = self.target(place, holder, path), self.label(place) + path_text(path)
        return as_a_flag(column, rule) + whole.removeprefix(column)

    def each_rule(self) -> Iterator[tuple[Place[T], Rules, Path, Rule]]:
        for place, treatment in self.treatments.items():
            for holder, path, rule in treatment.each_rule():
                yield place, holder, path, rule

    def with_length(self, table: T, column: Column) -> Column:
        """SQLite's rows do not tell the length that a column was declared with."""
        declared = self.columns[table, column.name].type
        return (
            replace(column, type=declared)
            if declared.kind is column.type.kind is Kind.TEXT and declared.size
            else column
        )

    def is_read(self, place: Place[T]) -> bool:
        """False in a table that no row can come into, of which only the names are known."""
        return self.shapes[place[0]].is_typed or self.shapes[place[0]].gets_rows

    def is_in_a_key(self, place: Place[T]) -> bool:
        return any(place[1] in key for key in self.shapes[place[0]].unique)

    def misfit(
        self, place: Place[T], path: Path, rule: Rule, column: Column | None = None
    ) -> str | None:
        """Why the rule cannot be used, if it cannot. `column` is one of several of that name."""
        shape = self.shapes[place[0]]
        return misfit(
            column or self.columns[place],
            shape.empty.engine,
            path,
            rule,
            not_null=place[1] in shape.not_null,
            is_unique=self.treatments[place].is_unique or self.is_in_a_key(place),
            shape=shape,
        )

    def _first_rule(self, place: Place[T]) -> list[tuple[Rules, Path, Rule]]:
        return list(self.treatments[place].each_rule())[:1]
