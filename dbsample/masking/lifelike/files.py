"""The rule `file`: a small harmless file of the original's kind, in the original's encoding."""

import re
import struct
import zlib
from base64 import b64decode, b64encode, urlsafe_b64encode
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from io import BytesIO
from urllib.parse import quote, unquote_to_bytes
from zipfile import ZipFile, ZipInfo

from dbsample.data.types import Kind
from dbsample.masking.keys import Subkey
from dbsample.masking.slots import Slot, text_in

_DATA_URL = re.compile(r"data:([\w.+-]+/[\w.+-]+)?[^,]{0,200}?(;base64)?,")
_BASE64 = re.compile(r"[\w+/\r\n-]{24,}={0,2}\s*", re.ASCII)
_HEX = re.compile(r"(\\x|0x)?((?:[0-9a-fA-F]{2}){12,}+)")
_FILE_NAME = re.compile(r"[^\n]{1,1000}?(\.[A-Za-z][A-Za-z0-9]{1,4})(?:\?\S*)?|\w{2,9}://\S+")
# Any other folder may be named after someone.
_PLAIN_FOLDERS = re.compile(
    r"/?(?:(?:static|media|public|assets|storage|(?:img|image|photo|picture|avatar|upload|file|doc"
    r"|document|attachment)s?)/)*"
)
_WORDS = b"Removed."
_OFFICE = "http://schemas.openxmlformats.org"
_LOOKED_AT = 4096  # characters, which tell a file's kind


def file(key: Subkey, slot: Slot, text: str) -> str:
    tag = key.digest(text).hex()[:16]
    mark = tag.encode() if slot.is_unique else b""
    if slot.type.kind is Kind.BINARY:
        inner = text_in(text) if text[:10] not in ("\\x25504446", "\\x7b5c7274") else None
        new = inner and _encoded(inner, mark)
        data = new.encode() if new else _like(bytes.fromhex(text[2:])) + mark
        data = data if len(data) <= (slot.type.size or len(data)) else key.digest(text)
        return "\\x" + data[: slot.type.size].hex() if len(text) > 2 else text
    if (new := _encoded(text, mark)) is not None:
        return new if len(new) <= (slot.size or len(new)) else tag
    if text[0] not in "<{[%" and (name := _FILE_NAME.fullmatch(text)):
        folders = _PLAIN_FOLDERS.match(text)
        assert folders
        if "://" not in text:
            return folders[0] + tag + name[1]
        has_path = "/" in text.partition("://")[2]
        return f"https://example.com/{tag}{name[1] if has_path and name[1] else ''}"
    return (_like(text.encode(errors="replace")) + mark).decode(errors="ignore")


def _encoded(text: str, mark: bytes) -> str | None:
    """The stand-in for a file that is written as text, if that is what this is."""
    with suppress(ValueError):
        if url := _DATA_URL.match(text):
            body, head = text[url.end() :], f"data:{url[1] or ''}{url[2] or ''},"
            if not url[2]:
                return head + quote(_like(unquote_to_bytes(body[:_LOOKED_AT])) + mark)
            return head + b64encode(_like(_decoded(body)) + mark).decode()
        if found := _HEX.fullmatch(text):
            return (found[1] or "") + (_like(bytes.fromhex(found[2])) + mark).hex()
        if _BASE64.fullmatch(text):
            encode = urlsafe_b64encode if "-" in text or "_" in text else b64encode
            new = _like(_decoded(text))
            # Readers skip the line break. It lets a search for encoded PDFs find only real ones.
            return encode((b"\n" if new.startswith(b"%PDF") else b"") + new + mark).decode()
    return None


def _decoded(text: str) -> bytes:
    plain = re.sub(r"[^\w+/]", "", text.replace("-", "+").replace("_", "/"), flags=re.ASCII)
    return b64decode(plain[: len(plain) // 4 * 4])


def _like(data: bytes) -> bytes:
    if data.startswith(b"PK"):
        return _zip(next((kind for kind in _DOCUMENTS if kind.encode() in data), ""))
    start = data[:_LOOKED_AT]
    return next((make() for signs, make in _KINDS if signs.match(start)), _WORDS)


def _png() -> bytes:
    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0)
    pixel = b"IDATx\x01" + _stored(b"\0\x80") + struct.pack(">I", zlib.adler32(b"\0\x80"))
    return b"\x89PNG\r\n\x1a\n" + chunk(header) + chunk(pixel) + chunk(b"IEND")


def _stored(data: bytes) -> bytes:
    """A deflate block that is not compressed, and so is the same with every zlib."""
    return struct.pack("<BHH", 1, len(data), len(data) ^ 0xFFFF) + data


def _jpeg() -> bytes:
    """One grey pixel: tables of one code each, and a block whose coefficients are all zero."""
    segments = [
        (0xE0, b"JFIF\0\1\1\0\0\1\0\1\0\0"),
        (0xDB, b"\0" + b"\1" * 64),
        (0xC0, b"\x08\0\1\0\1\1\1\x11\0"),
        (0xC4, b"\0\1" + bytes(16)),
        (0xC4, b"\x10\1" + bytes(16)),
        (0xDA, b"\1\1\0\0\x3f\0"),
    ]
    parts = (struct.pack(">BBH", 0xFF, code, len(body) + 2) + body for code, body in segments)
    return b"\xff\xd8" + b"".join(parts) + b"\x3f\xff\xd9"


def _tiff() -> bytes:
    tags = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 278: 1, 279: 1}
    entries = b"".join(struct.pack("<HHII", tag, 3, 1, value) for tag, value in tags.items())
    return b"II*\0" + struct.pack("<IHH", 10, 128, len(tags)) + entries + bytes(4)


