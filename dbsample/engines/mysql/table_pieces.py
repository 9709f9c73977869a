"""A CREATE TABLE from another server, cut into the pieces that this one may take or refuse."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from dbsample.engines.base.definitions import Loss
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.sql.create_table import Item, split_create_table, unquoted

_SYNTAX = MysqlDialect().rules.syntax
_STRING = r"'(?:[^'\\]|\\.|'')*'"
_OPTION = re.compile(
    rf"(?s)(?:/\*!\d+ )?PARTITION BY.*|/\*!.*?\*/|WITH SYSTEM VERSIONING"
    rf"|(?:DEFAULT )?[\w`]+=(?:{_STRING}|\S+)"
)
_LITERAL = re.compile(rf"NULL|-?[0-9][\w.+-]*|[bBxX]?{_STRING}")
_NEEDS_AN_EXPRESSION = re.compile("text|blob|json|geom|point|linestring|polygon")
_CLAUSES = {
    "DEFAULT": "the default of",
    "AUTO_INCREMENT": "the default of",
    "GENERATED": "the formula of",
    "CHECK": "constraint on",
    **dict.fromkeys(["NOT", "NULL", "ON", "COMMENT", "INVISIBLE", "WITH", "WITHOUT", "/"], ""),
}
# A piece is tried after all that it may depend on, and after all that matter more.
_OPTIONS, _KEYS, _COLUMNS, _CHECKS, _PARTITIONS = range(5)
_AFTER_THE_ITEMS = 1_000_000


class Piece(NamedTuple):
    item: int  # the place of its column or constraint
    text: str
    loss: Loss | None = None  # None if the table cannot do without it
    turn: int = _OPTIONS


def pieces_of_table(
    sql: str, table: str, stand_in: Callable[[str, str], str], *, for_mariadb: bool
) -> list[Piece]:
    """The table in the target's SQL. `stand_in` maps a column's name and type to a new type."""
    parts = split_create_table(sql, _SYNTAX)
    pieces: list[Piece] = []
    for number, item in enumerate(parts.items):
        if item.words[0].startswith("`"):
            pieces += _of_column(sql, table, number, item, stand_in, for_mariadb=for_mariadb)
        else:
            pieces.append(_of_constraint(sql, table, number, item, for_mariadb=for_mariadb))
    for text in _OPTION.findall(sql, parts.options_at):
        text = _uncommented(text)
        if text.startswith(("DEFAULT CHARSET", "COLLATE", "COMMENT")):
            pieces.append(Piece(_AFTER_THE_ITEMS, text))
        elif re.match(r"(/\*!\d+ )?PARTITION BY", text):
            pieces.append(
                Piece(_AFTER_THE_ITEMS, text, Loss("partitioning of", table), _PARTITIONS)
            )
        elif text != "ENCRYPTION='N'":
            pieces.append(Piece(_AFTER_THE_ITEMS, text, Loss("the option", f"{text} of {table}")))
    return pieces


def statement_of(name_sql: str, pieces: Sequence[Piece]) -> str:
    texts = {
        item: " ".join(piece.text for piece in group)
        for item, group in groupby(pieces, lambda piece: piece.item)
    }
    options = texts.pop(_AFTER_THE_ITEMS, "")
    body = ",\n  ".join(texts.values())
    return f"CREATE TABLE {name_sql} (\n  {body}\n) {options}"


def accepted(pieces: Sequence[Piece], takes: Callable[[list[Piece]], bool]) -> list[Piece]:
    """As many pieces as the server takes. Halving finds each refused one in a few trials."""
    kept = {n for n, piece in enumerate(pieces) if piece.loss is None}

    def add(some: list[int]) -> None:
        if takes([pieces[n] for n in sorted(kept.union(some))]):
            kept.update(some)
        elif len(some) > 1:
            add(some[: len(some) // 2])
            add(some[len(some) // 2 :])

    # If it refuses even the bare columns, the real statement will tell why.
    if takes(list(pieces)) or not takes([pieces[n] for n in sorted(kept)]):
        return list(pieces)
    add(sorted(set(range(len(pieces))) - kept, key=lambda n: (pieces[n].turn, n)))
    return [pieces[n] for n in sorted(kept)]


def _of_column(
    sql: str,
    table: str,
    number: int,
    item: Item,
    stand_in: Callable[[str, str], str],
    *,
    for_mariadb: bool,
) -> Iterator[Piece]:
    name, type = unquoted(item.tokens[0].text), item.tokens[1].text
    starts = [item.tokens[1].start, *_clause_starts(item), item.end]
    declared, *clauses = (sql[start:end].strip() for start, end in pairwise(starts))
    yield Piece(number, f"{item.tokens[0].text} {stand_in(name, declared)}")
    for text in map(_uncommented, clauses):
        first = text.partition(" ")[0]
        if first == "DEFAULT" and not for_mariadb:
            text = f"DEFAULT {_as_mysql_default(text.removeprefix('DEFAULT '), type)}"
        if kind := _CLAUSES.get(first):
            turn = _CHECKS if first == "CHECK" else _COLUMNS
            yield Piece(number, text, Loss(kind, f"{table}.{name}"), turn)
        elif first == "COMMENT" or (first in ("NOT", "NULL") and "GENERATED" not in item.words):
            yield Piece(number, text)
        else:
            yield Piece(number, text, Loss("the rule", f"{text} of {table}.{name}"), _CHECKS)


def _clause_starts(item: Item) -> Iterator[int]:
    words, in_comment = item.words, False
    for index in range(2, len(words)):
        word, before = words[index], words[index - 1]
        if in_comment:
            in_comment = (before, word) != ("*", "/")
        elif word in _CLAUSES and before not in ("DEFAULT", "NOT"):
            in_comment = word == "/"
            yield item.tokens[index].start


def _of_constraint(sql: str, table: str, number: int, item: Item, *, for_mariadb: bool) -> Piece:
    words, text = item.words, sql[item.start : item.end]
    name = next((unquoted(t.text) for t in item.tokens if t.text.startswith("`")), "PRIMARY")
    if for_mariadb:
        text = re.sub(r"/\*!80000 INVISIBLE \*/$", "IGNORED", text)
        text = re.sub(r"/\*!80016 NOT ENFORCED \*/$", "NOT ENFORCED", text)
    else:
        text = re.sub(r" IGNORED$", " INVISIBLE", text)
    if "CHECK" in words or words[0] == "PERIOD":
        name = "PERIOD" if words[0] == "PERIOD" else name
        return Piece(number, text, Loss("constraint", f"{name} of {table}"), _CHECKS)
    kinds = {"PRIMARY": "the key", "CONSTRAINT": "the key", "UNIQUE": "unique index"}
    return Piece(number, text, Loss(kinds.get(words[0], "index"), f"{name} of {table}"), _KEYS)


def _as_mysql_default(sql: str, type: str) -> str:
    """MySQL wants parentheses around an expression, and around any default of a long type."""
    is_now = sql.lower().startswith("current_timestamp") and type in ("datetime", "timestamp")
    is_plain = _LITERAL.fullmatch(sql) and not _NEEDS_AN_EXPRESSION.search(type)
    return sql if is_now or is_plain or sql == "NULL" or sql.startswith("(") else f"({sql})"


def _uncommented(text: str) -> str:
    """A server skips the comments that are meant for another, and would lose them unseen."""
    match = re.fullmatch(r"/\*M?!\d+ (.*?) ?\*/", text)
    return match[1] if match else text
