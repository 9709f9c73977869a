"""DuckDB's SQL."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Notify
from dbsample.data.types import DataType, Kind, Native
from dbsample.data.values import interval_parts
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.rich_values import rich_value_sql
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax

INTEGERS = {8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT", 128: "HUGEINT"}

_SYNTAX = Syntax(
    escape_strings=True, dollar_quotes=True, nested_comments=True, return_ends_line=True
)
_HARMFUL = (
    r"nextval|setseed|(force_)?checkpoint|(en|dis)able_(logging|profiling)|truncate_duckdb_logs"
    r"|dbgen|dsdgen|(postgres|mysql)_execute"
)


class DuckdbDialect(Dialect):
    name = "duckdb"
    rules = GuardRules(_SYNTAX, _HARMFUL)
    random_sql = "random()"
    sqlalchemy_name = "postgresql"
    ranks_fast = scans_in_parallel = shuffles_fast = True
    limits = Limits(infinite_dates=True)
    type_names: ClassVar = {
        **Dialect.type_names,
        Kind.TEXT: "VARCHAR",
        Kind.TIME: "TIME",
        Kind.TIMESTAMP: "TIMESTAMP",
        Kind.TIMESTAMPTZ: "TIMESTAMPTZ",
        Kind.INTERVAL: "INTERVAL",
        Kind.UUID: "UUID",
        Kind.JSON: "JSON",
    }

    def string(self, text: str) -> str:
        quoted = super().string(text)
        return quoted.replace("\0", "' || chr(0) || '").replace("\r", "' || chr(13) || '")

    def value_sql(self, value: object) -> str:
        if isinstance(value, bytes):
            return f"unhex('{value.hex()}')"
        return rich_value_sql(value, self.value_sql) or super().value_sql(value)

    def literals(self, column: Column) -> Sequence[str]:
        if column.type.kind is Kind.BINARY:
            return column.convert(lambda text: f"unhex('{text[2:]}')", "NULL")
        return self.strings(readable(column))

    def script(self, table: Table, columns: Sequence[Column]) -> tuple[list[str], list[str]]:
        return ["BEGIN", self.create_table(table, columns)], ["COMMIT"]

    def keep_native(self, column: Column, native: Native, notify: Notify) -> Column:
        if not native.plain:
            return column
        notify(f'column "{column.name}" is written as text, which does not tell its {native.sql}')
        return replace(column, native=Native(native.plain))

    def nearest_type(self, column: Column) -> DataType:
        type = column.type
        if type.kind is Kind.INTEGER:
            return replace(type, size=min(size for size in INTEGERS if size >= (type.size or 64)))
        return type if type.kind is Kind.FLOAT else super().nearest_type(column)

    def type_sql(self, type: DataType) -> str:
        if type.kind is Kind.INTEGER:
            return ("U" if type.unsigned else "") + INTEGERS[type.size or 64]
        if type.kind is Kind.FLOAT:
            return "FLOAT" if type.size == 32 else "DOUBLE"
        return super().type_sql(type)

    def renamed_sql(self, query: str, width: int) -> str:
        return f"({query}\n) q({', '.join(f'c{index}' for index in range(width))})"

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str | None:
        if like.type.kind is Kind.BINARY:
            return None
        listed = ", ".join(f"encode({self.string(text)})" for text in texts)
        return f"encode(CAST({column} AS VARCHAR)) IN ({listed})"

    def group_sql(self, column: str, type: DataType) -> list[str]:
        return [column, f"encode(CAST({column} AS VARCHAR))"]


def readable(column: Column) -> Column:
    """The column with intervals in a form that DuckDB reads, unlike PostgreSQL's "+04:05"."""
    if column.type.kind is not Kind.INTERVAL:
        return column
    texts = column.convert(lambda t: "{} months {} days {} microseconds".format(*interval_parts(t)))
    return replace(column, texts=texts)
