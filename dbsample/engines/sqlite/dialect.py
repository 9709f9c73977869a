"""SQLite's SQL. A declared type does not restrict values; it only sets an "affinity"."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any, ClassVar

from dbsample.common.privacy import shown_value
from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Notify
from dbsample.data.types import DATES, DataType, Kind, Native
from dbsample.data.values import BOOLEANS
from dbsample.engines.base.dialect import Dialect, Table, ascii_lower
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax

_NUMERIC_TEXT = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)
_PLAIN_TYPE = re.compile(r"[A-Za-z][\w ]*(\( *\d+ *(, *\d+ *)?\))?|")
_CONSTRAINT = re.compile(
    r"\b(not|null|primary|unique|check|default|collate|references|as|constraint)\b", re.IGNORECASE
)


class SqliteDialect(Dialect):
    name = "sqlite"
    rules = GuardRules(Syntax(backticks=True, brackets=True), "load_extension|writefile")
    # NaN is stored as NULL, and a decimal as a double, which keeps 15 digits.
    limits = Limits(raw_text=True, nan=False, infinite_dates=True, digits=15, scale=15)
    random_sql = f"(((random() & {2**52 - 1}) + 0.5) / {2**52})"
    ln_sql = "dbsample_ln"  # not every build has ln()
    sqlalchemy_name = "sqlite"
    shuffles_fast = True
    foreign_keys = "inline"
    lacks_key_rules = ("MATCH",)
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
                f'column "{column.name}" gets no type, as {native.sql} would change '
                f"{shown_value(value)}"
            )
            return replace(column, native=Native(""))
        if not _PLAIN_TYPE.fullmatch(native.sql) or _CONSTRAINT.search(native.sql):
            return replace(column, native=Native(self.quote(native.sql)))
        return column

    def string(self, text: str) -> str:
        if re.search("[\0\r\ud800-\udfff]", text):  # the shell would drop or stop at these
            return f"CAST(X'{text.encode(errors='surrogateescape').hex()}' AS TEXT)"
        return super().string(text)

    def value_sql(self, value: object) -> str:
        """Dates are text. Without the +, SQLite takes a string for a name where it expects one."""
        if isinstance(value, date | time):
            value = value.isoformat(" ") if isinstance(value, datetime) else value.isoformat()
        return ("+" if isinstance(value, str) else "") + super().value_sql(value)

    def literals(self, column: Column) -> Sequence[str]:
        return [self._literal(value) for value in storage_values(column)]

    def script(self, table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
        return ["BEGIN", self.create_table(table, columns)], ["COMMIT"]

    def subset_script(self, columns: Sequence[Column]) -> tuple[list[str], list[str], list[str]]:
        return ["BEGIN"], ["PRAGMA defer_foreign_keys = ON"], ["COMMIT"]

    def counter_sql(
        self, column: Column, start: int, name: str, *, is_primary_key: bool, leads_a_key: bool
    ) -> tuple[list[str], str] | None:
        """A primary key of this type is the rowid."""
        return ([], "") if is_primary_key and column.native == Native("INTEGER") else None

    def legal_table_name(self, name: str) -> str:
        return f"_{name}" if ascii_lower(name).startswith("sqlite_") else name

    def create_commented(self, table: Table, columns: Iterable[Column], comment: str) -> list[str]:
        """SQLite has no COMMENT, but keeps the statement's text."""
        sql, head = self.create_table(table, columns), f"CREATE TABLE {self.table_sql(table)} ("
        return [f"{head} /* {comment} */{sql.removeprefix(head)}" if comment else sql]

    # The functions named dbsample_* are defined in functions.py.

    def text_sql(self, column: str, type: DataType) -> str:
        return column

    def length_of(self, text: str, native: Native | None) -> int:
        return len(text.partition("\0")[0])

    def ordered_sql(self, column: str, kind: Kind) -> str:
        """A column may hold values of any type, and times in several forms."""
        if kind in DATES:
            time = f"strftime('%Y-%m-%d %H:%M:%f', {column})"
            return f"CASE WHEN typeof({column}) = 'text' THEN {time} END"
        return f"CASE WHEN typeof({column}) IN ('integer', 'real') THEN {column} END"

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str:
        among = f"CAST({column} AS TEXT) COLLATE BINARY IN ({', '.join(map(self.string, texts))})"
        return f"(typeof({column}) IN ('text', 'integer') AND {among})"

    def group_sql(self, column: str, type: DataType) -> list[str]:
        return [f"{column} COLLATE BINARY", f"typeof({column})"]

    def md5_sql(self, prefix: str, texts: Sequence[str]) -> str:
        return f"dbsample_md5('{prefix}', {', '.join(texts)})"

    def double_sql(self, number: str) -> str:
        return f"(+{number})"  # a cast would make 0 of any text

    def _bits_sql(self, hash: str) -> str:
        return f"dbsample_bits({hash})"

    def _literal(self, value: Any) -> str:
        if isinstance(value, str):
            return self.string(value)
        if isinstance(value, float):
            return _float_literal(value)
        if isinstance(value, bytes):
            return f"X'{value.hex()}'"
        return "NULL" if value is None else str(value)


def _float_literal(value: float) -> str:
    """SQLite may read a long decimal one bit off. Scaling an integer by twos is exact."""
    if math.isinf(value):
        return "9e999" if value > 0 else "-9e999"
    if len(text := repr(value)) <= 10 and "e" not in text and len(text.partition(".")[2]) <= 3:
        return text
    fraction, exponent = math.frexp(value)
    sql, exponent = f"CAST({int(fraction * 2**53)} AS REAL)", exponent - 53
    while exponent:
        step = min(abs(exponent), 62)
        sql += f" {'*' if exponent > 0 else '/'} {2**step}"
        exponent -= step if exponent > 0 else -step
    return f"{sql} /* {text} */"


def rowid_beside(names: Sequence[str]) -> str | None:
    """A name of the rowid that none of these columns hides."""
    hidden = set(map(ascii_lower, names))
    return next((name for name in ("rowid", "_rowid_", "oid") if name not in hidden), None)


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
