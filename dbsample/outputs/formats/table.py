"""An aligned table for people to read."""

import os
from collections.abc import Sequence
from typing import BinaryIO

from rich.cells import cell_len, set_cell_size

from dbsample.common.terminal import printable, styled
from dbsample.data.frame import Frame, Notify
from dbsample.data.types import NUMBERS
from dbsample.outputs.formats.base import FormatOptions, write_lines

_GAP = "  "
_NEVER_CUT_BELOW = 36  # a UUID, or a time with its zone
_WIDEST_PADDING = 200


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    on_terminal = stream.isatty()
    null = options.null or "NULL"
    names = [printable(name) for name in frame.names]
    cells = [column.convert(printable) for column in frame.columns]
    widths = [
        max(cell_len(null if cell is None else cell) for cell in (name, *column))
        for name, column in zip(names, cells, strict=True)
    ]
    screen = os.get_terminal_size(stream.fileno()).columns if on_terminal else 0
    fitted = _fit(widths, screen) if screen else [min(w, _WIDEST_PADDING) for w in widths]

    def line(row: Sequence[str | None], style: str = "") -> str:
        parts = []
        for cell, width, column in zip(row, fitted, frame.columns, strict=True):
            text = null if cell is None else cell
            if screen and cell_len(text) > width:
                text = set_cell_size(text, width - 1) + "…"
            padding = " " * (width - cell_len(text))
            text = styled(text, "dim" if cell is None else style, on_terminal)
            parts.append(padding + text if column.type.kind in NUMBERS else text + padding)
        return _GAP.join(parts).rstrip(" ")

    if options.header:
        write_lines(stream, [line(names, "bold"), line(["─" * width for width in fitted], "dim")])
    write_lines(stream, map(line, frame.by_row(cells)))
    if screen and fitted != widths:
        stream.flush()
        notify("long values are cut to fit the terminal; -o FILE or a pipe gets them whole")


def _fit(widths: list[int], screen: int) -> list[int]:
    """Narrow the widest columns until the table fits, or they are as narrow as they may be."""
    room, cap = screen - len(_GAP) * (len(widths) - 1), max(screen, _NEVER_CUT_BELOW)
    while cap > _NEVER_CUT_BELOW and sum(min(width, cap) for width in widths) > room:
        cap -= 1
    return [min(width, cap) for width in widths]
