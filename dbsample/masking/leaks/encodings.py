"""Escapes and encodings at any place in a text, and the text among other bytes.

`masking.formats` reads a value that is well formed. This is the second net, which needs no form.
"""

import binascii
import html
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from dbsample.masking.formats.parts import as_bytes, as_text

DEPTH = 4  # of encodings within each other
ESCAPE_SIGNS = ("%", "\\", "&", "=", "u8")
SHORTEST_BASE64, SHORTEST_HEX = 8, 14
SHORTEST_LINE = 60  # of base64 that is cut into lines
DIGEST_SIZES = (16, 20, 32, 64)

_DIGEST_LENGTHS = (22, 27, 43, 86)  # in base64
_LONGEST_PATH = 1000
_AROUND = 100  # bytes that are read on each side of a sign of text
_SHORT = 256  # bytes of a value that is read whole, in every character set
_X = "[0-9A-Fa-f]"
_ESCAPE = re.compile(
    rf"%[C-Fc-f]{_X}(?:%[89ABab]{_X}){{1,3}}|%u{_X}{{4}}|%{_X}{_X}"
    rf"|\\u[Dd][89ABab]{_X}{_X}\\u{_X}{{4}}|\\u{_X}{{4}}|(?:\\x{_X}{_X}){{1,4}}(?!{_X}{{6}})"
    r"|\\[nrtbf/\\]|&(?:#[0-9]{1,7}|#[xX][0-9A-Fa-f]{1,6}|[A-Za-z]{2,8});"
    r"|=[C-F][0-9A-F](?:=[89AB][0-9A-F]){1,3}|=\r?\n"
    r"|u8(?:[02][0-9a-f]|[c-f][0-9a-f](?:[89ab][0-9a-f]){1,3})"  # of MediaWiki's search index
)
_IN_BASE64 = "[A-Za-z0-9+/_-]"
_BASE64 = re.compile(
    rf"(?<!{_IN_BASE64})(?:(?:{_IN_BASE64}{{{SHORTEST_LINE},}}+\r?\n)+{_IN_BASE64}*+"
    rf"|{_IN_BASE64}{{{SHORTEST_BASE64},}}+)={{0,2}}"
)
_HEX = re.compile(rf"{_X}{{{SHORTEST_HEX},}}")
MIXED_CASE = re.compile(r"[a-z0-9][A-Z]")
_BETWEEN_PARTS = re.compile(rf"[^/_+ -]{{{SHORTEST_BASE64},}}")
_STANDARD = str.maketrans("-_", "+/", "\r\n=")
_URL_SAFE = str.maketrans("+/", "-_")


def _class_of(byte: int) -> int:
    if byte < 0x80:
        is_text = chr(byte).isalnum() or chr(byte) in " .,'@-_"
        return ord("a" if is_text else "." if byte else "0")
    return ord("c" if byte < 0xC0 else "2" if byte < 0xE0 else "3" if byte < 0xF0 else ".")


_CLASSES = bytes(map(_class_of, range(256)))
# By those classes, once each character of UTF-8 is spelt as letters.
_SIGN_OF_TEXT, _SIGN_OF_UTF16 = re.compile(b"aaaaaaa+"), re.compile(b"a0a0a0a0(?:a0)*")


class Layer(NamedTuple):
    """What a part of a text says, once it is decoded."""

    start: int
    end: int
    text: str
    write: Callable[[str], str] | None = None  # if all of it was read, and so can be encoded again


def has_escapes(text: str) -> bool:
    return any(sign in text for sign in ESCAPE_SIGNS) and bool(_ESCAPE.search(text))


def unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: _meaning(escape[0]), text)


def places_before_unescaping(text: str) -> list[int]:
    """For each index of the unescaped text, and for its end, the index in this one."""
    places: list[int] = []
    at = 0
    for escape in _ESCAPE.finditer(text):
        places += range(at, escape.start())
        places += [escape.start()] * len(_meaning(escape[0]))
        at = escape.end()
    return [*places, *range(at, len(text) + 1)]


def _meaning(escape: str) -> str:
    if escape[0] == "&":
        return html.unescape(escape)
    if escape[0] == "u":
        return as_text(bytes.fromhex(escape[2:])).replace("\0", " ")
    if escape[1] == "u":
        return bytes.fromhex(re.sub(r"[%\\]u", "", escape)).decode("utf-16-be", "replace")
    if escape[0] == "\\" and len(escape) == 2:
        return escape[1] if escape[1] in "/\\" else "\n"
    return as_text(bytes.fromhex(re.sub(r"[%=\\x\s]", "", escape)))


def escaped_like(model: str, text: str) -> str:
    """The text with the kind of escapes that the model has."""
    if "%" in model:
        from urllib.parse import quote

        return quote(as_bytes(text), safe="".join(sign for sign in "+@/" if sign in model))
    if "&" in model:
        return text.encode("ascii", "xmlcharrefreplace").decode()
    if "\\u" in model:
        import json

        return json.dumps(text)[1:-1]
    return text


