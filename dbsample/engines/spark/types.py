"""Spark's types, and how each is fetched without loss.

PySpark's own values bend timestamps to the client's zone, replace bytes that are not UTF-8, and
fail on far dates and on intervals of months. So Spark first turns each leaf into a plain value.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from dbsample.data.types import BINARY, DOUBLE, JSON, TEXT, DataType, Kind, array_of
from dbsample.data.values import bytes_text, clock_text
from dbsample.engines.spark.dialect import SparkDialect

_DAY = 86_400 * 10**6
_400_YEARS = 146_097 * _DAY  # after which the calendar repeats
_SPAN = re.compile(r"INTERVAL '(-?)(\d+) (\d+):(\d+):([\d.]+)' DAY TO SECOND")
_AS_TEXT = "CAST({} AS STRING)"
_AS_BYTES = f"CAST({_AS_TEXT} AS BINARY)"


class Fetch(NamedTuple):
    """How to get the values of one type."""

    type: DataType
    sql: Callable[[str], str]  # from an expression of the type to the one that is selected
    decode: Callable[[Any], Any]  # from what arrives to text, or to a tree of texts

    def read(self, value: Any) -> Any:
        return None if value is None else self.decode(value)


def fetch_of(type: Any, depth: int = 0) -> Fetch:
    """For one of `pyspark.sql.types`. The depth keeps the names in nested lambdas apart."""
    name = type.__class__.__name__.removesuffix("Type")
    if name == "Decimal":
        decimal = DataType(Kind.DECIMAL, type.precision, type.scale)
        return Fetch(decimal, _AS_TEXT.format, lambda text: f"{Decimal(text):f}")
    if name == "Array":
        return _array(fetch_of(type.elementType, depth + 1), f"x{depth}")
    if name == "Map":
        parts = [fetch_of(part, depth + 1) for part in (type.keyType, type.valueType)]
        return _AS_JSON if parts[0].type.members else _map(parts[0], parts[1], f"x{depth}")
    if name == "Struct":
        fields = {field.name: fetch_of(field.dataType, depth) for field in type.fields}
        distinct = len({name.lower() for name in fields}) == len(type.fields)
        return _struct(fields) if fields and distinct else _AS_JSON
    return _LEAVES.get(name, _OTHER)


def _array(item: Fetch, x: str) -> Fetch:
    return Fetch(
        array_of(item.type),
        lambda array: f"transform({array}, {x} -> {item.sql(x)})",
        lambda items: list(map(item.read, items)),
    )


def _map(key: Fetch, value: Fetch, x: str) -> Fetch:
    pair = f"struct({key.sql(f'{x}.key')} AS k, {value.sql(f'{x}.value')} AS v)"
    return Fetch(
        DataType(Kind.MAP, members=(("key", key.type), ("value", value.type))),
        lambda map: f"transform(map_entries({map}), {x} -> {pair})",
        lambda pairs: {key.read(k): value.read(v) for k, v in pairs},
    )


def _struct(fields: dict[str, Fetch]) -> Fetch:
    def sql(struct: str) -> str:
        parts = (
            f"{field.sql(f'{struct}[{SparkDialect().string(name)}]')} AS f{number}"
            for number, (name, field) in enumerate(fields.items())
        )
        return f"if({struct} IS NULL, NULL, struct({', '.join(parts)}))"

    return Fetch(
        DataType(Kind.STRUCT, members=tuple((name, f.type) for name, f in fields.items())),
        sql,
        lambda row: {n: f.read(v) for (n, f), v in zip(fields.items(), row, strict=True)},
    )


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _instant(micros: int) -> str:
    """In UTC, with a year outside 0000 to 9999 signed, as Spark writes it."""
    cycles, rest = divmod(micros, _400_YEARS)
    day = datetime(1970, 1, 1) + timedelta(days=rest // _DAY)
    year = day.year + 400 * cycles
    digits = f"{year:04}" if 0 <= year <= 9999 else f"{year:+05}"
    return f"{digits}-{day:%m-%d} {clock_text(rest % _DAY)}+00"


def _span(text: str) -> str:
    match = _SPAN.fullmatch(text)
    assert match, text
    sign, days, hours, minutes, seconds = match.groups()
    micros = (int(hours) * 60 + int(minutes)) * 60 * 10**6 + int(Decimal(seconds) * 10**6)
    clock = clock_text(-micros if sign else micros)
    return clock if days == "0" else f"{sign}{days} days {clock}"


_OTHER = Fetch(TEXT, _AS_BYTES.format, _text)
_AS_JSON = Fetch(JSON, "to_json({})".format, str)
_LEAVES = {
    **{
        name: Fetch(DataType(Kind.INTEGER, bits), str, str)
        for name, bits in {"Byte": 8, "Short": 16, "Integer": 32, "Long": 64}.items()
    },
    **{
        name: Fetch(type, _AS_TEXT.format, str)
        for name, type in {
            "Boolean": DataType(Kind.BOOLEAN),
            "Float": DataType(Kind.FLOAT, 32),
            "Double": DOUBLE,
            "Date": DataType(Kind.DATE),
            "Time": DataType(Kind.TIME),
            "TimestampNTZ": DataType(Kind.TIMESTAMP),
        }.items()
    },
    "Binary": Fetch(BINARY, str, bytes_text),
    "Timestamp": Fetch(DataType(Kind.TIMESTAMPTZ), "unix_micros({})".format, _instant),
    "DayTimeInterval": Fetch(
        DataType(Kind.INTERVAL), _AS_TEXT.format("CAST({} AS INTERVAL DAY TO SECOND)").format, _span
    ),
    "YearMonthInterval": Fetch(
        DataType(Kind.INTERVAL),
        "CAST(CAST({} AS INTERVAL MONTH) AS INT)".format,
        "{} months".format,
    ),
    "Variant": _AS_JSON,
}
