"""The leak check of one run: what is searched, and what follows from a copy."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from math import ceil, log10
from typing import Generic, TypeVar

from dbsample.common.errors import OutputError, some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.common.words import words_of as words_of_a_name
from dbsample.data.frame import Column, Frame, pieces_of
from dbsample.data.key_sets import KeySet
from dbsample.data.spool import Spool
from dbsample.data.types import NUMBERS, Kind
from dbsample.masking import formats
from dbsample.masking.columns import innermost
from dbsample.masking.errors import Unreadable
from dbsample.masking.harmless import is_bookkeeping
from dbsample.masking.leaks import cells, schema, sources, spelling
from dbsample.masking.leaks.finding import Finder, Wanted, replaced
from dbsample.masking.leaks.originals import Index, Rarity, indexed
from dbsample.masking.leaks.readings import BYTES, words_in
from dbsample.masking.leaks.sources import Source
from dbsample.masking.leaks.targets import Target
from dbsample.masking.leaks.vocabulary import Vocabulary
from dbsample.masking.masker import Masker
from dbsample.masking.slots import Replace
from dbsample.masking.treatment import Treatment
from dbsample.options.mask_rules import COPIES, INSIDE, KEEP

T = TypeVar("T", bound=Hashable)

_LISTED = 20
_CHANCE = 1000  # a number with no punctuation counts if a match by chance is so many times rarer


@dataclass
class Outcome:
    searched: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)  # the places in which copies were
    left: list[str] = field(default_factory=list)  # and those in which they still are


class LeakCheck(Generic[T]):
    def __init__(
        self, masker: Masker[T], alone: Callable[[str], Replace], monitor: Monitor
    ) -> None:
        """`alone` gives the function of a rule, for a value that has no mask of its own."""
        self._masker, self._monitor = masker, monitor
        self._sources: dict[T, list[Source]] = {}
        self._codes: set[str] = set()
        self._warnings: dict[str, str] = {}
        self._refusals: dict[str, str] = {}
        self.with_copies: set[tuple[T, str]] = set()
        self.outcome = Outcome()
        self._rule = cache(alone)

    def of_rows(
        self,
        old: Mapping[T, Frame],
        new: Mapping[T, Frame],
        spool: Spool | None = None,
        written: Collection[str] | None = None,
    ) -> dict[T, Frame]:
        """The masked rows with their copies replaced. `written` names the columns to search."""
        self.outcome.searched.append("rows")
        targets = self._take_in(old, new, written)
        vocabulary = Vocabulary()
        for target in targets.values() if self._sources else ():
            for words in target.pieces_of_words():
                self._monitor.check()
                vocabulary.add(words)
        codes = {
            (table, name): listed
            for table in (old if self._sources else ())
            for name, listed in self._masker.shapes[table].codes.items()
            if written is None or name in written
        }
        vocabulary.add(words_in([code for listed in codes.values() for code in listed]))
        wanted, mended = Wanted(self._index(vocabulary)), dict[tuple[T, str], Column]()
        for place, listed in codes.items():
            self._of_codes(place, listed, Finder(wanted, least=Rarity.RARE))
        for group in self._groups(targets) if wanted.index else ():
            if codes.keys().isdisjoint(group):
                mended |= self._of_columns({p: targets[p] for p in group}, wanted, spool)
        result = {
            table: replace(frame, columns=[mended.get((table, c.name), c) for c in frame.columns])
            for table, frame in new.items()
        }
        for table, name in mended:
            self._check_unique(table, name, new[table], result[table])
        self._conclude(
            f"Give each of these columns a rule, such as {COPIES}, or {KEEP} to accept the copies.",
            f"To replace them, give each of these columns the rule {COPIES}.",
        )
        return result

    def _take_in(
        self, old: Mapping[T, Frame], new: Mapping[T, Frame], written: Collection[str] | None
    ) -> dict[tuple[T, str], Target]:
        targets = {}
        for table, frame in old.items():
            shape = self._masker.shapes[table]
            for index, (real, column) in enumerate(
                zip(frame.columns, new[table].columns, strict=True)
            ):
                treatment = self._masker.treatments.get(place := (table, real.name))
                if treatment is None or not frame.length:
                    continue
                if treatment.masks:
                    source = Source(place, shape, treatment, frame, index, column)
                    self._sources.setdefault(table, []).append(source)
                whole = treatment.rules.get((), KEEP)
                is_all_masked = isinstance(whole, str) and all(
                    rule not in (KEEP, INSIDE, COPIES) for rule in (whole, *_rules_of(treatment))
                )
                is_document = bool(hint := sources.hint_of(real, shape)) and hint != BYTES
                if (
                    (is_document or not is_all_masked)
                    and cells.may_hold_copies(column)
                    and (written is None or real.name in written)
                ):
                    targets[place] = Target(shape, real, column, frame.engine)
                    is_an_id = real.type.kind in (*NUMBERS, Kind.UUID)
                    targets[place].is_searched = not (
                        is_an_id and (real.name in shape.counters or real.name in shape.references)
                    )
        return targets

    def _groups(self, places: Collection[tuple[T, str]]) -> Iterable[list[tuple[T, str]]]:
        """The columns that keys join are changed alike."""
        groups = {place: [place] for place in places}
        for child, parent, holds_ids in self._masker.joins:
            if not holds_ids and child in groups and parent in groups:
                joined = list(dict.fromkeys([*groups[parent], *groups[child]]))
                groups |= dict.fromkeys(joined, joined)
        return {id(group): group for group in groups.values()}.values()

    def _index(self, vocabulary: Vocabulary) -> Index:
        values = (
            value
            for some in (self._sources.values() if vocabulary else ())
            for value in chain(sources.full_names(some), *(source.values() for source in some))
        )
        values_in_time = sources.checking_now_and_then(values, self._monitor.check)
        index = indexed(values_in_time, vocabulary, self._mask_of)
        # A word that many of the tables have in their names is the application's own.
        names = [shape.names[0].lower() for shape in self._masker.shapes.values()]
        parts = [word for name in names for word in set(words_of_a_name(name))]
        for word in {part[:n] for part in parts for n in range(4, len(part) + 1)} & index.keys():
            if sum(word in name for name in names) >= 3:
                del index[word]
        return index

    def _mask_of(self, rule: str, text: str) -> str:
        try:
            return self._rule(rule)(text) or ""
        except Unreadable:
            return self._rule("id")(text) or ""

    def _of_codes(self, place: tuple[T, str], codes: Sequence[str], finder: Finder) -> None:
        if copies := [copy for code in codes for copy in finder.copies(code)]:
            self._codes.update(copy.original.text for copy in copies)
            self.with_copies.add(place)
            why = (
                "its type or a CHECK lists it, which no rule changes"
                if self._masker.may_repair(place)
                else ""
            )
            self._leave(self._masker.label(place), [c.original.source for c in copies], why)

    def _of_columns(
        self, group: Mapping[tuple[T, str], Target], wanted: Wanted, spool: Spool | None
    ) -> dict[tuple[T, str], Column]:
        masker, check = self._masker, self._monitor.check
        finder = self._finder_for(group, wanted)
        for target in group.values():
            target.search(finder, check)
        if not any(target.found for target in group.values()):
            return {}
        self.with_copies.update(group)
        may_repair = all(map(masker.may_repair, group))
        if not may_repair or any(map(self._needs_consent, group)):
            why = "a migration tool reads it" if may_repair else ""
            for place, target in group.items():
                self._leave(masker.label(place), target.found, why)
            return {}
        declared = (masker.with_length(p[0], target.new) for p, target in group.items())
        size = min(filter(None, (innermost(column.type).size for column in declared)), default=None)
        mended = {}
        for place, target in group.items():
            column = target.mended(finder, size, self._kept_paths(place), spool, check)
            for source, why in target.left.items():
                self._leave(masker.label(place), [source], why)
            if target.found:
                mended[place] = column
                masker.note_repair(place, self._labels(target.found))
                self.outcome.replaced.append(masker.label(place))
        return mended

    def _finder_for(self, group: Mapping[tuple[T, str], Target], wanted: Wanted) -> Finder:
        if any(map(self._is_a_frameworks, group)):  # A lone word there names a part of the program.
            return Finder(wanted, least=Rarity.SURE, fewest_digits=20)
        mirrored = {
            source
            for place, target in group.items()
            if target.count
            for source in target.mirrored(wanted.index, self._sources.get(place[0], ()))
            if source != place
        }
        numbers = sum(len(source.old.texts) for source in self._sources_of_numbers(wanted))
        pairs = max(numbers * sum(target.count for target in group.values()), 1)
        is_text = any(innermost(t.new.type).kind not in NUMBERS for t in group.values())
        fewest = min(ceil(log10(pairs * _CHANCE)), 10 if is_text else 13)
        is_unique = any(p[1] in key for p in group for key in self._masker.shapes[p[0]].unique)
        number = self._masker.key.purpose("copy").number
        suffix = (lambda text: str(number(text) % 10**6)) if is_unique else None
        return Finder(
            wanted, mirrored, fewest_digits=max(fewest, spelling.FEWEST_DIGITS + 1), suffix=suffix
        )

    def _sources_of_numbers(self, wanted: Wanted) -> Iterator[Source]:
        return (s for some in self._sources.values() for s in some if s.place in wanted.of_numbers)

    def _is_a_frameworks(self, place: tuple[T, str]) -> bool:
        return is_bookkeeping(self._masker.shapes[place[0]], place[1])

    def _needs_consent(self, place: tuple[T, str]) -> bool:
        masker = self._masker
        return self._is_a_frameworks(place) and place not in masker.given.with_copies

    def _kept_paths(self, place: tuple[T, str]) -> Callable[[formats.Leaf], bool]:
        treatment = self._masker.treatments[place]
        given = {path: rule for path, rule in treatment.rules.items() if treatment.is_given(path)}
        if place in self._masker.given.with_copies or KEEP not in given.values():
            return lambda _: False
        return lambda leaf: sources.rule_at(given, leaf.path) == KEEP

    def _check_unique(self, table: T, name: str, old: Frame, new: Frame) -> None:
        def distinct(frame: Frame, key: Sequence[str]) -> int:
            seen = KeySet()
            for piece in pieces_of([column for column in frame.columns if column.name in key]):
                seen.add(list(map(repr, zip(*(column.texts for column in piece), strict=True))))
            return len(seen)

        keys = (key for key in self._masker.shapes[table].unique if name in key)
        if any(
            set(key) <= set(old.names) and distinct(new, key) < distinct(old, key) for key in keys
        ):
            self._refusals[self._masker.label((table, name))] = (
                "the masks of its copies would make two values of a unique key equal"
            )

    def of_schema(self, statements: Mapping[str, str]) -> dict[str, str]:
        """The new text of each statement that changes. Each comes with a label."""
        self.outcome.searched.append("schema")
        finder, changed, mended = self._finder_of(list(statements), Rarity.RARE), {}, {}
        for sql, name in statements.items():
            label = replaced(name, [copy._replace(mask="...") for copy in finder.copies(name)])
            found = schema.searched(sql, finder, self._codes, self._mask_of)
            # One word in a name may as well be the application's own.
            is_sure = any(each.rarity is Rarity.SURE for each in found.left)
            why = "it is part of a name" if is_sure and self._masker.is_automatic else ""
            self._leave(label, [each.source for each in found.left], why)
            if not self._masker.is_automatic:
                self._leave(label, [each.source for each in found.replaced], "")
            elif found.replaced:
                changed[sql] = found.sql
                mended[label] = self._labels(each.source for each in found.replaced)
        self._conclude(
            f"Rename it in the source, leave it out, or give the masked column the rule {KEEP}.",
            "Review the schema's text before you pass it on.",
        )
        if mended:
            self.outcome.replaced += mended
            listed = some_of([f"{label} ({what})" for label, what in mended.items()], _LISTED)
            self._monitor.notify(Incomplete(f"masked in the schema's text: {listed}"))
        return changed

    def of_objects(self, objects: Mapping[tuple[T, str], Callable[[], Iterable[bytes]]]) -> None:
        """Large objects come only by the rule keep, so a copy in them is a warning."""
        self.outcome.searched.append("large objects")
        vocabulary = Vocabulary()
        for data in (data for parts in objects.values() for data in parts()):
            self._monitor.check()
            vocabulary.add(words_in([f"\\x{data.hex()}"], BYTES))
        finder = Finder(Wanted(self._index(vocabulary)), least=Rarity.RARE)
        for place, parts in objects.items() if finder.wanted.index else ():
            texts = (f"\\x{data.hex()}" for data in parts())
            found = next(filter(None, (finder.in_a_value(text, BYTES) for text in texts)), ())
            label = f"the large objects of {self._masker.label(place)}"
            self._leave(label, [each.source for each in found], "")
        self._conclude("", f"To leave them out, drop the rule {KEEP}.")

    def of_a_side_file(self, name: str, text: str, remedy: str) -> None:
        """These files hold the user's own words, so a lone word such as a login is no copy."""
        copies = self._finder_of([text], Rarity.SURE).copies(text)
        why = "it cannot be changed there" if self._masker.is_automatic else ""
        self._leave(f"the {name}", [copy.original.source for copy in copies], why)
        self._conclude(remedy, remedy)

    def _finder_of(self, texts: Sequence[str], least: Rarity) -> Finder:
        vocabulary = Vocabulary()
        vocabulary.add(words_in(texts))
        return Finder(Wanted(self._index(vocabulary)), least=least)

    def _labels(self, origins: Iterable[Hashable]) -> str:
        labels = (self._masker.label(o) if isinstance(o, tuple) else str(o) for o in origins)
        return some_of(sorted(set(labels)), 3)

    def _leave(self, label: str, origins: Collection[Hashable], why: str) -> None:
        """Record that copies stay. With a reason, the run must stop."""
        if origins and why:
            self._refusals.setdefault(label, f"it repeats {self._labels(origins)}, and {why}")
        elif origins:
            self._warnings.setdefault(label, f"it repeats {self._labels(origins)}")

    def _conclude(self, remedy: str, advice: str) -> None:
        def lines(found: Mapping[str, str]) -> str:
            listed = [f"\n  {label}: {what}" for label, what in found.items()]
            more = f"\n  and {len(listed) - _LISTED:,} more" if len(listed) > _LISTED else ""
            return "".join(listed[:_LISTED]) + more

        if self._refusals:
            raise OutputError(
                f"the leak check found real values that {option('--mask')} cannot replace, so "
                f"nothing was written:{lines(self._refusals)}\n{remedy}"
            )
        if self._warnings:
            said = f"the leak check found real values, which are written:{lines(self._warnings)}"
            self._monitor.notify(Incomplete(f"{said}\n{advice}"))
            self.outcome.left += self._warnings
            self._warnings = {}


def _rules_of(treatment: Treatment) -> list[object]:
    return [rule for _, _, rule in treatment.each_rule()]
