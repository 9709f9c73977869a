"""A column from a driver's Python objects, for engines whose types are not otherwise known."""

import json
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from dbsample.data.frame import Column
from dbsample.data.nested import quote
from dbsample.data.types import BIGINT, DOUBLE, TEXT, DataType, Kind
from dbsample.data.values import bytes_text, clock_text

# A subclass stands before its parent.
_KINDS: list[tuple[Any, Kind]] = [
    (str, Kind.TEXT),
    (bool, Kind.BOOLEAN),
    (int, Kind.INTEGER),
    (float, Kind.FLOAT),
    (Decimal, Kind.DECIMAL),
    (bytes | bytearray | memoryview, Kind.BINARY),
    (datetime, Kind.TIMESTAMP),
    (date, Kind.DATE),
    (time, Kind.TIME),
    (timedelta, Kind.INTERVAL),
    (UUID, Kind.UUID),
    (list | tuple | dict, Kind.JSON),
]


def column_of(name: str, values: Sequence[Any]) -> Column:
    kinds = {_kind(value) for value in values if value is not None}
    if kinds == {Kind.INTEGER}:
        fits = all(value is None or -(2**63) <= value < 2**63 for value in values)
        type = BIGINT if fits else DataType(Kind.DECIMAL)
    elif kinds == {Kind.INTEGER, Kind.DECIMAL}:
        type = DataType(Kind.DECIMAL)
    elif len(kinds) == 1:
        type = DOUBLE if kinds == {Kind.FLOAT} else DataType(kinds.pop())
    else:
        type = DataType(Kind.MIXED) if kinds else TEXT
    return Column(name, type, [None if v is None else _text(v) for v in values], objects=values)


def _kind(value: Any) -> Kind:
    kind = next((kind for classes, kind in _KINDS if isinstance(value, classes)), Kind.TEXT)
    if kind in (Kind.TIMESTAMP, Kind.TIME) and value.tzinfo:
        return Kind.TIMESTAMPTZ if kind is Kind.TIMESTAMP else Kind.TEXT
    return kind


def _text(value: Any) -> str:
    kind = _kind(value)
    if kind is Kind.BOOLEAN:
        return str(value).lower()
    if kind is Kind.DECIMAL:
        return f"{value:f}"
    if kind is Kind.BINARY:
        return bytes_text(bytes(value))
    if kind is Kind.INTERVAL:
        return clock_text(value // timedelta(microseconds=1))
    return _json(value) if kind is Kind.JSON else str(value)


def _json(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{quote(_text(k))}:{_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_json, value))}]"
    if value is None or isinstance(value, int):
        return json.dumps(value)
    is_number = isinstance(value, float | Decimal) and Decimal(value).is_finite()
    return _text(value) if is_number else quote(_text(value))
