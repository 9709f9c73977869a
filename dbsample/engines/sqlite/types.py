"""The type of a SQLite column: the declared one if all values fit it, else the values' own."""

import re
from collections.abc import Sequence
from typing import Any

from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column
from dbsample.data.pieces import mapped
from dbsample.data.types import BIGINT, BINARY, DOUBLE, JSON, NUMBERS, TEXT, DataType, Kind, Native
from dbsample.data.values import bytes_text
from dbsample.engines.sqlite.dialect import affinity

_NAMED = {
    "BOOL": DataType(Kind.BOOLEAN),
    "BOOLEAN": DataType(Kind.BOOLEAN),
    "DATE": DataType(Kind.DATE),
    "TIME": DataType(Kind.TIME),
    "DATETIME": DataType(Kind.TIMESTAMP),
    "TIMESTAMP": DataType(Kind.TIMESTAMP),
    "TIMESTAMPTZ": DataType(Kind.TIMESTAMPTZ),
    "UUID": DataType(Kind.UUID),
    "JSON": JSON,
    "BLOB": BINARY,
}
_BY_AFFINITY = {"INTEGER": BIGINT, "REAL": DOUBLE}
_BY_CLASS = {int: BIGINT, float: DOUBLE, str: TEXT, bytes: BINARY}
_CLASSES: dict[Kind, set[type]] = {
    Kind.BOOLEAN: {int},
    Kind.INTEGER: {int},
    Kind.DECIMAL: {int, float},
    Kind.FLOAT: {int, float},
    Kind.BINARY: {bytes},
}
_DECIMAL = re.compile(r"(?:NUMERIC|DECIMAL)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?")
_ANY_VALUE = Limits(raw_text=True, infinite_dates=True)


def typed_column(name: str, declared: str, values: Sequence[Any]) -> Column:
    classes = set(map(type, values)) - {type(None)}
    texts = mapped(texts_of, values)
    held = _BY_CLASS[next(iter(classes))] if len(classes) == 1 else DataType(Kind.MIXED)
    stored = Column(name, held, texts)
    for candidate in (_unsized_type(declared), DOUBLE if len(classes) > 1 else held):
        if classes <= _CLASSES.get(candidate.kind, {str}) and (
            first_unfit_value(stored, candidate, _ANY_VALUE) is None
        ):
            held = candidate
            break
    return Column(name, held, texts, Native(declared), objects=values)


def first_of_another_type(column: Column, declared: str) -> str | None:
    """SQLite stores any value in any column, but programs rely on the declared type."""
    upper, wanted = declared.upper(), declared_type(declared)
    if wanted.kind in (Kind.DECIMAL, Kind.FLOAT):  # neither is rounded to its declared size
        wanted = TEXT if column.type.kind in NUMBERS else DataType(Kind.DECIMAL)
    elif wanted.kind is Kind.TIMESTAMP:
        wanted = DataType(Kind.TIMESTAMPTZ)
    elif wanted.kind is Kind.BINARY or re.search("POINT|INTERVAL", upper):
        return None
    return first_unfit_value(column, wanted, _ANY_VALUE)


def texts_of(values: Sequence[Any]) -> list[str | None]:
    return [None if v is None else bytes_text(v) if type(v) is bytes else str(v) for v in values]


def declared_type(declared: str) -> DataType:
    """The type of a declaration, with the length of a CHAR, which SQLite itself ignores."""
    if length := re.fullmatch(r"[A-Z ]*CHAR[A-Z ]*\( *(\d+) *\)", declared.upper()):
        return DataType(Kind.TEXT, int(length[1]))
    return _unsized_type(declared) if declared else DataType(Kind.MIXED)


def _unsized_type(declared: str) -> DataType:
    upper = declared.upper().strip()
    if match := _DECIMAL.fullmatch(upper):
        size, scale = match.groups()
        return (
            DataType(Kind.DECIMAL, int(size), int(scale or 0)) if size else DataType(Kind.DECIMAL)
        )
    return _NAMED.get(upper.partition("(")[0].strip()) or _BY_AFFINITY.get(affinity(upper), TEXT)
