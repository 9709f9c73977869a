"""Names in each script, and their spelling in ASCII."""

import re
from functools import cache
from hashlib import shake_256
from typing import NamedTuple
from unicodedata import ucd_3_2_0 as unicode  # the one version of its tables that never changes

from dbsample.common.extras import require
from dbsample.masking.words import names_of

LATIN, CHINESE, JAPANESE = 0, 1, 2

_LOCALES = ("en", "zh", "ja", "ko", "ru", "uk", "el", "ar-eg", "fa")
# The first that is found counts.
_SIGNS = {
    "ja": "[\u3040-\u30ff]|(?:[\u3400-\u9fff] ?){4}",
    "zh": "[\u3400-\u9fff]",
    "ko": "[\uac00-\ud7a3]",
    "uk": "[\u0404\u0406\u0407\u0454\u0456\u0457\u0490\u0491]",
    "ru": "[\u0400-\u052f]",
    "el": "[\u0370-\u03ff\u1f00-\u1fff]",
    "fa": "[\u067e\u0686\u0698\u06a9\u06af\u06cc]",
    "ar-eg": "[\u0600-\u06ff]",
}
_PATTERNS = [(_LOCALES.index(locale), re.compile(signs)) for locale, signs in _SIGNS.items()]
_OF_OTHER_SCRIPTS = re.compile("[\u0531-\u0587\u05d0-\u05ea\u0700-\u137f\u1780-\u17b3]")
_ALIKE = ({1, 2}, {4, 5}, {7, 8})  # a short name does not show which of these it is in
_INVENTED, _LONGEST = 300, 9


class Names(NamedTuple):
    """Those of one sex, so that a given name and a surname agree."""

    given: list[str]
    family: list[str]


def script_of(text: str) -> int:
    """A number: that of a locale, or else the first code point of the script's block."""
    if text.isascii():
        return LATIN
    for script, signs in _PATTERNS:
        if signs.search(text):
            return script
    found = _OF_OTHER_SCRIPTS.search(text)
    return block if found and _letters(block := _block(found[0])) else LATIN


def are_alike(one: int, other: int) -> bool:
    return one == other or {one, other} in _ALIKE


def has_family_first(script: int) -> bool:
    return script < len(_LOCALES) and _LOCALES[script] in ("zh", "ja", "ko")


@cache
def names(script: int, is_female: bool) -> Names:
    """Only short ones, as two of them make an address."""
    if script < len(_LOCALES):
        lists = names_of(_LOCALES[script], "female" if is_female else "male")
    else:
        lists = [_invented(script, f"{part} {is_female}") for part in Names._fields]
    given, family = (
        [name for name in each if len(name) <= _LONGEST and in_ascii(name)] for each in lists
    )
    return Names(given, family)


@cache
def in_ascii(name: str) -> str:
    """A listed name in lower-case letters."""
    if not name.isascii():
        require("anyascii", extra="mask", purpose="masking a name in this script")
        from anyascii import anyascii

        name = anyascii(name)
    return re.sub("[^a-z]", "", name.lower())[:_LONGEST]


def _block(letter: str) -> int:
    point = ord(letter)
    return 0x530 if point < 0x590 else 0x590 if point < 0x600 else point & ~0x7F


@cache
def _letters(block: int) -> list[str]:
    characters = map(chr, range(block, block + (0x58 if block == 0x530 else 0x80)))
    letters = [c for c in characters if unicode.category(c) in ("Lo", "Ll")]
    return [c for c in letters if not re.search("FINAL|LIGATURE| WITH ", unicode.name(c))][:36]


def _invented(block: int, purpose: str) -> list[str]:
    """Words of the script's letters, where there is no list of names."""
    letters, words = _letters(block), set()
    for number in range(_INVENTED):
        drawn = shake_256(f"{purpose} {number}".encode()).digest(4 + number % 3)
        word = "".join(letters[byte % len(letters)] for byte in drawn)
        words.add(word.capitalize())
    return sorted(words)
