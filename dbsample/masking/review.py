"""A recipe's line for each decision, and the rules that did nothing."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Generic

from dbsample.common.errors import UsageError, some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete
from dbsample.masking.columns import is_free_text, type_name
from dbsample.masking.decisions import Place, T, as_a_flag
from dbsample.masking.masker import Masker
from dbsample.masking.notes import NOT_TEXT
from dbsample.masking.treatment import Case, Condition, Reason, Rules
from dbsample.options.mask_rules import INSIDE
from dbsample.options.masks import (
    COPIES,
    DECIDERS,
    KEEP,
    NEW,
    Mask,
    Path,
    Rule,
    SavedRule,
    rule_name,
)
from dbsample.options.recipe_files import MaskLine

_MAY_CHANGE_NOTHING = (KEEP, COPIES, INSIDE, "category", "null")


_EMPTY = ("", "{}", "[]", "null", "\\x")
_BLANK = re.compile(r"(?:\\x)?[0. ]*|[\[\]{} ]*|null")
_NO_MATCH = "matches no value"
_DOUBTFUL = "Doubtful: kept, but they may be personal. Review these first."
_UNSURE = "Doubtful: masked, but they may be harmless."
_MASKED, _KEPT = "Masked.", "Kept as they are."
_OTHERS = f"For what has no line above. With {NEW}, it stops a run that has mask_strict = true."
_HEADINGS = (_DOUBTFUL, _UNSURE, _MASKED, _KEPT, _OTHERS)

Changes = Mapping[tuple[Place[T], Condition | None, Path], int]


class Review(Generic[T]):
    """`tables` are those that the run writes rows of."""

    def __init__(self, masker: Masker[T], tables: Collection[T]) -> None:
        self._masker, self._tables = masker, tables

    def idle_rules(self, changed: Changes[T]) -> Iterator[str]:
        """Tell of the rules that did nothing. Under --mask-strict, a rule of the user's stops."""
        masker, idle, faults, absent = self._masker, list[str](), list[str](), list[str]()
        for mask, places in masker.given.places.items():
            if why := self._why_idle(mask, [p for p in places if p[0] in self._tables], changed):
                is_a_fault = not masker.given.is_saved or self._looks_mistyped(mask, places)
                text = f"{self._shown(mask, places[0])} {why}"
                if why == _NO_MATCH and not is_a_fault:
                    absent.append(text.removesuffix(f" {why}"))
                elif is_a_fault and masker.is_strict and not why.startswith("is overruled"):
                    faults.append(text)
                else:
                    idle.append(text)
        if faults:
            raise UsageError(
                f"under {option('--mask-strict')} each rule must change something, but "
                f"{some_of(faults)}. Correct or drop each."
            )
        if idle:
            yield Incomplete(f"{option('--mask')} {some_of(idle)}")
        if unchanged := self._chosen_in_vain(changed):
            yield Incomplete(
                f"the rule chosen for {some_of(unchanged)} changed no value: review it"
            )
        if absent:
            yield f"in these rows, a line of the recipe {_NO_MATCH}: {some_of(absent, 5)}"

    def _chosen_in_vain(self, changed: Changes[T]) -> list[str]:
        masker = self._masker
        return [
            masker.target(place, holder, path)
            for place, holder, path, rule in masker.each_rule()
            if not holder.is_given(path)
            and rule not in _MAY_CHANGE_NOTHING
            and changed.get((place, _condition(holder), path)) == 0
            and type_name(masker.columns[place]) != "tsvector"
            and not all(map(_BLANK.fullmatch, masker.columns[place].present))
        ]

    def recipe_lines(self, partly_seen: Collection[T] = ()) -> list[MaskLine]:
        """Of the tables `partly_seen`, a dry run looked only at the first rows."""
        masker, lines = self._masker, []
        old = {mask.target: mask.rule for mask in masker.given.places}
        for place, treatment in masker.treatments.items():
            rules = list(treatment.each_rule())
            if not masker.shapes[place[0]].gets_rows:
                rules = [each for each in rules if each[0].is_given(each[1])]
            own = [self._line(place, h, p, is_unsure=place[0] in partly_seen) for h, p, _ in rules]
            own = [_as_it_was(line, old.get(line.target)) for line in own]
            # Where the order of a column's lines counts, they stay together.
            may_overlap = (c.is_typed or " IN (" in str(c.condition) for c in treatment.cases)
            if any("*" in path for _, path, _ in rules) or any(may_overlap):
                own = [line._replace(heading=min(own, key=_rank).heading) for line in own]
            lines += own
        targets, others = {line.target for line in lines}, self._for_new_columns().items()
        lines += (MaskLine(t, rule, "", _OTHERS) for t, rule in others if t not in targets)
        return sorted(lines, key=_rank)

    def _line(self, place: Place[T], holder: Rules, path: Path, *, is_unsure: bool) -> MaskLine:
        masker, column = self._masker, self._masker.columns[place]
        rule, target = masker.saved_rule(place, holder, path), masker.saved_target
        given = "you gave this rule"
        why, is_doubtful, is_harmless = holder.reasons.get(path, Reason(given))
        if place in masker.repaired and rule == COPIES:
            why = f"{why}; kept but for copies, as its column had some of {masker.repaired[place]}"
        if rule == KEEP and not holder.is_given(path) and not is_harmless:
            is_text = bool(path) or is_free_text(column, masker.shapes[place[0]].empty.engine)
            is_text &= column.type.kind not in NOT_TEXT and place in masker.deciders
            if type_name(column) in ("oid", "lo"):
                rule, why = COPIES, "keep would copy its large objects too, as they are"
            elif place in masker.deciders and self._is_unseen(place):
                why = "no value of it was seen, so each run decides"
                return MaskLine(masker.label(place), masker.deciders[place], why, _DOUBTFUL)
            elif is_unsure and is_text and not masker.misfit(place, path, INSIDE):
                rule, why = INSIDE, "nothing in the first rows looks personal, but later ones may"
            elif not any(column.texts):
                why, is_doubtful = "no value of it was seen", is_doubtful or is_text
        if masker.given.is_saved and masker.is_bare(place, holder, path):
            why, is_doubtful = f"new: {why}", True
        if rule in (KEEP, COPIES, INSIDE) and is_doubtful:
            heading = _DOUBTFUL
        else:
            heading = _UNSURE if is_doubtful else _KEPT if rule == KEEP else _MASKED
        return MaskLine(target(place, holder, path, in_full=True), rule, why, heading)

    def _is_unseen(self, place: Place[T]) -> bool:
        """Whether its one decision was made without a value to go by."""
        is_one = [path for _, path, _ in self._masker.treatments[place].each_rule()] == [()]
        return is_one and all(text in _EMPTY for text in self._masker.columns[place].present)

    def _for_new_columns(self) -> dict[str, str]:
        """The masks that may fit a column which the schema does not have yet."""
        masker, lines = self._masker, {}
        for mask, places in masker.given.places.items():
            rule, shape = rule_name(mask.rule), masker.shapes[places[0][0]]
            if mask.rule in DECIDERS:
                lines[mask.target] = NEW + rule.removeprefix(NEW)
            elif mask.is_pattern:
                lines[mask.target] = rule
            elif shape.names[0] and mask.column.lower() == places[0][1].lower():
                lines[f"*.{mask.target}"] = rule  # a bare name fits the columns of every table
        return lines if "*" in lines else {"*": NEW + KEEP, **lines}

    def _why_idle(self, mask: Mask, places: Sequence[Place[T]], changed: Changes[T]) -> str | None:
        masker, holder = self._masker, self._masker.given.holder
        if not places or mask.rule in (KEEP, COPIES) or str(mask.rule).startswith(NEW):
            return None
        if mask.rule in DECIDERS:
            is_kept = all(masker.treatments[place].is_given() for place in places)
            is_kept &= masker.given.is_saved or mask.target != "*"
            return "is overruled, as each column has a rule of its own" if is_kept else None
        own = [place for place in places if holder(place, mask).rules.get(mask.path) == mask.rule]
        if not own:
            is_kept = all(holder(place, mask).rules.get(mask.path) == KEEP for place in places)
            return "is overruled, as each of its columns has keep" if is_kept else None
        counts = [changed.get((p, _condition(holder(p, mask)), mask.path)) for p in own]
        if any(counts) or not any(any(masker.columns[place].texts) for place in own):
            return None
        if 0 in counts:
            is_expected = mask.rule in _MAY_CHANGE_NOTHING or str(mask.rule).startswith("const:")
            return None if is_expected else "changed no value"
        is_covered = not mask.path and not mask.where
        return None if is_covered else _NO_MATCH

    def _looks_mistyped(self, mask: Mask, places: Sequence[Place[T]]) -> bool:
        """A recipe's path may just be in none of this run's rows, unless it is nearly another."""
        paths = (p for place in places for _, p, _ in self._masker.treatments[place].each_rule())
        beside = (path[-1] for path in paths if path and path[:-1] == mask.path[:-1])
        return bool(mask.path) and any(_is_a_slip(str(mask.path[-1]), str(key)) for key in beside)

    def _shown(self, mask: Mask, place: Place[T]) -> str:
        holder, masker = self._masker.given.holder(place, mask), self._masker
        where = masker.target(place, holder, ()).removeprefix(masker.label(place))
        return as_a_flag(mask.named, mask.rule) + where


def _condition(holder: Rules) -> Condition | None:
    return holder.condition if isinstance(holder, Case) else None


def _as_it_was(line: MaskLine, old: Rule | None) -> MaskLine:
    """A line that was reviewed keeps its comment and its place."""
    if not isinstance(old, SavedRule) or old != line.rule:
        return line
    heading = old.heading if old.heading in _HEADINGS[:-1] else line.heading
    return line._replace(comment=old.comment, heading=heading)


def _rank(line: MaskLine) -> int:
    return _HEADINGS.index(line.heading)


def _is_a_slip(one: str, other: str) -> bool:
    """Whether a letter is moved, missing or wrong. `phone2` and `phones` are keys of their own."""
    if min(len(one), len(other)) < 4 or one.rstrip("s0123456789") == other.rstrip("s0123456789"):
        return False
    one_less, other_less = ({w, *(w[:n] + w[n + 1 :] for n in range(len(w)))} for w in (one, other))
    return not one_less.isdisjoint(other_less)
