"""Whether a type holds a column's values exactly. Engines round and cut without a word."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain, filterfalse

from dbsample.data.frame import Column
from dbsample.data.nested import leaves
from dbsample.data.pieces import flat_mapped, parts
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.data.values import BOOLEANS, as_single, interval_parts

SURROGATE = re.compile("[\ud800-\udfff]")

_INTEGER = re.compile(r"-?[0-9]+")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_DATE = r"\d{4}-\d\d-\d\d"
_ZONE = r"(?:Z|[-+]\d\d(?::\d\d){0,2})"

Check = Callable[[str], object]


@dataclass(frozen=True)
class Limits:
    """The unusual values that an engine or a format can hold."""

    nul: bool = True  # the character U+0000, in text
    raw_text: bool = False  # text that is not valid UTF-8
    nan: bool = True
    infinity: bool = True
    decimal_nan: bool = False
    infinite_dates: bool = False
    months: bool = True  # in an interval
    hours: int = 2**63 // 3_600_000_000  # which a time span without months stays below
    digits: int = 38  # of a decimal
    scale: int = 38


def first_unfit_value(column: Column, type: DataType, limits: Limits) -> str | None:
    """The text of the first value that `type` would change or refuse, if there is one."""
    if type.kind is column.type.kind is Kind.ARRAY and _innermost(column.type).kind not in NESTED:
        items = flat_mapped(
            lambda trees: [leaf for t in trees if isinstance(t, list) for leaf in leaves(t)],
            column.trees,
        )
        return first_unfit_value(
            Column(column.name, _innermost(column.type), items), _innermost(type), limits
        )
    make_check = _CHECKS.get(type.kind)
    check = make_check and make_check(column, type, limits)
    if check is None:
        return None

    def fits(text: str) -> object:
        try:
            return check(text)
        except (ValueError, ArithmeticError, RecursionError):
            return False

    # Dates, flags and prices repeat, so each is checked once in a piece.
    distinct = chain.from_iterable(map(dict.fromkeys, parts(column.present)))
    return next(filterfalse(fits, distinct), None)


def has_surrogates(text: str) -> bool:
    """Whether the text stands for bytes that are not UTF-8."""
    return not text.isascii() and SURROGATE.search(text) is not None


def decimal_digits(text: str) -> tuple[int, int]:
    """How many digits a number needs before and after its point."""
    number = Decimal(text)
    if not number.is_finite():
        raise ValueError(text)
    whole, _, fraction = f"{number:f}".lstrip("-").partition(".")
    return len(whole.lstrip("0")), len(fraction.rstrip("0"))


def _innermost(type: DataType) -> DataType:
    if type.kind is Kind.ARRAY:
        return _innermost(type.item)
    return type


def _boolean(column: Column, type: DataType, limits: Limits) -> Check | None:
    return BOOLEANS.__contains__


def _integer(column: Column, type: DataType, limits: Limits) -> Check | None:
    source, bits = column.type, type.size or 64
    if source.kind is Kind.BOOLEAN:
        return None
    if source.kind is Kind.INTEGER and source.size and source.unsigned >= type.unsigned:
        spare = bits - source.size
        if spare >= source.unsigned - type.unsigned:
            return None
    low = 0 if type.unsigned else -(2 ** (bits - 1))
    high = low + 2**bits
    return lambda text: _INTEGER.fullmatch(text) and low <= int(text) < high


def _decimal(column: Column, type: DataType, limits: Limits) -> Check | None:
    scale = limits.scale if type.size is None else type.scale or 0
    room = limits.digits if type.size is None else type.size - scale
    usual = re.compile(rf"-?\d{{1,{max(room, 1)}}}(?:\.\d{{0,{max(scale, 0)}}})?").fullmatch
    simple = room > 0 and scale >= 0

    def check(text: str) -> bool:
        if simple and usual(text):
            return True
        if not Decimal(text).is_finite():
            return limits.decimal_nan and (text.lower() == "nan" or type.size is None)
        before, after = decimal_digits(text)
        if scale < 0:  # PostgreSQL's numeric(3, -2) rounds to hundreds
            return not after and int(Decimal(text)) % 10**-scale == 0
        return before <= max(room, 0) and after <= scale

    return check


def _float(column: Column, type: DataType, limits: Limits) -> Check | None:
    wide_enough = column.type.kind is Kind.FLOAT and (column.type.size or 64) <= (type.size or 64)
    if wide_enough and limits.nan and limits.infinity:
        return None

    def check(text: str) -> bool:
        number = float(text)
        if not math.isfinite(number):
            special = limits.nan if math.isnan(number) else limits.infinity
            return special and not Decimal(text).is_finite()
        if wide_enough:
            return True
        if type.size == 32:
            number = as_single(number)
        digits = len("".join(map(str, Decimal(text).as_tuple().digits)).rstrip("0")) or 1
        return Decimal(f"{number:.{digits}g}") == Decimal(text)

    return check


def _text(column: Column, type: DataType, limits: Limits) -> Check | None:
    def clean(text: str) -> bool:
        valid = limits.raw_text or not has_surrogates(text)
        return valid and (limits.nul or "\0" not in text)

    size = math.inf if type.size is None else type.size
    if all(
        (type.size is None or max(map(len, texts), default=0) <= size) and clean("".join(texts))
        for texts in parts(column.present)
    ):
        return None
    return lambda text: len(text) <= size and clean(text)


def _binary(column: Column, type: DataType, limits: Limits) -> Check | None:
    size = math.inf if type.size is None else type.size
    return lambda text: column.type.kind is Kind.BINARY and len(text) // 2 - 1 <= size


def _temporal(column: Column, type: DataType, limits: Limits) -> Check | None:
    scale = 6 if type.scale is None else type.scale
    clock = rf"(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{{0,{scale}}}0*)?)?"
    shapes: dict[Kind, tuple[str, Callable[[str], object]]] = {
        Kind.DATE: (
            rf"{_DATE}(?:[ T]00:00(?::00(?:\.0+)?)?)?",
            lambda t: date.fromisoformat(t[:10]),
        ),
        Kind.TIME: (clock, time.fromisoformat),
        Kind.TIMESTAMP: (rf"{_DATE}(?:[ T]{clock})?", datetime.fromisoformat),
        Kind.TIMESTAMPTZ: (rf"{_DATE}(?:[ T]{clock}{_ZONE}?)?", datetime.fromisoformat),
    }
    shape, parse = shapes[type.kind]
    matches = re.compile(shape, re.ASCII).fullmatch
    endless = ("infinity", "-infinity") if limits.infinite_dates else ()
    return lambda text: parse(text) is not None if matches(text) else text in endless


def _interval(column: Column, type: DataType, limits: Limits) -> Check | None:
    step = 10 ** (6 - (6 if type.scale is None else type.scale))

    def check(text: str) -> bool:
        months, days, micros = interval_parts(text)
        flat = not months and abs(days * 86_400 * 10**6 + micros) < limits.hours * 3600 * 10**6
        return (limits.months or flat) and micros % step == 0

    return check


def _uuid(column: Column, type: DataType, limits: Limits) -> Check | None:
    return _UUID.fullmatch


def _json(column: Column, type: DataType, limits: Limits) -> Check | None:
    # int() raises on NaN and Infinity, which Python reads but JSON does not have.
    decode = json.JSONDecoder(parse_constant=int, parse_float=str, parse_int=str).decode
    return lambda text: [decode(text)] and not has_surrogates(text)


_CHECKS: dict[Kind, Callable[[Column, DataType, Limits], Check | None]] = {
    Kind.BOOLEAN: _boolean,
    Kind.INTEGER: _integer,
    Kind.DECIMAL: _decimal,
    Kind.FLOAT: _float,
    Kind.TEXT: _text,
    Kind.BINARY: _binary,
    Kind.DATE: _temporal,
    Kind.TIME: _temporal,
    Kind.TIMESTAMP: _temporal,
    Kind.TIMESTAMPTZ: _temporal,
    Kind.INTERVAL: _interval,
    Kind.UUID: _uuid,
    Kind.JSON: _json,
}
