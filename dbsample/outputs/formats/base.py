"""What the formats share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import BinaryIO

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option

_CHARACTERS_A_WRITE = 32_000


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
                f"{option('--delimiter')} cannot be {shown(delimiter)}: give one character that "
                "is no quote or line break, or the word tab."
            )
        if not isinstance(null, str) or any(mark in null for mark in (delimiter, *'"\r\n')):
            raise UsageError(
                f"{option('--null')} cannot be {shown(null)}: leave out the delimiter, quotes and "
                "line breaks."
            )


def write_lines(stream: BinaryIO, lines: Iterable[str]) -> None:
    """As UTF-8 with LF on every system. Bytes that were not valid text go out as they came."""
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line)) > _CHARACTERS_A_WRITE:
            _write(stream, batch)
            batch, size = [], 0
    if batch:
        _write(stream, batch)


def _write(stream: BinaryIO, lines: list[str]) -> None:
    stream.write("\n".join([*lines, ""]).encode(errors="surrogateescape"))
