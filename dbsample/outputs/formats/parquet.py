"""Parquet, with the types that the source declares."""

from itertools import chain
from typing import BinaryIO

import pyarrow.parquet

from dbsample.data.frame import Frame, Notify
from dbsample.outputs.arrow import arrow_tables
from dbsample.outputs.formats.base import FormatOptions

_BYTES_A_ROW_GROUP = 48_000_000  # in memory


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    tables = arrow_tables(frame, notify)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(stream, first.schema) as writer:
        group, size = list[object](), 0
        for table in chain([first], tables):
            if size > _BYTES_A_ROW_GROUP:
                writer.write_table(pyarrow.concat_tables(group))
                group, size = [], 0
            group.append(table)
            size += table.nbytes
        writer.write_table(pyarrow.concat_tables(group))
