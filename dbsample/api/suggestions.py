"""The name that was probably meant, when a database knows no such table or column."""

import re
from contextlib import suppress
from itertools import islice
from typing import Any

from dbsample.common.errors import QueryError, did_you_mean
from dbsample.common.messages import option
from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.listing import Listing
from dbsample.sql.names import tables_named
from dbsample.sql.statement import Statement

# As PostgreSQL, MySQL, SQLite and Spark say it. Spark for a column, and DuckDB, suggest their own.
_NO_TABLE = re.compile(
    r"""^relation "(.+)" does not exist|^Table '(.+)' doesn't exist|^no such table: (.+)"""
    r"|The table or view (.+) cannot be found"
)
_NO_COLUMN = re.compile(
    r"""^column (.+) does not exist|^Unknown column '(.+)' in |^no such column: ("[^"]+"|.+)"""
)
_HAS_ONE = re.compile("Did you mean|Perhaps you meant")
_MOST_TABLES = 10  # the most tables of a query whose columns are looked up


def suggestion(message: str, statement: Statement, listing: Listing[Any], dialect: Dialect) -> str:
    """A sentence to add to the engine's message, or nothing."""
    if _HAS_ONE.search(message):
        return ""
    with suppress(QueryError):  # the first error is the one that matters
        if table := _missing(_NO_TABLE, message):
            return _for_a_table(table, listing)
        if column := _missing(_NO_COLUMN, message):
            return _for_a_column(column, statement, listing, dialect)
    return ""


def _missing(pattern: re.Pattern[str], message: str) -> str:
    """The name that the message is about, without its schema or table."""
    match = pattern.search(message)
    return match[match.lastindex or 0].rpartition(".")[2].strip('"`') if match else ""


def _for_a_table(typed: str, listing: Listing[Any]) -> str:
    spellings: dict[str, str] = {}
    for relation in sorted(listing.relations(), key=lambda each: each.table):
        spellings.setdefault(relation.table.name, listing.as_typed(*relation.table))
    return did_you_mean(typed, spellings).lstrip() or f"{option('--list')} shows the tables."


def _for_a_column(typed: str, statement: Statement, listing: Listing[Any], dialect: Dialect) -> str:
    tables = dict.fromkeys(map(dialect.spell, tables_named(statement.sql, dialect.rules.syntax)))
    spellings: dict[str, str] = {}
    for table in islice(tables, _MOST_TABLES):
        with suppress(QueryError):  # it may be a CTE or a function
            columns = listing.columns(Statement(f"SELECT * FROM {table}"))
            spellings |= {name: listing.as_typed(name) for name, _ in columns}
    if spellings.get(typed) == typed:  # it is spelt right, and sought in the wrong table
        return ""
    return (
        did_you_mean(typed, spellings).lstrip()
        or f"{option('--list')} with a table shows its columns."
    )
