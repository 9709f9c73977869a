"""Personal values and secrets, by what they look like."""

import ipaddress
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise

from dbsample.masking.ciphers import iban_remainder, luhn_sum
from dbsample.masking.words import word_list

EMAIL = re.compile(
    r"(?<![\w.%+-])[\w.%+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.[^\W\d_]{2,24}\b"
)

_MOST = 0.5  # of a column's values, for it to be a column of such things
_MANY = 0.3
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


def by_values(values: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Rules with their reasons: first for what the values are, and then for what some contain."""
    whole, contained = "\n".join(values), []
    for rule, (name, pattern, check) in _KINDS.items():
        if (rule != "email" or "@" in whole) and any(check(m[0]) for m in pattern.finditer(whole)):
            test = pattern.match if rule == "secret" else pattern.fullmatch
            if sum(bool(test(value.strip())) for value in values) >= _MOST * len(values):
                yield rule, f"it holds {name}"
            contained.append(name)
    if values and sum(map(_has_a_name, some := values[:500])) >= _MANY * len(some):
        is_alone = sum(
            len(_WORD.findall(value)) <= 3 and value[0].isalpha() for value in some
        ) >= _MOST * len(some)
        yield "name" if is_alone else "text", "it holds people's names"
    for name in contained[:1]:
        yield "text", f"some of its text has {name}"


def mentions(values: Sequence[str], people: set[tuple[str, str]]) -> bool:
    """Whether a value has one of these pairs of words, in lower case."""
    return bool(people) and not people.isdisjoint(
        pairwise(_WORD.findall("\n".join(values).lower()))
    )


def word_pairs(values: Sequence[str]) -> set[tuple[str, str]]:
    return {
        pair
        for value in values
        for pair in pairwise(_WORD.findall(value.lower()))
        if min(map(len, pair)) > 1
    }


def _has_a_name(value: str) -> bool:
    first, last = _known("first_name"), _known("last_name")
    words = _WORD.findall(value[:300])
    return any(
        a.title() in first and b.title() in last and a[0].isupper() for a, b in pairwise(words)
    )


@cache
def _known(name: str) -> frozenset[str]:
    return frozenset(word_list(name))
