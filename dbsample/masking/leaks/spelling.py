"""Text as words and numbers, whatever its case, accents and punctuation."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

FEWEST_DIGITS = 7  # of a number that may identify someone

_TAIL = 9  # digits that a phone number has with and without its country's code
_MOST_DIGITS = 20
# Thai, kana, Chinese characters and Hangul put no space after a name, so each sign is a word.
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_LETTER, _SIGN = rf"[^\W\d_{_UNSPACED}]", rf"[^\W_{_UNSPACED}]"
# A few digits after a word, as in photo12, are a word of their own.
_WORD = re.compile(rf"{_LETTER}{{4,}}+(?=\d{{1,4}}(?!{_SIGN}))|{_SIGN}+|[{_UNSPACED}]")
_ASCII_WORD = re.compile(r"[a-z]{4,}+(?=[0-9]{1,4}(?![a-z0-9]))|[a-z0-9]+")
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]")
_NUMBER = re.compile(r"[0-9][0-9 ()./\xa0\u2010-\u2015-]{5,}(?<=[0-9])")
_DATE_OR_GROUP = re.compile(r"(?:19|20)\d\d-[01]\d-[0-3]\d(?!\d)|([0-9]+)")
_NO_DIGIT = re.compile(r"[^0-9]+")
_STROKED = dict(zip("øłđħıŧ", "oldhit", strict=True))


class _Folding(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __missing__(self, code: int) -> str:
        sign = chr(code - 0xDC00 if 0xDC80 <= code <= 0xDCFF else code)  # a byte of Latin-1
        if not _IS_UNSPACED.match(sign):
            parts = unicodedata.normalize("NFKD", sign).casefold()
            sign = "".join(_STROKED.get(p, p) for p in parts if unicodedata.category(p)[0] != "M")
        self[code] = sign
        return sign


_FOLDING = _Folding()


def encoded(text: str | bytes) -> bytes:
    return text if isinstance(text, bytes) else text.encode("utf-8", "surrogatepass")


def folded(text: str) -> str:
    return text.lower() if text.isascii() else text.translate(_FOLDING)


def words(text: str) -> list[str]:
    return _ASCII_WORD.findall(text.lower()) if text.isascii() else _WORD.findall(folded(text))


def is_unspaced(text: str) -> bool:
    return bool(_IS_UNSPACED.match(text))


class Word(NamedTuple):
    text: str  # folded
    start: int
    end: int


def placed_words(text: str) -> list[Word]:
    if text.isascii():
        return [Word(m[0], *m.span()) for m in _ASCII_WORD.finditer(text.lower())]
    ends = list(accumulate(len(_FOLDING[ord(sign)]) for sign in text))
    return [
        Word(m[0], bisect_right(ends, m.start()), _end(ends, m.end()))
        for m in _WORD.finditer(folded(text))
    ]


def _end(ends: list[int], end: int) -> int:
    """A word takes along the accents that follow its last letter."""
    return max(bisect_right(ends, end), bisect_left(ends, end) + 1)


def digits_of(text: str) -> str:
    return _NO_DIGIT.sub("", text)


def number_key(digits: str) -> str:
    """What all spellings of a number share. It is no word, and it is empty for a short number."""
    digits = digits.lstrip("0")
    return f"#{digits[-_TAIL:]}" if FEWEST_DIGITS <= len(digits) <= _MOST_DIGITS else ""


def number_keys(text: str) -> set[str]:
    if not any(digit in text for digit in "123456789"):
        return set()
    runs = set(_NUMBER.findall(text))
    keys = {number_key(run) for run in runs if run.isdigit()}
    keys.update(key for run in runs if not run.isdigit() for key, _, _ in _numbers_in(run))
    return keys


def placed_numbers(text: str) -> Iterator[tuple[str, int, int]]:
    """The key, the start and the end of each series of digits that could be one number."""
    for run in _NUMBER.finditer(text):
        for key, start, end in _numbers_in(run[0]):
            yield key, run.start() + start, run.start() + end


def _numbers_in(run: str) -> Iterator[tuple[str, int, int]]:
    groups = list(_DATE_OR_GROUP.finditer(run))
    for index, first in enumerate(groups):
        digits, end = "", first.start()
        for group in groups[index : index + 7]:
            if not group[1] or group.start() - end > 3:
                break
            digits, end = digits + group[1], group.end()
            if len(digits) >= FEWEST_DIGITS and (key := number_key(digits)):
                yield key, first.start(), end
