"""CSV by the rules of PostgreSQL's COPY. Python's `csv` writes NULL and "" alike."""

import re
from collections.abc import Sequence
from typing import BinaryIO

from dbsample.data.frame import Frame, Notify
from dbsample.sinks.formats.base import Options, write_lines


def write(frame: Frame, stream: BinaryIO, options: Options, notify: Notify) -> None:
    alone = len(frame.columns) == 1
    if options.header:
        write_lines(stream, [options.delimiter.join(_fields(frame.names, options, alone))])
    columns = [_fields(column.texts, options, alone) for column in frame.columns]
    write_lines(stream, map(options.delimiter.join, frame.by_row(columns)))


def _fields(texts: Sequence[str | None], options: Options, alone: bool) -> list[str]:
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
