"""Bytes, which are carried here as one character each: text, packed data, or neither."""

import codecs
import gzip
import pickletools
import re
import zlib
from collections.abc import Callable
from functools import partial

from dbsample.masking.formats import php
from dbsample.masking.formats.parts import MAX_UNPACKED, RAW, Hint, Part, PastLimit, verbatim

PACKED = re.compile("\x1f\x8b\x08|x[\x01\x5e\x9c\xda]")
PICKLE = re.compile("\x80[\x02-\x05]")

_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_BOMS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_WIDE = re.compile(b"(?:[\t-\xff]\x00){4}")
_SHORTEST_RUN = 8  # Random bytes have shorter runs of letters all the time.
_PRINTABLE = bytes(byte if 32 <= byte < 127 else 0 for byte in range(256))
_RUN = re.compile(rb"[^\x00]{%d,}" % _SHORTEST_RUN)


def from_column(text: str, hint: Hint | None) -> list[Part] | None:
    """The form that binary values have in a column."""
    try:
        data = bytes.fromhex(text[2:]).decode("latin-1") if text.startswith("\\x") else None
    except ValueError:
        return None
    return None if data is None else [Part(2, len(text), data, _in_hex, hint=RAW)]


def _in_hex(new: str | None) -> str:
    return (new or "").encode("latin-1").hex()


def unpacked(text: str, room: int) -> list[Part] | None:
    """What was packed with DEFLATE in any of its wrappings, if that is at most `room` bytes."""
    data = text.encode("latin-1")
    if text.startswith("\x1f\x8b\x08"):
        return _inflated(data, 0, 31, partial(gzip.compress, mtime=0), room)
    if PACKED.match(text) and (found := _inflated(data, 0, 15, zlib.compress, room)):
        return found
    if data.startswith(b"x\x9c", 4) and (found := _inflated(data, 4, 15, _as_mysql, room)):
        return found
    if (plain := decoded(data)) and plain[1] != "latin-1":
        return None
    # With no header, as PHP writes it, only a stream that ends with the bytes is taken for one.
    found = _inflated(data, 0, -15, partial(zlib.compress, wbits=-15), room)
    return found if found and len(found) == 1 and not found[0].sealed else None


def _as_mysql(data: bytes) -> bytes:
    return len(data).to_bytes(4, "little") + zlib.compress(data)


def _inflated(
    packed: bytes, start: int, wrapping: int, pack: Callable[[bytes], bytes], room: int
) -> list[Part] | None:
    unpacker = zlib.decompressobj(wrapping)
    try:
        data = unpacker.decompress(packed[start:], max(room, 0) + 1)
    except zlib.error:
        return None
    if len(data) > room:
        raise PastLimit(f"data that unpacks to over {MAX_UNPACKED // 1_000_000} MB")
    if not data:
        return None

    def write(new: str | None) -> str:
        return pack((new or "").encode("latin-1")).decode("latin-1")

    end = len(packed) - len(rest := unpacker.unused_data)
    sealed = "" if unpacker.eof else "packed data that is cut short"
    found = [Part(0, end, data.decode("latin-1"), write, hint=RAW, sealed=sealed)]
    if rest:  # Further members of a gzip file, or padding.
        found.append(Part(end, len(packed), rest.decode("latin-1"), verbatim, hint=RAW))
    return found


def decoded(data: bytes) -> tuple[str, str] | None:
    """The text that these bytes spell, and its encoding."""
    wide = _BOMS.get(data[:2]) or ("utf-16-le" if _WIDE.match(data) else None)
    try:
        text = data.decode(encoding := wide or "utf-8")
    except UnicodeError:
        text = data.decode(encoding := "latin-1")
        if len(text.encode("ascii", "ignore")) < 0.8 * len(text):
            return None
    if (_CONTROL.search(text) and not php.START.match(text)) or text.startswith("%PDF-"):
        return None
    return text, encoding


def parts(text: str, hint: Hint | None) -> list[Part]:
    """Text, which can be written back; or the words in other bytes, which cannot."""
    data = text.encode("latin-1")
    if PICKLE.match(text) and (strings := _pickled(data)) is not None:
        return [
            Part(0, 0, each, verbatim, hint=inner, sealed="a pickle") for each, inner in strings
        ]
    if found := decoded(data):
        return [Part(0, len(text), found[0], partial(_encoded, found[1]))]
    runs = b"\n".join(_RUN.findall(data.translate(_PRINTABLE))).decode()
    return [Part(0, 0, runs, verbatim, sealed="binary data of an unknown kind")] if runs else []


def _encoded(encoding: str, new: str | None) -> str:
    return (new or "").encode(encoding, "replace").decode("latin-1")


def _pickled(data: bytes) -> list[tuple[str, Hint | None]] | None:
    """The strings among a pickle's instructions, none of which is carried out."""
    try:
        return [
            (value, None) if isinstance(value, str) else (value.decode("latin-1"), RAW)
            for _, value, _ in pickletools.genops(data)
            if isinstance(value, str | bytes)
        ]
    except (ValueError, OverflowError, DeprecationWarning):
        return None
