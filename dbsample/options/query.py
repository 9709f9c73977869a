"""The query to sample from, read and validated before any database is reached."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.common.url import SCHEME
from dbsample.options.request import Request
from dbsample.sql.files import MAX_BYTES, TOO_LONG, read_sql
from dbsample.sql.literals import NOT_TEXT
from dbsample.sql.names import parse_name

STDIN = "-"

_PATH = re.compile(r"[^\n\"'()]+\.(sql|db|sqlite3?|duckdb)", re.IGNORECASE)


@dataclass(frozen=True)
class Query:
    """The rows to sample from."""

    source: str  # SQL, or the name of a table
    where: str | None = None
    read_from: str | None = None  # the file that held the SQL
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_sql("the query", self.source)
        if self.where is not None:
            _check_sql(option("--where"), self.where)
            if parse_name(self.source, dashes=True) is None:
                raise UsageError(
                    f"{option('--where')} goes with a table's name. Put the condition in the query."
                )


def read_query(request: Request, piped: bytes = b"") -> Query:
    """`piped` is what has already been read of standard input."""
    source, file, encoding, where = request.source, request.file, request.encoding, request.where
    if source is None and file is None:
        raise UsageError(
            f"nothing to sample: give a table, a query or a data file as {option('SOURCE')}, - "
            f"for standard input, or {option('-f FILE')}."
        )
    if source is not None and file is not None:
        raise UsageError(
            f"{option('SOURCE')} and {option('--file')} do not combine: give the query one way."
        )
    if source is None or (isinstance(source, str) and source == STDIN):
        path = None if file in (None, STDIN) else Path(os.path.expanduser(file or ""))
        sql = read_sql(path, encoding, piped)
        return Query(sql, where, str(path or "/dev/fd/0"), request.parameters)
    if encoding is not None:
        raise UsageError(
            f"{option('--encoding')} is that of a SQL or CSV file: give {option('-f FILE')} too, "
            "or drop it."
        )
    if not isinstance(source, str):
        raise UsageError(
            "the source must be SQL or a table's name, a data file, a DataFrame, or a select(), "
            f"text() or Table of SQLAlchemy's, not {type(source).__name__}. "
            "Pass the path of a SQL file as file=."
        )
    _check_misplaced(source)
    return Query(source, where, None, request.parameters)


def _check_misplaced(source: str) -> None:
    if SCHEME.match(source):
        raise UsageError(
            f"{option('SOURCE')} is a table or a query. A database's address goes after "
            f"{option('--db')}."
        )
    if len(source) < 1000 and (path := _PATH.fullmatch(source)) and os.path.isfile(source):
        flag = "-f" if path[1].lower() == "sql" else "--db"
        raise UsageError(
            f"{option('SOURCE')} is a table or a query. The file {source} goes after "
            f"{option(flag)}."
        )


def _check_sql(name: str, text: object) -> None:
    if not isinstance(text, str):
        raise UsageError(f"{name} must be text, not {type(text).__name__}.")
    if bad := NOT_TEXT.search(text):
        what = "a NUL character" if bad[0] == "\0" else "a byte that is not UTF-8"
        line = text.count("\n", 0, bad.start()) + 1
        raise UsageError(f"{name} has {what} on line {line}: remove it, or save the SQL as UTF-8.")
    if len(text.encode()) > MAX_BYTES:
        raise UsageError(TOO_LONG)
