"""JSON."""

import json
import re
from functools import partial

from dbsample.data.nested import quote
from dbsample.masking.formats.parts import MAX_DEPTH, Hint, Part, check_depth
from dbsample.options.masks import Path

NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")

_TOKEN = re.compile(r'("(?:[^"\\]++|\\.)*+")(\s*:)?|(-?[0-9][-+.0-9eE]*)|[][{},]', re.DOTALL)
_HALF_A_PAIR = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_decode = json.JSONDecoder(parse_float=len, parse_int=len, strict=False).decode


def parts(text: str, hint: Hint | None) -> list[Part] | None:
    try:
        _decode(text)
    except ValueError:
        return None
    except RecursionError:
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
                value, write = _decode(string), partial(_string, like=string)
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
        else:
            path.pop()
            around.pop()
    return found


def _string(new: str | None, like: str = "") -> str:
    """A string, with the optional escapes that the old one used."""
    if new is None:
        return "null"
    is_ascii = ("\\u" in like and like.isascii()) or _HALF_A_PAIR.search(new)
    written = json.dumps(new) if is_ascii else quote(new)
    return written.replace("/", "\\/") if "\\/" in like else written


def _number(new: str | None) -> str:
    return new if new and NUMBER.fullmatch(new) else _string(new)
