"""Table names as people type them."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dbsample.sql.lexer import Syntax, tokens

_PART = r"""[^\W\d][\w$]*|"(?:[^"]|"")++"|`(?:[^`]|``)++`|\[[^\]]+\]"""
_NAME = re.compile(rf"\s*((?:{_PART})(?:\.(?:{_PART})){{0,2}})[\s;]*")
_DASHED = re.compile(r"\s*([a-z][a-z0-9]*(?:-[a-z0-9]+)+)(\..*)", re.DOTALL)
_AFTER_TABLES = {"WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "WINDOW", "QUALIFY", "SELECT"}


class Part(NamedTuple):
    text: str
    quoted: bool


def parse_name(text: str, *, dashes: bool = False) -> list[Part] | None:
    """The parts of `orders` or `sales."Order Lines"`; None if the text is no single name."""
    if not (match := _NAME.fullmatch(text)):
        dashed = _DASHED.fullmatch(text)  # as BigQuery's projects are
        return parse_name(f"`{dashed[1]}`{dashed[2]}") if dashed and dashes else None
    return [_unquote(part) for part in re.findall(_PART, match[1])]


def path_text(path: Sequence[str]) -> str:
    """The keys within JSON, as they follow the name of a column."""
    steps = (k if re.fullmatch(r"[\w*-]+", k) else json.dumps(k, ensure_ascii=False) for k in path)
    return ".".join([".$", *steps]) if path else ""


def tables_named(sql: str, syntax: Syntax) -> Iterator[list[Part]]:
    """The names in a query's FROM clauses, those of its CTEs included."""
    in_from, expected, at = [False], False, 0
    for token in tokens(sql, syntax):
        word = token.text.upper()
        if token.start < at:
            continue
        if word == "(":
            in_from.append(expected)
        elif word == ")":
            in_from, expected = in_from[:-1] or [False], False
        elif word in ("FROM", "JOIN", "STRAIGHT_JOIN", "TABLE"):
            in_from[-1] = expected = True
        elif word in _AFTER_TABLES:
            in_from[-1] = expected = False
        elif expected and (name := _NAME.match(sql, token.start)):
            yield parse_name(name[1]) or []
            expected, at = False, name.end(1)
        else:
            expected = word == "," and in_from[-1]


def _unquote(part: str) -> Part:
    if part[0] in '"`[':
        return Part(part[1:-1].replace(part[-1] * 2, part[-1]), quoted=True)
    return Part(part, quoted=False)
