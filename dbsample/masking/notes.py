"""Telling in a few notes what was masked without being named, and what was left."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Generic

from dbsample.common.errors import some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete
from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking.decisions import Place, T
from dbsample.masking.masker import Masker
from dbsample.masking.treatment import Reason
from dbsample.options.mask_rules import INSIDE
from dbsample.options.masks import ALL, KEEP

NOT_TEXT = (*NUMBERS, *DATES, Kind.TIME, Kind.INTERVAL, Kind.BOOLEAN, Kind.UUID)

_MOST_LINES = 12  # in a note
_MOST_NAMES = 30  # that are given in full


class Notes(Generic[T]):
    """`places` are the columns that the run writes."""

    def __init__(
        self, masker: Masker[T], places: Sequence[Place[T]], *, saves_a_recipe: bool
    ) -> None:
        self._masker, self._saves_a_recipe = masker, saves_a_recipe
        self._places = places
        self._more = f"{option('--save-recipe')} writes each decision with its reason"

    def __iter__(self) -> Iterator[str]:
        masker = self._masker
        chosen = [p for p in self._places if self._is_chosen(p) and self._has_values(p)]
        yield from self._on_what_is_masked(chosen)
        yield from self._on_what_is_left()
        if stale := list(dict.fromkeys(masker.given.stale)):
            yield f"the recipe has lines for what is gone: {some_of(stale, _MOST_NAMES)}"
        if needed := [masker.label(p) for p in chosen if masker.shapes[p[0]].is_bookkeeping]:
            yield Incomplete(
                f"a framework may need the real values of {', '.join(needed)}, which are masked. "
                "If it does, give them the rule keep"
            )
        for place in self._places:
            treatment = masker.treatments[place]
            is_decided = treatment.is_given() or place in masker.deciders or masker.given.is_saved
            if not is_decided and any(c.rules.get((), KEEP) != KEEP for c in treatment.cases):
                yield f"{masker.label(place)} stays as it is in the rows that no WHERE fits"

    def _on_what_is_masked(self, chosen: Sequence[Place[T]]) -> Iterator[str]:
        masker = self._masker
        lines = [
            f"{masker.rule_text(place, holder, path, rule)} ({holder.reasons[path].why})"
            for place in chosen
            for holder, path, rule in masker.treatments[place].each_rule()
            if rule != KEEP and not holder.is_given(path)
        ]
        repaired = [
            place
            for place in self._places
            if place in masker.repaired and place not in masker.given.with_copies
        ]
        lines += (f"copies of {masker.repaired[p]} in {masker.label(p)}" for p in repaired)
        if len(lines) <= _MOST_LINES:
            yield from ["\n  ".join(["masked without being named:", *lines])] if lines else []
            return
        if ALL in masker.deciders.values():
            kept = sum(not masker.treatments[place].masks for place in self._places)
            yield (
                f"{option('--mask')} all masked {len(chosen):,} columns and kept {kept:,}. "
                f"{self._more}"
            )
        elif chosen:
            yield f"masked without being named: {self._some(chosen)}. {self._more}"
        if repaired:
            yield f"copies of masked values are replaced in {self._some(repaired)}"

    def _on_what_is_left(self) -> Iterator[str]:
        """Each that may be personal is named. Of many others, only the number is told."""
        masker = self._masker
        left = [
            place for place in self._places if place in masker.deciders and self._is_left(place)
        ]
        is_few = len(left) <= 2 * _MOST_NAMES
        first, others = list[Place[T]](), list[Place[T]]()
        for place in left:
            is_doubtful = any(reason.is_doubtful for reason in self._reasons_to_leave(place))
            is_text = masker.columns[place].type.kind not in NOT_TEXT
            (first if is_doubtful or (is_text and is_few) else others).append(place)
        if first:
            word, listed = masker.deciders[first[0]], self._listed(first)
            if self._saves_a_recipe and len(first) > _MOST_NAMES:
                listed = f"{len(first):,} columns; the recipe has the doubtful ones first"
            yield Incomplete(
                f"{option('--mask')} {word} left these as they are, so review them: {listed}"
            )
        if others and len(others) <= _MOST_NAMES:
            yield f"auto left these as they are, as they look harmless: {self._listed(others)}"
        elif others:
            yield f"auto left {len(others):,} more columns, which look harmless. {self._more}"

    def _is_chosen(self, place: Place[T]) -> bool:
        rules = self._masker.treatments[place].each_rule()
        return any(rule != KEEP and not holder.is_given(path) for holder, path, rule in rules)

    def _has_values(self, place: Place[T]) -> bool:
        """With no rows at all, the note tells what would be done."""
        texts = self._masker.columns[place].texts
        return not len(texts) or any(texts)

    def _reasons_to_leave(self, place: Place[T]) -> Iterator[Reason]:
        """A column with the rule `inside` is left too, but for what was found in it."""
        for holder, path, rule in self._masker.treatments[place].each_rule():
            if rule in (KEEP, INSIDE) and not holder.is_given(path):
                reason = holder.reasons[path]
                yield reason._replace(is_doubtful=True) if rule == INSIDE else reason

    def _is_left(self, place: Place[T]) -> bool:
        masker, reasons = self._masker, list(self._reasons_to_leave(place))
        if all(reason.is_harmless for reason in reasons):
            return False
        shape, kind = masker.shapes[place[0]], masker.columns[place].type.kind
        is_a_key = place[1] in shape.references or [place[1]] == list(shape.primary_key)
        is_plain = kind in (Kind.INTEGER, Kind.UUID) and not any(r.is_doubtful for r in reasons)
        return not (is_a_key and is_plain) and self._has_values(place)

    def _some(self, places: Sequence[Place[T]]) -> str:
        return some_of(list(map(self._masker.label, places)), _MOST_NAMES)

    def _listed(self, places: Sequence[Place[T]]) -> str:
        """Of many, a table is named once, and so is a name that several tables have."""
        masker, by_table = self._masker, defaultdict(list)
        is_long, counts = len(places) > _MOST_NAMES, Counter(name for _, name in places)
        for table, name in places:
            is_changed = masker.treatments[table, name].masks or (table, name) in masker.repaired
            if is_long and counts[name] > 2:
                by_table["in several tables"].append(name)
            else:
                by_table[masker.shapes[table].names[0]].append(
                    f"{name} (in part)" if is_changed else name
                )
        if not is_long or "" in by_table:
            return ", ".join(f"{t}.{n}" if t else n for t, names in by_table.items() for n in names)
        return "; ".join(f"{t}: {', '.join(dict.fromkeys(names))}" for t, names in by_table.items())
