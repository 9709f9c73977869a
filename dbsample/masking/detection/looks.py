"""What some distinct values of a column look like, taken together."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from dbsample.masking import patterns, person_names
from dbsample.masking.vocabulary import folded, listed_words

MOST = 0.6  # the share of its values that makes a column one of such things

URL = re.compile(r"(?:https?://|www\.)\S+$")
PROSE = re.compile(r"\s*(?:\S+\s+){3}\S|.{0,20}[\u3040-\u9fff]{8}", re.DOTALL)
WRITTEN = re.compile(r"[A-Z][a-z]+(?:\d* |[,-]|$)|[^\W\d_]+ [^\W\d_]|.{0,20}[^\x00-\x7f]")
HAS_A_PATH = re.compile(r"\S*/")
IDENTIFIER = re.compile(r"[!-~]+$")
ONE_WORD = re.compile(r"\S+$")
NUMBERED = re.compile(r"\S*\d\S*$")
LONG_NUMBER = re.compile(r"[A-Za-z_-]*\d{8}[\w-]*$")
OUTSIDE_ID = re.compile(r"\S{5,}$")
# Not a time in seconds or milliseconds.
LONG_ID = re.compile(r"(?!1\d{9}(?:\d{3})?$)(?:[A-Z /-]{0,5}\d){7}[\w /-]*$")
CODE = re.compile(r"[a-z][a-z_-]{0,19}$|[A-Z][A-Z_-]{0,19}$")
LOGIN = re.compile(r"(?![0-9a-f-]{12,}$)(?:\w+\\)?[a-z]{2,}(?:[._-]?[a-z]+){0,2}\d{0,4}$")
DATE = re.compile(
    r"(?:[12]\d{3}[-/.][01]?\d[-/.][0-3]?\d|[0-3]?\d([-/.])[0-3]?\d\1(?:19|20)?\d\d"
    r"|[0-3]?\d[- ][^\W\d]{3,9}[- ](?:19|20)?\d\d)(?:$|[ T]\d\d?:)"
)
# Mixed cases and digits, as a hash in hex, a UUID and a slug do not have them.
RANDOM = re.compile(r"(?=.*\d.*\d)(?=(?:.*?[a-z][A-Z]){2})(?!.*[a-z]{9})[\w+/=.-]{24,400}$")
DIGEST = re.compile(r"[0-9a-fA-F]{24,128}$|\{?[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-")  # or UUID
COORDINATE = re.compile(r"-?1?\d?\d\.\d{3,}$")
POINT = re.compile(r"\(-?\d+\.\d+,-?\d+\.\d+\)$|(?:SRID=\d+;)?POINT ?\(")
IP = re.compile(r"(?:\d{1,3}\.){3}\d{1,3}|[0-9a-fA-F]{1,4}:[0-9a-fA-F]*:")
HEX = re.compile(r"(?:0x)?(?=.*[a-fA-F])[0-9a-fA-F:-]{12,}$")
MONTH = re.compile(r"[01]\d/(?:20)?\d\d$")
DECIMAL = re.compile(r"-?\d{1,7}(?:\.\d+)?$")
STREET = re.compile(r"(?=.{0,99}\d)(?:\S+\s+){1,9}\S+$")
AMOUNT = re.compile(r"[^\w\s]{0,2} ?\d[\d., ]*[^\w\s]?$")
MAC = re.compile(r"[0-9a-fA-F]{2}([:-])(?:[0-9a-fA-F]{2}\1){4}[0-9a-fA-F]{2}$")
BROWSER = re.compile(r"Mozilla/\d\.\d \(")
_NUMBERS = re.compile(r"(?:[\W_]{0,3}[A-Za-z]{0,6}\W?\d){7}[\w ().+-]{0,30}$")
# By rule: what a value of that kind is like, even if no pattern knows it.
ALIKE = {
    **dict.fromkeys(["telephone", "card", "iban", "national_id"], _NUMBERS),
    "mailbox": re.compile(r"\S+@\S+$"),
    "password": re.compile(r"\S{13,}$"),
}
# The first bytes of files, as the text of a binary value has them.
IMAGE = re.compile(r"\\x(?:89504e47|ffd8ff|47494638|52494646|49492a00|424d)")
ENCODED_IMAGE = re.compile("data:image/|iVBOR|/9j/|R0lG|UklG")
DOCUMENT = re.compile(r"\\x(?:25504446|504b0304|d0cf11e0|7b5c727466)")

_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_YEAR = re.compile(r"\b(?:1[89]|20)\d\d\b")
_ENOUGH = 5  # distinct values, to tell anything from a list of words
_GENERATION = 20  # years


def share(test: re.Pattern[str] | Callable[[str], object], values: Sequence[str]) -> float:
    passes = test.match if isinstance(test, re.Pattern) else test
    return sum(1 for value in values if passes(value)) / len(values) if values else 0


def most(test: re.Pattern[str] | Callable[[str], object], values: Sequence[str]) -> bool:
    return share(test, values) >= MOST


def are_flags(values: Sequence[str]) -> bool:
    return bool(values) and all(value.lower() in _listed("flags") for value in values)


def are_logins(values: Sequence[str]) -> bool:
    """Whether they are written as logins are, and not nearly all are the words of codes."""
    return most(LOGIN, values) and share(person_names.is_common_word, values[:50]) < 0.7


def are_sensitive(values: Sequence[str]) -> bool:
    """Whether they are the words for sexes, or for marital states, religions and the like."""
    if not 0 < len(values) <= 30:
        return False
    found = {folded(value).rstrip(".") for value in values}
    sexes, others = found & _listed("sexes"), found & _listed("sensitive")
    # One letter alone may stand for anything.
    is_told = len(sexes) > 1 or any(len(word) > 3 for word in sexes)
    return (is_told and len(found) - len(sexes) <= len(sexes)) or 3 * len(others) >= len(found)


def rule_of_names(values: Sequence[str], *, are_expected: bool) -> str | None:
    """The rule for them, if they are people's names. It takes less if those `are_expected`."""
    values = [value.title() if " " in value and are_expected else value for value in values[:200]]
    if not most(lambda value: value[0].isalpha() and not value.islower(), values):
        return None
    if share(person_names.is_full_name, values) >= (0.35 if are_expected else MOST):
        return "person" if are_expected or len(values) > 2 or values[0].isascii() else None
    if len(values) < _ENOUGH and not are_expected:
        return None
    words = [v for v in values if len(v) > 2 and not person_names.is_ordinary_word(v)]
    given, family = (
        sum(map(test, words)) / len(values)
        for test in (person_names.is_given_name, person_names.is_surname)
    )
    if max(given, family) < (0.4 if are_expected else MOST):
        return None
    return "given_name" if given >= family else "surname"


def are_people(values: Sequence[str], *, are_expected: bool) -> bool:
    """Whether a table with such a column is one of people."""
    return (
        most(patterns.EMAIL, values)
        or are_sensitive(values)
        or (len(values) >= _ENOUGH and bool(rule_of_names(values, are_expected=are_expected)))
    )


def span_generations(values: Sequence[str]) -> bool:
    """Whether they are dates as far apart as births are, and the events of a business are not."""
    years = sorted(int(found[0]) for value in values if (found := _YEAR.search(value)))
    tenth = len(years) // 10
    return len(years) >= _ENOUGH and years[-1 - tenth] - years[tenth] >= _GENERATION


def text_in_bytes(text: str) -> str | None:
    """The text that a binary value holds, if it holds one."""
    if DOCUMENT.match(text):
        return None
    try:
        plain = bytes.fromhex(text[2:]).rstrip(b"\0").decode()
    except ValueError:
        return None
    return None if _CONTROL.search(plain) else plain


@cache
def _listed(name: str) -> frozenset[str]:
    return frozenset(map(folded, listed_words(name)))
