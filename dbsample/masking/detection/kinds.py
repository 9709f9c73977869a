"""The kinds of personal data that a name can tell of. The vocabulary has the words for each."""

import re
from enum import IntEnum
from typing import NamedTuple

from dbsample.data.types import DATES, NUMBERS, Kind


class Rows(IntEnum):
    """What the rows of a table are, from the least personal to the most."""

    THINGS = 0
    UNKNOWN = 1
    OF_PEOPLE = 2  # what people did or have, such as orders
    PEOPLE = 3


class Form(NamedTuple):
    """What the values of a kind are like."""

    pattern: re.Pattern[str]  # that a text begins with
    types: frozenset[Kind] = frozenset()  # besides text and bytes


def _form(pattern: str, *types: Kind) -> Form:
    return Form(re.compile(pattern, re.DOTALL), frozenset(types))


_WHOLE = (Kind.INTEGER, Kind.DECIMAL, Kind.FLOAT)
_NO_UUID = r"(?![0-9a-fA-F]{8}-?[0-9a-fA-F]{4}-?[0-9a-fA-F]{4})"
WORDS = _form(rf"{_NO_UUID}.{{0,40}}?[^\W\d_]")
ANYTHING = _form("", *Kind)
NUMBER = _form(r"\D{0,4}\d[\d., ]*\D{0,8}$", *NUMBERS)
_DIGITS = _form(r"(?:\D{0,12}\d){3}", *_WHOLE)
_PHONE = _form(r"\D{0,8}\d(?:\W{0,3}\d){2}(?![^\W\d]{2})(?! [^\W\d]{5})", *_WHOLE)
_SECRET = _form(r"(?=.*\d|.*[a-z][A-Z]|\w{16})(?:\w+ )?\S{4,}+$", Kind.INTEGER, Kind.UUID)
# Programs have addresses too, such as `db:5432`, `0x7f` and `/a/b`.
_STREET = _form(rf"(?!(?a:0x\w+|[!-~]*[:/_][!-~]*|[a-z\d.-]*\.[a-z]+)$){WORDS.pattern.pattern}")
_GRADE = _form(r"[\d.,]+$|[A-Z]{1,2}[+-]?$", *NUMBERS)
_DATE = _form(r".{0,20}?\d", Kind.INTEGER, Kind.FLOAT, *DATES)


class Personal(NamedTuple):
    what: str
    rules: tuple[str, ...]  # the best first
    form: Form = WORDS
    within: Rows = Rows.THINGS  # the least personal table in which it counts
    admits: str = ""  # the roles of other words that its name may have
    is_sensitive: bool = False


def _sensitive(what: str) -> Personal:
    return Personal(what, ("category",), ANYTHING, Rows.UNKNOWN, "about key", is_sensitive=True)


# Of two that one name tells of, the first counts: `email_address` is no street address.
KINDS = {
    "password": Personal("a password", ("password", "token"), _SECRET, admits="checksum"),
    "webhook": Personal("a webhook", ("url", "token"), _form(r"\w+://")),
    "token": Personal("a secret", ("token",), _SECRET, admits="checksum"),
    "email": Personal("an email address", ("mailbox",), _form(r".{1,200}?@")),
    "ip": Personal("an IP address", ("ip",), _form(r"[\da-fA-F]*[.:]|\d+$", Kind.INTEGER)),
    "device": Personal("a device", ("id",), _form(r".*?\d", Kind.UUID), Rows.UNKNOWN, "key"),
    "phone": Personal("a phone number", ("telephone", "phone"), _PHONE),
    "iban": Personal("an account number", ("iban",), _DIGITS),
    "card": Personal("a card number", ("card",), _DIGITS),
    "national_id": Personal("an official number", ("national_id", "id"), _DIGITS, admits="key"),
    "account": Personal("an account number", ("id",), _form(".", *_WHOLE)),
    "birthplace": Personal("a place of birth", ("city",), within=Rows.UNKNOWN),
    "given_name": Personal("a given name", ("given_name",)),
    "surname": Personal("a surname", ("surname",)),
    "login": Personal("a login", ("login",), _form(_NO_UUID), admits="key"),
    "full_name": Personal("a person's name", ("person",)),
    "handle": Personal("a person's handle", ("login",), _form(".", *_WHOLE), Rows.OF_PEOPLE, "key"),
    "coordinates": Personal(
        "a location", ("location",), _form(r".{0,40}?\d", *NUMBERS), Rows.OF_PEOPLE
    ),
    "postcode": Personal(
        "a postcode", ("postcode",), _form(r"(?=...).{0,6}\d", *_WHOLE), Rows.OF_PEOPLE
    ),
    "city": Personal("a town", ("city",), within=Rows.OF_PEOPLE),
    "region": Personal("a part of an address", ("category", "city"), within=Rows.OF_PEOPLE),
    "house": Personal("a part of an address", ("id",), _form(".", *_WHOLE), Rows.OF_PEOPLE),
    "address": Personal("an address", ("address",), _STREET, Rows.UNKNOWN),
    "sex": _sensitive("a person's sex"),
    "belief": _sensitive("a person's origin, beliefs or status"),
    "birth": Personal("a date of birth or death", ("shift",), _DATE, Rows.UNKNOWN, "time"),
    "age": Personal("an age", ("amount",), NUMBER, Rows.OF_PEOPLE, "time"),
    "life_event": Personal("the date of a life event", ("shift",), _DATE, Rows.OF_PEOPLE, "time"),
    "pay": Personal("pay or wealth", ("amount",), NUMBER, Rows.UNKNOWN),
    "health": _sensitive("a person's health"),
    "photo": Personal(
        "a person's picture or file", ("file",), _form(r"\S{40}|.*[./]\S"), Rows.UNKNOWN, "file"
    ),
    "employer": Personal("an employer or a school", ("company",), within=Rows.UNKNOWN),
    "trait": _sensitive("a fact of a person's life"),
    "notes": Personal("free text about a person", ("text",), within=Rows.OF_PEOPLE),
    "grade": Personal("a person's grade", ("category", "amount"), _GRADE, Rows.UNKNOWN),
    "website": Personal("a person's web page", ("url",), _form(r"\S*[./]"), Rows.PEOPLE),
    "name": Personal("a person's name", ("person",), within=Rows.PEOPLE),
}
