"""SQL from a file or standard input, as editors save it."""

import codecs
import sys
from pathlib import Path

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option

MAX_BYTES = 10_000_000
TOO_LONG = "the SQL is over 10 MB. Pass one query, not a dump; put long lists in a table."

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def read_sql(path: Path | None, encoding: str | None, piped: bytes = b"") -> str:
    """The text of a file, or of standard input for None, with LF for every line ending."""
    name = "standard input" if path is None else str(path)
    try:
        if path is not None:
            with path.open("rb") as file:
                data = file.read(MAX_BYTES + 1)
        else:
            data = piped + (sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b"")
    except OSError as error:
        raise UsageError(
            f"cannot read SQL from {name}: {error.strerror}. Check {option('-f')}."
        ) from error
    if len(data) > MAX_BYTES:
        raise UsageError(TOO_LONG)
    # Ctrl-Z is the end-of-file mark of some Windows tools.
    text = decode_text(data, encoding, name).lstrip("\ufeff").removesuffix("\x1a")
    if "\r\r\n" in text:  # CRLF that went through a text-mode write again
        text = text.replace("\r\r\n", "\n")
    return text.replace("\r\n" if "\n" in text else "\r", "\n")


def decode_text(data: bytes, encoding: str | None, name: str) -> str:
    codec = codec_of(data, encoding)
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(codec).count("\n") + 1
        raise UsageError(
            f"{name} is not {codec.upper()}: line {line} has the byte 0x{data[error.start]:02X}. "
            f"Save it as UTF-8, or name its code page, as in {option('--encoding cp1252')} for "
            "Windows-1252."
        ) from None


def codec_of(head: bytes, encoding: str | None) -> str:
    """The codec to read the bytes with. A byte order mark overrides the given encoding."""
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    codec = marked or encoding or _unmarked(head)
    try:
        b"\0\0\0\0".decode(codec, "ignore")
    except (LookupError, ValueError):
        raise UsageError(
            f"{option('--encoding')} {shown(encoding)} is unknown: use a name such as cp1252 or "
            "shift_jis."
        ) from None
    return codec


def _unmarked(data: bytes) -> str:
    """SQL opens with an ASCII character, whose zero byte gives UTF-16 away."""
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"
