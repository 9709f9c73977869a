"""A column that is written with real values in it: searching it, and replacing its copies."""

import marshal
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from dbsample.data.frame import Column, cut_of, pieces_of
from dbsample.data.pieces import Pieces
from dbsample.data.spool import Spool, Stored
from dbsample.data.types import NUMBERS, Kind
from dbsample.masking import formats
from dbsample.masking.columns import innermost
from dbsample.masking.errors import Unwritable
from dbsample.masking.leaks import cells, encodings, ordinary, spelling
from dbsample.masking.leaks.clues import Seen
from dbsample.masking.leaks.finding import Finder, replaced
from dbsample.masking.leaks.originals import NAMES, Index, Original
from dbsample.masking.leaks.readings import BYTES, bytes_of, readings
from dbsample.masking.leaks.sources import Source, hint_of
from dbsample.masking.shapes import Shape
from dbsample.masking.slots import fits, text_in

_ENCODED = "the copy is in a tag or an encoding that cannot be written back"
_ZEROS = str.maketrans("123456789", "0" * 9)
_ENOUGH = 20  # values with copies, to tell whose they are
_LONGEST_HASH = 130  # characters of its text


class Target:
    def __init__(self, shape: Shape, old: Column, new: Column, engine: str) -> None:
        self.is_partly_masked = new is not old
        self.new = cells.readable(new, engine)
        self.old = cells.readable(old, engine) if self.is_partly_masked else self.new
        self._hint, self._type = hint_of(self.new, shape), innermost(self.new.type)
        self.given, self.is_changed = new, False
        # An id changes only with the column that it refers to.
        is_an_id = new.name in shape.counters or new.name in shape.references
        self._is_searched = not (is_an_id and self._type.kind in (*NUMBERS, Kind.UUID))
        self.count = 0  # of the values that were searched
        self._stored: list[tuple[Stored, bool]] = []  # each piece's words, and if any were decoded
        self.found: dict[Hashable, None] = {}  # the sources of its copies
        self.left: dict[Hashable, str] = {}  # why copies stay, by their source

    def pieces_of_words(self, spool: Spool) -> Iterator[set[str]]:
        for number, place in self._places() if self._is_searched else ():
            texts = (
                [] if self._has_only_short_numbers(number) else self._texts(self.new.take(place))
            )
            self.count += len(texts)
            own, *decoded = self._words(texts)
            yield (words := own.union(*decoded))
            self._stored.append((spool.put(spelling.encoded(" ".join(words))), any(decoded)))

    def _places(self) -> Iterator[tuple[int, slice]]:
        return enumerate(cut_of([self.new]).slices())

    def _has_only_short_numbers(self, number: int) -> bool:
        """Told without making the cells of the piece, where it is stored as one text."""
        texts = self.new.texts
        if self.new.type.kind not in NUMBERS or not isinstance(texts, Pieces):
            return False
        whole = texts.joined(number) if texts.count_of_pieces else None
        return whole is not None and "0" * spelling.FEWEST_DIGITS not in whole.translate(_ZEROS)

    def _suspects_by_piece(self, finder: Finder) -> Iterator[list[tuple[str, str]]]:
        """The values that may hold a copy, each with what it was before the masks."""
        for number, place in self._places():
            if self._is_searched:
                stored, is_decoded = self._stored[number]
                words = bytes(stored).decode("utf-8", "surrogatepass").split(" ")
                seen = Seen(finder.clues.words.intersection(words), is_decoded)
            else:
                seen = Seen(finder.clues.words, is_decoded=False)
            new = self.new.take(place) if seen.clues else None
            suspects = self._suspects(self._texts(new), finder, seen) if new else ()
            real = {}
            if new and suspects and self.is_partly_masked:
                rows = zip(*map(cells.items_by_row, (new, self.old.take(place))), strict=True)
                real = {mask: text for row in rows for mask, text in zip(*row, strict=False)}
            yield [(text, real.get(text, text)) for text in suspects]

    def _texts(self, piece: Column) -> list[str]:
        texts = cells.distinct_items(piece)
        if self._type.kind in NUMBERS:
            long = set(cells.long_numbers(texts))
            return [text for text in texts if text.removesuffix(".0") in long] if long else []
        return texts

    def _words(self, texts: Sequence[str]) -> list[set[str]]:
        """Those of each reading."""
        if self._type.kind in NUMBERS:
            return [{spelling.number_key(text.removesuffix(".0")) for text in texts}]
        if self._type.kind is Kind.UUID:
            return [set(spelling.words(" ".join(texts).replace("-", "")))]
        each = chain(readings(texts, self._hint), readings(self._bytes_among(texts), BYTES))
        return [reading.words() for reading in each]

    def _bytes_among(self, texts: Sequence[str]) -> list[str]:
        return [t for t in texts if t.startswith("\\x")] if self._type.kind is Kind.MIXED else []

    def _suspects(self, texts: list[str], finder: Finder, seen: Seen) -> Collection[str]:
        if self._type.kind in (*NUMBERS, Kind.UUID):
            return [text for text in texts if not seen.clues.isdisjoint(self._words([text])[0])]
        found = finder.clues.suspects(texts, self._hint, seen)
        return sorted(found | finder.clues.suspects(self._bytes_among(texts), BYTES, seen))

    def has_unreadable_values(self) -> bool:
        """Whether some real values are bytes that are no text and of no known format."""
        for new, old in pieces_of([self.new, self.old]) if self._hint == BYTES else ():
            for text in set(cells.distinct_items(new)).intersection(cells.distinct_items(old)):
                if len(text) > _LONGEST_HASH and text_in(text) is None:
                    leaves = formats.leaves(text, BYTES)
                    if not leaves or any(leaf.sealed or leaf.is_unread for leaf in leaves):
                        return True
        return False

    def mirrored(self, index: Index, own_table: Sequence[Source]) -> set[Hashable]:
        """The masked columns that this one repeats, in half of its values or of its rows.

        Categories such as colours or roles can be names too, so a third must be no words.
        """
        hits: dict[Hashable, list[str]] = {}
        first_rows = cells.first_texts(self.new)
        texts = list(dict.fromkeys(filter(None, first_rows)))
        for text in (text for text in texts if len(text) < 100):
            keys = " ".join(spelling.words(text)), spelling.number_key(spelling.digits_of(text))
            for source in {each.source for key in keys for each in index.get(key, ())}:
                hits.setdefault(source, []).append(keys[0])
        found = {source for source, keys in hits.items() if _is_evidence(keys, len(texts))}
        for source in (each for each in own_table if each.kind in (*NAMES, "login")):
            names = cells.first_texts(source.old)
            rows = [(a, b) for a, b in zip(names, first_rows, strict=False) if a and b]
            keys_of = ((spelling.words(name), spelling.words(text[:500])) for name, text in rows)
            same = [" ".join(ours) for ours, theirs in keys_of if ours and {*ours} <= {*theirs}]
            if _is_evidence([key for key in same if key in index], len(rows)):
                found.add(source.place)
        return found

    def search(self, finder: Finder, check: Callable[[], None]) -> None:
        """Find out whether it holds copies, and from some of them whose they are."""
        hits = 0
        for suspects in self._suspects_by_piece(finder) if self._is_searched else ():
            for text, real in suspects:
                check()
                copied = self._copied(text, real, finder)
                self.found |= dict.fromkeys(each.source for each in copied)
                if (hits := hits + bool(copied)) == _ENOUGH:
                    return
            if hits:
                return

    def _copied(self, text: str, real: str, finder: Finder) -> set[Original]:
        """A mask that happens to equal another original is no copy of it."""
        found = self._originals(text, finder)
        if found and real != text:
            texts = {each.text for each in self._originals(real, finder)}
            found = {each for each in found if each.text in texts}
        return found

    def _originals(self, text: str, finder: Finder) -> set[Original]:
        return finder.in_a_value(self._bare(text), self._hint_for(text))

    def _hint_for(self, text: str) -> formats.Hint | None:
        is_bytes = self._type.kind is Kind.MIXED and bytes_of(text) is not None
        return BYTES if is_bytes else self._hint

    def _bare(self, text: str) -> str:
        if self._type.kind is Kind.UUID:
            return text.replace("-", "")
        return text.removesuffix(".0") if self._type.kind in NUMBERS else text

    def mended(
        self,
        finder: Finder,
        size: int | None,
        is_kept: Callable[[str, formats.Leaf], bool],
        spool: Spool,
        check: Callable[[], None],
    ) -> Column:
        """The column with each copy replaced. Those that cannot be are noted in `left`."""
        by_piece: list[Stored | None] = []
        for suspects in self._suspects_by_piece(finder):
            masks = {}
            for text, real in suspects:
                check()
                if (new := self._mend(text, real, finder, size, is_kept)) != text:
                    masks[text] = new
            by_piece.append(spool.put(marshal.dumps(masks)) if masks else None)
        self.is_changed = any(by_piece)
        return cells.with_masks(self.new, by_piece)

    def _mend(
        self,
        text: str,
        real: str,
        finder: Finder,
        size: int | None,
        is_kept: Callable[[str, formats.Leaf], bool],
    ) -> str:
        masks: set[str] = set()
        found: dict[Hashable, None] = {}
        left: dict[Original, str] = {}
        before = cache(lambda: {each.text for each in self._originals(real, finder)})

        def is_real(original: Original) -> bool:
            return real == text or original.text in real or original.text in before()

        def change(leaf: formats.Leaf) -> str:
            if not (copies := [c for c in finder.in_a_leaf(leaf.text) if is_real(c.original)]):
                return leaf.text
            found.update(dict.fromkeys(copy.original.source for copy in copies))
            if (stays := is_kept(text, leaf)) or leaf.sealed:
                why = "" if stays else f"it lies in {leaf.sealed}"
                left.update(dict.fromkeys((copy.original for copy in copies), why))
                return leaf.text
            masks.update(spelling.folded(copy.original.mask) for copy in copies)
            left.update({copy.original: _ENCODED for copy in copies if copy.mask is None})
            return replaced(leaf.text, copies)

        try:
            new, why = self._rewritten(text, change), _ENCODED
        except Unwritable:
            new, why = text, _ENCODED
        if new != text and not self._fits(new, size):
            if not finder.is_tight:
                return self._mend(text, real, replace(finder, is_tight=True), size, is_kept)
            new, why = text, "its mask does not fit"
        # The result is searched again, so that nothing rests on the rewriting.
        named = {each.text for each in left}
        for original in self._originals(new, finder):
            is_a_mask = new != text and spelling.folded(original.text) in "\n".join(masks)
            if original.text not in named and not is_a_mask and is_real(original):
                left[original] = why
        self.found |= found | dict.fromkeys(each.source for each in left)
        for original, reason in left.items():
            self.left[original.source] = reason or self.left.get(original.source, "")
        return new

    def _rewritten(self, text: str, change: Callable[[formats.Leaf], str]) -> str:
        hint, bare = self._hint_for(text), self._bare(text)
        if self._type.kind is Kind.UUID:
            new = change(formats.Leaf(bare))
            return "-".join([new[:8], new[8:12], new[12:16], new[16:20], new[20:]])
        if self._type.kind in NUMBERS:
            return change(formats.Leaf(bare)).lstrip("0") + text[len(bare) :]
        if hint == BYTES and len(text) // 2 - 1 in encodings.DIGEST_SIZES:
            new = change(formats.Leaf(text[2:]))
            if len(new) == len(text) - 2 and new != text[2:]:
                return f"\\x{new}"
        return formats.rewritten(text, change, change, hint)

    def _fits(self, text: str, size: int | None) -> bool:
        if self._type.kind is Kind.TEXT:
            return len(text) <= (size or self._type.size or len(text))
        return self._type.kind in (Kind.MIXED, Kind.JSON) or fits(text, self._type)


def _is_evidence(keys: Sequence[str], out_of: int) -> bool:
    if not keys or 2 * len(keys) < out_of:
        return False
    return 3 * sum(not all(map(ordinary.is_word, key.split())) for key in keys) >= len(keys)
