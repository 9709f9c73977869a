"""Filling a copy's full-text tables as the source's triggers would have, row by row."""

import re
from collections.abc import Iterator, Sequence

from dbsample.engines.base.dialect import Dialect, ascii_lower
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import Token, tokens

_ON_INSERT = re.compile(r"(?s)CREATE TRIGGER .*?AFTER INSERT ON ")


def replayed(trigger: Sequence[str], target: str, dialect: Dialect) -> list[str]:
    """The statements that run, for each row of the table, what the trigger inserts into `target`.

    They go through a view, so that nothing else that the trigger does is repeated. `trigger` is
    its SQL and its table.
    """
    sql, table = trigger
    code = list(tokens(sql, dialect.rules.syntax))
    words = [token.text.upper() for token in code]
    if "BEGIN" not in words or not _ON_INSERT.match(" ".join(words[: words.index("BEGIN")])):
        return []
    begin = words.index("BEGIN")
    inserts = [
        f"{sql[own[0].start : own[-1].end]};"
        for own in _statements(code[begin + 1 :])
        if ascii_lower(_filled_by(own)) == ascii_lower(target)
    ]
    if not inserts:
        return []
    when = words.index("WHEN") if "WHEN" in words[:begin] else begin
    rowid = "rowid AS rowid, " if "NEW . ROWID" in " ".join(words) else ""
    rows = f"SELECT {rowid}* FROM {dialect.quote(table)}"
    return [
        f"CREATE VIEW dbsample_rows AS {rows}",
        "CREATE TRIGGER dbsample_fill INSTEAD OF INSERT ON dbsample_rows "
        f"{sql[code[when].start : code[begin].end]} {' '.join(inserts)} END",
        f"INSERT INTO dbsample_rows {rows}",
        "DROP VIEW dbsample_rows",
    ]


def _statements(code: Sequence[Token]) -> Iterator[Sequence[Token]]:
    start = 0
    for end in (n for n, token in enumerate(code) if token.text == ";"):
        yield code[start:end]
        start = end + 1


def _filled_by(statement: Sequence[Token]) -> str:
    words = [token.text.upper() for token in statement[:4]]
    is_insert = "INTO" in words and words[0] in ("INSERT", "REPLACE")
    return unquoted(statement[words.index("INTO") + 1].text) if is_insert else ""
