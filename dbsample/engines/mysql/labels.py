"""The emoji in a column's labels and default, which the server's catalog shows as "?"."""

import re
from contextlib import suppress

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import MysqlDialect

_DIALECT = MysqlDialect()  # the dialect that the catalog writes
_STRING = re.compile(r"'(?:[^'\\]|\\.|'')*'", re.DOTALL)
_ESCAPES = {"0": "\0", "n": "\n", "r": "\r"}
_ROWS = 100_000  # that are searched for a label, where the server has no other way to give it
_LONGEST_VARCHAR = 255


def true_type(connection: MysqlConnection, table: Table, column: str, shown: str) -> str:
    """An ENUM or a SET with its real labels; or a type of text, if one cannot be found out."""
    labels = [text_of(literal) for literal in _STRING.findall(shown)]
    is_set = shown.startswith("set")
    doubtful = {1 << n if is_set else n + 1: n for n, label in enumerate(labels) if "?" in label}
    name, source = connection.dialect.quote(column), connection.dialect.table_sql(table)
    queries = (
        # Where a recursive query keeps its first row's type, it turns numbers into labels.
        f"WITH RECURSIVE c (n, v) AS (SELECT CAST(0 AS UNSIGNED), t.{name} FROM (SELECT 1) one "
        f"LEFT JOIN {source} t ON FALSE UNION ALL SELECT d.n, d.n FROM c, "
        f"({' UNION '.join(f'SELECT {n} AS n' for n in doubtful)}) d WHERE c.n = 0) "
        "SELECT n, v FROM c",
        f"SELECT DISTINCT CAST(v AS UNSIGNED), v FROM (SELECT {name} AS v FROM {source} "
        f"LIMIT {_ROWS}) t",
    )
    for sql in queries:
        with suppress(DatabaseError):
            for number, text in connection.run(sql) if doubtful else ():
                for code, label in _parts(int(number or 0), text or "", is_set=is_set):
                    if code in doubtful and as_shown(label) == labels[doubtful[code]]:
                        labels[doubtful.pop(code)] = label
    if doubtful:
        longest = len(",".join(labels)) if is_set else max(map(len, labels))
        return f"varchar({longest})" if longest <= _LONGEST_VARCHAR else "text"
    if labels == [text_of(literal) for literal in _STRING.findall(shown)]:
        return shown
    return f"{'set' if is_set else 'enum'}({','.join(map(_DIALECT.string, labels))})"


def true_default(
    connection: MysqlConnection, table: Table, column: str, shown: str, type: str
) -> str | None:
    """A constant default's real literal. None if it cannot be found out."""
    name, source = connection.dialect.quote(column), connection.dialect.table_sql(table)
    found = [label for label in map(text_of, _STRING.findall(type)) if as_shown(label) == shown]
    # The first gives NULL for a column that is NOT NULL, and the second needs a row.
    for rows in (f"(SELECT 1) one LEFT JOIN {source} t ON FALSE", f"{source} t LIMIT 1"):
        with suppress(DatabaseError):
            for (text,) in connection.run(f"SELECT DEFAULT(t.{name}) FROM {rows}"):
                if text is not None:
                    return _DIALECT.string(text)
    return _DIALECT.string(found[0]) if len(found) == 1 else None


def holds_emoji(charset_or_collation: str) -> bool:
    return charset_or_collation.startswith(("utf8mb4", "utf16", "utf32", "gb18030"))


def as_shown(text: str) -> str:
    return re.sub("[\U00010000-\U0010ffff]", "?", text)


def text_of(literal: str) -> str:
    return re.sub(r"(?s)['\\](.)", lambda match: _ESCAPES.get(match[1], match[1]), literal[1:-1])


def _parts(number: int, text: str, *, is_set: bool) -> list[tuple[int, str]]:
    """The labels of a value, each with its own number."""
    if not is_set:
        return [(number, text)]
    bits = [1 << n for n in range(number.bit_length()) if number >> n & 1]
    return list(zip(bits, text.split(","), strict=False))
