"""An aligned table for people to read. On a terminal it fits the window."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain, repeat
from typing import BinaryIO

from dbsample.common.errors import some_of
from dbsample.common.terminal import printable, styled
from dbsample.data.frame import Frame, Notify
from dbsample.data.types import NESTED, NUMBERS, Kind
from dbsample.outputs.formats import records
from dbsample.outputs.formats.base import FormatOptions, write_lines
from dbsample.outputs.formats.screen import cut, fits, screen_of, show, width_of

_GAP, _MORE = "  ", "…"
# The start of such a value is still of use if it is cut.
_PROSE = {Kind.TEXT, Kind.BINARY, Kind.JSON, Kind.MIXED, *NESTED}
_PROSE_CUT_TO = 20
_OTHERS_CUT_TO = 36  # a UUID, or a time with its zone
_WIDEST_PADDING = 200
_CHARACTERS_A_CELL = 8  # with accents; what lies beyond is not even measured


@dataclass(frozen=True)
class _Column:
    name: str
    cells: Sequence[str | None]
    kind: Kind
    width: int


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    if screen := screen_of(stream):
        _write_fitted(frame, stream, options, notify, screen)
        return
    from rich.cells import cell_len

    columns = _columns(frame, options, printable, cell_len)
    columns = [replace(column, width=min(column.width, _WIDEST_PADDING)) for column in columns]
    write_lines(stream, _lines(frame, columns, options, cell_len, on_terminal=False))


def _write_fitted(
    frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify, screen: os.terminal_size
) -> None:
    most = screen.columns * _CHARACTERS_A_CELL
    whole = _columns(
        frame,
        options,
        lambda text: printable(text[:most]) + (_MORE if len(text) > most else ""),
        width_of,
    )
    columns = _fit(whole, screen.columns)
    left_out = [column.name for column in whole[len(columns) :]]
    is_cut = any(a.width < b.width for a, b in zip(columns, whole, strict=False))
    as_records = partial(records.lines_of, frame, options, screen.columns)
    if left_out and frame.length and options.header and fits(as_records(), screen):
        show(stream, as_records, screen)
        return
    if left_out:
        columns.append(_Column(_MORE, [*repeat(_MORE, frame.length)], Kind.TEXT, 1))
    show(stream, partial(_lines, frame, columns, options, width_of, on_terminal=True), screen)
    if left_out:
        notify(
            f"no room for {len(left_out):,} of {len(whole):,} columns: {some_of(left_out)}"
            + ("; long values are cut too" if is_cut else "")
            + "\n--format records shows everything, as does -o FILE or a pipe"
        )
    elif is_cut:
        notify("long values are cut to fit; --format records, -o FILE or a pipe gets them whole")


def _columns(
    frame: Frame, options: FormatOptions, text: Callable[[str], str], measure: Callable[[str], int]
) -> list[_Column]:
    null, columns = options.null or "NULL", []
    for column in frame.columns:
        name, cells = text(column.name), column.convert(text)
        width = max(measure(null if cell is None else cell) for cell in chain([name], cells))
        columns.append(_Column(name, cells, column.type.kind, width))
    return columns


def _fit(columns: list[_Column], screen: int) -> list[_Column]:
    """The first columns, as many as fit when cut short. The room that is left widens them again."""
    least = [min(c.width, _PROSE_CUT_TO if c.kind in _PROSE else _OTHERS_CUT_TO) for c in columns]
    ends = [end - len(_GAP) for end in accumulate(width + len(_GAP) for width in least)]
    if len(columns) > 1 and ends[-1] > screen:
        screen -= len(_GAP + _MORE)
    count = max(sum(end <= screen for end in ends), 1)
    room, cap = screen - len(_GAP) * (count - 1), screen

    def widths() -> list[int]:
        pairs = zip(columns[:count], least, strict=False)
        return [min(max(min(column.width, cap), floor), room) for column, floor in pairs]

    while sum(widths()) > room:
        cap -= 1
    return [replace(column, width=width) for column, width in zip(columns, widths(), strict=False)]


def _lines(
    frame: Frame,
    columns: Sequence[_Column],
    options: FormatOptions,
    measure: Callable[[str], int],
    *,
    on_terminal: bool,
) -> Iterator[str]:
    null = options.null or "NULL"

    def line(row: Sequence[str | None], style: str = "") -> str:
        parts = []
        for cell, column in zip(row, columns, strict=True):
            text = null if cell is None else cell
            if on_terminal:
                text = cut(text, column.width)
            padding = " " * (column.width - measure(text))
            text = styled(text, "dim" if cell is None else style, on_terminal)
            parts.append(padding + text if column.kind in NUMBERS else text + padding)
        return _GAP.join(parts).rstrip(" ")

    if options.header:
        yield line([column.name for column in columns], "bold")
        yield line(["─" * column.width for column in columns], "dim")
    yield from map(line, frame.by_row([column.cells for column in columns]))
