"""Personal values and secrets, by what they look like."""

import ipaddress
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from dbsample.masking.ciphers import iban_remainder, luhn_sum
from dbsample.masking.words import word_list

EMAIL = re.compile(
    r"(?<![\w.%+-])[\w.%+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.[^\W\d_]{2,24}\b"
)

People = set[tuple[str, str]]  # pairs of words from names, in lower case

_PHONE = re.compile(
    r"(?<![\w.+-])(?:\+\d[\d ().-]{7,18}\d|\(?\d{3}\)?[ .-]\d{3}[.-]\d{4})(?![\w-]|\.\d)"
)
_SOCIAL_SECURITY = re.compile(r"(?<![\w-])\d{3}-\d\d-\d{4}(?![\w-])")
_CARD = re.compile(r"(?<![\w.-])(?:[2-6]\d{3}([ -]?)\d{4}\1\d{4}\1\d{4}|3[47]\d{13})(?![\w-])")
_IBAN = re.compile(r"\b[A-Z]{2}\d\d(?: ?[A-Z0-9]{4}){2,7}(?: ?[A-Z0-9]{1,3})?\b")
_IP = re.compile(
    r"(?<![\w.])(?:\d{1,3}(?:\.\d{1,3}){3}|[0-9a-f]{4}(?::[0-9a-f]{0,4}){2,7})(?!\w|\.\d)"
)
_SECRET = re.compile(
    r"\$(?:2[aby]|argon2\w*|P|[56])\$[!-~]{20}|\b(?:pbkdf2_\w+|scrypt|argon2)\$[!-~]{10}"
    r"|\beyJ[\w-]{10,400}\.[\w-]{10}|-----BEGIN [A-Z ]*PRIVATE KEY|\b[sr]k_(?:live|test)_\w{10}"
    r"|\bAKIA[A-Z0-9]{16}|\bgh[pousr]_\w{20}|\bxox[abp]-\w|://[^\s:/@]{1,64}:[^\s/@{}<>$]{3,64}@"
)
# Every secret has one of these.
_IN_EVERY_SECRET = ("$", "_", "eyJ", "-----BEGIN", "AKIA", "xox", "://")
_IPV6_OF_LETTERS = re.compile(r":[a-f]{0,4}:")
_WORD = re.compile(r"[^\W\d_]+")


def _is_public(text: str) -> bool:
    try:
        return not (address := ipaddress.ip_address(text)).is_loopback and int(address) >> 24 > 9
    except ValueError:
        return False


# By rule: what it is called, its pattern, and a further check.
_KINDS: dict[str, tuple[str, re.Pattern[str], Callable[[str], object]]] = {
    "secret": ("secrets", _SECRET, bool),
    "email": ("email addresses", EMAIL, bool),
    "iban": ("account numbers", _IBAN, lambda text: iban_remainder(text) == 1),
    "card": ("card numbers", _CARD, lambda text: not luhn_sum(re.sub(r"\D", "", text))),
    "id": ("social security numbers", _SOCIAL_SECURITY, bool),
    "phone": ("phone numbers", _PHONE, lambda text: sum(map(str.isdigit, text)) >= 9),
    "ip": ("IP addresses", _IP, _is_public),
}


NAMES = {rule: name for rule, (name, _, _) in _KINDS.items()}


def kinds_in(values: Sequence[str]) -> Iterator[tuple[str, bool, int]]:
    """Each rule whose pattern occurs, whether it passes its check, and how many values match."""
    whole = "\n".join(values)
    has_digits = not whole.isascii() or any(digit in whole for digit in "0123456789")
    # A pattern is tried at every character, but a fixed text is found a hundred times as fast.
    may_occur = {
        "secret": any(clue in whole for clue in _IN_EVERY_SECRET),
        "email": "@" in whole,
        "ip": has_digits or _IPV6_OF_LETTERS.search(whole),
    }
    for rule, (_, pattern, check) in _KINDS.items():
        if may_occur.get(rule, has_digits) and (first := pattern.search(whole)):
            is_contained = any(check(m[0]) for m in pattern.finditer(whole, first.start()))
            test = pattern.match if rule == "secret" else pattern.fullmatch
            yield rule, is_contained, sum(bool(test(value.strip())) for value in values)


def mentions(values: Sequence[str], people: People) -> bool:
    """Whether a value has one of these pairs of words, in lower case."""
    return bool(people) and not people.isdisjoint(
        pairwise(_WORD.findall("\n".join(values).lower()))
    )


def word_pairs(values: Iterable[str]) -> People:
    return {
        pair
        for value in values
        for pair in pairwise(_WORD.findall(value.lower()))
        if min(map(len, pair)) > 1
    }


def could_be_a_name(value: str) -> bool:
    """Whether the whole text, with nothing else in it, could be a person's name."""
    return len(_WORD.findall(value)) <= 3 and value[0].isalpha()


def has_a_name(value: str) -> bool:
    first, last = _known("first_name"), _known("last_name")
    words = _WORD.findall(value[:300])
    return any(
        a.title() in first and b.title() in last and a[0].isupper() for a, b in pairwise(words)
    )


@cache
def _known(name: str) -> frozenset[str]:
    return frozenset(word_list(name))


def may_have_spans(text: str) -> bool:
    """A cheap test, for many values joined by line breaks."""
    return any(digit in text for digit in "0123456789@") or any(c in text for c in _IN_EVERY_SECRET)


def spans(text: str) -> list[tuple[int, int, str]]:
    """The start, the end and the rule of each personal part of a text, in order."""
    better = {"secret": "token", "email": "mailbox", "id": "national_id", "phone": "telephone"}
    found: list[tuple[int, int, str]] = []
    for rule, (_, pattern, check) in _KINDS.items():
        for match in pattern.finditer(text):
            start, end = match.span()
            if check(match[0]) and all(end <= a or b <= start for a, b, _ in found):
                found.append((start, end, better.get(rule, rule)))
    return sorted(found)


def is_data_key(key: str) -> bool:
    """Whether a key of a document is itself personal."""
    return bool(spans(key)) or has_a_name(key)
