"""From an engine's text to Python values. What Python cannot hold exactly stays text."""

import json
import re
from array import array
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from dbsample.data.types import DataType, Kind

BOOLEANS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}

_INTERVAL = re.compile(
    r"(?:([-+]?\d+) years? ?)?(?:([-+]?\d+) mon(?:th)?s? ?)?(?:([-+]?\d+) days? ?)?"
    r"(?:([-+]?)(\d+):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?"
)
_BEYOND_MICROSECONDS = re.compile(r"\.\d{6}0*[1-9]")


def from_texts(texts: Sequence[str | None], type: DataType) -> Sequence[Any]:
    parse = _PARSERS.get(type.kind)
    if parse is None:
        return texts
    return [None if text is None else _or_text(parse, text) for text in texts]


def from_tree(tree: Any, type: DataType) -> Any:
    if isinstance(tree, list):
        return [from_tree(item, type.member_for(item)) for item in tree]
    if isinstance(tree, dict) and type.kind is Kind.STRUCT:
        return {name: from_tree(tree[name], member) for name, member in type.members}
    if isinstance(tree, dict):
        key = type.members[0][1]
        return {from_tree(k, key): from_tree(v, type.item) for k, v in tree.items()}
    return from_texts([tree], type)[0]


def interval_parts(text: str) -> tuple[int, int, int]:
    """Months, days and microseconds, which do not convert into one another."""
    if not text or not (match := _INTERVAL.fullmatch(text)):
        raise ValueError(text)
    years, months, days, hours, minutes, seconds = (int(match[i] or 0) for i in (1, 2, 3, 5, 6, 7))
    micros = ((hours * 60 + minutes) * 60 + seconds) * 10**6 + int((match[8] or "").ljust(6, "0"))
    return years * 12 + months, days, -micros if match[4] == "-" else micros


def clock_text(micros: int, digits: int | None = None) -> str:
    """A span as [-]HH:MM:SS, with so many digits after the point, or else those that it needs."""
    seconds, fraction = divmod(abs(micros), 10**6)
    tail = f"{fraction:06}".rstrip("0").ljust(digits or 0, "0")
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return ("-" if micros < 0 else "") + clock + (tail and f".{tail}")


def as_single(number: float) -> float:
    """The nearest 32-bit float."""
    return array("f", [number])[0]


def to_bytes(text: str) -> bytes:
    return bytes.fromhex(text[2:])


def bytes_text(data: bytes) -> str:
    return "\\x" + data.hex()


def _or_text(parse: Callable[[str], Any], text: str) -> Any:
    try:
        return parse(text)
    except (ValueError, KeyError, ArithmeticError, RecursionError):
        return text


def _interval(text: str) -> timedelta:
    months, days, micros = interval_parts(text)
    if months:
        raise ValueError("a month has no fixed length")
    return timedelta(days=days, microseconds=micros)


def _clock(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def exactly(text: str) -> Any:
        # fromisoformat drops nanoseconds, and newer Pythons read 24:00 as midnight.
        if _BEYOND_MICROSECONDS.search(text) or (text.startswith("24") and text[2] == ":"):
            raise ValueError(text)
        return parse(text)

    return exactly


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise ValueError("a dict cannot repeat a key")
    return result


def _json(text: str) -> Any:
    value = json.loads(text, parse_float=Decimal, object_pairs_hook=_json_object)
    # None would be SQL's NULL, and a bare string could not be told from JSON that stayed text.
    return text if value is None or isinstance(value, str) else value


_PARSERS: dict[Kind, Callable[[str], Any]] = {
    Kind.BOOLEAN: BOOLEANS.__getitem__,
    Kind.INTEGER: int,
    Kind.DECIMAL: Decimal,
    Kind.FLOAT: float,
    Kind.BINARY: to_bytes,
    Kind.DATE: date.fromisoformat,
    Kind.TIME: _clock(time.fromisoformat),
    Kind.TIMESTAMP: _clock(datetime.fromisoformat),
    Kind.TIMESTAMPTZ: _clock(datetime.fromisoformat),
    Kind.INTERVAL: _interval,
    Kind.UUID: UUID,
    Kind.JSON: _json,
}
