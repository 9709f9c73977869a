"""The exact places of originals in one text, and their masks as those places would spell them."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise, takewhile
from typing import NamedTuple

from dbsample.masking import formats
from dbsample.masking.leaks import encodings, ordinary, spelling
from dbsample.masking.leaks.clues import Clues
from dbsample.masking.leaks.originals import NAMES, OPENING, Index, Original, Rarity
from dbsample.masking.leaks.readings import BYTES, CUTS, bytes_of
from dbsample.masking.leaks.spelling import Word

_REMEMBERED = 2000
_LEAST_AMONG_BYTES = 9  # characters; random bytes spell shorter words by chance
_GAP = re.compile(r"[^\w\"\0;:|=<>{}\[\]]{0,3}|_{1,2}")
_KATAKANA = re.compile("[\u30a1-\u30fa\u30fc]+")
_SEPARATOR = re.compile(r"[\W_]+")
_SYNTAX = re.compile(r"['\"\\<>&`$\n]")
_NAME_BEFORE, _NAME_AFTER = (
    re.compile(r"\b([A-Z]\w+) (?:d[aeio] |del |v[ao]n )?$"),
    re.compile(r" ([A-Z]\w+)"),
)


class Copy(NamedTuple):
    start: int
    end: int
    mask: str | None  # None if nothing can be written in this place
    original: Original


class Wanted:
    """The originals that a text may hold, arranged for the search."""

    def __init__(self, index: Index) -> None:
        self.index = index
        self.lengths: dict[str, tuple[int, ...]] = {}  # in words, by the first word
        self.clues = cache(partial(Clues, index))
        self.of_numbers = {o.source for key in index if key[0] == "#" for o in index[key]}
        for parts in (key.split(" ") for key in index):
            self.lengths[parts[0]] = tuple({*self.lengths.get(parts[0], ()), len(parts)})

    @cached_property
    def shared_masks(self) -> set[str]:
        """The masks that stand for more than one original."""
        masks = ({spelling.folded(each.mask) for each in some} for some in self.index.values())
        counts = Counter(mask for some in masks for mask in some)
        return {mask for mask, count in counts.items() if count > 1}


@dataclass(frozen=True)
class Finder:
    wanted: Wanted
    mirrored: Collection[Hashable] = ()  # the sources whose ordinary words count too
    least: Rarity = Rarity.COMMON
    fewest_digits: int = 9  # of a number with no punctuation, below which it may be chance
    suffix: Callable[[str], str] | None = None  # for a mask that another original has too
    is_tight: bool = False  # no mask may be longer than its copy

    @property
    def clues(self) -> Clues:
        return self.wanted.clues(frozenset(self.mirrored), self.least)

    @cached_property
    def in_a_leaf(self) -> Callable[[str], list[Copy]]:
        """As `copies`. It remembers the last short texts, as documents repeat their keys."""
        remembered = lru_cache(_REMEMBERED)(self.copies)
        return lambda text: remembered(text) if len(text) < 500 else self.copies(text)

    def copies(self, text: str, *, is_glued: bool = False, depth: int = 0) -> list[Copy]:
        """In order, and without overlaps."""
        found = [*self._of_words(text, is_glued), *self._of_numbers(text)]
        found += self._of_those_named(text, found)
        if depth < encodings.DEPTH:
            found += self._escaped(text, is_glued, depth + 1)
            found += self._encoded(text, depth + 1)
        apart: list[Copy] = []
        # What cannot be written comes last, as another reading of the same place may mend it.
        for copy in sorted(found, key=lambda copy: (copy.start, -copy.end)):
            if copy.mask is not None and not (apart and copy.start < apart[-1].end):
                apart.append(copy)
        return apart or [copy for copy in found if copy.mask is None][:1]

    def _of_those_named(self, text: str, found: Sequence[Copy]) -> list[Copy]:
        """A common name alone counts in a text that also has its bearer's full name."""
        full = {c.original.text for c in found if c.original.rule in ("person", "login", "mailbox")}
        if not full:
            return []
        words = {word for name in full for word in spelling.words(name.partition("@")[0])}
        names = {
            word: original
            for word in words
            for original in self.wanted.index.get(word, ())
            if original.rule in NAMES and len(word) > 2 and word not in ordinary.ROLES
        }
        return [
            Copy(start, end, self._spelt(text, start, end, names[word]), names[word])
            for word, start, end in (spelling.placed_words(text) if names else ())
            if word in names and (text[start].isupper() or not ordinary.is_word(word))
        ]

    def _escaped(self, text: str, is_glued: bool, depth: int) -> Iterator[Copy]:
        if not encodings.has_escapes(text):
            return
        copies = self.copies(encodings.unescaped(text), is_glued=is_glued, depth=depth)
        places = encodings.places_before_unescaping(text) if copies else []
        for copy in copies:
            start, end = places[copy.start], places[copy.end]
            mask = copy.mask and encodings.escaped_like(text[start:end], copy.mask)
            yield Copy(start, end, mask, copy.original)

    def _encoded(self, text: str, depth: int) -> Iterator[Copy]:
        for layer in encodings.layers(text):
            for copy in self.copies(layer.text, is_glued=True, depth=depth)[:1]:
                mask = None
                if layer.write and copy.mask is not None:
                    mask = layer.write(self._within_its_format(layer.text, depth))
                if layer.write or copy.end - copy.start >= _LEAST_AMONG_BYTES:
                    yield Copy(layer.start, layer.end, mask, copy.original)

    def _within_its_format(self, text: str, depth: int) -> str:
        def change(leaf: formats.Leaf) -> str:
            copies = [] if leaf.sealed else self.copies(leaf.text, is_glued=True, depth=depth)
            return replaced(leaf.text, copies)

        return formats.rewritten(text, change, change)

    def in_a_value(self, text: str, hint: formats.Hint | None) -> set[Original]:
        """The originals in a value as it stands, and as its formats read."""
        texts, found = {text}, set[Original]()
        if hint == BYTES:
            data = bytes_of(text) or b""
            texts = {data.hex()} if len(data) in encodings.DIGEST_SIZES else set()
            found.update(
                copy.original
                for part in encodings.texts_in(data, is_whole_value=True)
                for copy in self.copies(part, is_glued=not part.isprintable())
                if copy.end - copy.start >= _LEAST_AMONG_BYTES or part.isprintable()
            )
        if formats.formatted([text], hint):
            texts.update(leaf.text for leaf in formats.leaves(text, hint))
        return found.union(copy.original for each in texts for copy in self.in_a_leaf(each))

    def _of_words(self, text: str, is_glued: bool) -> Iterator[Copy]:
        lengths, index = self.wanted.lengths, self.wanted.index
        plain, cuts = spelling.words(text), CUTS if is_glued else CUTS[:1]
        words: list[Word] = []
        for at, word in enumerate(plain):
            for left, right in cuts if is_glued or word in lengths else ():
                first = word[left:]
                for length in {*lengths.get(first, ()), 1} if right else lengths.get(first, ()):
                    key = " ".join([first, *plain[at + 1 : at + length]])
                    if at + length > len(plain) or not (some := index.get(key[: len(key) - right])):
                        continue
                    words = words or spelling.placed_words(text)
                    start, end = words[at].start + left, words[at + length - 1].end - right
                    if not (left or right) or end - start >= _LEAST_AMONG_BYTES:
                        yield from self._best(text, start, end, some, words, at)

    def _best(
        self, text: str, start: int, end: int, some: Sequence[Original], words: list[Word], at: int
    ) -> Iterator[Copy]:
        found = text[start:end]
        # A login that is also its owner's name must get the login's mask, as programs look it up.
        for original in sorted(some, key=lambda o: (o.text != found, o.rule != "login", -o.rarity)):
            if (span := _extent(text, start, end, original, words, at)) and self._counts(
                text, *span, original
            ):
                yield Copy(*span, self._spelt(text, *span, original), original)
                return

    def _counts(self, text: str, start: int, end: int, original: Original) -> bool:
        found, own = text[start:end], original.text
        if original.rule == "stem":
            return original.rarity >= Rarity.RARE and text[start - 1 : end + 2] == f"'{own}':"
        if _KATAKANA.fullmatch(text[max(start - 1, 0) : end + 1]) and found != text:
            return False  # It is part of a longer word.
        if original.rarity >= max(self.least, Rarity.RARE):
            return True
        if original.source in self.mirrored:
            return found == own or found.istitle() or " " not in text.strip()
        if original.rarity < self.least:
            return False
        if spelling.is_unspaced(found):
            return not any(
                map(spelling.is_unspaced, (text[start - 1 : start], text[end : end + 1]))
            )
        if original.rule == "person":  # both of its words are ordinary, as in Mark Brown
            return found.istitle() or found == own or (" " not in found and "/" in text)
        beside = _NAME_AFTER.match(text, end), _NAME_BEFORE.search(text, max(start - 30, 0), start)
        if any(_is_a_name(spelling.folded(word[1])) for word in beside if word):
            return False
        if original.rule == "login":
            return found == own
        is_in_a_path = "/" in text and " " not in text
        is_spelt_as_one = (
            found.istitle() or text.islower() or found == text
        )  # A search index has one case.
        return is_in_a_path or (
            is_spelt_as_one and not ordinary.is_in_the_dictionary(spelling.folded(found))
        )

    def _of_numbers(self, text: str) -> Iterator[Copy]:
        for key, start, end in spelling.placed_numbers(text):
            for original in self.wanted.index.get(key, ()):
                if self._is_the_number(text, start, end, original):
                    yield Copy(start, end, _number_like(text[start:end], original), original)
                    break

    def _is_the_number(self, text: str, start: int, end: int, original: Original) -> bool:
        found, before = text[start:end], text[max(start - 2, 0) : start]
        ours, theirs = (spelling.digits_of(each).lstrip("0") for each in (original.text, found))
        short, long = sorted([ours, theirs], key=len)
        if ours != theirs and not (
            original.rule == "telephone" and long.endswith(short) and len(long) - len(short) <= 3
        ):
            return False
        if re.search(r"[a-fA-F]$|\d\.$", before) or re.match(r"[a-fA-F]", text[end : end + 1]):
            return False  # it is part of a hash, or of a fraction
        if found.isdigit():
            is_dialled = found[0] == "0" or before.endswith("+")
            least = 0 if original.source in self.mirrored else self.fewest_digits
            return len(short) >= (min(least, 9) if is_dialled else least)
        is_fraction = bool(re.fullmatch(r"\d+\.\d+", found))
        return found in original.text or (len(short) >= 9 and not is_fraction)

    def _spelt(self, text: str, start: int, end: int, original: Original) -> str:
        found, mask = text[start:end], original.mask
        is_cut = self.is_tight and len(mask) > len(found)
        is_shared = is_cut or spelling.folded(mask) in self.wanted.shared_masks
        suffix = self.suffix(spelling.folded(original.text)) if self.suffix and is_shared else ""
        if found != original.text:
            mask = _spelt_like(found, original._replace(mask=mask))
        if found != text.strip():  # the text around it may have a syntax that is not known
            mask = _SYNTAX.sub(lambda sign: sign[0] if sign[0] in found else "", mask)
            mask = mask if " " in text or spelling.is_unspaced(found) else mask.replace(" ", "-")
        name, at, domain = mask.partition("@")
        if self.is_tight and len(mask + suffix) > len(found):
            domain = "x.test" if at else ""
            name = name[: max(len(found) - len(suffix + at + domain), 1)].rstrip(" .-_")
        return name + suffix + at + domain


