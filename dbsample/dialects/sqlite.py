"""SQLite's SQL. A declared type there only nudges values, by its "affinity"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Notify
from dbsample.data.types import BIGINT, DOUBLE, TEXT, DataType, Kind, Native
from dbsample.data.values import BOOLEANS
from dbsample.dialects.base import Dialect
from dbsample.errors import shown
from dbsample.sql.guard import Rules
from dbsample.sql.lexer import Syntax

_NUMERIC_TEXT = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_PLAIN_TYPE = re.compile(r"[A-Za-z][\w ]*(\( *\d+ *(, *\d+ *)?\))?|")
_CONSTRAINT = re.compile(
    r"\b(not|null|primary|unique|check|default|collate|references|as|constraint)\b", re.IGNORECASE
)


class SqliteDialect(Dialect):
    name = "sqlite"
    rules = Rules(Syntax(backticks=True, brackets=True), "load_extension|writefile")
    # NaN is stored as NULL, and a decimal as a double, which keeps 15 digits.
    limits = Limits(raw_text=True, nan=False, infinite_dates=True, digits=15, scale=15)
    type_names: ClassVar = {
        Kind.BOOLEAN: "BOOLEAN",
        Kind.INTEGER: "INTEGER",
        Kind.DECIMAL: "NUMERIC",
        Kind.FLOAT: "REAL",
        Kind.TEXT: "TEXT",
        Kind.BINARY: "BLOB",
        Kind.DATE: "DATE",
        Kind.TIME: "TIME",
        Kind.TIMESTAMP: "TIMESTAMP",
        Kind.TIMESTAMPTZ: "TIMESTAMPTZ",
    }

    def keep_native(self, column: Column, native: Native, notify: Notify) -> Column:
        value = first_changed(column.values, affinity(native.sql))
        if value is not None:  # a UNION can bring values that the first branch's type would change
            notify(
                f'column "{column.name}" gets no type, as {native.sql} would change {shown(value)}'
            )
            return replace(column, native=Native(""))
        if not _PLAIN_TYPE.fullmatch(native.sql) or _CONSTRAINT.search(native.sql):
            return replace(column, native=Native(self.quote(native.sql)))
        return column

    def nearest_type(self, column: Column) -> DataType:
        kind = column.type.kind
        if kind is Kind.DECIMAL:
            return super().nearest_type(column)
        if kind in (Kind.INTERVAL, Kind.UUID, Kind.JSON):
            return TEXT
        return {Kind.INTEGER: BIGINT, Kind.FLOAT: DOUBLE}.get(kind, DataType(kind))


def affinity(declared: str) -> str:
    """By the five rules of "Datatypes In SQLite", section 3.1, in their order."""
    rules = {
        "INT": "INTEGER",
        "CHAR|CLOB|TEXT": "TEXT",
        "BLOB|^$": "BLOB",
        "REAL|FLOA|DOUB": "REAL",
    }
    return next(
        (name for rule, name in rules.items() if re.search(rule, declared.upper())), "NUMERIC"
    )


def first_changed(values: Sequence[Any], affinity: str) -> Any:
    """The first value that a column of this affinity would store as a different one, or None."""
    if affinity == "BLOB":
        return None
    for value in values:
        if affinity == "TEXT":
            changed = isinstance(value, int | float)
        elif isinstance(value, str):
            changed = bool(_NUMERIC_TEXT.fullmatch(value))
        else:
            changed = affinity == "REAL" and isinstance(value, int) and float(value) != value
        if changed:
            return value
    return None


def storage_values(column: Column) -> Sequence[Any]:
    """The values as SQLite's own five types."""
    kind = column.type.kind
    if column.objects is not None or kind in (Kind.INTEGER, Kind.FLOAT, Kind.BINARY):
        return column.values
    if kind is Kind.BOOLEAN:
        return column.convert(lambda text: int(BOOLEANS[text]))
    return column.convert(float) if kind is Kind.DECIMAL else column.texts
