"""SQL without the values that are written in it."""

import re

from dbsample.sql.lexer import Syntax, tokens

HIDDEN = "?"
NOT_TEXT = re.compile("[\0\ud800-\udfff]")  # which SQL cannot hold
_ESCAPES = {"0": "\0", "n": "\n", "r": "\r", "t": "\t", "Z": "\x1a"}


def without_literals(sql: str, syntax: Syntax) -> str:
    """Each string and number becomes a question mark, and each comment a space."""
    parts: list[str] = []
    at = 0
    for token in tokens(sql, syntax):
        gap = sql[at : token.start]
        is_name = token.text[0] in "`[" or (
            token.text[0] == '"' and not syntax.double_quoted_strings
        )
        is_value = token.text.isdigit() or (token.kind in ("quoted", "client") and not is_name)
        continues = not gap and parts[-1:] == [HIDDEN] and token.kind == "word"  # as in 0x4a or 1e5
        if not continues:
            parts += [" " if gap.strip() else gap, HIDDEN if is_value else token.text]
        at = token.end
    return "".join(parts).strip()


def text_of(literal: str, syntax: Syntax) -> str:
    """The text that a quoted string stands for."""
    is_escaped = literal[0] in "Ee"
    mark, body = literal[-1], literal[1 + is_escaped : -1]
    if not (is_escaped or syntax.backslash_escapes):
        return body.replace(mark * 2, mark)
    return re.sub(rf"(?s)[\\{mark}](.)", lambda found: _ESCAPES.get(found[1], found[1]), body)
