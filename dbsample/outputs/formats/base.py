"""What the formats share."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import BinaryIO

from dbsample.common.errors import UsageError, shown

_LINES_A_WRITE = 256


@dataclass(frozen=True)
class FormatOptions:
    delimiter: str = ","
    null: str = ""
    header: bool = True
    excel: bool = False
    sql_table: str = "sample"

    def __post_init__(self) -> None:
        delimiter, null = self.delimiter, self.null
        if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0':
            raise UsageError(
                f"--delimiter cannot be {shown(delimiter)}: give one character that is no quote or "
                "line break, or the word tab."
            )
        if not isinstance(null, str) or any(mark in null for mark in (delimiter, *'"\r\n')):
            raise UsageError(
                f"--null cannot be {shown(null)}: leave out the delimiter, quotes and line breaks."
            )


def write_lines(stream: BinaryIO, lines: Iterable[str]) -> None:
    """As UTF-8 with LF on every system. Bytes that were not valid text go out as they came."""
    remaining = iter(lines)
    while batch := list(islice(remaining, _LINES_A_WRITE)):
        batch.append("")
        stream.write("\n".join(batch).encode(errors="surrogateescape"))
