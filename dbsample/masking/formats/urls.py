"""The parameters of URLs and of forms, and percent-encoded words in any text."""

import re
from functools import partial
from urllib.parse import quote, unquote_plus

from dbsample.masking.formats.escapes import Escapes
from dbsample.masking.formats.parts import Hint, Part, as_bytes
from dbsample.options.masks import Path

URL = re.compile(r"(?:[a-zA-Z][\w+.:-]{1,30}://|mailto:|/)\S*+\Z")
ENCODED_DOCUMENT = re.compile(r"(?:%7B|%5B|%3C|[aO]%3A\d)[^\s&=]*+\Z", re.IGNORECASE)
PERCENT = re.compile(r"%[0-9A-Fa-f]{2}")

_NAME = r"[\w.%\[\]-]{1,200}+"
_FORM = re.compile(rf"\??{_NAME}=[^\s&]*+(?:&{_NAME}(?:=[^\s&]*+)?)*+&?\Z")
_PARAMETER = re.compile(rf"(?:\A|(?<=[?&#]))({_NAME})=([^&#]++)")
_WORD = re.compile(r"""(?<![^\s"'<>&=?#/:;@])[^\s"'<>&=?#/:;@%]*+%[^\s"'<>&=?#/:;@]*+""")
_NEXT = "%[89ab][0-9a-f]"
_CHARACTER = (
    rf"%[cd][0-9a-f]{_NEXT}|%e[0-9a-f](?:{_NEXT}){{2}}|%f[0-4](?:{_NEXT}){{3}}|%[0-9a-f]{{2}}"
)
_decode = partial(unquote_plus, errors="surrogateescape")
_SPECIAL = re.compile(r"[^A-Za-z0-9_.~-]")


def _encode(char: str) -> str:
    return quote(as_bytes(char), safe="")


_IN_A_PATH = Escapes(re.compile(f"({_CHARACTER})", re.IGNORECASE), _decode, _SPECIAL, _encode)
_IN_A_QUERY = _IN_A_PATH._replace(pattern=re.compile(rf"({_CHARACTER}|\+)", re.IGNORECASE))


def whole(text: str, hint: Hint | None) -> list[Part]:
    return [_part(text, 0, len(text), True)]


def parameters(text: str) -> list[Part]:
    """The parameters by their names, if the text is all one URL or form."""
    if "=" not in text.rstrip("=") or not (URL.match(text) or _FORM.match(text)):
        return []
    return [
        _part(text, *found.span(2), True, tuple(re.findall(r"[^][]+", _decode(found[1]))))
        for found in _PARAMETER.finditer(text)
    ]


def with_words(text: str, parts: list[Part]) -> list[Part]:
    """The parts, and between them each word that has a percent-encoded character."""
    if "%" not in text:
        return parts
    found, at = [], 0
    for part in parts:
        found += [*_words(text, at, part.start), part]
        at = part.end
    return found + _words(text, at, len(text))


def _words(text: str, start: int, end: int) -> list[Part]:
    if not PERCENT.search(text, start, end):
        return []
    return [
        _part(text, *word.span(), text[word.start() - 1 : word.start()] in ("=", ""))
        for word in _WORD.finditer(text, start, end)
        if PERCENT.search(word[0])
    ]


def _part(text: str, start: int, end: int, in_query: bool, steps: Path = ()) -> Part:
    raw = text[start:end]
    # Beside an at sign that was not encoded, a plus is rather a part of the address than a space.
    escapes = _IN_A_QUERY if in_query and "@" not in raw else _IN_A_PATH
    return Part(start, end, escapes.read(raw), partial(escapes.write, raw), steps)
