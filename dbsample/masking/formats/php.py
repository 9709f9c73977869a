"""What PHP's `serialize` writes, and its sessions. No object is ever made."""

import re
from collections.abc import Iterator
from functools import partial

from dbsample.masking.formats.json_text import NUMBER
from dbsample.masking.formats.parts import Hint, Part, as_bytes, as_text, check_depth, flag
from dbsample.options.masks import Path

START = re.compile(r'(?:\w{1,64}\|)?(?:[aOCEs]:\d+:["{]|[idb]:[-\d.]+;|N;)')

_TOKEN = re.compile(
    r'(?P<sized>[sOCE]):(\d{1,10}):"|(?P<number>[id]):([-+.\w]+);|(?P<array>a):\d+:\{'
    r"|(?P<other>N|[brR]:\d+);|(?P<end>\})",
    re.ASCII,
)
_WORDS = ("b:1;", "b:0;", "N;")
_LONGEST_INDEX = 6  # digits; a longer key is data, such as an id or a phone number
_COUNT = re.compile(r'":(\d{1,10}):\{', re.ASCII)
_VARIABLE = re.compile(r"(\w{1,64})\|", re.ASCII)
_STRING = re.compile(r's:(\d{1,10}):"', re.ASCII)


def parts(text: str, hint: Hint | None) -> list[Part] | None:
    """Lengths count bytes. They count characters if the text was once in a one-byte encoding."""
    if not text.isascii() and (found := _parts(_by_byte(text), True)) is not None:
        return _by_character(text, found)
    return _parts(text, text.isascii())


def has_strings(text: str) -> bool:
    return '";' in text and bool(_STRING.search(text))


def strings(text: str) -> list[Part]:
    """The serialized strings in any text, such as a document that was cut short."""

    def found(data: str) -> Iterator[Part]:
        at = 0
        while token := _STRING.search(data, at):
            at, end = token.end(), token.end() + int(token[1])
            if data.startswith('";', end):
                yield Part(token.start(), end + 2, data[at:end], partial(_string, True))
                at = end

    return _by_character(text, list(found(_by_byte(text))))


def _by_byte(text: str) -> str:
    return as_bytes(text).decode("latin-1")


def _by_character(text: str, found: list[Part]) -> list[Part]:
    def decoded(piece: str) -> str:
        return piece if piece.isascii() else as_text(piece.encode("latin-1"))

    data, result, byte, at = _by_byte(text), [], 0, 0
    for part in found:
        start = at + len(decoded(data[byte : part.start]))
        byte, at = part.end, start + len(decoded(data[part.start : part.end]))
        steps = tuple(decoded(step) if isinstance(step, str) else step for step in part.steps)
        result.append(part._replace(start=start, end=at, text=decoded(part.text), steps=steps))
    return result


def _parts(text: str, counts_bytes: bool) -> list[Part] | None:
    found: list[Part] = []
    around: list[Path] = []
    path: Path | None = None  # With no path, a key comes next.
    string, at = partial(_string, counts_bytes), 0
    while at < len(text):
        if not around:
            variable = _VARIABLE.match(text, at)
            if at and not variable:
                return None if text[at:].strip() else found
            path, at = ((variable[1],), variable.end()) if variable else ((), at)
        if not (token := _TOKEN.match(text, at)):
            return None
        start, at, kind, value = at, token.end(), token["sized"] or token["number"], token[4]
        if token["sized"]:
            value, at = text[at : at + int(token[2])], at + int(token[2])
            count = _COUNT.match(text, at) if kind in "OC" else None
            if not (count if kind in "OC" else text.startswith('";', at)):
                return None
            start, at = (at, count.end()) if count else (start, at + 2)
        if path is None:
            if token["end"]:
                around.pop()
            elif kind == "s":
                found.append(Part(start, at, value, string, around[-1], is_key=True))
                path = (*around[-1], value.rpartition("\0")[2])  # A private name has a prefix.
            elif kind == "i" and re.fullmatch(r"-?\d{1,20}", value):
                if len(value) > _LONGEST_INDEX:
                    found.append(Part(start, at, value, partial(_number, "i"), around[-1], True))
                path = (*around[-1], int(value))
            else:
                return None
            continue
        if token["array"] or kind == "O":
            around.append(path)
            check_depth(len(around))
        elif kind == "C":  # The class wrote this itself, in a format of its own.
            assert count
            if not text.startswith("}", end := at + int(count[1])):
                return None
            found.append(Part(start, end + 1, text[at:end], partial(_custom, counts_bytes), path))
            at = end + 1
        elif kind in ("s", "i", "d"):
            write = string if kind == "s" else partial(_number, kind)
            found.append(Part(start, at, value, write, path))
        elif token[0] in _WORDS[:2]:
            found.append(flag(start, at, token[0] == _WORDS[0], path, _WORDS))
        elif token["end"]:
            return None
        path = None
    return None if around else found


def _length(counts_bytes: bool, text: str) -> int:
    return len(as_bytes(text) if counts_bytes else text)


def _string(counts_bytes: bool, new: str | None) -> str:
    return "N;" if new is None else f's:{_length(counts_bytes, new)}:"{new}";'


def _custom(counts_bytes: bool, new: str | None) -> str:
    return f'":{_length(counts_bytes, new or "")}:{{{new or ""}}}'


def _number(kind: str, new: str | None) -> str:
    if not (new and NUMBER.fullmatch(new)) or (kind == "i" and len(new) > 18):
        return _string(True, new)
    return f"{kind if new.lstrip('-').isdigit() else 'd'}:{new};"
