"""CSV by the rules of PostgreSQL's COPY. Python's `csv` writes NULL and "" alike."""

import codecs
import re
from collections.abc import Sequence
from typing import BinaryIO

from dbsample.data.frame import Frame, Notify
from dbsample.outputs.formats.base import FormatOptions, write_lines

# What a spreadsheet would run. A negative number is no formula.
_FORMULA = re.compile(r"(?!-[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?\Z)(?:[\t\r]|\s*[-+=@])")


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    alone = len(frame.columns) == 1

    def fields(texts: Sequence[str | None]) -> list[str]:
        return _fields(_guarded(texts) if options.excel else texts, options, alone)

    if options.excel:
        stream.write(codecs.BOM_UTF8)
    if options.header:
        write_lines(stream, [options.delimiter.join(fields(frame.names))])
    for piece in frame.pieces():
        columns = [fields(column.texts) for column in piece.columns]
        write_lines(stream, map(options.delimiter.join, piece.by_row(columns)))


def _guarded(texts: Sequence[str | None]) -> list[str | None]:
    return [f"'{text}" if text and _FORMULA.match(text) else text for text in texts]


def _fields(texts: Sequence[str | None], options: FormatOptions, alone: bool) -> list[str]:
    null, marks = options.null, (options.delimiter, '"', "\n", "\r")
    # Bare, these would read as NULL and as COPY's end of data.
    reserved = {null, "\\."} if alone else {null}
    whole = "".join(filter(None, texts))
    if not any(mark in whole for mark in marks) and not any(text in texts for text in reserved):
        return [null if text is None else text for text in texts]
    special = re.compile(f"[{re.escape(''.join(marks))}]").search
    return [
        null if text is None else _quote(text) if text in reserved or special(text) else text
        for text in texts
    ]


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
