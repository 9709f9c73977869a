"""The separator and the header of a CSV file, from its first lines.

DuckDB's own detection skips lines and guesses at types without a word, so it is not used.
"""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from dbsample.common.errors import QueryError
from dbsample.engines.duckdb.data.files import HEAD_BYTES, DataFile

MAX_COLUMNS = 10_000

_BYTES_A_COLUMN = 350_000  # of address space, which DuckDB reserves however few the rows
_SEPARATORS = ",\t;|"
_ROWS = 2000
_NUMBER_OR_DATE = r"-?\d+(?:\.\d+)?|\d{4}-\d\d-\d\d.*"


@dataclass(frozen=True)
class Layout:
    separator: str
    names: list[str]
    skip: int  # the lines above the header
    rows: list[list[str]] = field(compare=False)  # the first ones


def doubts(file: DataFile, layout: Layout) -> Iterator[str]:
    """Notices about oddities of a spreadsheet's export, which are read as they stand."""
    names, rows, last = layout.names, layout.rows, file.last_line.decode(errors="replace")
    if any(map(_is_value, names)):
        yield "the first line is taken as the column names, but it looks like data"
    if len(names) > 1 and all(name.startswith(" ") for name in names[1:]):
        yield "a space follows each separator, and is kept in the names and values"
    below = rows[1:20]
    typed = [n for n in range(len(names)) if below and all(_is_value(*r[n : n + 1]) for r in below)]
    if typed and any(rows[0]) and not any(_is_value(*rows[0][n : n + 1]) for n in typed):
        yield "the line below the header looks like units or more names, and counts as a row"
    if re.match(r"(?i)\W*(?:grand |sub)?(?:total|sum)\b", last):
        yield "the last line looks like a total, and counts as a row"
    if len(names) > 1 and (not all(map(any, rows)) or not last.strip(layout.separator + '"')):
        yield "lines of nothing but separators count as rows"


def _is_value(text: str = "") -> bool:
    return bool(re.fullmatch(_NUMBER_OR_DATE, text))


def layout_of(file: DataFile) -> Layout:
    head = file.read_head()
    text = head.decode(errors="replace").lstrip("\ufeff")
    opening = re.match(r"(?:sep=(.)(?:\r\n?|\n))?(?:[ \t]*(?:\r\n?|\n))*", text)
    assert opening
    text, is_whole = text[opening.end() :], len(head) < HEAD_BYTES
    if not text.strip():
        raise QueryError(f"{file.name} is empty. A CSV file needs a line of column names.")
    if "\0" in text:
        raise QueryError(f"{file.name} has NUL bytes, so it is no text. Check the file.")
    candidates = opening[1] or ("\t" if file.suffix in ("tsv", "tab") else _SEPARATORS)
    parsed = {mark: _rows(text, mark, is_whole) for mark in candidates}
    if not all(parsed.values()):
        raise QueryError(f"the first line of {file.name} is over 1 MB, or leaves a quote open.")
    separator = max(candidates, key=lambda mark: _fit(parsed[mark]))
    header, *rows = parsed[separator]
    if len(header) > MAX_COLUMNS:
        raise QueryError(f"{file.name} has over {MAX_COLUMNS:,} columns. Cut some.")
    _check_room_for(len(header), file)
    named = _filled(header)
    if (
        len(header) > 2
        and rows
        and named <= len(header) / 2
        and named < max(map(_filled, rows[:5]))
    ):
        raise QueryError(
            f"the first line of {file.name} names only {named} of {len(header)} columns. Remove "
            "any title above the column names, or fill them in."
        )
    widths = Counter(map(len, rows))
    if rows and (usual := widths.most_common(1)[0][0]) > len(header):
        fields = "fields" if len(header) > 1 else "field"
        raise QueryError(
            f"the first line of {file.name} has {len(header)} {fields}, and "
            f"most others have {usual}. Remove any title or comment above the column names, and "
            f"quote values that hold {separator!r}."
        )
    return Layout(separator, header, len(re.findall(r"\r\n?|\n", opening[0])), rows)


def _check_room_for(columns: int, file: DataFile) -> None:
    if sys.platform != "linux":
        return
    import resource

    for switch, kind in {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}.items():
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY and columns * _BYTES_A_COLUMN > limit:
            raise QueryError(
                f"{file.name} has {columns:,} columns, too many for the {limit // 10**6:,} MB that "
                f"`ulimit {switch}` allows. Cut some, or raise that limit."
            )


def _rows(text: str, separator: str, is_whole: bool) -> list[list[str]]:
    limit = csv.field_size_limit(HEAD_BYTES + 1)
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
        rows = list(islice(filter(None, reader), _ROWS))
    finally:
        csv.field_size_limit(limit)
    return rows if is_whole or len(rows) == _ROWS else rows[:-1]


def _fit(rows: list[list[str]]) -> tuple[bool, bool, float, int]:
    """A separator splits the header, and gives all lines one width. Commas come first."""
    usual, count = Counter(map(len, rows)).most_common(1)[0]
    width = len(rows[0])
    if width == 1:  # under a title, perhaps
        return False, usual > 1 and count >= max(2, len(rows) - 5), 0, 0
    return True, usual == width, count / len(rows), width


def _filled(row: list[str]) -> int:
    return sum(bool(text.strip()) for text in row)
