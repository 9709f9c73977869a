"""Each row as a block with a line for each column. No value is cut."""

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from dbsample.common.terminal import printable, styled
from dbsample.data.frame import Frame, Notify
from dbsample.outputs.formats.base import FormatOptions, write_lines
from dbsample.outputs.formats.screen import cut, screen_of, show, width_of, wrapped

_RULE = 40


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    if screen := screen_of(stream):
        show(stream, partial(lines_of, frame, options, screen.columns), screen)
    else:
        write_lines(stream, lines_of(frame, options, None))


def lines_of(frame: Frame, options: FormatOptions, width: int | None) -> Iterator[str]:
    """On a terminal, which has a `width`, a long value goes on in the next lines."""
    on_terminal, null = width is not None, printable(options.null or "NULL")
    names = [printable(name) for name in frame.names]
    if width:
        names = [cut(name, width // 2) for name in names]
    indent = max(map(width_of, names), default=0) + 2
    labels = [styled(name, "bold", on_terminal) + " " * (indent - width_of(name)) for name in names]
    for number, row in enumerate(frame.by_row([column.texts for column in frame.columns]), 1):
        yield styled(f"── row {number:,} ".ljust(_RULE, "─")[:width], "dim", on_terminal)
        for label, cell in zip(labels, row, strict=True):
            text = null if cell is None else printable(cell)
            for index, piece in enumerate(wrapped(text, width - indent) if width else [text]):
                style = "dim" if cell is None else ""
                yield (" " * indent if index else label) + styled(piece, style, on_terminal)
