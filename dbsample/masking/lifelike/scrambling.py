"""The rule `scramble`: another value of the column's type, whatever that is."""

import re
import struct
from collections.abc import Callable
from decimal import Decimal, localcontext
from string import digits

from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking import ciphers
from dbsample.masking.keys import MaskKey
from dbsample.masking.lifelike import locations
from dbsample.masking.lifelike.amounts import category
from dbsample.masking.lifelike.calendars import ISO
from dbsample.masking.lifelike.dates import Dates
from dbsample.masking.lifelike.drawing import (
    HEX,
    NUMBER,
    drawn_bytes,
    drawn_like,
    drawn_share,
    drawn_text,
    number_in,
    within,
)
from dbsample.masking.lifelike.secrets import in_its_alphabet
from dbsample.masking.patterns import EMAIL
from dbsample.masking.slots import Mask, Replace, Row, Slot

NETWORKS = ("inet", "cidr", "inet4", "inet6")
VECTORS = ("vector", "halfvec", "sparsevec", "cube")
DATE_RANGES = tuple(f"{of}{r}" for of in ("date", "ts", "tstz") for r in ("range", "multirange"))
CODED = ("enum", "set")

_RANGES = tuple(f"{of}{r}" for of in ("int4", "int8", "num") for r in ("range", "multirange"))
_BITS = ("bit", "bit varying", "varbit")
_IN_HEX = ("macaddr", "macaddr8", "pg_lsn")
_CLOCKS = ("time", "time with time zone", "timetz")
_CONSTANTS = {"tsvector": "", "jsonpath": "$"}
_YEARS = range(1990, 2040)  # such a number may be one, and so stays one
_LANGUAGE = "(?:en|de|fr|es|it|pt|nl|pl|ru|uk|tr|sv|da|fi|cs|el|ar|he|hi|ja|ko|zh)"
# Codes that programs look up, each with the valid ones that may take their place.
_STANDARDS = {
    "zone": (
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+|UTC",
        "UTC Europe/Paris Europe/London America/Chicago America/Lima Asia/Tokyo Africa/Lagos",
    ),
    "currency": (
        "USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|NZD|INR|BRL|MXN|RUB|KRW|SEK|NOK|DKK|PLN|CZK|TRY|ZAR|SGD",
        "USD EUR GBP CHF CAD AUD SEK",
    ),
    "locale": (f"{_LANGUAGE}[-_][A-Z]{{2}}", "en_US en_GB de_DE fr_FR es_ES pt_BR"),
    "language": (_LANGUAGE, "en de fr es it nl"),
}
_STANDARD = re.compile("|".join(f"(?P<{name}>{each[0]})" for name, each in _STANDARDS.items()))
_DATE_FORMAT = re.compile(r"(?:%-?[A-Za-z][-./:, T]{0,2}){2,9}")
_URL = re.compile(r"[a-z][a-z0-9+]{1,20}://")
TYPES = {
    *(*NETWORKS, *VECTORS, *DATE_RANGES, *CODED, *_RANGES, *_BITS, *_IN_HEX, *_CLOCKS),
    *(*_CONSTANTS, *locations.TYPES, "money", "tsquery", "year", "timestamp", "tinyint"),
}