def _is_a_name(word: str) -> bool:
    is_a_word = ordinary.is_word(word) or ordinary.is_in_the_dictionary(word)
    return not is_a_word or ordinary.is_given_name(word, "en")


def replaced(text: str, copies: Sequence[Copy]) -> str:
    pieces, at = list[str](), 0
    for copy in copies:
        if copy.mask is not None:
            pieces += text[at : copy.start], copy.mask
            at = copy.end
    return "".join(pieces) + text[at:]


def _extent(
    text: str, start: int, end: int, original: Original, words: list[Word], at: int
) -> tuple[int, int] | None:
    """Where the copy lies whose first words are at this place, if it is one."""
    own = original.text
    lead = _SEPARATOR.match(own)
    if (first := start - (lead.end() if lead else 0)) >= 0 and text.startswith(own, first):
        is_longer = original.rule in ("mailbox", "ip") and re.search(
            r"\w\.$", text[max(first - 2, 0) : first]
        )
        return None if is_longer else (first, first + len(own))
    ours = spelling.words(own)
    if len(ours) > OPENING:  # A long text may have been cut, or written anew in other lines.
        run = zip(ours, words[at : at + len(ours)], strict=False)
        same = len(list(takewhile(lambda pair: pair[0] == pair[1].text, run)))
        return (start, words[at + same - 1].end) if original.rule == "text" and same else None
    found = text[start:end]
    if spelling.folded(found) == spelling.folded(own):
        return start, end
    if original.rule == "ip" or (original.rule == "login" and len(ours) > 1 and ours[-1].isdigit()):
        return None
    if original.rule == "mailbox" and set(_SEPARATOR.findall(found)) <= {".", "/"}:
        return None  # a host or a path
    gaps = (text[a.end : b.start] for a, b in pairwise(words[at : at + len(ours)]))
    return (start, end) if original.rule == "text" or all(map(_GAP.fullmatch, gaps)) else None


