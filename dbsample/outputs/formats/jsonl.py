"""JSON Lines: an object a row, with every digit of its numbers."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

from dbsample.data.fit import has_surrogates
from dbsample.data.frame import Column, Frame, Notify, unique_names
from dbsample.data.nested import json_texts, quote
from dbsample.data.types import Kind
from dbsample.outputs.formats.base import FormatOptions, write_lines


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    write_lines(stream, objects(frame, notify))


def objects(frame: Frame, notify: Notify) -> Iterator[str]:
    frame = frame.renamed(unique_names(frame.names), notify)
    keys = (_escaped(quote(name)).replace("%", "%%") for name in frame.names)
    line = "{" + ",".join(f"{key}:%s" for key in keys) + "}"
    for column in frame.columns:
        if column.type.kind is Kind.JSON and "null" in column.texts and None in column.texts:
            notify(
                f'column "{column.name}" has both NULL and JSON\'s null, which are written alike'
            )
    for piece in frame.pieces():
        columns = [_values(column, notify) for column in piece.columns]
        yield from map(line.__mod__, piece.by_row(columns))


def _values(column: Column, notify: Notify) -> Sequence[str]:
    values = json_texts(column, "null")
    if not has_surrogates("".join(values)):
        return values
    notify(f'column "{column.name}" has bytes that are not UTF-8, written as \\udc80 to \\udcff')
    return list(map(_escaped, values))


def _escaped(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
