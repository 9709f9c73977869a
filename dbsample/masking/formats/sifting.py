"""Ruling out the values that hold no format, many at a time.

A pattern is tried at every character, but a fixed text is found a hundred times as fast. So the
values are joined, and only those with a sign of some format get a closer look.
"""

import string
from collections.abc import Callable, Sequence
from itertools import compress

from dbsample.masking.formats import choosing, markup, runs, urls
from dbsample.masking.formats.parts import Hint, as_bytes


def _classes(*groups: str) -> bytes:
    """A table that turns each byte of a group into its first, keeps zero, and blanks the others."""
    table = bytearray(b"\0" + b" " * 255)
    for group in groups:
        for byte in group.encode():
            table[byte] = ord(group[0])
    return bytes(table)


_SMALL, _CAPITALS = string.ascii_lowercase + string.digits + "+/_-", string.ascii_uppercase
_BASE64, _HEX = _classes(_SMALL + _CAPITALS), _classes("a" + string.hexdigits)
_CASES = _classes(_SMALL, _CAPITALS)
# What a format has that can spell a leaf otherwise than it reads, and what any other has.
_OF_ESCAPES = ("\\", "&", "%", "+", '""', "''", "\n", "<!--")
_OF_FORMATS = ("{", "[", '"', "<", "=", "&", "%", "i:", "d:", "b:", "\n", "--- ", "\ufeff")


def formatted(texts: Sequence[str], hint: Hint | None = None) -> list[str]:
    """Those that may have other leaves than themselves."""
    return list(texts) if hint else _sifted(texts, _OF_FORMATS, choosing.may_have_parts)


def may_have_formats(joined: str) -> bool:
    """A test for many values at once, with tabs between them."""
    has_digits = any(digit in joined for digit in string.digits)
    # PHP's signs end in a colon, and a number follows.
    signs = (sign for sign in _OF_FORMATS if has_digits or sign[-1] != ":")
    if any(sign[0] in joined and sign in joined for sign in signs):
        return True
    data = as_bytes(joined)
    if not has_digits and b"aA" not in (cases := data.translate(_CASES)):
        return b"A" * runs.SHORTEST in cases
    return b"a" * runs.SHORTEST in data.translate(_BASE64)


def encoded(texts: Sequence[str], hint: Hint | None = None) -> list[str]:
    """Those that may have a leaf which is not in their text, letter for letter."""
    if hint == Hint("bytes"):
        return list(texts)

    def has_escapes(text: str) -> bool:
        if ("%" in text and urls.PERCENT.search(text)) or ("+" in text and "=" in text):
            return True
        if "<!--" in text or ("&" in text and markup.ENTITY.search(text)):
            return True
        if "\\" in text or '""' in text or "''" in text:
            return bool(hint) or choosing.may_have_parts(text)
        return "\n" in text and choosing.may_have_yaml(text)

    return _sifted(texts, _OF_ESCAPES, has_escapes)


def _sifted(texts: Sequence[str], signs: Sequence[str], test: Callable[[str], object]) -> list[str]:
    joined = "\0".join(texts)
    signed: set[str] = set()
    for sign in signs:
        if sign[0] in joined and sign in joined:
            signed.update([text for text in texts if sign in text])
    found = set(filter(test, signed))
    found.update(filter(runs.parts, _with_long_words(texts, as_bytes(joined)) - found))
    return [text for text in texts if text in found] if found else []


def _with_long_words(texts: Sequence[str], joined: bytes) -> set[str]:
    """Those with enough characters in a row of hex, or of base64 with a capital among them."""

    def having(table: bytes, *signs: bytes) -> set[str]:
        classes = joined.translate(table)
        if not any(sign in classes for sign in signs):
            return set()
        if len(each := classes.split(b"\0")) != len(texts):  # Some value has a zero of its own.
            each = [as_bytes(text).translate(table) for text in texts]
        found: set[str] = set()
        for sign in signs:
            found.update(compress(texts, [value.find(sign) >= 0 for value in each]))
        return found

    long = having(_BASE64, b"a" * runs.SHORTEST)
    return long and having(_HEX, b"a" * runs.SHORTEST_HEX) | long & having(_CASES, b"aA", b"AA")
