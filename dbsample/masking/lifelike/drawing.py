"""Characters and numbers that are drawn by a keyed hash."""

import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, InvalidOperation
from hashlib import shake_256
from string import ascii_lowercase, ascii_uppercase, digits

from dbsample.masking.keys import Subkey
from dbsample.masking.shapes import Span

HEX = digits + "abcdef"
NUMBER = re.compile(r"-?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?")

_CLASSES = {c: chars for chars in (ascii_lowercase, ascii_uppercase, digits) for c in chars}


def drawn_bytes(key: Subkey, seed: str, count: int) -> bytes:
    return shake_256(key.digest(seed)).digest(count)


def drawn_text(key: Subkey, seed: str, alphabet: str, length: int) -> str:
    return "".join([alphabet[byte % len(alphabet)] for byte in drawn_bytes(key, seed, length)])


def drawn_like(key: Subkey, seed: str, text: str) -> str:
    """Other letters and digits in the places of its own. They are ASCII, whatever those were."""
    new = []
    for old, byte in zip(text, drawn_bytes(key, seed, len(text)), strict=True):
        alphabet = _CLASSES.get(old) or (old if old.isascii() else ascii_lowercase)
        new.append(alphabet[byte % len(alphabet)])
    return "".join(new)


def drawn_share(key: Subkey, seed: str) -> Decimal:
    """A number from 0 up to 1."""
    return Decimal(key.number(seed) % 10**15).scaleb(-15)


def number_in(text: str | None) -> Decimal | None:
    try:
        number = Decimal(text or "")
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 400 else None


def within(new: Decimal, old: Decimal, bounds: Sequence[Span], share: Decimal) -> Decimal:
    """`new` if it is in the bounds that `old` is in; or else the number so far along them."""
    step = Decimal(1).scaleb(min(int(new.as_tuple().exponent), 0))
    for span in bounds:
        low, high = number_in(span.low), number_in(span.high)
        if (low is not None and (old < low or (old == low and not span.includes_low))) or (
            high is not None and (old > high or (old == high and not span.includes_high))
        ):
            continue
        first = None if low is None else _steps(low / step, span.includes_low)
        last = None if high is None else -_steps(-high / step, span.includes_high)
        at = new / step
        if (first is None or first <= at) and (last is None or at <= last):
            return new
        reach = max(abs(int(at)), abs(first or last or 0), 10)
        first = (last or 0) - reach if first is None else first
        last = first + reach if last is None else last
        return (first + int((last - first + 1) * share)) * step if first <= last else old
    return new


def _steps(least: Decimal, is_included: bool) -> int:
    """The first whole number that a lower bound allows."""
    if is_included:
        return int(least.to_integral_value(ROUND_CEILING))
    return int(least.to_integral_value(ROUND_FLOOR)) + 1
