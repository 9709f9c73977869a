"""XML and HTML, read leniently. No entity that a document declares is ever expanded."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from html.entities import html5

from dbsample.masking.formats.escapes import Escapes
from dbsample.masking.formats.parts import MAX_DEPTH, Hint, Part, verbatim
from dbsample.options.masks import Path

ENTITY = re.compile(r"(&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});)")
SIGN = re.compile(r"</[^\W\d]|/>|<(?:br|p|li|hr|img|input|meta)[\s>]|<!--|<\?xml", re.IGNORECASE)

_NAME = r"[^\W\d][\w:.-]*+"
_TOKEN = re.compile(
    rf"""<(?P<open>{_NAME})(?P<attributes>(?:\s(?:[^<>"']++|"[^"]*+"|'[^']*+')*+)?/?)>
    | </(?P<close>{_NAME})\s*+>
    | <!--(?P<comment>.*?)(?:-->|\Z)
    | <!\[CDATA\[(?P<data>.*?)(?:\]\]>|\Z)
    | <\?xml\s[^<>]*+>
    | <\?{_NAME}\s(?P<instruction>.*?)(?:\?>|\Z)
    | <!ENTITY\s[^<>"']*+(?P<entity>"[^"]*+"|'[^']*+')[^<>]*+>(?:\s*+\]\s*+>)?
    | <!(?i:DOCTYPE|ELEMENT|ATTLIST|NOTATION)\s[^<>\[]*+[>\[](?:\s*+\]\s*+>)?""",
    re.DOTALL | re.VERBOSE,
)
_ATTRIBUTE = re.compile(r"""([^\s=]++)(?:\s*+=\s*+("[^"]*+"|'[^']*+'|\S++))?""")
_PLAIN_NAME = re.compile(r"[^\W\d][\w:-]*|/")
_MAY_BE_DATA = re.compile(r"[A-Z][^\W_]+(?:[_.-][A-Z][^\W_]+)+|[^\d:]*\d{6}[^:]*")
_CLOSING = re.compile(rf"</({_NAME})")
_BARE_AMPERSAND = re.compile(r"&(?!#?[\w.:-]+;)")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_OF_THE_SYNTAX = ("xmlns", "xml:", "xsi:")
_HTML = re.compile(
    r"\s*(?:[^<\s]|<(?:!doctype html|html|head|body|div|span|p|a|b|i|u|em|strong|h[1-6]|[uo]l|li|br"
    r"|t[dhr]|hr|img|table|pre|blockquote|section|figure|font|center|meta|style|script|form)"
    r"[\s/>])",
    re.IGNORECASE,
)
_NEVER_CLOSED = {"br", "hr", "p", "li", "td", "th", "tr", "dd", "dt", "wbr", "col", "option"}


def _character(entity: str) -> str:
    return html.unescape(entity) or entity if entity[1] == "#" else html5.get(entity[1:], entity)


def _entity(char: str) -> str:
    return html.escape(char) if char in '<>&"' else f"&#{ord(char)};"


_ESCAPES = {
    quote: Escapes(ENTITY, _character, re.compile(special), _entity)
    for quote, special in {"": "[<>&]", '"': '[<&"\n\t]', "'": "[<&'\n\t]"}.items()
}


def is_html(text: str, hint: Hint | None) -> bool:
    return hint != Hint("xml") and bool(_HTML.match(text))


def parts(text: str, hint: Hint | None) -> list[Part] | None:
    """An element's path has its name, and its index among the siblings of that name."""
    found: list[Part] = []
    closed = {name.lower() for name in _CLOSING.findall(text)}
    has_scripts = is_html(text, hint)
    names: list[str] = []
    levels: list[tuple[Path, Counter[str]]] = [((), Counter())]
    at = looked = 0
    while token := _TOKEN.search(text, looked):
        looked, kind, (path, siblings) = token.end(), token.lastgroup, levels[-1]
        name, attributes = (token["open"] or token["close"] or "").lower(), token["attributes"]
        is_whole = name not in closed or (attributes or "").endswith("/")
        if kind == "attributes" and name not in closed and _is_prose(name, attributes):
            continue
        found += _text(text, at, token.start(), path)
        at = looked
        if kind == "attributes":
            found += _data_in_a_name(token, "open", path)
            own = token["open"].rpartition(":")[2]
            path = (*path, own, siblings[own])
            siblings[own] += 1
            found += _attributes(text, *token.span("attributes"), path)
            if has_scripts and name in ("script", "style") and not is_whole:
                end = re.compile(rf"</{name}|\Z", re.IGNORECASE).search(text, at)
                assert end
                found.append(Part(at, end.start(), text[at : end.start()], verbatim, path))
                at = looked = end.start()
            if not is_whole and len(names) < MAX_DEPTH:
                names.append(name)
                levels.append((path, Counter()))
        elif kind == "close" and name in names:
            depth = len(names) - names[::-1].index(name)
            del names[depth - 1 :], levels[depth:]
            found += _data_in_a_name(token, "close", levels[-1][0])
        elif kind == "entity":
            found.append(_quoted(text, *token.span(kind), path))
        elif kind in _WRITERS:
            found.append(Part(*token.span(kind), token[kind], _WRITERS[kind], path))
    if not at and hint != Hint("xml") and _ESCAPES[""].read(text) == text:
        return None
    return found + _text(text, at, len(text), levels[-1][0])


def _is_prose(name: str, attributes: str) -> bool:
    """Whether a tag that is never closed is rather words in angle brackets."""
    return name not in _NEVER_CLOSED and "=" not in attributes and not attributes.endswith("/")


def _data_in_a_name(token: re.Match[str], group: str, path: Path) -> list[Part]:
    """An element's name is a key if it may be a person's name or an id."""
    if not _MAY_BE_DATA.fullmatch(token[group]):
        return []
    return [Part(*token.span(group), token[group], _name, path, is_key=True)]


def _name(new: str | None) -> str:
    name = re.sub(r"[^\w.-]", "_", new or "")
    return name if name[:1].isalpha() else f"_{name}"


def _text(text: str, start: int, end: int, path: Path) -> list[Part]:
    if not (raw := text[start:end].strip()):
        return []
    start = text.index(raw[0], start)
    value = _ESCAPES[""].read(raw) if "&" in raw else raw
    return [Part(start, start + len(raw), value, partial(_written, "", raw), path)]


def _attributes(text: str, start: int, end: int, path: Path) -> Iterator[Part]:
    for found in _ATTRIBUTE.finditer(text, start, end):
        name, value = found.groups()
        if value is None:
            if not _PLAIN_NAME.fullmatch(name):
                yield Part(*found.span(), name, partial(_written, "", name), path)
        elif not name.startswith(_OF_THE_SYNTAX):
            yield _quoted(text, *found.span(2), (*path, name.rpartition(":")[2]))


def _quoted(text: str, start: int, end: int, path: Path) -> Part:
    raw = text[start:end]
    quote = raw[0] if len(raw) > 1 and raw[0] == raw[-1] and raw[0] in "\"'" else ""
    raw = raw[1:-1] if quote else raw
    value = _ESCAPES[""].read(raw) if "&" in raw else raw
    return Part(start, end, value, partial(_written, quote or '"', raw), path)


def _written(quote: str, raw: str, new: str | None) -> str:
    written = _ESCAPES[quote].write(raw, new)
    if not _BARE_AMPERSAND.search(raw):
        written = _BARE_AMPERSAND.sub("&amp;", written).replace("]]>", "]]&gt;")
    if not _NOT_IN_XML.search(raw):
        written = _NOT_IN_XML.sub(" ", written)
    return quote + written + quote


_WRITERS = {
    "comment": lambda new: re.sub(r"-(?=-|\Z)", "- ", new or ""),
    "data": lambda new: (new or "").replace("]]>", "]]]]><![CDATA[>"),
    "instruction": lambda new: (new or "").replace("?>", "? >"),
}
