"""What each rule of release 0.2.0 makes of one value. None of them may ever change."""

import re
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal, InvalidOperation, localcontext
from functools import partial

from dbsample.data.types import NUMBERS, DataType, Kind
from dbsample.masking import ciphers
from dbsample.masking.errors import Unreadable
from dbsample.masking.keys import MaskKey, Subkey
from dbsample.masking.slots import Mask, Slot, fits
from dbsample.masking.words import word_list

_ONE_TO_ONE = {
    "email": ciphers.email,
    "username": ciphers.code,
    "phone": ciphers.identifier,
    "postcode": ciphers.identifier,
    "id": ciphers.identifier,
    "uuid": ciphers.uuid,
    "card": ciphers.card,
    "iban": ciphers.iban,
    "ip": ciphers.ip,
}
_STREETS = ("Street", "Road", "Avenue", "Lane", "Way")
_FIRMS = ("Ltd", "Inc", "Group", "Partners", "Works")
_NOISE = 1000  # in ten-thousandths, either way


def mask(rule: str, slot: Slot, key: MaskKey) -> Mask:
    replace = _replacement(rule, slot, key)
    if not (size := slot.size):
        return replace
    shorten = partial(_shortened, rule, key.purpose("short"), size)
    return lambda text: new if len(new := replace(text)) <= size else shorten(new)


def _replacement(rule: str, slot: Slot, key: MaskKey) -> Callable[[str], str]:
    own, kind = key.purpose("id" if rule == "uuid" else rule), slot.type.kind
    if kind is Kind.BINARY:
        return partial(_bytes, own, is_one_to_one=slot.is_unique or rule != "secret")
    if kind is Kind.UUID:
        return partial(ciphers.uuid, own)
    if kind in NUMBERS and rule in _ONE_TO_ONE and rule != "card":
        return lambda text: re.sub(r"^-?\d+", lambda whole: ciphers.identifier(own, whole[0]), text)
    if rule in _ONE_TO_ONE:
        return partial(_ONE_TO_ONE[rule], own)
    if rule == "date":
        return partial(_shifted, timedelta(30 + own.number("") % 336))
    if rule == "number":
        return partial(_noisy, own, slot.type)
    if slot.is_unique:  # no list is long enough
        return partial(_unique_url if rule == "url" else ciphers.code, own)
    if rule in ("first_name", "last_name", "city"):
        return _picker(key, rule)
    if rule == "name":
        return partial(_name, _picker(key, "first_name"), _picker(key, "last_name"))
    makers = {
        "address": _address,
        "company": _company,
        "text": _filler,
        "url": _url,
        "secret": _secret,
    }
    return partial(makers[rule], own)


def _shortened(rule: str, key: Subkey, size: int, text: str) -> str:
    if len(text := text.rstrip(" ")) <= size or rule != "email":
        return text[:size].rstrip(" ")
    token, number = "", key.number(text.lower())
    while number and len(token) < size - len("@x.test"):
        number, digit = divmod(number, 36)
        token += "0123456789abcdefghijklmnopqrstuvwxyz"[digit]
    return f"{token}@x.test"


def _picker(key: MaskKey, name: str) -> Callable[[str], str]:
    words, number = word_list(name), key.purpose(name).number

    def pick(text: str) -> str:
        """Pick a word from the list, but never the value itself."""
        folded = text.strip().casefold()
        word = words[index := number(folded) % len(words)]
        return words[index - 1] if word.lower() == folded else word

    return pick


def _name(first: Callable[[str], str], last: Callable[[str], str], text: str) -> str:
    """Mask a full name, in agreement with the rules for first and last names."""
    given, _, family = text.strip().partition(" ")
    return f"{first(given)} {last(family or given)}"


def _address(key: Subkey, text: str) -> str:
    streets, number = word_list("street"), key.number(text.strip().casefold())
    house, street = 1 + (number >> 64) % 999, streets[number % len(streets)]
    return f"{house} {street} {_STREETS[(number >> 32) % 5]}"


def _company(key: Subkey, text: str) -> str:
    names, number = word_list("last_name"), key.number(text.strip().casefold())
    first, second = names[number % len(names)], names[(number >> 32) % len(names)]
    return f"{first} {second} {_FIRMS[(number >> 64) % 5]}"


def _filler(key: Subkey, text: str) -> str:
    """Filler text of the same length as the value."""
    words, number, filler = word_list("word"), int.from_bytes(key.digest(text)), ""
    for _ in range(8):
        number, index = divmod(number, len(words))
        filler += words[index] + " "
        if len(filler) >= len(text):
            return filler[: len(text) - 1] + "."
    return (filler * (len(text) // len(filler) + 1))[: len(text) - 1] + "."


def _url(key: Subkey, text: str) -> str:
    return f"https://example.com/{key.digest(text.strip()).hex()[:20]}"


def _unique_url(key: Subkey, text: str) -> str:
    return f"https://example.com/{ciphers.code(key, text)}"


def _secret(key: Subkey, text: str) -> str:
    return key.digest(text).hex()


def _bytes(key: Subkey, text: str, *, is_one_to_one: bool) -> str:
    """Mask binary data, given as its text. Unless it is a key, it is cut to 16 bytes."""
    length = len(text) // 2 - 1
    if not is_one_to_one or length > 500:
        return f"\\x{key.digest(text)[:length].hex()}"
    return f"\\x{key.permute(int(text[2:], 16), 256**length):0{length * 2}x}" if length else text


def _shifted(shift: timedelta, text: str) -> str:
    """Back by one span for all dates, so that their order and their distances hold."""
    if text.lstrip("-") == "infinity" or text.startswith(("0000-00-00", "0001-01-01")):
        return text
    try:
        if re.match(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:[-+:.\dZ ]*+)?\s*$", text):
            return (date.fromisoformat(text[:10]) - shift).isoformat() + text[10:]
    except (ValueError, OverflowError):
        pass
    raise Unreadable("dates from the year 2 to 9999, written as 2024-12-31")


def _noisy(key: Subkey, type: DataType, text: str) -> str:
    """Move a number by at most a tenth, keeping its number of digits after the point."""
    try:
        old = Decimal(text)
    except InvalidOperation:
        raise Unreadable("numbers") from None
    if not old.is_finite() or abs(old.adjusted()) > 1000:
        return text
    noise = key.number(f"{old.normalize():f}") % (2 * _NOISE) - _NOISE
    with localcontext(prec=len(text) + 1010):
        for change in (noise + (noise >= 0), -abs(noise) - 1):  # the second, if the first overflows
            new = old * (10_000 + change) / 10_000
            written = repr(float(new)) if type.kind is Kind.FLOAT else f"{new.quantize(old):f}"
            if type.kind is Kind.FLOAT and type.size == 32:
                written = f"{float(new):.6g}"
            if written != "inf" and fits(written, type):
                break
    return written
