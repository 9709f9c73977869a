"""The SQL of a database that is known only through its SQLAlchemy dialect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dbsample.engines import dialect_of
from dbsample.engines.base.dialect import Dialect
from dbsample.sql.names import Part

# By the name of the SQLAlchemy dialect, a function that gives each row a random number.
WAREHOUSES = {
    "bigquery": "RAND()",  # in [0, 1)
    "redshift": "RANDOM()",  # in [0, 1)
    "snowflake": "RANDOM()",  # a 64-bit integer
    "trino": "random()",  # in [0, 1)
}


class PortableDialect(Dialect):
    def __init__(self, theirs: Any) -> None:
        self._preparer = theirs.identifier_preparer
        self.rules = replace(dialect_of(theirs.name).rules, parsed_as_query=False)
        self.shuffle_sql = WAREHOUSES.get(theirs.name, "")
        self.distributed = theirs.name in WAREHOUSES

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
