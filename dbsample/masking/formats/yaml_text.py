"""YAML, by its parser's events alone: no tag is obeyed and no alias is expanded."""

import base64
import binascii
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from dbsample.masking.formats.parts import RAW, WORDS, Hint, Part, check_depth, flag
from dbsample.options.masks import Path

# Much prose is valid YAML too, so it has to begin with a marker or with two lines of settings.
_KEY = r":?[a-z_][\w.-]{0,63}:"
START = re.compile(
    rf"---\s|%YAML|(?:#[^\n]*+\n\s*+){{0,50}}(?:- )?{_KEY}(?: [^\n]*+|\r)?\n"
    rf"(?:\s*+(?:{_KEY}\s|- |#)| )"
)

_PROPERTIES = re.compile(r"(?:[!&]\S*+\s*+|#.*+\s*+)*+")
_COMMENT = re.compile(r"(?<!\S)#[ \t]*+([^\r\n\x85\u2028\u2029]+)")
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_PLAIN = re.compile(r"(?:[\w/.+($]|[-:][\w.])(?:[^\n:#]|:(?=\S)|(?<=\S)#)*+(?<!\s)")
_BLOCK = re.compile(r"[|>]([-+]?) *(\r?\n)(?: *\r?\n)*+( *)")
_NO_SCALARS = ("tag:yaml.org,2002:null", "tag:yaml.org,2002:merge")
_TEXT, _FLAG = "tag:yaml.org,2002:str", "tag:yaml.org,2002:bool"


@dataclass
class _Collection:
    path: Path
    is_mapping: bool
    is_flow: bool
    count: int = 0
    key: str = ""


def parts(text: str, hint: Hint | None) -> list[Part] | None:
    import yaml

    try:
        return _parts(text, yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)))
    except (yaml.YAMLError, UnicodeError, binascii.Error):
        return None


def _parts(text: str, events: Iterator[Any]) -> list[Part] | None:
    found: list[Part] = []
    around: list[_Collection] = []
    at = 0
    for event in events:
        kind = type(event).__name__
        if kind in ("MappingEndEvent", "SequenceEndEvent"):
            around.pop()
        if kind not in ("MappingStartEvent", "SequenceStartEvent", "ScalarEvent", "AliasEvent"):
            continue
        path, is_key = _place(around[-1], getattr(event, "value", "?")) if around else ((), False)
        if kind == "ScalarEvent":
            end = event.end_mark.index
            properties = _PROPERTIES.match(text, event.start_mark.index, end)
            assert properties
            start = properties.end()
            raw = text[start:end]
            is_prose = not around and not (raw and text.startswith("--- ") and found == [])
            if is_prose or (event.style in ("|", ">") and "#" in raw.partition("\n")[0]):
                return None
            found += _comments(text, at, start)
            at = end
            if event.tag in ("!binary", "tag:yaml.org,2002:binary"):
                data = base64.b64decode(event.value.encode()).decode("latin-1")
                found.append(Part(start, end, data, partial(_binary, raw), path, is_key, RAW))
            elif (tag := _TEXT if event.style else _type_of(event.value)) == _FLAG:
                if not is_key:
                    found.append(
                        flag(start, end, raw.lower() in ("true", "yes", "on"), path, WORDS)
                    )
            elif tag not in _NO_SCALARS:
                write = partial(_scalar, raw, event.value, bool(around and around[-1].is_flow))
                found.append(Part(start, end, event.value, write, path, is_key))
        elif kind != "AliasEvent":
            around.append(_Collection(path, kind == "MappingStartEvent", bool(event.flow_style)))
            check_depth(len(around))
    return found + _comments(text, at, len(text))


def _place(parent: _Collection, value: str) -> tuple[Path, bool]:
    """The path of a collection's next node, and whether that is a key."""
    parent.count += 1
    if not parent.is_mapping:
        return (*parent.path, parent.count - 1), False
    if parent.count % 2:
        parent.key = value.removeprefix(":")  # Ruby writes a symbol so.
        return parent.path, True
    return (*parent.path, parent.key), False


def _comments(text: str, start: int, end: int) -> list[Part]:
    return [
        Part(*comment.span(1), comment[1], lambda new: " ".join((new or "").splitlines()))
        for comment in _COMMENT.finditer(text, start, end)
    ]


@cache
def _resolver() -> Any:
    import yaml

    return partial(yaml.resolver.Resolver().resolve, yaml.ScalarNode)


def _type_of(plain: str) -> str:
    """No number or date is long, and the patterns for them are not made for long texts."""
    return str(_resolver()(plain, (True, False))) if len(plain) < 100 else _TEXT


def _scalar(raw: str, old: str, is_flow: bool, new: str | None) -> str:
    """A scalar in the old one's style, or in double quotes if that style cannot hold it."""
    style = raw[0]
    tail = raw[len(raw.rstrip()) :] if style in "|>" else ""
    if new is None:
        return "null" + tail
    if not _UNPRINTABLE.search(new):
        if style in "|>" and (block := _block(raw, old, new)):
            return block
        if style == "'" and "\n" not in new:
            return "'" + new.replace("'", "''") + "'"
        if (
            style not in "|>'\""
            and _PLAIN.fullmatch(new)
            and not new.startswith("...")
            and not (is_flow and re.search(r"[][{},:?]", new))
            and _type_of(new) in (_TEXT, _type_of(old))
        ):
            return new
    quoted = json.dumps(new, ensure_ascii=False)
    return _UNPRINTABLE.sub(lambda char: f"\\u{ord(char[0]):04x}", quoted) + tail


def _block(raw: str, old: str, new: str) -> str | None:
    """A literal block, which also stands in for a folded one."""
    header, body = _BLOCK.match(raw), new.rstrip("\n")
    if not header or not body[:1].strip() or new[len(body) :] != old[len(old.rstrip("\n")) :]:
        return None
    chomping, newline, indent = header.groups()
    if not old.strip():
        return None
    lines = newline.join(line and indent + line for line in body.split("\n"))
    last = re.compile(r"[\r\n]|\Z").search(raw, len(raw.rstrip()))
    assert last
    if not old.rstrip("\n").rpartition("\n")[2].strip():
        return None
    return f"|{chomping}{newline}{lines}{raw[last.start() :]}"


def _binary(raw: str, new: str | None) -> str:
    encoded = base64.b64encode((new or "").encode("latin-1")).decode()
    return f'"{encoded}"{raw[len(raw.rstrip()) :]}'
