"""One JSON array, of the objects that JSON Lines has."""

from itertools import chain
from typing import BinaryIO

from dbsample.data.frame import Frame, Notify
from dbsample.outputs.formats.base import FormatOptions, write_lines
from dbsample.outputs.formats.jsonl import objects


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    numbered = enumerate(objects(frame, notify), 1)
    rows = (f"  {row}," if number < frame.length else f"  {row}" for number, row in numbered)
    write_lines(stream, chain("[", rows, "]"))
