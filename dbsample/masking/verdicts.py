"""What `auto` and `all` make of a column or a path, given what detection says of it."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Generic, NamedTuple

from dbsample.common.words import words_of
from dbsample.data.frame import Column
from dbsample.data.types import NUMBERS, Kind
from dbsample.masking import detection, patterns
from dbsample.masking.columns import type_name
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.detection import Choice, Table
from dbsample.masking.detection.kinds import Rows
from dbsample.masking.harmless import FLAG, Harmless, distinct
from dbsample.masking.harmless_names import is_bookkeeping
from dbsample.masking.treatment import Reason
from dbsample.options.mask_rules import BETTER, INSIDE
from dbsample.options.masks import ALL, KEEP

_LAST_RESORTS = ("scramble", "null")
_CATEGORY = "category"
# An application looks the values of such a column up, so it gets another of them and no filler.
_STATES = ("status", "state", "type", "kind", "role", "locale", "language", "currency", "format")
_MOST_STATES = 30


class Verdict(NamedTuple):
    rules: Sequence[str]  # the best first
    reason: Reason


class Verdicts(Generic[T]):
    def __init__(
        self, decisions: Decisions[T], tables: Mapping[T, Table], harmless: Harmless[T]
    ) -> None:
        self._decisions, self._tables, self._harmless = decisions, tables, harmless

    def of_a_column(self, place: Place[T], column: Column, choice: Choice) -> Verdict:
        shape, decider = self._decisions.shapes[place[0]], self._decisions.deciders.get(place)
        if is_bookkeeping(shape, place[1]) and not (choice.is_personal and place[1] == "value"):
            return _harmless("a framework keeps its records in it")
        if type_name(column) == "tsvector" and decider == ALL:
            return Verdict(["text"], Reason("it is made from other columns"))
        why, codes = self._harmless.why(place, column), shape.codes.get(place[1], ())
        if codes and detection.is_sensitive(place[1], self._tables[place[0]], codes):
            choice = Choice((_CATEGORY,), "its name or its codes are sensitive", is_sensitive=True)
        elif any(map(patterns.spans, codes)):
            choice = Choice((_CATEGORY,), "its codes look personal", is_doubtful=True)
        is_a_fact = choice.is_sensitive or (choice.is_personal and choice.rules[0] == _CATEGORY)
        if why and self._harmless.is_a_reference(place):
            return self._of_a_telling_reference(place, choice) if is_a_fact else _harmless(why)
        if codes and choice.is_personal and not is_a_fact:
            choice = choice._replace(is_personal=False, is_doubtful=False)
        if codes or why == FLAG:
            choice = choice._replace(rules=(_CATEGORY, *choice.rules))
            return self._of_a_flag_or_code(place, place[1], choice, why)
        if shape.is_bookkeeping and not why:
            choice = choice._replace(why=f"{choice.why}; a framework may need it", is_doubtful=True)
        elif not choice.is_personal and words_of(place[1])[-1:] in (["id"], ["uuid"], ["pk"]):
            choice = choice._replace(rules=("id", *choice.rules))  # so that it still joins
        elif not choice.is_personal and decider == ALL and _holds_states(column):
            choice = choice._replace(rules=(_CATEGORY, *choice.rules))
        if decider == ALL and next(filter(None, column.texts), "").startswith(("[", "{")):
            choice = choice._replace(rules=tuple(r for r in choice.rules if r != "text"))
        return _harmless(why) if why and not choice.is_personal else self._of_data(place, choice)

    def of_a_part(self, place: Place[T], name: str, choice: Choice, *, is_flag: bool) -> Verdict:
        """Of a path, or of the values of one key."""
        if is_flag:
            choice = choice._replace(rules=(_CATEGORY, *choice.rules))
            return self._of_a_flag_or_code(place, name, choice, FLAG)
        return self._of_data(place, choice)

    def _of_a_flag_or_code(
        self, place: Place[T], name: str, choice: Choice, why: str | None
    ) -> Verdict:
        """It stays unless it is sensitive, which cannot be ruled out in an unknown language."""
        if choice.is_personal or not why:
            return self._of_data(place, choice)
        rows = self._tables[place[0]].rows
        if rows is Rows.THINGS or not choice.is_doubtful:
            return _harmless(why)
        is_understood = self._harmless.names(place[0]).is_understood(name)
        if self._decisions.deciders.get(place) == ALL and not is_understood:
            return self._of_data(place, choice)
        if rows is not Rows.PEOPLE:
            return _harmless(why)
        return Verdict([KEEP], Reason(f"{why}, but it may tell something of a person", True))

    def _of_a_telling_reference(self, place: Place[T], choice: Choice) -> Verdict:
        """It gets another row's parent, if there is another and no unique key forbids it."""
        decisions, reason = self._decisions, Reason(choice.why, choice.is_doubtful)
        decider, column = decisions.deciders.get(place), decisions.columns[place]
        has_one_parent = len(set(islice(distinct(column), 10_000))) == 1
        if decider and not (has_one_parent or decisions.is_in_a_key(place)):
            return Verdict([_CATEGORY, "null"], reason)
        if decider == ALL:  # The parents are numbered anew, and all else in them is masked.
            return Verdict(["id", "scramble"], reason)
        return Verdict([KEEP], Reason(f"{choice.why}, but it is a key", is_doubtful=True))

    def _of_data(self, place: Place[T], choice: Choice) -> Verdict:
        decider = self._decisions.deciders.get(place)
        rules = [*(BETTER.get(rule, rule) for rule in choice.rules), *_LAST_RESORTS]
        if self._decisions.columns[place].type.kind in NUMBERS:
            rules.append("const:0")  # which passes a CHECK on a sum
        if decider == ALL:
            # What `inside` does not find stays, and `all` does not count on finding anything.
            rules = [rule for rule in rules if rule != INSIDE]
            why = choice.why if choice.is_personal else "it is not known to be harmless"
            return Verdict(rules, Reason(why, choice.is_doubtful or not choice.is_personal))
        if not choice.is_personal:
            return Verdict([KEEP], Reason(choice.why, choice.is_doubtful))
        if decider is None:
            return Verdict([KEEP], Reason(f"no rule names it, though {choice.why}", True))
        return Verdict(rules, Reason(choice.why, choice.is_doubtful))


def _harmless(why: str) -> Verdict:
    return Verdict([KEEP], Reason(why, is_harmless=True))


def _holds_states(column: Column) -> bool:
    last = (words_of(column.name) or [""])[-1]
    if column.type.kind not in (Kind.TEXT, Kind.INTEGER) or last not in _STATES:
        return False
    seen = set()
    for text in distinct(column):
        seen.add(text)
        if len(seen) > _MOST_STATES or len(text) > 30 or " " in text.strip():
            return False
    return 1 < len(seen) <= len(column.texts) / 2