def texts_in(data: bytes, *, is_whole_value: bool = False) -> list[str]:
    """The text among these bytes, in UTF-8, Latin-1 and UTF-16."""
    if is_whole_value and (len(data) <= _SHORT or data[:2] in (b"\xff\xfe", b"\xfe\xff")):
        narrow = wide = [data]
    else:
        classes = data.translate(_CLASSES).replace(b"2c", b"aa").replace(b"3cc", b"aaa")
        narrow, wide = (_near(sign, classes, data) for sign in (_SIGN_OF_TEXT, _SIGN_OF_UTF16))
    # Read from its second byte on, big-endian text of one script is little-endian.
    return [
        *map(as_text, narrow),
        *(
            part[skip:].decode(order, "replace")
            for part in wide
            for order, skip in (("utf-16-le", 0), ("utf-16-be", 0), ("utf-16-le", 1))
        ),
    ]


def _near(sign: re.Pattern[bytes], classes: bytes, data: bytes) -> list[bytes]:
    spans: list[list[int]] = []
    for start, end in (found.span() for found in sign.finditer(classes)):
        if spans and start - _AROUND <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], end + _AROUND)
        else:
            spans.append([max(start - _AROUND, 0), end + _AROUND])
    return [data[start:end] for start, end in spans]


def runs_in_lines(text: str) -> list[str]:
    """The base64 that goes on in further lines."""
    return [run for run in _BASE64.findall(text) if "\n" in run]


def decoded_texts(in_base64: Sequence[str], in_hex: Sequence[str]) -> list[str]:
    """The texts of all of the `layers` of these runs. It is fast, as all are decoded at once."""
    text = " ".join(in_base64)
    parts = _BETWEEN_PARTS.findall(" ".join([run for run in in_base64 if len(run) < _LONGEST_PATH]))
    runs = set(f"{text} {' '.join(parts)}".translate(_STANDARD).split())
    # Zeros stand between the runs, and each starts where a byte does.
    joined = "".join([run + "A" * (8 - len(run) % 4) for run in runs])
    data = [_from_base64("A" * shift + joined) for shift in range(4)]
    joined = "".join([run + "0" * (4 - len(run) % 2) for run in in_hex])
    data += _from_hex(joined), _from_hex(f"0{joined}")
    digests = [_from_base64(run).hex() for run in runs if len(run) in _DIGEST_LENGTHS]
    return [*digests, *(found for each in data for found in texts_in(each))]


def layers(text: str) -> Iterator[Layer]:
    """The base64 and the hex in a text. Of those in one place, the better come first."""
    for start, run in _base64_runs(text):
        plain, encode = run.translate(_STANDARD), partial(_to_base64, run)
        if digest := _digest(run):
            yield Layer(start, start + len(run), digest.hex(), partial(_of_hex, encode))
        readings = [_from_base64("A" * shift + plain) for shift in range(4)]
        yield from _layers(start, run, readings, encode)
    for found in _HEX.finditer(text):
        readings = [_from_hex(found[0]), _from_hex(found[0][1:])]
        yield from _layers(found.start(), found[0], readings, partial(_to_hex, found[0]))


def _layers(
    start: int, run: str, readings: list[bytes], encode: Callable[[bytes], str]
) -> Iterator[Layer]:
    whole = as_text(readings[0])
    if "".join(whole.split()).isprintable() and encode(readings[0]) == run:
        yield Layer(start, start + len(run), whole, lambda new: encode(as_bytes(new)))
        return
    for data in readings:
        for text in texts_in(data):
            yield Layer(start, start + len(run), text)


def _base64_runs(text: str) -> Iterator[tuple[int, str]]:
    """A run may be a path or a name that ends in base64, so its parts come too."""
    for found in _BASE64.finditer(text):
        if MIXED_CASE.search(run := found[0]):
            if len(run) < _LONGEST_PATH:
                parts = (part for part in _BETWEEN_PARTS.finditer(run) if part[0] != run)
                yield from ((found.start() + part.start(), part[0]) for part in parts)
            yield found.start(), run


def _digest(run: str) -> bytes:
    is_possible = len(run.rstrip("=")) in _DIGEST_LENGTHS
    return _from_base64(run.translate(_STANDARD)) if is_possible else b""


def _from_base64(plain: str) -> bytes:
    return binascii.a2b_base64(plain[: len(plain) - (len(plain) % 4 == 1)] + "==")


def _from_hex(run: str) -> bytes:
    return bytes.fromhex(run[: len(run) // 2 * 2])


def _of_hex(encode: Callable[[bytes], str], text: str) -> str:
    return encode(bytes.fromhex(text))


def _to_hex(model: str, data: bytes) -> str:
    return data.hex().upper() if model.isupper() else data.hex()


def _to_base64(model: str, data: bytes) -> str:
    text = binascii.b2a_base64(data, newline=False).decode()
    if "-" in model or "_" in model:
        text = text.translate(_URL_SAFE)
    if len(model.translate(_STANDARD)) % 4 and not model.endswith("="):
        text = text.rstrip("=")
    if line := re.match(r"(.+?)(\r?\n)", model):
        width, end = len(line[1]), line[2]
        text = end.join(text[at : at + width] for at in range(0, len(text), width))
        text += end if model.endswith("\n") else ""
    return text
