"""The leak check of one run, with a method for each thing that is written."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Generic, TypeVar

from dbsample.common.errors import OutputError, some_of
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Frame, Notify
from dbsample.data.spool import Spool
from dbsample.masking.applying import Applier
from dbsample.masking.leaks import schema
from dbsample.masking.leaks.finding import Finder, Wanted, replaced
from dbsample.masking.leaks.findings import LISTED, Findings
from dbsample.masking.leaks.originals import Rarity
from dbsample.masking.leaks.readings import BYTES, words_in
from dbsample.masking.leaks.rows import RowCheck
from dbsample.masking.leaks.sources import Sources
from dbsample.masking.leaks.vocabulary import Vocabulary
from dbsample.masking.masker import Masker
from dbsample.options.mask_rules import COPIES, KEEP

T = TypeVar("T", bound=Hashable)


class LeakCheck(Generic[T]):
    """The rows come first, as the originals are read from them."""

    def __init__(
        self,
        masker: Masker[T],
        applier: Applier[T],
        tick: Callable[[], None],
        notify: Notify,
        spared: Collection[str] = (),
    ) -> None:
        """`tick` is called now and then, and may end the run. `spared` logins may stay real."""
        self._masker, self._tick, self._notify = masker, tick, notify
        self._sources = Sources(masker, applier.alone, tick, spared)
        self._findings = Findings(masker.label, notify)
        self._rows = RowCheck(masker, self._sources, self._findings, tick)
        self.outcome, self.with_copies = self._findings.outcome, self._rows.with_copies

    def of_rows(
        self,
        old: Mapping[T, Frame],
        new: Mapping[T, Frame],
        spool: Spool | None = None,
        written: Collection[str] | None = None,
    ) -> dict[T, Frame]:
        """The masked rows with their copies replaced. `written` names the columns to search."""
        self.outcome.searched.append("rows")
        self._sources.take_in(old, new)
        result = self._rows.mended(old, new, spool, written) if self._sources.by_table else {**new}
        self._findings.conclude(
            f"Give each of these columns a rule, such as null, or {KEEP} to accept the copies.",
            f"To replace them, give each of these columns the rule {COPIES}.",
        )
        if self._rows.unread:
            self._notify(
                "the leak check saw only the plain text among the bytes of "
                f"{some_of(self._rows.unread, LISTED)}, and not what may be compressed, encrypted "
                "or drawn there"
            )
        return result

    def of_schema(self, statements: Mapping[str, str]) -> dict[str, str]:
        """The new text of each statement that changes. Each comes with a label."""
        self.outcome.searched.append("schema")
        findings, is_automatic = self._findings, self._masker.is_automatic
        finder, changed, mended = self._finder_of(list(statements), Rarity.RARE), {}, {}
        for sql, name in statements.items():
            self._tick()
            label = replaced(name, [copy._replace(mask="...") for copy in finder.copies(name)])
            found = schema.searched(sql, finder, self._rows.codes, self._sources.mask_of)
            # One word in a name, or a number in the code, may as well be the application's own.
            sure = (each for each in found.left if each.rarity is Rarity.SURE)
            must_stop = is_automatic and any(
                not each.text.isdigit() and each.rule != "telephone" for each in sure
            )
            left = found.left if is_automatic else found.left + found.replaced
            why = "that is part of a name, or encoded" if must_stop else ""
            findings.leave(label, [each.source for each in left], why)
            if is_automatic and found.replaced:
                changed[sql] = found.sql
                mended[label] = findings.named(each.source for each in found.replaced)
        findings.conclude(
            f"Change it in the source, leave it out, or give the masked column the rule {KEEP}.",
            "Review the schema's text before you pass it on.",
        )
        if mended:
            self.outcome.replaced += mended
            listed = some_of([f"{label} ({what})" for label, what in mended.items()], LISTED)
            self._notify(Incomplete(f"masked in the schema's text: {listed}"))
        return changed

    def of_objects(self, objects: Mapping[tuple[T, str], Callable[[], Iterable[bytes]]]) -> None:
        """Large objects come only by the rule keep, so a copy in them is a warning."""
        self.outcome.searched.append("large objects")
        vocabulary = Vocabulary()
        for data in (data for parts in objects.values() for data in parts()):
            self._tick()
            vocabulary.add(words_in([f"\\x{data.hex()}"], BYTES))
        finder = Finder(Wanted(self._sources.index(vocabulary)), least=Rarity.RARE)
        for place, parts in objects.items() if finder.wanted.index else ():
            texts = (f"\\x{data.hex()}" for data in parts())
            found = next(filter(None, (finder.in_a_value(text, BYTES) for text in texts)), ())
            label = f"the large objects of {self._masker.label(place)}"
            self._findings.leave(label, [each.source for each in found])
        self._findings.conclude("", f"To leave them out, drop the rule {KEEP}.")

    def of_a_side_file(self, name: str, text: str, remedy: str, values: Sequence[str] = ()) -> None:
        """These files hold the user's own words, so a lone word such as a login is no copy.

        `values` are those that it compares columns with. One that is an original, if only a
        common one, gets a warning.
        """
        copies = self._finder_of([text], Rarity.SURE).copies(text)
        why = "it would be of no use with a mask there" if self._masker.is_automatic else ""
        self._findings.leave(f"the {name}", [copy.original.source for copy in copies], why)
        self._findings.leave(f"the {name}", self._sources.having([v for v in values if len(v) > 2]))
        self._findings.conclude(remedy, remedy)

    def _finder_of(self, texts: Sequence[str], least: Rarity) -> Finder:
        vocabulary = Vocabulary()
        vocabulary.add(words_in(texts))
        return Finder(Wanted(self._sources.index(vocabulary)), least=least)


def rehearse(masker: Masker[T], rows: Mapping[T, Frame], monitor: Monitor) -> None:
    """Find the columns with copies in a dry run's rows, so that its recipe names them.

    Only the real run may fail, and only it knows in which rows the user's conditions hold.
    """
    known = {table: frame for table, frame in rows.items() if not masker.conditions(table)}
    applier = Applier(masker)
    with suppress(OutputError):
        check = LeakCheck(masker, applier, monitor.check, lambda _: None)
        check.of_rows(known, applier.apply(known))
