"""A table in GitHub's Markdown, in which no value is markup."""

import re
from collections.abc import Sequence
from itertools import chain
from typing import BinaryIO

from dbsample.common.errors import OutputError
from dbsample.common.terminal import printable
from dbsample.data.frame import Frame, Notify
from dbsample.data.types import NUMBERS
from dbsample.outputs.formats.base import FormatOptions, write_lines
from dbsample.outputs.formats.screen import width_of

# An underscore within a word is no markup. The last two keep an address from becoming a link.
_MARKUP = re.compile(r"[\\`*\[\]<>|~&$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")
_OUTER_SPACE = re.compile(r"^\s|\s$")  # a cell would lose such a space
_NULL = "*NULL*"  # in italics, which no text can be
_NARROWEST, _WIDEST_PADDING = 3, 40


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    if not frame.columns:
        raise OutputError("the query has no columns to make a table of: select some.")
    names = [_escaped(name) for name in frame.names]
    cells = [column.convert(_escaped, _escaped(options.null) or _NULL) for column in frame.columns]
    widths = [
        min(max(chain([_NARROWEST, width_of(name)], map(width_of, column))), _WIDEST_PADDING)
        for name, column in zip(names, cells, strict=True)
    ]
    layout = [(w, c.type.kind in NUMBERS) for w, c in zip(widths, frame.columns, strict=True)]

    def line(row: Sequence[str]) -> str:
        parts = []
        for text, (width, is_number) in zip(row, layout, strict=True):
            padding = " " * (width - width_of(text))
            parts.append(padding + text if is_number else text + padding)
        return f"| {' | '.join(parts)} |"

    rules = ["-" * (width - 1) + (":" if is_number else "-") for width, is_number in layout]
    write_lines(stream, [line(names), line(rules)])
    write_lines(stream, map(line, frame.by_row(cells)))


def _escaped(text: str) -> str:
    text = "<br>".join(_MARKUP.sub(r"\\\g<0>", printable(line)) for line in text.split("\n"))
    return _OUTER_SPACE.sub(lambda space: f"&#{ord(space[0])};", text)
