"""Showing users' text on a terminal without letting it act there."""

import os
import re
from collections.abc import Callable, Iterable
from contextvars import ContextVar

# Controls, line separators, marks that reorder text, and bytes that were not valid UTF-8.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_STYLES = {"bold": "1", "dim": "2", "red": "1;31", "yellow": "33"}

# The command sets it. It shows the lines a screen at a time, or returns False if it cannot.
pager = ContextVar[Callable[[Iterable[str]], bool] | None]("pager", default=None)


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(_escape, text)


def styled(text: str, style: str, on_terminal: bool) -> str:
    if not (style and on_terminal) or os.environ.get("NO_COLOR") or is_dumb():
        return text
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m"


def is_dumb() -> bool:
    return os.environ.get("TERM") == "dumb"


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:
        return f"\\x{code & 0xFF:02x}"
    return match[0].encode("unicode_escape").decode()
