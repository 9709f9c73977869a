"""Parquet, with the types that the source declares."""

from typing import BinaryIO

import pyarrow.parquet

from dbsample.data.frame import Frame, Notify
from dbsample.outputs.arrow import to_arrow
from dbsample.outputs.formats.base import FormatOptions


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    pyarrow.parquet.write_table(to_arrow(frame, notify), stream)
