"""From the masks that were asked for to a treatment of each column."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from dbsample.common.errors import OutputError, UsageError, did_you_mean, some_of
from dbsample.common.messages import option
from dbsample.data.frame import Column, Frame, Notify
from dbsample.data.types import DATES, NESTED, NUMBERS, Kind
from dbsample.masking import detection, patterns
from dbsample.masking.columns import is_free_text, misfit, type_name
from dbsample.masking.keys import MaskKey
from dbsample.masking.names import is_of_people
from dbsample.masking.rules import Unreadable
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.spellings import Spellings
from dbsample.masking.treatment import Case, Equals, Reason, Rules, Treatment
from dbsample.options.masks import COPIES, DECIDERS, KEEP, Mask, Path, Rule, path_text, rule_name

T = TypeVar("T", bound=Hashable)

_NAMED = 30


class Masker(Generic[T]):
    """Making one refuses the masks that cannot work."""

    def __init__(
        self,
        masks: Sequence[Mask],
        key: MaskKey,
        shapes: Mapping[T, Shape],
        joins: Sequence[Join[T]],
        *,
        strict: bool,
    ) -> None:
        self.key, self.shapes, self._joins, self._strict = key, shapes, joins, strict
        self._columns = {(t, c.name): c for t, shape in shapes.items() for c in shape.empty.columns}
        self.treatments = {place: Treatment() for place in self._columns}
        self._automatic: set[tuple[T, str]] = set()
        self.repaired: dict[tuple[T, str], str] = {}
        spellings = Spellings((name, p) for p in self._columns for name in self._spellings(p))
        for mask in sorted(masks, key=lambda mask: not mask.is_pattern):
            self._assign(mask, spellings)
        self._settle()
        if strict:
            self._check_all_have_rules(self._automatic)

    @property
    def rules(self) -> dict[str, str]:
        """The rules in use, in the form that `mask=` takes."""
        return {
            self._target(place, holder, path): rule_name(rule)
            for place, treatment in self.treatments.items()
            for holder, path, rule in treatment.each_rule()
        }

    @property
    def is_automatic(self) -> bool:
        """Whether `auto` or `all` is in use."""
        return bool(self._automatic)

    def conditions(self, table: T) -> list[str]:
        """The user's SQL, of which the database must tell for each row whether it holds."""
        places = ((table, name) for name in self.shapes[table].empty.names)
        cases = (case for place in places for case in self.treatments[place].cases)
        return list(dict.fromkeys(c.condition for c in cases if isinstance(c.condition, str)))

    def give_way(self, table: T, name: str) -> bool:
        """A rule broke a constraint. If it was not the user's, take the next best, if any."""
        return False

    def may_repair(self, place: tuple[T, str]) -> bool:
        """Whether a copy of a masked value in this column is replaced, and not only warned of."""
        treatment = self.treatments[place]
        return self.is_automatic and not (treatment.is_given() and treatment.rules[()] == KEEP)

    def note_repair(self, place: tuple[T, str], origin: str) -> None:
        """Record that the column held copies of the one with the label `origin`."""
        self.repaired[place] = origin

    def _target(self, place: tuple[T, str], holder: Rules, path: Path) -> str:
        where = f" WHERE {holder.condition}" if isinstance(holder, Case) else ""
        return self.label(place) + path_text(path) + where

    def label(self, place: tuple[T, str]) -> str:
        return ".".join(filter(None, [self.shapes[place[0]].names[0], place[1]]))

    def choose(self, frames: Mapping[T, Frame], notify: Notify) -> None:
        """Have `auto` look at these rows."""
        for table, frame in frames.items():
            for column in (c for c in frame.columns if (table, c.name) in self._columns):
                self._columns[table, column.name] = self.with_length(table, column)
        if self._automatic:
            self._detect(set())
            if people := self._people(frames):
                self._detect(people)
        self._settle(is_typed=True)
        if self._strict:
            self._check_all_have_rules(())
        self._report(frames, notify)

    def with_length(self, table: T, column: Column) -> Column:
        """SQLite's rows do not tell the length that a column was declared with."""
        declared = self._columns[table, column.name].type
        return (
            replace(column, type=declared)
            if declared.kind is column.type.kind is Kind.TEXT and declared.size
            else column
        )

    def _assign(self, mask: Mask, spellings: Spellings[tuple[T, str]]) -> None:
        places = spellings.matching(mask.column, ignore_case=mask.is_pattern)
        if not (places := places or spellings.matching(mask.column, ignore_case=True)):
            hint = did_you_mean(mask.column, map(self.label, self._columns))
            raise UsageError(
                f"{option('--mask')} {mask.target} matches no column.{hint or ' Check its name.'}"
            )
        for place in places:
            if mask.rule in DECIDERS:
                if not self.shapes[place[0]].is_bookkeeping:
                    self._automatic.add(place)
            elif mask.rule == COPIES:
                self.treatments[place].decide(mask.path, KEEP, Reason("copies are masked"))
            elif mask.where:
                case = Case({mask.path: mask.rule}, condition=self._condition(place, mask.where))
                self.treatments[place].cases.append(case)
            else:
                self.treatments[place].rules[mask.path] = mask.rule

    def _condition(self, place: tuple[T, str], where: str) -> Equals | str:
        match = re.fullmatch(r"(\w+) = '([^'\\]*)'", where)
        is_simple = match and (place[0], match[1]) in self._columns
        return Equals(match[1], (match[2],)) if match and is_simple else where

    def _spellings(self, place: tuple[T, str]) -> list[str]:
        return [place[1], *(f"{name}.{place[1]}" for name in self.shapes[place[0]].names)]

    def _detect(self, people: patterns.People) -> None:
        among_people = {
            table: any(map(is_of_people, shape.names))
            or detection.has_contact_columns(shape.empty.names)
            for table, shape in self.shapes.items()
        }
        for place, treatment in self.treatments.items():
            if place not in self._automatic or () in treatment.rules or treatment.reasons:
                continue
            try:
                found = detection.choices(
                    self._columns[place], people, among_people=among_people[place[0]]
                )
                fitting = (
                    c for c in found if not any(self._misfit(place, *rule) for rule in c[0].items())
                )
                rules, why = next(fitting, ({}, ""))
            except Unreadable as needed:
                raise OutputError(
                    f"auto can read only {needed}: give {self.label(place)} a rule."
                ) from None
            treatment.reasons = {p: Reason(why) for p in rules if p not in treatment.rules}
            treatment.rules = rules | treatment.rules

    def _people(self, frames: Mapping[T, Frame]) -> patterns.People:
        people = patterns.People()
        for table, frame in frames.items():
            by_rule = {
                self.treatments[p].rules.get(()): c
                for c in frame.columns
                if (p := (table, c.name)) in self.treatments
            }
            if "name" in by_rule:
                people |= patterns.word_pairs(by_rule["name"].present)
            if by_rule.keys() >= {"first_name", "last_name"}:
                pairs = zip(by_rule["first_name"].texts, by_rule["last_name"].texts, strict=True)
                people |= patterns.word_pairs(f"{a} {b}" for a, b in pairs if a and b)
        return people

    def _settle(self, *, is_typed: bool = False) -> None:
        """Spread the rules to the columns that repeat masked ones, and check that each fits."""
        masked_so_far = -1
        while masked_so_far < (count := sum(t.masks for t in self.treatments.values())):
            masked_so_far = count
            self._carry_along_keys()
            self._cover_derived_columns()
        for place, treatment in self.treatments.items():
            treatment.is_unique |= self._is_in_a_key(place)
            for path, rule in (
                treatment.rules.items() if is_typed or self.shapes[place[0]].is_typed else ()
            ):
                if why := self._misfit(place, path, rule):
                    raise UsageError(
                        f"{self.describe(place)} cannot be used, as {why}. Choose another rule."
                    )

    def _carry_along_keys(self) -> None:
        groups: dict[tuple[T, str], list[tuple[T, str]]] = {}
        for child, parent, holds_ids in self._joins:
            self.treatments[child].holds_ids |= holds_ids
            if self.treatments[child].rules.get(()) != "null":  # a NULL refers to nothing
                joined = list(
                    dict.fromkeys([*groups.get(parent, [parent]), *groups.get(child, [child])])
                )
                groups |= dict.fromkeys(joined, joined)
        for group in {id(group): group for group in groups.values()}.values():
            ruled = [place for place in group if () in self.treatments[place].rules]
            if not ruled:
                continue
            first, *others = sorted(ruled, key=lambda place: not self.treatments[place].is_given())
            rule = self.treatments[first].rules[()]
            for other in others:
                if self.treatments[other].rules[()] != rule and self.treatments[other].is_given():
                    raise UsageError(
                        f"{self.describe(first)} and {self.describe(other)} conflict, as a key "
                        "joins their columns. Give them one rule."
                    )
            if rule == "null":
                raise UsageError(
                    f"{self.describe(first)} cannot be used, as other rows refer to it. Use id."
                )
            sizes = [
                t.size
                for place in group
                if (t := self._columns[place].type).kind is Kind.TEXT and t.size
            ]
            is_unique = any(map(self._is_in_a_key, group))
            for place in group:
                treatment = self.treatments[place]
                if treatment.rules.get(()) != rule:
                    treatment.decide((), rule, Reason(f"a key joins it to {self.label(first)}"))
                treatment.is_unique, treatment.size = is_unique, min(sizes, default=None)

    def _cover_derived_columns(self) -> None:
        hidden = defaultdict(set)
        for (table, name), treatment in self.treatments.items():
            if treatment.masks:
                hidden[table].add(name.lower())
        for place, column in self._columns.items():
            if not (names := hidden[place[0]]) or self.treatments[place].rules:
                continue
            formula = self.shapes[place[0]].formulas.get(place[1], "").lower()
            is_computed = formula and any(
                re.search(rf"(?<!\w){re.escape(n)}(?!\w)", formula) for n in names
            )
            if (is_computed and column.type.kind is not Kind.BOOLEAN) or type_name(
                column
            ) == "tsvector":
                rules = ["date"] if column.type.kind in DATES else []
                if column.type.kind in NUMBERS:
                    rules = ["number", "id"]
                rule = next(
                    (r for r in [*rules, "text", "secret"] if not self._misfit(place, (), r)),
                    "null",
                )
                self.treatments[place].decide((), rule, Reason("it is made from masked columns"))

    def _is_in_a_key(self, place: tuple[T, str]) -> bool:
        return any(place[1] in key for key in self.shapes[place[0]].unique)

    def _misfit(self, place: tuple[T, str], path: Path, rule: Rule) -> str | None:
        shape, is_unique = (
            self.shapes[place[0]],
            self.treatments[place].is_unique or self._is_in_a_key(place),
        )
        not_null = place[1] in shape.not_null
        return misfit(
            self._columns[place],
            shape.empty.engine,
            path,
            rule,
            not_null=not_null,
            is_unique=is_unique,
        )

    def describe(self, place: tuple[T, str]) -> str:
        return f"{option('--mask')} {self._rules_text(place)}"

    def _rules_text(self, place: tuple[T, str]) -> str:
        rules = self.treatments[place].each_rule()
        return ", ".join(f"{self.label(place)}{path_text(p)}={rule_name(r)}" for _, p, r in rules)

    def _check_all_have_rules(self, undecided: Collection[tuple[T, str]]) -> None:
        bare = [
            self.label(place)
            for place, treatment in self.treatments.items()
            if not (treatment.rules or place in undecided)
            and (shape := self.shapes[place[0]]).gets_rows
            and not shape.is_bookkeeping
        ]
        if bare:
            raise UsageError(
                f"{option('--mask-strict')} finds no rule for {some_of(bare, _NAMED)}. Give each "
                "one, if only keep."
            )

    def _report(self, frames: Mapping[T, Frame], notify: Notify) -> None:
        shown = {table for table, frame in frames.items() if frame.length} or {
            t for t, s in self.shapes.items() if s.gets_rows
        }
        places = [place for place in self.treatments if place[0] in shown]
        chosen = [
            f"{self._rules_text(place)} ({next(iter(self.treatments[place].reasons.values())).why})"
            for place in places
            if self.treatments[place].reasons and self.treatments[place].masks
        ]
        if chosen:
            notify("\n  ".join(["masked without being named:", *chosen]))
        if left := [
            self.label(p) for p in places if p in self._automatic and self._is_bare_text(p)
        ]:
            notify(f"auto left these text columns as they are, so review them: {', '.join(left)}")

    def _is_bare_text(self, place: tuple[T, str]) -> bool:
        column, engine = self._columns[place], self.shapes[place[0]].empty.engine
        is_text = column.type.kind in (Kind.TEXT, Kind.MIXED) and is_free_text(column, engine)
        return not self.treatments[place].rules and (
            is_text or column.type.kind in (Kind.JSON, *NESTED)
        )
