"""Spark SQL."""

from collections.abc import Sequence
from typing import ClassVar

from dbsample.data.fit import Limits
from dbsample.data.frame import Column
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.engines.base.dialect import KEY_KINDS, Dialect
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax

INTEGERS = {8: "TINYINT", 16: "SMALLINT", 32: "INT", 64: "BIGINT"}

_SYNTAX = Syntax(
    backslash_escapes=True,
    double_quoted_strings=True,
    raw_strings=True,
    nested_comments=True,
    backticks=True,
    return_ends_line=True,
)
# Spark replaces ${name} by a setting's value before it parses, also inside strings.
_ESCAPES = str.maketrans({c: f"\\u{ord(c):04x}" for c in "\0\n\r\x1a$"} | {"\\": r"\\", "'": r"\'"})


class SparkDialect(Dialect):
    name = "spark"
    rules = GuardRules(_SYNTAX, r"(try_)?reflect|java_method")
    limits = Limits()
    distributed = True
    max_limit = 2**30 - 1  # a task's heap has twice as many slots, counted in an int32
    position_sql = "monotonically_increasing_id()"
    quote_mark = "`"
    type_names: ClassVar = {
        Kind.BOOLEAN: "BOOLEAN",
        Kind.INTEGER: "BIGINT",
        Kind.DECIMAL: "DECIMAL",
        Kind.FLOAT: "DOUBLE",
        Kind.TEXT: "STRING",
        Kind.BINARY: "BINARY",
        Kind.DATE: "DATE",
        Kind.TIMESTAMP: "TIMESTAMP_NTZ",
        Kind.TIMESTAMPTZ: "TIMESTAMP_LTZ",
    }

    def name_key(self, name: str) -> str:
        return name.lower()

    def legal_name(self, name: str) -> str:
        return name.replace("${", "$_{")

    def string(self, text: str) -> str:
        return f"'{text.translate(_ESCAPES)}'"

    def strings(self, column: Column) -> Sequence[str]:
        return column.convert(self.string, "NULL")

    def literals(self, column: Column) -> Sequence[str]:
        """Spark inserts no string into another type, and would round a list of mixed numbers."""
        if column.type.kind in (Kind.TEXT, Kind.BOOLEAN, Kind.BINARY, Kind.INTEGER):
            return super().literals(column)
        return [f"CAST({text} AS {self.type_sql(column.type)})" for text in self.strings(column)]

    def nearest_type(self, column: Column) -> DataType:
        sized = column.type.kind in (Kind.INTEGER, Kind.FLOAT)
        return column.type if sized else super().nearest_type(column)

    def type_sql(self, type: DataType) -> str:
        if type.kind is Kind.INTEGER:
            return INTEGERS[type.size or 64]
        return "FLOAT" if type == DataType(Kind.FLOAT, 32) else super().type_sql(type)

    def renamed_sql(self, query: str, width: int) -> str:
        return f"({query}\n) q({', '.join(f'c{index}' for index in range(width))})"

    def seeded_random_sql(self, seed: int) -> str:
        """Partition i draws from the seed plus i, so near seeds would share their numbers."""
        return f"greatest(rand({seed % 2**62}L), {2**-54}D)"

    def text_sql(self, column: str, type: DataType) -> str | None:
        return f"CAST({column} AS STRING)" if type.kind in KEY_KINDS else None

    def length_sql(self, column: str) -> str:
        return f"length(CAST({column} AS STRING))"

    def text_in_sql(self, column: str, like: Column, texts: Sequence[str]) -> str | None:
        if like.type.kind not in (*KEY_KINDS, Kind.BOOLEAN, Kind.DATE):
            return None
        listed = ", ".join(f"X'{text.encode(errors='surrogateescape').hex()}'" for text in texts)
        return f"CAST(CAST({column} AS STRING) AS BINARY) IN ({listed})"

    def group_sql(self, column: str, type: DataType) -> list[str]:
        if type.kind in (Kind.INTEGER, Kind.BINARY, Kind.TIMESTAMPTZ):
            return [column]
        return [column, f"CAST(CAST({column} AS STRING) AS BINARY)"]

    def group_value_sql(self, column: str, type: DataType) -> str:
        """As a grouping key, -0.0 would come back as 0.0."""
        return f"any_value({column})" if type.kind in (Kind.FLOAT, *NESTED) else column

    def md5_sql(self, prefix: str, texts: Sequence[str]) -> str:
        """Joined as bytes, since texts of different collations do not join."""
        return super().md5_sql(prefix, [f"CAST(CAST({t} AS BINARY) AS STRING)" for t in texts])

    def double_sql(self, number: str) -> str:
        return f"CAST({number} AS DOUBLE)"
