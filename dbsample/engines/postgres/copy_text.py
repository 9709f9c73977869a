"""Rows in the text format of COPY, which can pass from a source to a target unread."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

from dbsample.data.blocks import Block, BlockColumn, Cells
from dbsample.data.frame import Column, pieces_of
from dbsample.data.spool import Spool

_NULL = "\\N"
_WRITTEN = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_READ = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_ESCAPE = re.compile(r"\\(.)")


class CopyBlock(Block):
    """Rows as COPY wrote them, in UTF-8."""

    def __init__(self, lines: Sequence[memoryview], width: int, spool: Spool) -> None:
        data = b"".join(lines)
        self.length, self.size, self.width = len(lines), len(data), width
        self.data = spool.put(data)
        self._spool, self._columns = spool, []

    def column(self, index: int) -> Sequence[Any]:
        text = self._text(index)
        return _unescaped(text.split("\t")) if "\\" in text else text.split("\t")

    def joined(self, index: int) -> str | None:
        text = self._text(index)
        if "\\" in text and "\\" in (text := text.replace(_NULL, "")):
            return None
        return text

    def _text(self, index: int) -> str:
        if not self._columns:  # split them once for all columns
            fields = bytes(self.data)[:-1].replace(b"\n", b"\t").split(b"\t")
            joins = (b"\t".join(fields[place :: self.width]) for place in range(self.width))
            self._columns = list(map(self._spool.put, joins))
        return bytes(self._columns[index]).decode(errors="surrogateescape")


def cells_of(lines: Sequence[memoryview], width: int) -> Cells:
    fields = _fields(b"".join(lines))
    return [_unescaped(fields[index::width]) for index in range(width)]


def unchanged(columns: Sequence[Column]) -> Iterator[bytes] | None:
    """The source's own bytes, if the columns are all those of a table and just as they came."""
    first = columns[0].texts
    if not isinstance(first, BlockColumn):
        return None
    blocks = [b for b in first.blocks if isinstance(b, CopyBlock) and b.width == len(columns)]
    are_its_own = all(
        isinstance(texts := column.texts, BlockColumn)
        and texts.blocks is first.blocks
        and texts.place == place
        for place, column in enumerate(columns)
    )
    if not are_its_own or len(blocks) < len(first.blocks):
        return None
    return (bytes(cast("CopyBlock", first.block(n)).data) for n in range(len(blocks)))


def written(columns: Sequence[Column]) -> Iterator[str]:
    for piece in pieces_of(columns):
        lines: Iterable[str] = map("\t".join, zip(*map(_escaped, piece), strict=True))
        yield "\n".join([*lines, ""])


def _fields(data: bytes) -> list[str]:
    return data[:-1].decode(errors="surrogateescape").replace("\n", "\t").split("\t")


def _unescaped(fields: list[str]) -> Sequence[str | None]:
    if "\\" not in "".join(fields):
        return fields
    return [None if f == _NULL else _read(f) if "\\" in f else f for f in fields]


def _read(field: str) -> str:
    if field.startswith("\\\\x") and field.count("\\") == 2:  # as all bytes are
        return field[1:]
    return _ESCAPE.sub(lambda escape: _READ.get(escape[1], escape[1]), field)


def _escaped(column: Column) -> Sequence[str]:
    whole = "".join(filter(None, column.texts))
    needed = {mark: escape for mark, escape in _WRITTEN.items() if mark in whole}

    def escaped(text: str) -> str:
        for mark, escape in needed.items():
            text = text.replace(mark, escape)
        return text

    if needed:
        return column.convert(escaped, _NULL)
    return [_NULL if text is None else text for text in column.texts]
