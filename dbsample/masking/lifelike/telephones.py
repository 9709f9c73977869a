"""The rule `telephone`: another number of the same country and area, spelt as the original.

The last digits are enciphered, so it is one-to-one, and the same with and without a country code.
"""

import re
from collections.abc import Callable
from functools import cache
from unicodedata import digit

from dbsample.common.extras import require
from dbsample.data.types import Kind
from dbsample.masking import ciphers
from dbsample.masking.keys import Subkey
from dbsample.masking.slots import Slot, fits, is_placeholder

_PARTS = re.compile(r"(\+?\(?\d(?:[ ()./\u00a0\u2010-\u2015-]{0,3}\d){0,14})|[^\W\d_]+")
_LABELS = re.compile(r"x|ext|tel|fax|or|mobile|cell|home|work|phone|office", re.IGNORECASE)
_DIGIT = re.compile(r"\d")
_MOST_CHANGED, _KEPT = 6, 3


def telephone(key: Subkey, slot: Slot, text: str) -> str:
    def mask(part: re.Match[str]) -> str:
        if part[1]:
            return _number(key, part[1])
        return part[0] if _LABELS.fullmatch(part[0]) else ciphers.code(key, part[0])

    if is_placeholder(text):
        return text
    if slot.type.kind in (Kind.DECIMAL, Kind.FLOAT):
        whole, point, fraction = text.partition(".")
        return _PARTS.sub(mask, whole) + point + fraction
    new = _PARTS.sub(mask, text)
    while slot.type.kind is Kind.INTEGER and fits(text, slot.type) and not fits(new, slot.type):
        new = _PARTS.sub(mask, new)
    return new


def _number(key: Subkey, text: str) -> str:
    old = "".join(_DIGIT.findall(text))
    old = old if old.isascii() else "".join(str(digit(each)) for each in old)
    start, is_valid = 0, None
    if text[0] == "+" or (old.startswith("00") and len(old) > 9):
        start, is_valid = _country(old)
    national = old[start:].lstrip("0")
    if len(national) < _MOST_CHANGED:
        new = old[: len(old) - len(national)] + (national and ciphers.identifier(key, national))
    else:
        count = min(_MOST_CHANGED, len(national) - _KEPT)
        head, tail = old[:-count], int(old[-count:])
        was_valid = is_valid and is_valid(old[start:])
        # A small set of numbers has one permutation, so each area turns it by a step of its own.
        turn = key.number(head[-_KEPT:])
        while True:
            tail = key.permute((tail + turn) % 10**count, 10**count)
            new = f"{head}{tail:0{count}}"
            if not is_valid or is_valid(new[start:]) == was_valid:
                break
    digits = iter(new)
    return _DIGIT.sub(lambda old: chr(ord(old[0]) - digit(old[0]) + int(next(digits))), text)


def _country(number: str) -> tuple[int, Callable[[str], bool] | None]:
    """Where the country code ends, and the test of what follows it."""
    zeros = len(number) - len(number.lstrip("0"))
    for end in range(zeros + 1, min(zeros + 4, len(number))):
        if test := _test_for(int(number[zeros:end])):
            return end, test
    return 0, None


@cache
def _test_for(country: int) -> Callable[[str], bool] | None:
    require("phonenumbers", extra="mask", purpose="this masking rule")
    from phonenumbers import COUNTRY_CODE_TO_REGION_CODE, PhoneNumber, is_valid_number

    def is_valid(national: str) -> bool:
        """A zero after the country code is part of an Italian number, and a habit elsewhere."""
        number = PhoneNumber(country, int(national))
        return is_valid_number(number) or (
            national[0] == "0"
            and is_valid_number(PhoneNumber(country, int(national), italian_leading_zero=True))
        )

    return is_valid if country in COUNTRY_CODE_TO_REGION_CODE else None
