"""CREATE TABLE and INSERTs, which the source engine's own client loads."""

from itertools import chain
from typing import BinaryIO

from dbsample.common.errors import OutputError
from dbsample.data.frame import Frame, Notify
from dbsample.engines import dialect_of
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.inserts import SCRIPT_CHARACTERS, inserts
from dbsample.outputs.formats.base import FormatOptions, write_lines


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    if not frame.columns:
        raise OutputError("the query has no columns to make a table of: select some.")
    dialect, table = dialect_of(frame.engine), Table("", options.sql_table)
    columns = [
        dialect.for_script(dialect.map_column(column, frame.engine, notify), notify)
        for column in dialect.with_unique_names(frame, notify).columns
    ]
    opening, closing = dialect.script(table, columns)
    statements = chain(opening, inserts(dialect, table, columns, SCRIPT_CHARACTERS), closing)
    write_lines(stream, (f"{statement};" for statement in statements))
