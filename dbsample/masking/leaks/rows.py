"""The leak check of the rows: which columns are searched, and in which copies may be replaced."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from math import ceil, log10
from typing import Generic, TypeVar

from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import NUMBERS
from dbsample.masking import formats
from dbsample.masking.applying import distinct_rows
from dbsample.masking.columns import innermost
from dbsample.masking.harmless_names import is_bookkeeping
from dbsample.masking.leaks import cells
from dbsample.masking.leaks.finding import Finder, Wanted
from dbsample.masking.leaks.findings import Findings
from dbsample.masking.leaks.originals import Rarity
from dbsample.masking.leaks.readings import BYTES, words_in
from dbsample.masking.leaks.sources import Sources, hint_of, rule_at, with_cases
from dbsample.masking.leaks.targets import Target
from dbsample.masking.leaks.vocabulary import Vocabulary
from dbsample.masking.masker import Masker
from dbsample.masking.treatment import Rules
from dbsample.options.mask_rules import COPIES, INSIDE, KEEP
from dbsample.options.masks import Path, Rule

T = TypeVar("T", bound=Hashable)

_CHANCE = 1000  # a number with no punctuation counts if a match by chance is so many times rarer
_FEWEST_DIGITS, _ENOUGH_IN_TEXT, _ENOUGH_AS_A_NUMBER = 8, 10, 13


class RowCheck(Generic[T]):
    def __init__(
        self, masker: Masker[T], sources: Sources[T], findings: Findings, tick: Callable[[], None]
    ) -> None:
        self._masker, self._sources, self._findings, self._tick = masker, sources, findings, tick
        self.with_copies: set[tuple[T, str]] = set()
        self.unread: list[str] = []  # the columns with bytes that may hide more than they show
        self.codes: set[str] = set()  # the originals that a column's type or a CHECK lists

    def mended(
        self,
        old: Mapping[T, Frame],
        new: Mapping[T, Frame],
        spool: Spool | None,
        written: Collection[str] | None,
    ) -> dict[T, Frame]:
        shapes, vocabulary, own_spool = self._masker.shapes, Vocabulary(), Spool()
        self._real = old
        targets: dict[tuple[T, str], list[Target]] = {}  # a query may repeat a name
        for table, frame in old.items():
            for real, column in zip(frame.columns, new[table].columns, strict=True):
                is_written = frame.length and (written is None or real.name in written)
                if is_written and self._has_real_values(place := (table, real.name), column):
                    target = Target(shapes[table], real, column, frame.engine)
                    targets.setdefault(place, []).append(target)
                    for words in target.pieces_of_words(own_spool):
                        self._tick()
                        vocabulary.add(words)
        codes = {
            (table, name): listed
            for table in old
            for name, listed in shapes[table].codes.items()
            if written is None or name in written
        }
        vocabulary.add(words_in([code for listed in codes.values() for code in listed]))
        wanted, mended = Wanted(self._sources.index(vocabulary)), dict[int, Column]()
        for place, listed in codes.items():
            self._check_codes(place, listed, Finder(wanted, least=Rarity.RARE))
        for group in self._groups(targets) if wanted.index else ():
            if codes.keys().isdisjoint(group):
                mended |= self._mend([(p, t) for p in group for t in targets[p]], wanted, spool)
        self.unread = [
            self._masker.label(place)
            for place, some in targets.items()
            if not self._masker.is_kept(place) and any(t.has_unreadable_values() for t in some)
        ]
        result = {
            table: replace(frame, columns=[mended.get(id(c), c) for c in frame.columns])
            for table, frame in new.items()
        }
        for place in self.with_copies & self._masker.repaired.keys():
            self._check_unique(place, targets[place][0], new[place[0]], result[place[0]])
        return result

    def _has_real_values(self, place: tuple[T, str], column: Column) -> bool:
        """A document has them even under a rule for all of it, as its keys stay."""
        if not (
            cells.may_hold_copies(column) and (treatment := self._masker.treatments.get(place))
        ):
            return False
        rules = [treatment.rules.get((), KEEP), *(rule for _, _, rule in treatment.each_rule())]
        is_document = hint_of(column, self._masker.shapes[place[0]]) not in (None, BYTES)
        return is_document or any(callable(rule) or rule in (KEEP, INSIDE) for rule in rules)

    def _groups(self, places: Collection[tuple[T, str]]) -> Iterable[list[tuple[T, str]]]:
        """The columns that keys join are changed alike."""
        groups = {place: [place] for place in places}
        for child, parent, holds_ids in self._masker.joins:
            if not holds_ids and child in groups and parent in groups:
                joined = list(dict.fromkeys([*groups[parent], *groups[child]]))
                groups |= dict.fromkeys(joined, joined)
        return {id(group): group for group in groups.values()}.values()

    def _check_codes(self, place: tuple[T, str], codes: Sequence[str], finder: Finder) -> None:
        if found := [copy.original for code in codes for copy in finder.copies(code)]:
            self.codes.update(each.text for each in found)
            self.with_copies.add(place)
            why = "no rule changes what its type or a CHECK lists"
            sources = [each.source for each in found]
            may_repair = self._masker.may_repair(place)
            self._findings.leave(self._masker.label(place), sources, why if may_repair else "")

    def _mend(
        self, group: Sequence[tuple[tuple[T, str], Target]], wanted: Wanted, spool: Spool | None
    ) -> dict[int, Column]:
        """The new columns, by the identities of the old."""
        masker, findings, finder = self._masker, self._findings, self._finder_for(group, wanted)
        for _, target in group:
            target.search(finder, self._tick)
        if not any(target.found for _, target in group):
            return {}
        self.with_copies.update(places := [place for place, _ in group])
        may_repair = all(map(masker.may_repair, places))
        if not may_repair or any(map(self._needs_consent, places)):
            for place, target in group:
                why = "a framework depends on it" if may_repair else ""
                findings.leave(masker.label(place), target.found, why)
            return {}
        declared = (masker.with_length(place[0], target.new) for place, target in group)
        size = min(filter(None, (innermost(column.type).size for column in declared)), default=None)
        mended = {}
        for place, target in group:
            column = target.mended(
                finder, size, self._kept(place, target), spool or Spool(), self._tick
            )
            for source, why in target.left.items():
                findings.leave(masker.label(place), [source], why)
            if target.is_changed:
                mended[id(target.given)] = column
                masker.note_repair(place, findings.named(target.found))
                findings.outcome.replaced.append(masker.label(place))
        return mended

    def _finder_for(self, group: Sequence[tuple[tuple[T, str], Target]], wanted: Wanted) -> Finder:
        if any(self._is_a_frameworks(place) for place, _ in group):
            # A lone word or a number there names a part of the program.
            return Finder(wanted, least=Rarity.SURE, fewest_digits=20)
        mirrored = {
            source
            for place, target in group
            if target.count
            for source in target.mirrored(wanted.index, self._sources.by_table.get(place[0], ()))
            if source != place
        }
        numbers = sum(len(s.old.texts) for s in self._sources if s.place in wanted.of_numbers)
        pairs = max(numbers * sum(target.count for _, target in group), 1)
        is_text = any(innermost(target.new.type).kind not in NUMBERS for _, target in group)
        digits = max(ceil(log10(pairs * _CHANCE)), _FEWEST_DIGITS)
        is_unique = any(self._keys_with(place) for place, _ in group)
        return Finder(
            wanted,
            mirrored,
            fewest_digits=min(digits, _ENOUGH_IN_TEXT if is_text else _ENOUGH_AS_A_NUMBER),
            suffix=self._suffix if is_unique else None,
        )

    def _suffix(self, text: str) -> str:
        return str(self._masker.key.purpose("copy").number(text) % 10**6)

    def _keys_with(self, place: tuple[T, str]) -> list[Sequence[str]]:
        return [key for key in self._masker.shapes[place[0]].unique if place[1] in key]

    def _is_a_frameworks(self, place: tuple[T, str]) -> bool:
        return is_bookkeeping(self._masker.shapes[place[0]], place[1])

    def _needs_consent(self, place: tuple[T, str]) -> bool:
        return self._is_a_frameworks(place) and place not in self._masker.given.with_copies

    def _kept(self, place: tuple[T, str], target: Target) -> Callable[[str, formats.Leaf], bool]:
        """Whether the user said to keep this leaf of this value, by its path or by its row."""
        treatment, frame = self._masker.treatments[place], self._real[place[0]]

        def given(holder: Rules) -> dict[Path, Rule]:
            own = (path for path in holder.rules if holder.is_given(path))
            return {
                path: COPIES if path in holder.with_copies else holder.rules[path] for path in own
            }

        plain, of_cases = given(treatment), [given(case) for case in treatment.cases]
        cases_of: dict[str, tuple[int, ...]] = {}
        if any(KEEP in rules.values() for rules in of_cases):
            shape = self._masker.shapes[place[0]]
            for (piece,), cases in with_cases([target.new], frame, shape, treatment):
                for texts, holding in zip(cells.items_by_row(piece), cases, strict=True):
                    cases_of |= dict.fromkeys(texts if holding else (), holding)

        def is_kept(text: str, leaf: formats.Leaf) -> bool:
            holders = [*(of_cases[number] for number in cases_of.get(text, ())), plain]
            rules = (rule_at(rules, leaf.path) for rules in holders)
            return next(filter(None, rules), None) == KEEP

        return is_kept

    def _check_unique(self, place: tuple[T, str], target: Target, old: Frame, new: Frame) -> None:
        for key in self._keys_with(place):
            if set(key) <= set(old.names) and distinct_rows(new, key) < distinct_rows(old, key):
                why = "the masks would make two values of a unique key equal"
                self._findings.leave(self._masker.label(place), target.found, why)
