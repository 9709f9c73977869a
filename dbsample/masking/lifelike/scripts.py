"""Names in each script, and their spelling in ASCII."""

import re
from collections import Counter
from collections.abc import Sequence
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
    "ja": "[\u3040-\u30ff]",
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
_CHINESE_SURNAMES = set("王李张刘陈杨黄赵吴周徐孙马朱胡郭何罗郑梁谢宋许韩冯邓曹張陳劉楊黃趙吳")
_ONLY_JAPANESE = re.compile("[\u3040-\u30ff々県]|丁目|東京")
_ALIKE = ((1, 2), (4, 5), (7, 8))  # a short name does not show which of these it is in
_INVENTED, _LONGEST = 300, 9


class Names(NamedTuple):
    """Those of one sex, so that a given name and a surname agree."""

    given: list[str]
    family: list[str]


def script_of(text: str, usual: int = LATIN) -> int:
    """A number: that of a locale, or else the first code point of the script's block.

    `usual` is that of the other values. It wins if the text could as well be in it.
    """
    if text.isascii():
        return LATIN
    for script, signs in _PATTERNS:
        if signs.search(text):
            if script in (CHINESE, JAPANESE):
                return _of_han(text, usual)
            return usual if (script, usual) in _ALIKE else script
    found = _OF_OTHER_SCRIPTS.search(text)
    return block if found and _letters(block := _block(found[0])) else LATIN


def _of_han(text: str, usual: int) -> int:
    if _ONLY_JAPANESE.search(text):
        return JAPANESE
    if text[0] in _CHINESE_SURNAMES or text.split()[-1] in _CHINESE_SURNAMES:
        return CHINESE
    # Each language's old character set lacks the forms that only the other one writes.
    lacking = [text.encode(charset, "replace").count(b"?") for charset in ("gb2312", "shift_jis")]
    if lacking[0] != lacking[1]:
        return JAPANESE if lacking[0] > lacking[1] else CHINESE
    if usual == CHINESE:
        return CHINESE
    is_long = 4 <= len(text.replace(" ", "")) <= 6  # for a Chinese name, and short for an address
    return JAPANESE if usual == JAPANESE or (is_long and text[-1] not in "省市区县") else CHINESE


def usual_script(names: Sequence[str], places: Sequence[str]) -> int:
    """That of a table. A few telling letters decide between two languages of one script."""
    texts = [text for text in (*names, *places) if not text.isascii()]
    votes = Counter(script_of(text, CHINESE) for text in texts)
    if votes[CHINESE]:
        long = sum(script_of(name) == JAPANESE for name in names)
        telling = sum(bool(_ONLY_JAPANESE.search(text)) for text in texts)
        is_japanese = telling * 20 > votes[CHINESE] or long * 2 > len(names)
        votes[JAPANESE] = votes[CHINESE] + 1 if is_japanese else 0
    for common, marked in _ALIKE[1:]:
        if votes[marked] * 5 > votes[common]:
            votes[marked] += votes.pop(common, 0)
    del votes[LATIN]
    return max(votes, key=votes.__getitem__, default=LATIN) if votes.total() else LATIN


def locale_of(script: int) -> str:
    return _LOCALES[script] if script < len(_LOCALES) else ""


def are_alike(one: int, other: int) -> bool:
    return one == other or (min(one, other), max(one, other)) in _ALIKE


def has_family_first(script: int) -> bool:
    return locale_of(script) in ("zh", "ja", "ko")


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
