"""Carrying rules to the columns that repeat masked ones: along keys, and into computed columns."""

import re
from collections import defaultdict
from collections.abc import Iterable

from dbsample.common.errors import UsageError
from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking.columns import type_name
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.shapes import Join
from dbsample.masking.treatment import Reason, Treatment
from dbsample.options.masks import KEEP, Rule

# A row with one of these still has a parent: none, or that of another row.
_OF_A_CHILD_ALONE = ("null", "category")
_NOT_FOR_KEYS = (*_OF_A_CHILD_ALONE, "inside", "amount", "location", "file")


def spread(decisions: Decisions[T]) -> list[Place[T]]:
    """Return the keys that are to be masked, and that no one rule fits wherever they are."""
    masked_so_far, unfit = -1, []
    while masked_so_far < (count := sum(t.masks for t in decisions.treatments.values())):
        masked_so_far = count
        unfit = [place for group in key_groups(decisions) for place in _carry(decisions, group)]
        _cover_derived_columns(decisions)
    return unfit


def key_groups(decisions: Decisions[T]) -> list[list[Place[T]]]:
    """The columns that must be masked alike, with the parents first."""
    return joined(
        join for join in decisions.joins if not _stands_alone(decisions.treatments[join.child])
    )


def joined(joins: Iterable[Join[T]]) -> list[list[Place[T]]]:
    groups: dict[Place[T], list[Place[T]]] = {}
    children = set()
    for child, parent, _ in joins:
        children.add(child)
        ours, theirs = groups.setdefault(parent, [parent]), groups.setdefault(child, [child])
        if ours is not theirs:
            ours += theirs
            groups |= dict.fromkeys(theirs, ours)
    distinct = {id(group): group for group in groups.values()}.values()
    return [sorted(group, key=children.__contains__) for group in distinct]


def _stands_alone(child: Treatment) -> bool:
    rules = {rule for _, _, rule in child.each_rule()}
    return child.rules.get(()) in _OF_A_CHILD_ALONE and rules <= {*_OF_A_CHILD_ALONE, KEEP}


def _carry(decisions: Decisions[T], group: list[Place[T]]) -> list[Place[T]]:
    treatments = decisions.treatments
    _check_cases(decisions, group)
    given = [place for place in group if treatments[place].is_given()]
    masked = [place for place in group if treatments[place].rules.get((), KEEP) != KEEP]
    if not given and not masked:
        return []
    is_unique = any(map(decisions.is_in_a_key, group))
    types = [decisions.columns[place].type for place in group]
    size = min((t.size for t in types if t.kind is Kind.TEXT and t.size), default=None)
    for place in group:
        treatments[place].is_unique, treatments[place].size = is_unique, size
    first = (given or masked)[0]
    chosen = [str(treatments[first].rules[()]), *decisions.next_best.get(first, ())]
    rule = _given_rule(decisions, given) if given else best_for_all(decisions, chosen, group)
    if rule is None:
        return [first]
    for place in group:
        old = treatments[place].rules.get(())
        if place == first and not given:
            treatments[place].rules[()] = rule
        elif old != rule:
            why = f"a key joins it to {decisions.label(first)}"
            is_let_out = rule == KEEP and old is not None
            treatments[place].decide((), rule, Reason(why, is_let_out, not is_let_out))
    return []


def _check_cases(decisions: Decisions[T], group: list[Place[T]]) -> None:
    """A key must have one mask in all of its rows, or its children would not find it."""
    parents = {join.parent for join in decisions.joins} if _have_cases(decisions, group) else ()
    for place in group:
        treatment = decisions.treatments[place]
        rules = {rule for case in treatment.cases for rule in case.rules.values()}
        rules -= {treatment.rules.get((), KEEP), None if place in parents else "null"}
        if rules:
            other = next(each for each in group if each != place) if group[1:] else place
            raise UsageError(
                f"{decisions.label(place)} cannot have a rule with WHERE, as a key joins it to "
                f"{decisions.label(other)}. Give it one rule for all rows."
            )


def _have_cases(decisions: Decisions[T], group: list[Place[T]]) -> bool:
    return any(decisions.treatments[place].cases for place in group)


def _given_rule(decisions: Decisions[T], given: list[Place[T]]) -> Rule:
    first, *others = given
    rule = decisions.treatments[first].rules[()]
    for other in others:
        if decisions.treatments[other].rules[()] != rule:
            raise UsageError(
                f"{decisions.describe(first)} and {decisions.describe(other)} conflict, as a key "
                "joins their columns. Give them one rule."
            )
    if rule in _OF_A_CHILD_ALONE and (rule == "null" or decisions.treatments[first].is_unique):
        raise UsageError(
            f"{decisions.describe(first)} cannot be used, as other rows refer to it. Use id."
        )
    return rule


def best_for_all(
    decisions: Decisions[T], rules: Iterable[str], group: list[Place[T]]
) -> str | None:
    """The first of these rules that fits each column of the group."""
    is_a_key = bool(group[1:]) and any(map(decisions.is_in_a_key, group))
    unusable = _NOT_FOR_KEYS if is_a_key else ("null",) if group[1:] else ()
    read = list(filter(decisions.is_read, group))
    usable = (rule for rule in rules if rule not in unusable)
    return next((r for r in usable if not any(decisions.misfit(p, (), r) for p in read)), None)


def _cover_derived_columns(decisions: Decisions[T]) -> None:
    hidden = defaultdict(set)
    for (table, name), treatment in decisions.treatments.items():
        if treatment.masks:
            hidden[table].add(name.lower())
    for place, column in decisions.columns.items():
        treatment, names = decisions.treatments[place], hidden[place[0]]
        if not names or treatment.masks or any(map(treatment.is_given, treatment.rules)):
            continue
        formula = decisions.shapes[place[0]].formulas.get(place[1], "").lower()
        is_computed = formula and any(
            re.search(rf"(?<!\w){re.escape(name)}(?!\w)", formula) for name in names
        )
        kind = column.type.kind
        if (is_computed and kind is not Kind.BOOLEAN) or type_name(column) == "tsvector":
            rules = ["date"] if kind in DATES else ["number", "id"] if kind in NUMBERS else []
            fitting = (r for r in [*rules, "text", "secret"] if not decisions.misfit(place, (), r))
            treatment.rules.clear()
            treatment.cases.clear()
            treatment.decide((), next(fitting, "null"), Reason("it is made from masked columns"))
