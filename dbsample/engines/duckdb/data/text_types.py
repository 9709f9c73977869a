"""Types for the columns of a CSV file, such that no field's text has to change."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from dbsample.data.types import BIGINT, DATES, TEXT, DataType, Kind

_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_PATTERNS = {
    BIGINT: re.compile("0|-?[1-9][0-9]{0,17}"),
    DataType(Kind.DECIMAL): re.compile(r"-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]{1,18})?"),
    DataType(Kind.DATE): re.compile(_DAY),
    DataType(Kind.TIMESTAMP): re.compile(_DAY + r" [0-9]{2}(?::[0-9]{2}){2}(?:\.[0-9]{1,6})?"),
}


def type_of(texts: Iterable[str]) -> DataType:
    """The type that the texts seem to have. Values such as 007, 1e5 and T count as text."""
    distinct = set(texts)
    for type, pattern in _PATTERNS.items() if distinct else ():
        if all(map(pattern.fullmatch, distinct)):
            with suppress(ValueError):
                if type.kind in DATES:
                    list(map(datetime.fromisoformat, distinct))
                if type.kind is Kind.DECIMAL:
                    scale = max(len(text.partition(".")[2]) for text in distinct)
                    return DataType(Kind.DECIMAL, 18 + scale, scale)
                return type
    return TEXT


def value_sql(column: str, type: DataType) -> str:
    """The column's value, for a condition. It fails on a field that is not of the type."""
    if type.kind is Kind.TEXT:
        return column
    # As an integer or a date, a later 1.5 or time of day would be cut without a word.
    return (
        f"CAST(nullif({column}, '') AS {'TIMESTAMP' if type.kind in DATES else 'DECIMAL(38, 18)'})"
    )
