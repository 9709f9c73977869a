"""Measuring text in a terminal's cells, and showing lines there.

Terminals disagree about joined emoji and some scripts. The widths here are the larger ones, so that
a line may end early but does not wrap.
"""

import os
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import BinaryIO

from dbsample.common.terminal import pager
from dbsample.outputs.formats.base import write_lines

_NARROWEST = 10
_AS_EMOJI, _SOFT_HYPHEN = "\ufe0f", "\xad"  # the first widens the character before it


def screen_of(stream: BinaryIO) -> os.terminal_size | None:
    """The size of the terminal, if the stream goes to one."""
    if not stream.isatty():
        return None
    columns, lines = os.get_terminal_size(stream.fileno())
    return os.terminal_size((max(columns or 80, _NARROWEST), lines or 24))


def show(stream: BinaryIO, lines: Callable[[], Iterable[str]], screen: os.terminal_size) -> None:
    """Show the lines, through the command's pager if there is one and they need it."""
    page = pager.get()
    if not (page and not fits(lines(), screen) and page(lines())):
        write_lines(stream, lines())
        stream.flush()


def fits(lines: Iterable[str], screen: os.terminal_size) -> bool:
    """Whether the lines leave room for the closing line and the prompt."""
    return next(islice(lines, max(screen.lines - 2, 0), None), None) is None


def width_of(text: str) -> int:
    return len(text) if text.isascii() else sum(map(_cells, text))


def wrapped(text: str, width: int) -> Iterator[str]:
    """The text in pieces of at most this width. There is always one."""
    start = used = 0
    for index, cells in enumerate(map(_cells, text)):
        if used + cells > width:
            yield text[start:index]
            start, used = index, 0
        used += cells
    yield text[start:]


def cut(text: str, width: int) -> str:
    return text if width_of(text) <= width else next(wrapped(text, width - 1)) + "…"


@lru_cache(4096)
def _cells(character: str) -> int:
    if character in (_AS_EMOJI, _SOFT_HYPHEN):
        return 1
    category = unicodedata.category(character)
    if category in ("Mn", "Me", "Cf") or "\u1160" <= character <= "\u11ff":  # or a part of Hangul
        return 0
    is_newer_than_python = category == "Cn"
    return 2 if is_newer_than_python or unicodedata.east_asian_width(character) in "WF" else 1