def _spelt_like(found: str, original: Original) -> str:
    """The mask, changed as the original was changed to give what was found."""
    own, mask = original.text, original.mask
    ours, theirs = _SEPARATOR.findall(own), _SEPARATOR.findall(found)
    if original.rule == "login" and ours and theirs:
        mask = mask.replace(ours[0], theirs[0])
        if _SEPARATOR.sub("", found) == _SEPARATOR.sub("", own):
            return mask
    elif ours != theirs and theirs and "@" not in found and original.rule != "text":
        between = theirs[-1] if original.rule in NAMES else theirs[0]
        mask = between.join(filter(None, _SEPARATOR.split(mask.replace("'", ""))))
    if found.isascii() and not own.isascii() and spelling.folded(mask).isascii():
        mask = spelling.folded(mask).title()
    if found.islower() or found.isupper():
        return mask.lower() if found.islower() else mask.upper()
    return mask[:1].upper() + mask[1:] if found[0].isupper() else mask


def _number_like(found: str, original: Original) -> str:
    """The last digits of the mask, in the punctuation that was found and after its prefix."""
    if found == original.text and (original.mask.isdigit() or not found.isdigit()):
        return _SYNTAX.sub("", original.mask)
    ours, theirs = (spelling.digits_of(each) for each in (original.text, found))
    count = min(len(ours.lstrip("0")), len(theirs.lstrip("0")))
    new = spelling.digits_of(original.mask) or "".join(str(ord(sign)) for sign in original.mask)
    digits = iter(theirs[:-count] + (new * count)[-count:])
    return re.sub("[0-9]", lambda _: next(digits), found)
