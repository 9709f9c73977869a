"""Deciding the columns, keys and paths for which the user gave no rule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Generic

from dbsample.common.errors import OutputError, UsageError
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import Kind
from dbsample.masking import detection, hidden_keys, key_values
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.detection import Choice, Table
from dbsample.masking.errors import Unreadable
from dbsample.masking.harmless import Harmless, distinct, is_a_flag
from dbsample.masking.treatment import Case, Equals, Reason, Rules
from dbsample.masking.verdicts import Verdict, Verdicts
from dbsample.options.masks import ALL, AUTO, KEEP, Path

_THE_REST = Choice(("scramble",), "whatever is at no other path")


class Decider(Generic[T]):
    """It gives each of them a rule, if only `keep`, and a reason."""

    def __init__(
        self,
        decisions: Decisions[T],
        frames: Mapping[T, Frame],
        spool: Spool | None,
        *,
        has_rows_already: bool,
    ) -> None:
        """A --since table that `has_rows_already` keeps the rules that it was made with."""
        self._decisions, self._spool, self._has_rows_already = decisions, spool, has_rows_already
        self._tables = detection.tables(decisions.shapes, decisions.joins, frames)
        harmless = Harmless(decisions, self._is_personal)
        self._verdicts = Verdicts(decisions, self._tables, harmless)
        self._pairs = {table: decisions.pairs(table) for table in decisions.shapes}
        self._found: dict[Place[T], dict[Path, Choice]] = {}
        self._keys: dict[Place[T], tuple[dict[str, str], bool] | None] = {}
        self._joined = {place for join in decisions.joins for place in join[:2]}
        self._hidden: set[str] = set()  # keys that are people's names
        self._unfit: list[str] = []

    def decide(self, columns: Mapping[Place[T], Sequence[Column]]) -> list[str]:
        """Return what must be masked, and no rule fits."""
        self._hidden = self._hidden_keys([place for place in columns if self._is_open(place)])
        for place, named_so in columns.items():
            self._decide_each(place, named_so)
        return self._unfit

    def _is_open(self, place: Place[T]) -> bool:
        treatment = self._decisions.treatments[place]
        return not (() in treatment.rules and treatment.covers_the_rest)

    def _hidden_keys(self, places: Sequence[Place[T]]) -> set[str]:
        decisions, keys = self._decisions, list[str]()
        rules = {place: own.rules.get(()) for place, own in decisions.treatments.items()}
        for place in places:
            if key := self._pairs[place[0]].get(place[1]):
                keys += (self._names_in((place[0], key)) or ({}, False))[0].values()
            else:
                found = self._choices(place)
                keys += (str(step) for path in found for step in path)
                if () in found and found[()].is_personal:
                    rules[place] = found[()].rules[0]
        of_people = (place for place, rule in rules.items() if rule in hidden_keys.OF_PEOPLE)
        are_keys = {(table, key) for table, own in self._pairs.items() for key in own.values()}
        return hidden_keys.among(
            (decisions.columns[p] for p in of_people if p not in are_keys), keys
        )

    def _decide_each(self, place: Place[T], columns: Sequence[Column]) -> None:
        """Columns of one name share their rules, so that each is masked if one of them is."""
        decisions, treatment = self._decisions, self._decisions.treatments[place]
        self._decide(place, columns[0])
        for column in columns[1:]:
            if treatment.rules.get(()) == KEEP and not treatment.is_given():
                del treatment.rules[()], treatment.reasons[()]
            self._decide(place, column)
        chosen = [(path, treatment.rules[path]) for path in treatment.reasons if columns[1:]]
        if any(decisions.misfit(place, *each, column) for each in chosen for column in columns):
            raise UsageError(
                f"several columns are named {place[1]}, and no one rule fits them. Give each its "
                "own name, with AS."
            )

    def _decide(self, place: Place[T], column: Column) -> None:
        treatment = self._decisions.treatments[place]
        if not self._is_open(place):
            return
        key = self._pairs[place[0]].get(place[1])
        if key and place not in self._joined and (named := self._named_keys((place[0], key))):
            self._decide_by_key(place, column, key, named[0])
        elif place[1] in self._pairs[place[0]].values() and (named := self._named_keys(place)):
            self._decide_keys(place, column, *named)
        else:
            is_own = column is self._decisions.columns[place]
            found = self._choices(place) if is_own else self._look(place, column)
            self._take(place, treatment, column, found)

    def _decide_by_key(
        self, place: Place[T], column: Column, key: str, named: dict[str, str]
    ) -> None:
        treatment, keys = self._decisions.treatments[place], self._decisions.columns[place[0], key]
        cases: dict[str, Case] = {}
        for case in reversed(treatment.cases):
            if isinstance(case.condition, Equals) and case.condition.column == key:
                cases |= dict.fromkeys(case.condition.texts, case)
        by_name: dict[str, Case] = {}
        for cell, values in key_values.values_by_key(keys, column, named, self._spool):
            if cell is None:
                self._take(place, treatment, values, self._look(place, values))
                continue
            name = named[cell]
            case = cases.get(cell) or Case(condition=Equals(key, (cell,), (name,)))
            if not (() in case.rules and case.covers_the_rest):
                self._take(place, case, values, self._look(place, values, name), name)
            if cell not in cases and case.rules and by_name.setdefault(name, case) is case:
                treatment.cases.append(case)
        treatment.covers_the_rest &= treatment.is_given()

    def _decide_keys(
        self, place: Place[T], column: Column, named: dict[str, str], has_others: bool
    ) -> None:
        """The names among the keys stay, as those in a document do."""
        treatment, table = self._decisions.treatments[place], self._tables[place[0]]
        tells = any(detection.is_sensitive(name, table) for name in named.values())
        why = "it names what the row's value is" + (", which may be sensitive" if tells else "")
        reason = Reason(why, is_doubtful=tells, is_harmless=not tells)
        if () in treatment.rules:
            return
        if not has_others:
            treatment.decide((), KEEP, reason)
            return
        others = [cell for cell in distinct(column) if cell not in named]
        values = replace(column, texts=others, objects=None)
        self._take(place, treatment, values, self._look(place, values))
        if treatment.masks and place not in self._joined:
            case = Case(condition=Equals(place[1], tuple(named), tuple(named.values())))
            case.decide((), KEEP, reason)
            treatment.cases.append(case)

    def _named_keys(self, place: Place[T]) -> tuple[dict[str, str], bool] | None:
        """Each key that is a name and no data, with its text; and whether there are others."""
        names, has_others = self._names_in(place) or ({}, False)
        shown = {cell: name for cell, name in names.items() if name not in self._hidden}
        return (shown, has_others or len(shown) < len(names)) if shown else None

    def _names_in(self, place: Place[T]) -> tuple[dict[str, str], bool] | None:
        """None if the column's values are themselves to be hidden."""
        if place not in self._keys:
            treatment, column = self._decisions.treatments[place], self._decisions.columns[place]
            if treatment.is_given() and not treatment.cases:
                is_hidden = treatment.rules[()] not in (KEEP, "inside")
            else:
                by_values = detection.choices(column, Table(), "code").get(())
                is_hidden = self._tables[place[0]].subject in ("token", "password") or bool(
                    by_values
                    and by_values.is_personal
                    and by_values.rules[0] in hidden_keys.OF_PEOPLE
                )
            self._keys[place] = None if is_hidden else key_values.named_keys(column)
        return self._keys[place]

    def _choices(self, place: Place[T]) -> dict[Path, Choice]:
        if place not in self._found:
            self._found[place] = self._look(place, self._decisions.columns[place])
        return self._found[place]

    def _look(self, place: Place[T], column: Column, name: str | None = None) -> dict[Path, Choice]:
        try:
            return detection.choices(column, self._tables[place[0]], name)
        except Unreadable as needed:
            raise OutputError(
                f"{self._decisions.deciders.get(place, AUTO)} can read only {needed}: give "
                f"{self._decisions.label(place)} a rule."
            ) from None

    def _is_personal(self, place: Place[T]) -> bool:
        return any(choice.is_personal for choice in self._choices(place).values())

    def _take(
        self,
        place: Place[T],
        holder: Rules,
        column: Column,
        found: dict[Path, Choice],
        key: str | None = None,
    ) -> None:
        """Put the verdicts before the user's rules, as the later of two for one place counts."""
        decisions, treatment = self._decisions, self._decisions.treatments[place]
        taken = Rules()
        given = [_Given(each) for each in {id(h): h for h in (holder, treatment)}.values()]
        found = hidden_keys.without(self._hidden, found)
        if decisions.deciders.get(place) == ALL and () not in found:
            found = {(): _THE_REST, **found}
        for path in sorted(found, key=lambda path: (bool(path), -path.count("*"))):
            if given[0].has(path) or any(each.covers(path) for each in given):
                continue
            if not path and any(holder.rules) and self._must_be_documents(place, column):
                continue
            rules, reason = self._verdict(place, column, found, path, key)
            fitting = [
                r for r in dict.fromkeys(rules) if not decisions.misfit(place, path, r, column)
            ]
            if not fitting and decisions.deciders.get(place) == ALL:
                self._unfit.append(decisions.target(place, holder, path))
            if not fitting:
                fitting, reason = [KEEP], Reason(f"{reason.why}, but no rule fits it", True)
            taken.decide(path, fitting[0], reason)
            if holder is treatment and not path:
                decisions.next_best[place] = fitting[1:]
        if () in taken.rules and (found.keys() - {()} or column.type.kind is Kind.JSON):
            holder.covers_the_rest = False
        holder.rules, holder.reasons = taken.rules | holder.rules, taken.reasons | holder.reasons

    def _must_be_documents(self, place: Place[T], column: Column) -> bool:
        """Under the user's paths alone, a text that has no paths stops the run."""
        return place not in self._decisions.deciders and column.type.kind is not Kind.JSON

    def _verdict(
        self,
        place: Place[T],
        column: Column,
        found: dict[Path, Choice],
        path: Path,
        key: str | None,
    ) -> Verdict:
        choice = found[path]
        is_whole, is_auto = (
            len(found) == 1 and not path,
            self._decisions.deciders.get(place) == AUTO,
        )
        if is_whole and key is None:
            if is_auto and self._has_rows_already and self._is_personal_by_name(place):
                why = "the table's earlier rows have it unmasked"
                return Verdict([KEEP], Reason(why, is_doubtful=True))
            return self._verdicts.of_a_column(place, column, choice)
        if path and not choice.is_personal and _names_a_pair(path, found):
            return Verdict([KEEP], Reason("it names what the value beside it is", is_harmless=True))
        name = str(path[-1]) if path else key or place[1]
        is_flag = choice.is_flag and (bool(path) or (is_whole and is_a_flag(column, name)))
        is_flag = is_flag and path[-1:] != ("*",)  # To keep it would also keep its key.
        return self._verdicts.of_a_part(place, name, choice, is_flag=is_flag)

    def _is_personal_by_name(self, place: Place[T]) -> bool:
        empty = replace(self._decisions.columns[place], texts=[], objects=None, trees=())
        return any(choice.is_personal for choice in self._look(place, empty).values())


def _names_a_pair(path: Path, found: Mapping[Path, Choice]) -> bool:
    """Of `{"name": "Accept", "value": ...}`, if all such names are in the paths of their values."""
    if str(path[-1]).lower() not in ("name", "key", "header"):
        return False
    values = [p[len(path) :] for p in found if p[: len(path)] == (*path[:-1], "value")]
    return bool(values) and all(rest and rest[0] != "*" for rest in values)


class _Given:
    """Tells quickly whether a path has a rule already."""

    def __init__(self, holder: Rules) -> None:
        self._holder = holder
        self._general = [path for path in holder.rules if "*" in path]

    def has(self, path: Path) -> bool:
        return path in self._holder.rules

    def covers(self, path: Path) -> bool:
        starts = (
            path[:length] for length in range(not self._holder.covers_the_rest, len(path) + 1)
        )
        return any(map(self.has, starts)) or any(
            len(own) <= len(path) and all(a in ("*", b) for a, b in zip(own, path, strict=False))
            for own in self._general
        )
