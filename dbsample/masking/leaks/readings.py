"""Many values at a time: the ways in which they can be read, and the words of each way.

The work is done on the values joined, by methods of `bytes` and `set`. A pattern would be tried at
every character, so one is run only on the few values or words that could match it.
"""

import string
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, filterfalse

from dbsample.masking import formats
from dbsample.masking.leaks import encodings, spelling

BYTES = formats.Hint("bytes")
_GLUED = 3  # characters of a length or a tag that may touch a word among other bytes

_LEAST_PACKED = 34  # characters of base64 that can hold a compressed original
_LONGEST_HASH = 40  # in hex; no compressed original is as short
_OPENING = 40  # bytes by which a passage is known
CUTS = [(left, right) for left in range(_GLUED + 1) for right in range(_GLUED + 1)]
_HIGH = bytes(range(128, 256))


def _table(*changes: tuple[str | bytes, str | bytes]) -> bytes:
    """A table for `bytes.translate` that makes a space of each byte that is not named."""
    table = bytearray(b" " * 256)
    for old, new in (map(spelling.encoded, change) for change in changes):
        for index, byte in enumerate(old):
            table[byte] = new[index % len(new)]
    return bytes(table)


_SMALL, _DIGITS = string.ascii_lowercase, string.digits
_CHUNK = string.ascii_letters + _DIGITS + "+/_-"
_CHUNKS = _table((_CHUNK, _CHUNK), (_HIGH, _HIGH))
_ASCII_CHUNKS = _table((_CHUNK, _CHUNK), ("\0", "\0"))
_HEX = _table((string.hexdigits, string.hexdigits), ("\0", "\0"))
_WORDS = _table((string.ascii_letters, _SMALL), (_DIGITS, _DIGITS), (_HIGH, _HIGH), ("\0", "\0"))
_SHAPES = _table((_SMALL, "a"), (_DIGITS, "0"), (_HIGH, "^"), ("\0", "\0"))
_PASSAGES = _table(
    (string.ascii_letters, _SMALL), (_DIGITS, _DIGITS), (_HIGH, _HIGH), ('\0\1\t\n":<>|=([', "\0")
).replace(b" ", b"_")
_NO_DIGITS = bytes(byte for byte in range(1, 256) if chr(byte) not in _DIGITS)


class Reading:
    """Some texts as they stand."""

    def __init__(self, texts: Sequence[str], *, is_glued: bool = False) -> None:
        self.texts, self.is_glued = texts, is_glued
        self.whole = "\0".join(texts)
        if self.whole.count("\0") >= len(texts):
            self.whole = "\0".join([text.replace("\0", "\1") for text in texts])
        self._data = spelling.encoded(self.whole)

    @cached_property
    def chunks(self) -> set[bytes]:
        """The distinct series of letters, digits and `+/_-`."""
        return set(self._data.translate(_CHUNKS).split())

    def words(self) -> set[str]:
        """All words, and all keys of numbers and of passages, that a `Finder` could see here."""
        plain = b" ".join(self.chunks).translate(_WORDS)
        shape, text = plain.translate(_SHAPES), plain.decode("utf-8", "surrogatepass")
        is_simple = b"aaaa0" not in shape and b"^" not in shape
        found = set(text.split())
        if not is_simple:
            odd = {word for word in found if not (word.isascii() and word.isalpha())}
            found = (found - odd).union(spelling.words(" ".join(odd)))
        if self.is_glued:
            found |= {word[left : len(word) - right] for word in found for left, right in CUTS}
        return (
            found
            | passage_keys(self._data)
            | spelling.number_keys("\0".join(self.with_long_numbers()))
        )

    def with_long_numbers(self) -> list[str]:
        digits = self._data.translate(None, _NO_DIGITS)
        if len(digits) < len(self.texts) + spelling.FEWEST_DIGITS - 1:
            return []
        counts = map(len, digits.split(b"\0"))
        return list(compress(self.texts, map(spelling.FEWEST_DIGITS.__le__, counts)))

    def words_of_each(self) -> Iterator[list[str]]:
        plain = self._data.translate(_WORDS)
        shape, lines = plain.translate(_SHAPES), plain.decode("utf-8", "surrogatepass").split("\0")
        if b"aaaa0" not in shape and b"^" not in shape:
            return map(str.split, lines)
        return (
            spelling.words(line) if b"aaaa0" in own or b"^" in own else line.split()
            for line, own in zip(lines, shape.split(b"\0"), strict=True)
        )

    def with_escapes(self) -> list[str]:
        signs = [sign for sign in encodings.ESCAPE_SIGNS if sign in self.whole]
        signed = {text for sign in signs for text in self.texts if sign in text}
        return list(filter(encodings.has_escapes, signed))

    @cached_property
    def _odd_chunks(self) -> bytes:
        """Those that are no plain words, joined."""
        plain = set(filter(bytes.isalpha, self.chunks))
        mixed = filterfalse(bytes.istitle, filterfalse(bytes.islower, plain))
        return b" ".join(chain(self.chunks - plain, mixed))

    @cached_property
    def in_base64(self) -> list[str]:
        """The series that may be base64."""
        chunks = filterfalse(
            str.islower, self._odd_chunks.translate(_ASCII_CHUNKS).decode().split()
        )
        long = [chunk for chunk in chunks if len(chunk) >= encodings.SHORTEST_BASE64]
        runs = list(filter(encodings.MIXED_CASE.search, long))
        if "\n" in self.whole and max(map(len, runs), default=0) >= encodings.SHORTEST_LINE:
            runs += encodings.runs_in_lines(self.whole)
        return runs

    @cached_property
    def in_hex(self) -> list[str]:
        runs = self._odd_chunks.translate(_HEX).decode().split()
        return [run for run in runs if len(run) >= encodings.SHORTEST_HEX]

    def with_runs(self) -> set[str]:
        found: set[str] = set()
        for some, table in ((self.in_base64, _ASCII_CHUNKS), (self.in_hex, _HEX)):
            if runs := set(" ".join(some).encode().translate(table).split()):
                lines = self._data.translate(table).split(b"\0")
                found.update(compress(self.texts, [not runs.isdisjoint(n.split()) for n in lines]))
        return found


