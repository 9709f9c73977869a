"""The values of a query's parameters: as they are given, and as they are stored."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.common.redact import MASK, redact
from dbsample.sql.literals import NOT_TEXT

_MAX_VALUES = 100_000
_MAX_DIGITS = 1000
_NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = r"(?:-?[1-9][0-9]{0,18}|0|-?(?:0|[1-9][0-9]{0,18})\.[0-9]{1,18})"
# The types that JSON or TOML lacks are stored as in {"date": "2024-01-01"}.
_TAGGED: dict[str, tuple[type, Callable[[Any], str], Callable[[str], Any]]] = {
    "null": (type(None), lambda _: "", lambda _: None),
    "decimal": (Decimal, str, Decimal),
    "timestamp": (datetime, datetime.isoformat, datetime.fromisoformat),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "microseconds": (
        timedelta,
        lambda span: str(span // timedelta.resolution),
        lambda text: int(text) * timedelta.resolution,
    ),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def params_of(given: object) -> dict[str, Any]:
    """From a mapping, or from texts as in since=2024-01-01, where a repeated name makes a list."""
    if isinstance(given, str | list | tuple):
        given = _parsed([given] if isinstance(given, str) else given)
    if not isinstance(given, Mapping):
        raise UsageError(f"params must map names to values, and not be {type(given).__name__}.")
    params, count = {}, 0
    for name, value in given.items():
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise UsageError(
                f"a parameter's name is a word with no colon, as in {option('-p')} since=2024."
            )
        if hasattr(value, "tolist"):  # NumPy's and pandas' numbers and arrays
            value = _from_numpy(value)
        is_list = isinstance(value, list | tuple | set | frozenset | range)
        if (count := count + (len(value) if is_list else 1)) > _MAX_VALUES:
            raise UsageError(
                f"{option('-p')} has over {_MAX_VALUES:,} values: put long lists in a table."
            )
        if not is_list:
            params[name] = _checked(name, value)
            continue
        if not (items := [_checked(name, item) for item in value]):
            raise UsageError(
                f"{option('-p')} {name} is an empty list, which SQL cannot write. Give a value."
            )
        params[name] = sorted(items, key=repr) if isinstance(value, set | frozenset) else items
    return params


def to_stored(params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in a form that JSON and TOML both hold, and that keeps each type."""

    def stored(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(stored, value)]
        tagged = (
            {tag: write(value)}
            for tag, (kind, write, _) in _TAGGED.items()
            if isinstance(value, kind)
        )
        return next(tagged, value)

    return {name: stored(value) for name, value in params.items()}


def from_stored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `to_stored`. Raises ValueError if the form is wrong."""

    def read(name: str, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        try:
            [(tag, text)] = value.items()
            return _TAGGED[tag][2](text)
        except (ValueError, KeyError, TypeError, ArithmeticError):
            raise ValueError(f"{name} must be a value, or a list of values.") from None

    return {
        name: [read(name, item) for item in value] if isinstance(value, list) else read(name, value)
        for name, value in stored.items()
    }


def without_passwords(params: Mapping[str, Any]) -> dict[str, Any]:
    """Hide the values that look like passwords, by the same signs as in a query's text."""

    def is_secret(name: str, value: object) -> bool:
        return redact(f"{name}={value}") != f"{name}={value}"

    return {name: MASK if is_secret(name, value) else value for name, value in params.items()}


def _parsed(pairs: Sequence[object]) -> dict[str, Any]:
    lists: dict[str, list[Any]] = {}
    for pair in pairs:
        if not (isinstance(pair, str) and "=" in pair):
            raise UsageError(
                f"{option('-p')} needs a name and a value, as in {option('-p')} since=2024-01-01."
            )
        name, _, text = pair.partition("=")
        lists.setdefault(name.strip(), []).append(_typed(text))
    return {name: values if len(values) > 1 else values[0] for name, values in lists.items()}


def _typed(text: str) -> object:
    """A number only if writing it out gives the same text, so that 007 and 1e5 stay text."""
    if re.fullmatch(f"'{_NUMBER}'", text):
        return text[1:-1]
    if not re.fullmatch(_NUMBER, text):
        return text
    return Decimal(text) if "." in text else int(text) if abs(int(text)) < 2**63 else text


def _from_numpy(value: Any) -> Any:
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    # NumPy would give times in nanoseconds as integers.
    if kind in ("M", "m") and not hasattr(value, "iloc"):
        coarse = value.astype(f"{kind}8[us]")
        return coarse.tolist() if (coarse == value).all() else value
    return value.tolist()


def _checked(name: str, value: Any) -> Any:
    """The value as one of Python's own types. No message quotes it, as the run may mask."""
    if isinstance(value, str):
        if NOT_TEXT.search(value):
            raise UsageError(
                f"{option('-p')} {name} has a NUL, or a byte that is not UTF-8: remove it."
            )
        return str.__str__(value)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float | Decimal):
        if not _is_plain_number(value):
            raise UsageError(
                f"{option('-p')} {name} is NaN, infinite or of over {_MAX_DIGITS:,} digits. Pass "
                "it as text."
            )
        return next(kind(value) for kind in (int, float, Decimal) if isinstance(value, kind))
    if isinstance(value, date | time | timedelta):
        if getattr(value, "nanosecond", 0) or getattr(value, "nanoseconds", 0):  # or pandas' NaT
            raise UsageError(
                f"{option('-p')} {name} is NaT, or finer than a microsecond. Pass it as text."
            )
        return value
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    if isinstance(value, UUID):
        return str(value)
    if hasattr(value, "tolist") and type(plain := _from_numpy(value)) not in (list, type(value)):
        return _checked(name, plain)
    raise UsageError(
        f"{option('-p')} {name} cannot hold a value of type {type(value).__name__}. Pass text, a "
        "number, a boolean, a date or time, bytes, None, or one flat list of these."
    )


def _is_plain_number(number: int | float | Decimal) -> bool:
    if isinstance(number, Decimal):
        return number.is_finite() and abs(number.adjusted()) < _MAX_DIGITS
    return math.isfinite(number) if isinstance(number, float) else abs(number) < 10**_MAX_DIGITS
