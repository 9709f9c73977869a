"""An Excel workbook. A cell gets a type only if Excel keeps its value exactly; else it is text."""

import io
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any, BinaryIO

import xlsxwriter

from dbsample.common.errors import OutputError, shown
from dbsample.common.messages import option
from dbsample.data.coercion import coerce
from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Frame, Notify
from dbsample.data.types import NUMBERS, TEXT, Kind
from dbsample.data.values import BOOLEANS, from_texts
from dbsample.outputs.formats.base import FormatOptions

_MAX_ROWS, _MAX_COLUMNS, _MAX_CHARACTERS, _DIGITS = 1_048_576, 16_384, 32_767, 15
_EPOCH = datetime(1899, 12, 30)
_FIRST_DAY = datetime(1900, 3, 1)  # before it, Excel's calendar has a day too many
_DAY = timedelta(days=1)
_STYLES = {Kind.DATE: "yyyy-mm-dd", Kind.TIME: "hh:mm:ss", Kind.TIMESTAMP: "yyyy-mm-dd hh:mm:ss"}
_WIDEST = 50
_REMEDY = "or write csv or parquet."


def write(frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
    _check_size(frame, options)
    buffer, top = io.BytesIO(), int(options.header)
    book = xlsxwriter.Workbook(buffer, {"in_memory": True, "use_zip64": True})
    sheet = book.add_worksheet("sample")
    bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
    for index, column in enumerate(frame.columns):
        if options.header:
            _write_text(sheet, 0, index, column.name, bold)
        cells = _cells(column, notify)
        style = book.add_format({"num_format": _style(column)})
        for row, cell in enumerate(cells, top):
            if isinstance(cell, str):
                _write_text(sheet, row, index, cell, as_text if len(cell) < 256 else None)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, index, cell)
            elif cell is not None:
                sheet.write_number(row, index, cell, style)
        longest = max(map(len, [column.name, *islice(column.present, 1000)]))
        sheet.set_column(index, index, min(longest + 2, _WIDEST))
    sheet.freeze_panes(top, 0)
    book.close()
    stream.write(buffer.getbuffer())


def _check_size(frame: Frame, options: FormatOptions) -> None:
    if frame.length + options.header > _MAX_ROWS:
        raise OutputError(
            f"an Excel sheet has at most {_MAX_ROWS:,} rows. Lower {option('-k')}, {_REMEDY}"
        )
    if len(frame.columns) > _MAX_COLUMNS:
        raise OutputError(
            f"an Excel sheet has at most {_MAX_COLUMNS:,} columns. Select fewer, {_REMEDY}"
        )


def _cells(column: Column, notify: Notify) -> Sequence[str | float | None]:
    kind = column.type.kind
    if kind is Kind.BOOLEAN:
        return column.convert(BOOLEANS.__getitem__)
    cells: Sequence[str | float | None]
    if kind in NUMBERS or kind in _STYLES:
        cells = column.convert(_number if kind in NUMBERS else _serial(column))
        if text := next((cell for cell in cells if isinstance(cell, str)), None):
            notify(
                f'column "{column.name}" has text where Excel would change a value: {shown(text)}'
            )
    else:
        cells = coerce(column, TEXT, Limits(), notify).texts
    if kind is Kind.MIXED:
        pairs = zip(column.texts, column.values, cells, strict=True)
        cells = [_number(t) if t and type(v) in (int, float) else cell for t, v, cell in pairs]
    for cell in cells:
        long = isinstance(cell, str) and len(cell) > _MAX_CHARACTERS // 2
        if long and len(str(cell).encode("utf-16-le")) // 2 > _MAX_CHARACTERS:
            raise OutputError(
                f"an Excel cell has at most {_MAX_CHARACTERS:,} characters, and {shown(cell)} in "
                f'column "{column.name}" has more. Shorten it in the query, {_REMEDY}'
            )
    return cells


def _number(text: str) -> str | float:
    number = float(text)
    if len(text) <= _DIGITS and 1e-300 < abs(number) < 1e300:
        return number
    in_range = 1e-300 < abs(number) < 1e300 or number == 0
    return number if in_range and Decimal(f"{number:.{_DIGITS}g}") == Decimal(text) else text


def _serial(column: Column) -> Callable[[str], str | float]:
    """Excel counts days, and keeps a time to the millisecond."""

    def serial(text: str) -> str | float:
        value = from_texts([text], column.type)[0]
        if isinstance(value, str) or getattr(value, "microsecond", 0) % 1000:
            return text
        if isinstance(value, time):
            return text if value.tzinfo else (datetime.combine(_EPOCH, value) - _EPOCH) / _DAY
        if type(value) is date:
            value = datetime.combine(value, time())
        return text if value.tzinfo or value < _FIRST_DAY else float((value - _EPOCH) / _DAY)

    return serial


def _style(column: Column) -> str:
    type = column.type
    if type.kind in _STYLES:
        return _STYLES[type.kind] + (".000" if any("." in text for text in column.present) else "")
    if type.kind is Kind.DECIMAL and 0 < (type.scale or 0) <= _DIGITS:
        return "0." + "0" * (type.scale or 0)
    # General would show 12 digits as 1.2E+11.
    return "0" if type.kind is Kind.INTEGER else "General"


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take it for its own markup, and put it in the file unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text, style)
