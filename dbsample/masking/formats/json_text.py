"""JSON."""

import json
import re
from functools import partial

from dbsample.data.nested import quote
from dbsample.masking.formats.escapes import Escapes
from dbsample.masking.formats.parts import MAX_DEPTH, WORDS, Hint, Part, check_depth, flag
from dbsample.options.masks import Path

NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")

_TOKEN = re.compile(
    r'("(?:[^"\\]++|\\.)*+")(\s*:)?|(-?[0-9][-+.0-9eE]*|NaN|-?Infinity)|[][{},]|true|false',
    re.DOTALL,
)
_WITH_ESCAPES = re.compile(
    r'[\[{:,=] ?"([^"\\\n]*+(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})[^"\\\n]*+)++)(?="|\Z)'
)
_ESCAPE = re.compile(r"(\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\u....|\\.)")
# Bytes that were no UTF-8 are carried as the halves from dc80 to dcff, and are not escaped.
_SPECIAL = re.compile('["\\\\\x00-\x1f\ud800-\udc7f\udd00-\udfff]')
_SPECIAL_IN_ASCII = re.compile(r'["\\]|[^ -\x7f]')
_decode = json.JSONDecoder(parse_float=len, parse_int=len, strict=False).decode


def parts(text: str, hint: Hint | None) -> list[Part] | None:
    try:
        _decode(text)
    except ValueError:
        return None
    except RecursionError:
        if text.count("]") + text.count("}") < MAX_DEPTH:
            return None
        check_depth(MAX_DEPTH + 1)
    found = []
    path: list[str | int] = []
    around: list[Path] = []
    for token in _TOKEN.finditer(text):
        string, colon, number = token.groups()
        if string:
            start = token.start()
            value, write = string[1:-1], _string
            if "\\" in string:
                value, write = _decode(string), partial(_escaped, value)
            if colon:
                path[-1] = value
            steps = around[-1] if colon else tuple(path)
            found.append(Part(start, start + len(string), value, write, steps, bool(colon)))
        elif number:
            found.append(Part(*token.span(), number, _number, tuple(path)))
        elif (mark := token[0]) == ",":
            if isinstance(path[-1], int):
                path[-1] += 1
        elif mark in "[{":
            around.append(tuple(path))
            path.append(0 if mark == "[" else "")
            check_depth(len(path))
        elif mark in WORDS:
            found.append(flag(*token.span(), mark == "true", tuple(path), WORDS))
        else:
            path.pop()
            around.pop()
    return found


def strings(text: str) -> list[Part]:
    """The strings with escapes in any text, such as a line of a log or a document cut short."""
    found = []
    for string in _WITH_ESCAPES.finditer(text) if "\\" in text else ():
        raw = string[1]
        found.append(Part(*string.span(1), _decode(f'"{raw}"'), partial(_within_quotes, raw)))
    return found


def _string(new: str | None) -> str:
    return "null" if new is None else quote(new)


def _escaped(raw: str, new: str | None) -> str:
    """A string, with the optional escapes that the old one used."""
    return "null" if new is None else f'"{_within_quotes(raw, new)}"'


def _within_quotes(raw: str, new: str | None) -> str:
    special = _SPECIAL_IN_ASCII if "\\u" in raw and raw.isascii() else _SPECIAL
    escapes = Escapes(
        _ESCAPE, lambda escape: _decode(f'"{escape}"'), special, lambda c: json.dumps(c)[1:-1]
    )
    return escapes.write(raw, new)


def _number(new: str | None) -> str:
    return new if new and NUMBER.fullmatch(new) else _string(new)
