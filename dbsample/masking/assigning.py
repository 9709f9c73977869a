"""Giving the user's masks to the columns that they name."""

from collections.abc import Sequence
from typing import Generic

from dbsample.common.errors import UsageError, did_you_mean, some_of
from dbsample.common.messages import option
from dbsample.masking import key_values
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.spellings import Spellings
from dbsample.masking.treatment import Case, Equals, Rules
from dbsample.options.masks import COPIES, DECIDERS, KEEP, NEW, Mask, SavedRule


class Assignment(Generic[T]):
    """A name wins over a pattern, and else the later mask. `earlier` are a --since table's."""

    def __init__(
        self,
        decisions: Decisions[T],
        masks: Sequence[Mask],
        earlier: Sequence[Mask],
        *,
        only_saves: bool,
    ) -> None:
        self._decisions = decisions
        self._spellings = Spellings(
            (name, place) for place in decisions.columns for name in self._names(place)
        )
        self._cases: dict[tuple[Place[T], str], Case] = {}
        self.is_saved = any(str(mask.rule).startswith(NEW) for mask in masks)
        self.places: dict[Mask, list[Place[T]]] = {}  # of the masks of this run
        self.unreviewed: set[Place[T]] = set()  # whose decider only fills the gaps of a recipe
        self.left_open: set[Place[T]] = set()  # whose line in a recipe says auto or all
        self.with_copies: set[Place[T]] = set()
        ranked = sorted(
            [*((mask, True) for mask in earlier), *((mask, False) for mask in masks)],
            key=lambda each: not each[0].is_pattern,
        )
        self.stale: list[str] = []  # the lines of a recipe whose columns are gone
        unknown = []
        for given, is_earlier in ranked:
            mask, places = self._found(given)
            if not places:
                may_go = only_saves or mask.rule in (KEEP, COPIES)
                if may_go and isinstance(mask.rule, SavedRule):
                    self.stale.append(mask.named)
                else:
                    unknown.append(mask)
                continue
            if not is_earlier:
                self.places[mask] = places
            for place in places:
                self._assign(place, mask, is_saved=is_earlier or self.is_saved)
        if unknown:
            raise self._refusal(unknown)
        self._order_cases()

    def holder(self, place: Place[T], mask: Mask) -> Rules:
        return self._cases[place, mask.where] if mask.where else self._decisions.treatments[place]

    def _names(self, place: Place[T]) -> list[str]:
        tables = self._decisions.shapes[place[0]].names
        return [place[1], *(f"{table}.{place[1]}" for table in tables)]

    def _found(self, mask: Mask) -> tuple[Mask, list[Place[T]]]:
        """A column's own name may have a quote or the word WHERE in it."""
        readings = [mask]
        if mask.target != mask.column and "*" not in mask.target and "?" not in mask.target:
            as_a_name = mask._replace(column=mask.target, path=(), where="")
            readings.insert(0 if mask.where else 1, as_a_name)
        for each in readings:
            places = self._spellings.matching(each.column, ignore_case=each.is_pattern)
            if places := places or self._spellings.matching(each.column, ignore_case=True):
                return each, places
        return mask, []

    def _refusal(self, masks: Sequence[Mask]) -> UsageError:
        if typed := [mask for mask in masks if not isinstance(mask.rule, SavedRule)]:
            labels = map(self._decisions.label, self._decisions.columns)
            hint = did_you_mean(typed[0].column, labels) or " Check its name."
            return UsageError(f"{option('--mask')} {typed[0].named} matches no column.{hint}")
        names = list(dict.fromkeys(mask.column for mask in masks))
        return UsageError(
            f"the recipe masks {some_of(names, 30)}, which matches no column. If that was "
            f"renamed or dropped, {option('--dry-run')} with {option('--save-recipe')} brings the "
            "recipe up to date."
        )

    def _assign(self, place: Place[T], mask: Mask, *, is_saved: bool) -> None:
        if isinstance(mask.rule, str) and mask.rule in DECIDERS:
            if mask.rule != NEW + KEEP:
                self._decisions.deciders[place] = mask.rule.removeprefix(NEW)
            is_new = mask.rule.startswith(NEW)
            if is_saved and not (is_new or mask.is_pattern):
                self.left_open.add(place)
                return
            (self.unreviewed.add if is_new else self.unreviewed.discard)(place)
            return
        if mask.where and (place, mask.where) not in self._cases:
            self._cases[place, mask.where] = self._case(place, mask.where)
        holder = self.holder(place, mask)
        holder.rules[mask.path] = KEEP if mask.rule == COPIES else mask.rule
        (holder.with_copies.add if mask.rule == COPIES else holder.with_copies.discard)(mask.path)
        if not mask.path:
            holder.covers_the_rest = not (is_saved and mask.named.endswith(".$"))
        if mask.rule == COPIES:
            self.with_copies.add(place)
        elif not (mask.path or mask.where or self._decisions.treatments[place].with_copies):
            self.with_copies.discard(place)

    def _case(self, place: Place[T], sql: str) -> Case:
        shape, keys = self._decisions.shapes[place[0]], self._decisions.pairs(place[0]).values()
        condition = key_values.simple_condition(sql, shape, keys) or sql
        names_keys = (
            isinstance(condition, Equals)
            and condition.column in keys
            and all(map(key_values.is_a_name, condition.names))
        )
        return Case(condition=condition, is_typed=not names_keys)

    def _order_cases(self) -> None:
        """The first condition that holds wins, so those of patterns come last."""
        masks = sorted(self.places, key=lambda mask: mask.is_pattern)
        given = [(place, m.where) for m in masks if m.where for place in self.places[m]]
        for place, where in dict.fromkeys([*given, *self._cases]):
            self._decisions.treatments[place].cases.append(self._cases[place, where])
