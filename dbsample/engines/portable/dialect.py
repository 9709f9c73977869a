"""The SQL of a database that is known only through its SQLAlchemy dialect."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, time
from typing import Any

from dbsample.engines import dialect_of
from dbsample.engines.base.dialect import Dialect
from dbsample.sql.guard import GuardRules
from dbsample.sql.lexer import Syntax
from dbsample.sql.names import Part

# By the name of the SQLAlchemy dialect, a function that gives each row a random number.
WAREHOUSES = {
    "bigquery": "RAND()",  # in [0, 1)
    "redshift": "RANDOM()",  # in [0, 1)
    "snowflake": "RANDOM()",  # a 64-bit integer
    "trino": "random()",  # in [0, 1)
}

# How each quotes and comments. In all of these, only a semicolon can begin a second statement.
_SYNTAXES = {
    "awsathena": Syntax(return_ends_line=True),
    "bigquery": Syntax(
        backslash_escapes=True,
        double_quoted_strings=True,
        triple_quotes=True,
        backticks=True,
        backtick_escapes=True,
        line_comments=("#",),
        dashed_names=True,
        return_ends_line=True,
    ),
    "clickhouse": Syntax(
        backslash_escapes=True,
        double_quoted_strings=True,  # they quote a name, with a string's escapes
        backticks=True,
        backtick_escapes=True,
        dollar_quotes=True,
        nested_comments=True,
        line_comments=("#[ !]", "//"),
    ),
    "redshift": Syntax(
        backslash_escapes=True, dollar_quotes=True, nested_comments=True, return_ends_line=True
    ),
    "snowflake": Syntax(
        backslash_escapes=True,
        dollar_quotes=True,
        dollar_tags=False,
        line_comments=("//",),
        return_ends_line=True,
    ),
    "trino": Syntax(return_ends_line=True),
}
_BIGQUERY_ESCAPES = str.maketrans({"\\": r"\\", "'": r"\'", "\n": r"\n", "\r": r"\r"})
_SAME_SQL = {"clickhousedb": "clickhouse", "cockroachdb": "postgresql", "databricks": "spark"}


def rules_of(name: str) -> GuardRules:
    """The guard's rules for the SQLAlchemy dialect of this name."""
    name = _SAME_SQL.get(name, name)
    rules = replace(dialect_of(name).rules, parsed_as_query=False)
    if name == "redshift":
        rules = replace(rules, harmful_calls=dialect_of("postgresql").rules.harmful_calls)
    if name in _SYNTAXES:
        return replace(rules, syntax=_SYNTAXES[name], needs_semicolons=True)
    if name == "mssql":
        return replace(rules, syntax=Syntax(brackets=True, nested_comments=True))
    return rules


class PortableDialect(Dialect):
    def __init__(self, theirs: Any) -> None:
        self._preparer = theirs.identifier_preparer
        self._kind = theirs.name
        self.rules = rules_of(theirs.name)
        self.shuffle_sql = WAREHOUSES.get(theirs.name, "")
        self.distributed = theirs.name in WAREHOUSES

    def value_sql(self, value: object) -> str:
        kind = _SAME_SQL.get(self._kind, self._kind)
        if type(known := dialect_of(kind)) is not Dialect:
            return known.value_sql(value)
        if kind in ("mssql", "oracle") and isinstance(value, bool):
            return str(int(value))
        if kind == "mssql" and isinstance(value, date | time):
            return self.value_sql(value.isoformat())
        if not isinstance(value, str):
            return super().value_sql(value)
        if kind == "bigquery":
            return f"'{value.translate(_BIGQUERY_ESCAPES)}'"
        if self.rules.syntax.backslash_escapes:
            return self.string(value.replace("\\", "\\\\"))
        # SQL Server drops a backslash that ends a line.
        is_plain = kind in (*_SYNTAXES, "oracle") or (kind == "mssql" and "\n" not in value)
        if "\\" in value and not is_plain:
            raise ValueError(
                "has a backslash, which this database may take for an escape. "
                "Write the value in the query."
            )
        return ("N" if kind == "mssql" else "") + self.string(value)

    def spell(self, parts: Sequence[Part]) -> str:
        """An unquoted name stays unquoted if it can, as this engine's case folding is unknown."""
        preparer = self._preparer
        opening, closing = preparer.initial_quote, preparer.final_quote
        return ".".join(
            opening + text.replace(closing, closing * 2) + closing
            if quoted or text.lower() in preparer.reserved_words
            else text
            for text, quoted in parts
        )