def _pdf() -> bytes:
    objects = (
        "/Type/Catalog/Pages 2 0 R",
        "/Type/Pages/Kids[3 0 R]/Count 1",
        "/Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<<>>",
    )
    text, table = "%PDF-1.4\n", "xref\n0 4\n0000000000 65535 f \n"
    for number, entries in enumerate(objects, 1):
        table += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n<<{entries}>>\nendobj\n"
    return f"{text}{table}trailer\n<</Size 4/Root 1 0 R>>\nstartxref\n{len(text)}\n%%EOF\n".encode()


def _relation(kind: str, target: str) -> str:
    return (
        f'<Relationships xmlns="{_OFFICE}/package/2006/relationships"><Relationship Id="r" '
        f'Type="{_OFFICE}/officeDocument/2006/relationships/{kind}" Target="{target}"/>'
        "</Relationships>"
    )


_SHEETS = f'xmlns="{_OFFICE}/spreadsheetml/2006/main"'
# By its main part: the parts of an empty document, each with its content type.
_DOCUMENTS = {
    "word/document.xml": {
        "word/document.xml": (
            "wordprocessingml.document.main",
            f'<document xmlns="{_OFFICE}/wordprocessingml/2006/main"><body><p/></body></document>',
        )
    },
    "xl/workbook.xml": {
        "xl/workbook.xml": (
            "spreadsheetml.sheet.main",
            f'<workbook {_SHEETS} xmlns:r="{_OFFICE}/officeDocument/2006/relationships"><sheets>'
            '<sheet name="Sheet" sheetId="1" r:id="r"/></sheets></workbook>',
        ),
        "xl/s.xml": ("spreadsheetml.worksheet", f"<worksheet {_SHEETS}><sheetData/></worksheet>"),
        "xl/_rels/workbook.xml.rels": ("", _relation("worksheet", "s.xml")),
    },
}


@cache
def _zip(main: str) -> bytes:
    members = {"removed.txt": _WORDS.decode()}
    if main:
        types = "".join(
            f'<Override PartName="/{name}" '
            f'ContentType="application/vnd.openxmlformats-officedocument.{type}+xml"/>'
            for name, (type, _) in _DOCUMENTS[main].items()
            if type
        )
        members = {
            "[Content_Types].xml": f'<Types xmlns="{_OFFICE}/package/2006/content-types">'
            '<Default Extension="rels" '
            f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{types}</Types>',
            "_rels/.rels": _relation("officeDocument", main),
            **{name: content for name, (_, content) in _DOCUMENTS[main].items()},
        }
    with ZipFile(buffer := BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(ZipInfo(name), content)
    return buffer.getvalue()


def _gzip() -> bytes:
    ending = struct.pack("<II", zlib.crc32(_WORDS), len(_WORDS))
    return b"\x1f\x8b\x08" + bytes(6) + b"\xff" + _stored(_WORDS) + ending


_BMP = b"BM" + struct.pack("<IIIIHHHH", 30, 0, 26, 12, 1, 1, 1, 24) + b"\x80\x80\x80\0"
_GIF = b"GIF89a\1\0\1\0\x80\0\0\x80\x80\x80\0\0\0,\0\0\0\0\1\0\1\0\0\2\2D\1\0;"
_WEBP = b"RIFF\x1a\0\0\0WEBPVP8L\r\0\0\0/\0\0\0\x10\x07\x10\x11\x11\x88\x88\xfe\x07\0"
_WAV = b"RIFF" + struct.pack(
    "<I8sIHHIIHH4sI", 36, b"WAVEfmt ", 16, 1, 1, 8000, 8000, 1, 8, b"data", 0
)
_MAKERS: dict[bytes, Callable[[], bytes]] = {
    rb"\x89PNG": _png,
    rb"\xff\xd8": _jpeg,
    rb"GIF8": lambda: _GIF,
    rb"BM....\0\0": lambda: _BMP,
    rb"RIFF....WEBP": lambda: _WEBP,
    rb"RIFF....WAVE": lambda: _WAV,
    rb"II\*\0|MM\0\*": _tiff,
    rb"%PDF": _pdf,
    rb"\x1f\x8b": _gzip,
    rb"\{\\rtf": lambda: b"{\\rtf1 Removed.}",
    rb"\s*(?=<).*?<?svg[ >]": lambda: b'<svg xmlns="http://www.w3.org/2000/svg"/>',
    rb"\s*<\?xml": lambda: b'<?xml version="1.0"?><removed/>',
    rb"\s*<[a-zA-Z!]": lambda: b"<p>Removed.</p>",
    rb'\s*\{\s*["}]': lambda: b"{}",
    rb"\s*\[": lambda: b"[]",
    rb"BEGIN:VCARD": lambda: b"BEGIN:VCARD\r\nVERSION:4.0\r\nFN:Removed\r\nEND:VCARD\r\n",
}
_KINDS = [(re.compile(signs, re.DOTALL), cache(make)) for signs, make in _MAKERS.items()]
