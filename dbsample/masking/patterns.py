"""Personal values and secrets within a text, by what they look like.

A pattern costs some nanoseconds for each character, but a fixed text is found many times as fast.
So each pattern has a clue, and is tried only on a text that has it.
"""

import re
import string
from collections.abc import Collection, Iterator

from dbsample.masking import person_names
from dbsample.masking.finders import EMAIL as EMAIL
from dbsample.masking.finders import finders

Span = tuple[int, int, str]  # a start, an end and a rule

# What the parts with each rule are called.
NAMES = {
    "file": "encoded files",
    "password": "password hashes",
    "token": "secrets",
    "mailbox": "email addresses",
    "iban": "account numbers",
    "card": "card numbers",
    "national_id": "national ids",
    "telephone": "phone numbers",
    "ip": "IP addresses",
    "location": "coordinates",
    "shift": "dates of birth",
    "address": "street addresses",
    "person": "people's names",
    "given_name": "given names",
    "surname": "surnames",
    "login": "logins",
    "id": "the fields of a vCard",
}

_DATA_KEY = re.compile(r"^[\d\W]+$|\d{5}|\d\d-\d\d|[0-9a-f]{16}|\w@\w|://|^.{81}", re.DOTALL)


def spans(text: str) -> list[Span]:
    """The personal parts of a text, in order. Of two that overlap, the first counts."""
    found: list[Span] = []
    # The password in a URL looks like the start of an email address, which is longer.
    for span in sorted(occurrences(text), key=lambda s: (s[0], s[2] == "mailbox", -s[1])):
        if not found or span[0] >= found[-1][1]:
            found.append(span)
    return found


def may_have_spans(text: str) -> bool:
    """A test for many values at once, joined by line breaks."""
    return any(occurrences(text))


def occurrences(text: str, skip: Collection[str] = ()) -> Iterator[Span]:
    """The personal parts in no order, but for the rules that are in `skip` at the time."""
    if not (clues := _clues(text, seeks_names="person" not in skip)):
        return
    for rule, clue, pattern, check in finders():
        if clue in clues and rule not in skip:
            for match in pattern.finditer(text):
                if check(match[pattern.groups]):
                    yield *match.span(pattern.groups), rule
                    if rule in skip:
                        break


def _classes(**members: str) -> bytes:
    """A table that translates each member to the name of its class."""
    names = "".join(name[-1] * len(each) for name, each in members.items())
    return bytes.maketrans("".join(members.values()).encode(), names.encode())


_SHAPE = _classes(a=string.ascii_lowercase, A=string.ascii_uppercase, _0=string.digits)
_NOT_PLAIN = string.digits + string.ascii_uppercase + "$"
_SOLID = _classes(x=string.ascii_letters + string.digits + string.punctuation)


def _clues(text: str, *, seeks_names: bool) -> set[str]:
    clues, is_ascii = {mark for mark in "@=:B'" if mark in text}, text.isascii()
    # Looking for one character is so quick that it pays to rule out a long plain text first.
    if is_ascii and len(text) > 1000 and not any(mark in text for mark in _NOT_PLAIN):
        return clues
    if "V" in text and "BEGIN:VCARD" in text:
        clues.add("card")
    data = text.encode("utf-8", "replace")
    shape = data.translate(_SHAPE)
    is_mixed = b"0" in shape or "$" in text or (b"A" in shape and b"aA" in shape)
    if is_mixed and b"x" * 18 in data.translate(_SOLID):
        clues.add("long word")
    if is_mixed and ":" in clues:
        clues.add("label")
    if seeks_names and (not is_ascii or (b"A" in shape and b"a Aa" in shape)):
        clues.add("capitals")
    if b"0" in shape:
        digits = shape.translate(None, b" ()./-")
        present = {
            "long number": b"0" * 7 in digits,
            "code": b"A00" in shape,
            "year": b"00000" in digits or b"a 0000" in shape,
            "dotted": b"0.0" in shape,
            "house": not is_ascii or b"A" in shape,
            "house in Asia": not is_ascii and any(sign in text for sign in "号號로길"),
        }
        clues.update(clue for clue, is_present in present.items() if is_present)
    return clues


def is_data_key(key: str) -> bool:
    """Whether a key of a document is data, such as an id or a name, and not the name of a field."""
    return bool(_DATA_KEY.search(key) or may_have_spans(key) or person_names.may_be_a_name(key))
