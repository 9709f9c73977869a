"""Rows as INSERT statements."""

from collections.abc import Iterator, Sequence
from itertools import chain

from dbsample.data.frame import Column, pieces_of
from dbsample.engines.base.dialect import Dialect, Table

SCRIPT_CHARACTERS = 50_000


def inserts(
    dialect: Dialect, table: Table, columns: Sequence[Column], size: float, values: str = "VALUES"
) -> Iterator[str]:
    """Statements of up to `size` characters of rows, or of one row that is longer."""
    head = f"INSERT INTO {dialect.table_sql(table)} ({dialect.names_sql(columns)}) {values}\n("
    rows: list[str] = []
    length = 0
    pieces = (zip(*map(dialect.literals, piece), strict=True) for piece in pieces_of(columns))
    for row in map(", ".join, chain.from_iterable(pieces)):
        length += len(row) + 4
        if rows and length > size:
            yield head + "),\n(".join(rows) + ")"
            rows, length = [], len(row) + 4
        rows.append(row)
    if rows:
        yield head + "),\n(".join(rows) + ")"
