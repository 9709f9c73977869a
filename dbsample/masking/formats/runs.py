"""Runs of base64 and hex, alone or within a text, and the signed tokens that are made of them."""

import binascii
import re
from functools import partial

from dbsample.masking.formats import binary
from dbsample.masking.formats.parts import RAW, SIGNED, Part

SHORTEST = 12  # characters of base64, which spell nine bytes
SHORTEST_HEX = 14  # The longest group of a UUID has twelve.

_RUN = re.compile(
    rf"(?:(?:[\w+/]{{60,76}}\r?\n)++[\w+/]*+|[\w+/-]{{{SHORTEST},}}+)={{0,2}}", re.ASCII
)
_PIECE = re.compile(rf"[\w-]{{{SHORTEST},}}+={{0,2}}", re.ASCII)
_HEX = re.compile(rf"[0-9a-fA-F]{{{SHORTEST_HEX},}}+")
# The signature after a payload: of a JSON Web Token or Flask, of Django, and of Rails.
_SIGNATURE = re.compile(r"(?:\.[\w-]{4,8})?\.[\w-]{27}|(?::\w{5,7})?:[\w-]{27}|--[0-9a-f]{40}")
_STANDARD = bytes.maketrans(b"-_", b"+/")
_URL_SAFE = str.maketrans("+/", "-_")
_SHORTEST_FILE = 96  # bytes; what is shorter and no text is taken for a random token
_LONGEST_PATH = 2000
# The first bytes of text, of text in UTF-16, of packed data and of a pickle.
_READABLE = re.compile(
    rb"(?:[\t\n\r -~\xc0-\xff]|(?<=[\x80-\xff])[\x80-\xbf]){7}|\xff\xfe|\xfe\xff|(?:[ -~]\x00){3}|"
    + f"{binary.PACKED.pattern}|{binary.PICKLE.pattern}".encode("latin-1")
)


def parts(text: str) -> list[Part]:
    if not may_have_any(text):
        return []
    return [part for run in _RUN.finditer(text) for part in _within(text, *run.span())]


def may_have_any(text: str) -> bool:
    """Most long words are told by their first bytes from anything that is worth decoding."""
    for run in _RUN.findall(text):
        if len(run) >= _SHORTEST_FILE:
            return True
        for digits in _HEX.findall(run):
            if _READABLE.match(bytes.fromhex(digits[:SHORTEST_HEX])):
                return True
        if run[1:] != run[1:].lower():
            for piece in (run, *_PIECE.findall(run)) if "/" in run or "\n" in run else (run,):
                head = piece[:SHORTEST].encode().translate(_STANDARD)
                if _READABLE.match(binascii.a2b_base64(head)):
                    return True
    return False


def whole(text: str, start: int) -> Part | None:
    """The run from `start` on, if nothing but the end of a line follows it."""
    run = _RUN.match(text, start)
    if not run or text[run.end() :] not in ("", "\n", "\r\n") or not may_have_any(run[0][:200]):
        return None
    part = next(iter(_within(text, *run.span())), None)
    return part if part and (part.start, part.end) == run.span() else None


def _within(text: str, start: int, end: int) -> list[Part]:
    run = text[start:end]
    if (signature := run.rfind("--")) > 0 and _SIGNATURE.match(run, signature):
        end = start + signature
    whole = None if _HEX.fullmatch(run) else _base64(text, start, end)
    if whole and (len(run) > _LONGEST_PATH or _is_readable(whole.text.encode("latin-1"))):
        return [whole]
    found = [part for digits in _HEX.finditer(text, start, end) if (part := _hex(digits))]
    if not found and ("/" in run or "\n" in run):  # It may be a path, of which a step is encoded.
        pieces = (_base64(text, *piece.span()) for piece in _PIECE.finditer(text, start, end))
        found = [part for part in pieces if part and _is_readable(part.text.encode("latin-1"))]
    return found or ([whole] if whole and len(whole.text) >= _SHORTEST_FILE else [])


def _is_readable(data: bytes) -> bool:
    if not _READABLE.match(data):
        return False
    start = data[:3].decode("latin-1")
    if binary.PACKED.match(start) or binary.PICKLE.match(start):
        return True
    found = binary.decoded(data)
    return bool(found and (found[1] != "latin-1" or len(data) > 20))


def _base64(text: str, start: int, end: int) -> Part | None:
    run = text[start:end]
    if run[1:] == run[1:].lower():  # Words, numbers and hex have no capitals within them.
        return None
    digits = run.encode().translate(_STANDARD, b"=\r\n")
    if len(digits) % 4 == 1:
        return None
    data = binascii.a2b_base64(digits + b"==").decode("latin-1")
    sealed = SIGNED if _SIGNATURE.match(text, end) else ""
    in_url = text[start - 1 : start] in ("/", "=") and "=" not in run
    return Part(start, end, data, partial(_in_base64, run, in_url), hint=RAW, sealed=sealed)


def _in_base64(old: str, in_url: bool, new: str | None) -> str:
    """With the old run's alphabet, padding and lines, as far as it shows them."""
    written = binascii.b2a_base64((new or "").encode("latin-1"), newline=False).decode()
    lines = old.splitlines(keepends=True)
    if "-" in old or "_" in old or (in_url and "+" not in old and "/" not in old):
        written = written.translate(_URL_SAFE)
    if len("".join(old.split())) % 4:
        written = written.rstrip("=")
    if not lines[0].endswith("\n"):
        return written
    width = len(lines[0].rstrip())
    newline = lines[0][width:]
    rows = (written[at : at + width] for at in range(0, len(written), width))
    return newline.join(rows) + (newline if old.endswith("\n") else "")


def _hex(digits: re.Match[str]) -> Part | None:
    if len(run := digits[0]) % 2:
        return None
    data = bytes.fromhex(run)
    if len(data) < _SHORTEST_FILE and not _is_readable(data):
        return None
    return Part(*digits.span(), data.decode("latin-1"), partial(_in_hex, run.isupper()), hint=RAW)


def _in_hex(is_upper: bool, new: str | None) -> str:
    written = (new or "").encode("latin-1").hex()
    return written.upper() if is_upper else written