class Scrambler:
    """Masks one column. `alone` gives the mask of another rule, and `binary` masks bytes."""

    def __init__(
        self, key: MaskKey, slot: Slot, row: Row, alone: Callable[[str], Replace], binary: Mask
    ) -> None:
        self._keys, self._key, self._slot, self._row = key, key.purpose("scramble"), slot, row
        if slot.is_unique:  # other rows may refer to the value
            self._row = row = Row()
        self._alone, self._binary = alone, binary
        self._dates = Dates(slot) if slot.type.kind in DATES or slot.name in DATE_RANGES else None
        is_flag = slot.type.kind is Kind.BOOLEAN or slot.special == "tinyint(1)"
        is_coded = slot.codes or slot.name in CODED or is_flag
        self._category = category(self._key, slot, row) if is_coded else None

    def attempt(self, text: str, number: int = 0, size: int | None = None) -> str:
        key, slot, seed = self._key, self._slot, f"{number} {text}"
        kind, name = slot.type.kind, slot.name
        if self._category:
            return self._category(seed if slot.is_unique else text)
        if self._dates:
            return self._dates.shifted(key, Row(), text, number)
        if name in locations.TYPES:
            return locations.location(key, slot, self._row, str, text)
        if kind in NUMBERS:
            return self._number(seed, text, number)
        if kind in (Kind.TIME, Kind.INTERVAL) or name in _CLOCKS:
            hours, seconds = divmod(key.number(seed) % 86_400, 3600)
            zone = re.search(r"[-+][\d:]+$", text) if kind is Kind.TEXT else None
            return f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}{zone[0] if zone else ''}"
        if kind is Kind.BINARY and name == "vector":
            values = [byte / 128 - 1 for byte in drawn_bytes(key, seed, len(text) // 8)]
            return "\\x" + struct.pack(f"<{len(values)}f", *values).hex()
        if kind is Kind.BINARY:
            return self._binary(text)
        return self._special(seed, text) if name else self._text(seed, text, number)[:size]

    def _text(self, seed: str, text: str, attempt: int) -> str:
        rule = "shift" if ISO.fullmatch(text) else "text" if " " in text.strip() else ""
        rule = rule or ("token" if _URL.match(text) else "")
        if not self._slot.is_unique:
            if _DATE_FORMAT.fullmatch(text):
                return text
            if found := _STANDARD.fullmatch(text):
                choices = _STANDARDS[str(found.lastgroup)][1].split()
                code = choices[self._key.number(text) % len(choices)]
                return code.replace("_", "-") if "-" in text else code
            if rule:
                return self._alone(rule)(text) or ""
        if "@" in text and EMAIL.fullmatch(text):  # enciphered, it could be someone's address
            return self._alone("mailbox")(f"{attempt or ''}{text}") or ""
        if NUMBER.fullmatch(text) and not ciphers.INTEGER.fullmatch(text):
            return self._digits(seed, text)
        is_coded = len(text) > 11 and not (
            attempt or text.isalpha() or re.fullmatch(r"[\W\d]+", text)
        )
        if is_coded and (new := in_its_alphabet(self._key, text)):
            return new
        if attempt or not text.isascii():
            return drawn_like(self._key, seed, text)
        return ciphers.identifier(self._keys.purpose("id"), text)

    def _special(self, seed: str, text: str) -> str:
        key, name = self._key, self._slot.name
        if name in NETWORKS:
            return ciphers.ip(self._keys.purpose("ip"), text)
        if name in _BITS:
            return drawn_text(key, seed, "01", len(text))
        if name in _IN_HEX:
            new = iter(drawn_text(key, seed, HEX, len(text)))
            return re.sub(r"\w", lambda _: next(new), text)
        if name in _RANGES:  # all of its ends move alike, so they keep their order
            step = 1 + key.number(seed) % 1000
            step *= -1 if re.search(r"(?<![-.\d])\d{10}", text) else 1
            return NUMBER.sub(lambda end: f"{Decimal(end[0]) + step:f}", text)
        if name in VECTORS:
            values = iter(drawn_bytes(key, seed, len(text)))
            pattern = f"(?<=:){NUMBER.pattern}" if name == "sparsevec" else NUMBER
            return re.sub(pattern, lambda _: f"{(next(values) - 127.5) / 128:.3f}", text)
        if name == "tsquery":
            return re.sub("'[^']*'", lambda word: drawn_like(key, word[0], word[0]), text)
        return _CONSTANTS[name] if name in _CONSTANTS else self._digits(seed, text)

    def _number(self, seed: str, text: str, attempt: int) -> str:
        slot = self._slot
        if (old := number_in(text)) is None:
            return text
        if slot.name == "year":
            return str(1950 + self._key.number(seed) % (200 if attempt else 70))
        if slot.name == "bit":
            return str(self._key.number(seed) % 2 ** int(slot.special[4:-1] or 1))
        if ciphers.INTEGER.fullmatch(text) and slot.type.kind is not Kind.FLOAT:
            new = ciphers.identifier(own := self._keys.purpose("id"), text)
            while (int(new) in _YEARS) != (int(text) in _YEARS):
                new = ciphers.identifier(own, new)
        else:
            new = self._digits(seed, text)
        if slot.bounds:
            with localcontext(prec=1000):
                first = Decimal(self._digits(seed, text) if attempt else new)
                new = f"{within(first, old, slot.bounds, drawn_share(self._key, seed)):f}"
        if slot.type.kind is Kind.FLOAT:
            return f"{float(new):.6g}" if slot.type.size == 32 else repr(float(new))
        return new

    def _digits(self, seed: str, text: str) -> str:
        """Other digits, as many. A number with an exponent gets no larger, so that it fits."""
        body, mark, exponent = text.partition("e") if NUMBER.fullmatch(text) else (text, "", "")
        first = re.search("[1-9]", body)
        start = first.start() if first else len(body)
        lead = "1" if mark else drawn_text(self._key, f"first {seed}", digits[1:], 1)
        new = iter(lead + drawn_text(self._key, seed, digits[:7] if mark else digits, len(body)))
        return body[:start] + re.sub("[0-9]", lambda _: next(new), body[start:]) + mark + exponent
