"""The syntax of `--link`, and of the WHERE that may follow a table's name."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option
from dbsample.sql.lexer import Syntax, Token, tokens
from dbsample.sql.names import Part, parse_name

_NAMES = Syntax(backticks=True, brackets=True)
_STEP = re.compile(r'\.("(?:[^"\\]|\\.)*"|[^.\["\s]+)|\[\*\]')
_MAX_CHARACTERS = 100_000

Side = tuple[list[Part], list[Part]]  # a table and its columns


class TypedLink(NamedTuple):
    children: list[Side]  # one; or, for an expression, each qualified name in it
    parent: Side
    condition: str | None  # on the child's rows
    expression: str = ""  # in place of the child's column
    path: tuple[str, ...] = ()  # within the child's JSON


def split_link(link: str) -> TypedLink:
    if len(link) > _MAX_CHARACTERS:
        raise UsageError(f"a {option('--link')} has over {_MAX_CHARACTERS:,} characters: split it.")
    key, condition = split_where(link, after="=")
    sign = [token.start for token in _outside_parentheses(key) if token.text == "="][-1:]
    left, right = (key[: sign[0]].strip(), key[sign[0] + 1 :]) if sign else ("", "")
    if parent := _side(right):
        if (child := _side(left)) and len(child[1]) == len(parent[1]):
            return TypedLink([child], parent, condition)
        if not child and len(parent[1]) == 1:
            column, is_json, steps = left.partition(".$")
            if is_json and (child := _side(column)):
                if len(child[1]) == 1 and (path := _path(steps)):
                    return TypedLink([child], parent, condition, path=path)
            elif _is_an_expression(left) and (names := list(_qualified_names(left))):
                return TypedLink(names, parent, condition, expression=left)
    raise UsageError(
        f"{option('--link')} {shown(link)} is malformed: write child.col=parent.col or "
        "child.a,b=parent.x,y, and then any condition after WHERE. In place of child.col there "
        "may be a JSON path with no index, as in child.col.$.items[*].key, or an expression, "
        "as in lower(child.col)."
    )


def split_where(text: str, after: str = "") -> tuple[str, str | None]:
    """What comes before WHERE, which must have `after` in it, and the condition."""
    for token in _outside_parentheses(text):
        head = text[: token.start]
        if token.text.upper() == "WHERE" and head[-1:].isspace() and after in head:
            return head.strip(), text[token.end :].strip()
    return text, None


def _path(steps: str) -> tuple[str, ...]:
    if _STEP.sub("", steps):
        return ()
    try:
        return tuple(json.loads(k) if k[0] == '"' else k for k in _STEP.findall(steps) if k)
    except ValueError:
        return ()


def _side(text: str) -> Side | None:
    first, *others = (parse_name(name) or [] for name in text.split(","))
    if len(first) > 1 and all(len(other) == 1 for other in others):
        return first[:-1], [first[-1], *(other[0] for other in others)]
    return None


def _is_an_expression(text: str) -> bool:
    """Not a mistyped list of columns, or a second key."""
    marks = {token.text for token in _outside_parentheses(text)}
    return marks.isdisjoint(",=") and not text.endswith(".")


def _outside_parentheses(text: str) -> Iterator[Token]:
    depth = 0
    for token in tokens(text, _NAMES):
        depth += {"(": 1, ")": -1}.get(token.text, 0)
        if depth <= 0:
            yield token


def _qualified_names(expression: str) -> Iterator[Side]:
    found = list(tokens(expression, _NAMES))
    for index, token in enumerate(found):
        last = index
        while last + 2 < len(found) and found[last + 1].text == ".":
            last += 2
        is_first = index == 0 or found[index - 1].text != "."
        if is_first and last > index and (side := _side(expression[token.start : found[last].end])):
            yield side