def passage_keys(data: bytes) -> set[str]:
    """The openings of the values, lines and quotations, each as one word after a tilde.

    Prose is found by these, as its words are those of any other prose.
    """
    passages = data.translate(_PASSAGES).split(b"\0")
    openings = [each.lstrip(b"_")[:_OPENING] for each in passages if len(each) >= _OPENING]
    return set(b" ~".join([b"", *openings]).decode("latin-1").split(" ")[1:])


def bytes_of(text: str) -> bytes | None:
    try:
        return bytes.fromhex(text[2:]) if text.startswith("\\x") else None
    except ValueError:
        return None


def readings(texts: Sequence[str], hint: formats.Hint | None = None) -> Iterator[Reading]:
    """Unless they are bytes, the first is that of the texts themselves."""
    packed: list[str] = []
    if hint == BYTES:
        plain, mixed, packed = _of_bytes(texts)
        yield from _with_decodings(Reading(mixed, is_glued=True), 0)
        own = Reading(plain)
    else:
        own = Reading(texts)
    yield from _with_decodings(own, 0)
    if (
        max(map(len, own.in_base64), default=0) >= _LEAST_PACKED
        or max(map(len, own.in_hex), default=0) > _LONGEST_HASH
    ):
        packed = formats.encoded(texts, hint)
    if packed:
        leaves = {leaf.text for text in packed for leaf in formats.leaves(text, hint)}
        yield from _with_decodings(Reading(list(leaves)), 1)


def _of_bytes(texts: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The values that are text; the text within the others; and those others as they came."""
    plain, mixed, others = [], [], []
    for text in texts:
        data = bytes_of(text) or b""
        try:
            plain.append(decoded := data.decode())
        except UnicodeDecodeError:
            decoded = "\0"
        if "\0" in decoded or not "".join(decoded[:40].split()).isprintable():
            mixed += encodings.texts_in(data, is_whole_value=True)
            others.append(text)
        if len(data) in encodings.DIGEST_SIZES:
            plain.append(data.hex())
    return plain, mixed, others


def _with_decodings(reading: Reading, depth: int) -> Iterator[Reading]:
    yield reading
    if depth < encodings.DEPTH and reading.texts:
        if plainer := list(map(encodings.unescaped, reading.with_escapes())):
            yield from _with_decodings(Reading(plainer, is_glued=reading.is_glued), depth + 1)
        if decoded := encodings.decoded_texts(reading.in_base64, reading.in_hex):
            yield from _with_decodings(Reading(decoded, is_glued=True), depth + 1)


def words_in(texts: Sequence[str], hint: formats.Hint | None = None) -> set[str]:
    return set[str]().union(*(reading.words() for reading in readings(texts, hint)))
