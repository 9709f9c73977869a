"""Which format a text has, by its hint or its look."""

import re
from collections.abc import Callable, Iterator

from dbsample.masking.formats import (
    binary,
    json_text,
    markup,
    pairs,
    php,
    postgres,
    runs,
    urls,
    yaml_text,
)
from dbsample.masking.formats.parts import RAW, Hint, Part, verbatim

DOCUMENTS = frozenset({"json", "xml", "html", "yaml", "php", "hstore", "record", "array", "list"})

_PREFIX = re.compile(r"\ufeff|[0-9a-f]{32,64}:(?=[{\[])")  # The second is Django's, before 3.1.
_DATA_URL = re.compile(r"data:[\w/+.;=-]{0,200};base64,")
_FIRST = re.compile(r"\s*+(.)", re.DOTALL)


def _list(text: str, hint: Hint | None) -> list[Part]:
    """The items between the first kind of separator that occurs, or the steps of a file's path."""
    mark = next((mark for mark in "\n;|,/\\" if mark in text), ",")

    def write(new: str | None) -> str:
        return (new or "").replace(mark, "_")

    items = re.finditer(
        rf"[^\s{re.escape(mark)}](?:[^{re.escape(mark)}]*[^\s{re.escape(mark)}])?", text
    )
    return [Part(*item.span(), item[0], write, (index,)) for index, item in enumerate(items)]


def _after_prefix(text: str, hint: Hint | None) -> list[Part] | None:
    prefix = _PREFIX.match(text)
    return [Part(prefix.end(), len(text), text[prefix.end() :], verbatim)] if prefix else None


_READERS: dict[str, Callable[[str, Hint | None], list[Part] | None]] = {
    "array": postgres.array,
    "bytes": binary.from_column,
    "hstore": postgres.hstore,
    "html": markup.parts,
    "json": json_text.parts,
    "list": _list,
    "percent": urls.whole,
    "php": php.parts,
    "prefix": _after_prefix,
    "raw": binary.parts,
    "record": postgres.record,
    "xml": markup.parts,
    "yaml": yaml_text.parts,
}


def opened(text: str, hint: Hint | None, room: int) -> tuple[str, list[Part]] | None:
    """The format of a whole text, and its parts. Raises `PastLimit`."""
    if hint == RAW and (parts := binary.unpacked(text, room)):
        return "packed", parts
    for name in _candidates(text, hint):
        if (parts := _READERS[name](text, hint)) is not None:
            return name, pairs.named(parts, name in ("xml", "html")) if name in DOCUMENTS else parts
    return _encoded_document(text)


def _candidates(text: str, hint: Hint | None) -> Iterator[str]:
    if hint:
        yield hint.format
    first = found[1] if (found := _FIRST.match(text)) else " "
    if first in '[{"':
        yield "json"
        yield "hstore" if first == '"' else "array"
    if php.START.match(text):
        yield "php"
    if _PREFIX.match(text):
        yield "prefix"
    if yaml_text.START.match(text):
        yield "yaml"
    if urls.ENCODED_DOCUMENT.match(text):
        yield "percent"
    has_markup = ("<" in text and markup.SIGN.search(text)) or (
        "&" in text and markup.ENTITY.search(text)
    )
    if has_markup and not php.has_strings(text):  # Markup would not mend their lengths.
        yield "html" if markup.is_html(text, hint) else "xml"


def _encoded_document(text: str) -> tuple[str, list[Part]] | None:
    """A text that is nothing but a document in base64 or hex is no leaf of its own."""
    start = prefix.end() if (prefix := _DATA_URL.match(text)) else 0
    if not (part := runs.whole(text, start)):
        return None
    found = binary.decoded(part.text.encode("latin-1"))
    is_document = next(_candidates(found[0], None), "") if found else binary.PACKED.match(part.text)
    return ("encoded", [part]) if is_document else None


def embedded(text: str) -> tuple[str, list[Part]]:
    """The parts of a plain text that have names or escapes of their own."""
    if parts := (php.has_strings(text) and php.strings(text)) or json_text.strings(text):
        return "quoted", urls.with_words(text, parts)
    return "url", urls.with_words(text, urls.parameters(text))


def may_have_parts(text: str) -> bool:
    return bool(next(_candidates(text, None), "") or embedded(text)[1])


def may_have_yaml(text: str) -> bool:
    """YAML folds and indents the lines of a scalar. It may begin within another format."""
    return bool(yaml_text.START.match(text)) or (": " in text and may_have_parts(text))
