"""Rows of MySQL's binary protocol as text, in the forms that its own client shows."""

import struct
from collections.abc import Callable, Sequence
from functools import reduce
from operator import add, getitem, itemgetter, or_

from pymysql.constants import FIELD_TYPE, FLAG

from dbsample.data.values import as_single, bytes_text, clock_text
from dbsample.engines.mysql.wire import LONG_LENGTH, Field, sized

# From packets and a place in each, to the value there and the place after it.
Reader = Callable[[Sequence[bytes], Sequence[int]], tuple[Sequence[str], list[int]]]
Show = Callable[[Sequence[bytes]], Sequence[str]]

_INTEGER_CODES = {
    FIELD_TYPE.TINY: "b",
    FIELD_TYPE.SHORT: "h",
    FIELD_TYPE.YEAR: "h",
    FIELD_TYPE.INT24: "i",
    FIELD_TYPE.LONG: "i",
    FIELD_TYPE.LONGLONG: "q",
}
_DATES = (FIELD_TYPE.DATE, FIELD_TYPE.DATETIME, FIELD_TYPE.TIMESTAMP)
_TEXT_MARKED_BINARY = (FIELD_TYPE.DECIMAL, FIELD_TYPE.NEWDECIMAL, FIELD_TYPE.JSON)
_MOMENT = struct.Struct("<HBBBBBI")
_SPAN = struct.Struct("<?IBBBI")


def decoded_columns(
    fields: Sequence[Field], packets: Sequence[bytes], width: int
) -> list[Sequence[str | None]]:
    """The first `width` columns. Going column by column keeps most of the work out of Python."""
    # After a zero byte, a row has a bit for each NULL, from the third bit on.
    start = 1 + (len(fields) + 9) // 8
    nulls = [int.from_bytes(packet[1:start], "little") for packet in packets]
    any_null, places = reduce(or_, set(nulls), 0), [start] * len(packets)
    columns: list[Sequence[str | None]] = []
    for index, field in enumerate(fields[:width]):
        read, bit = _reader(field), 4 << index
        if not any_null & bit:
            found, places = read(packets, places)
            columns.append(found)
            continue
        present = [row for row, bits in enumerate(nulls) if not bits & bit]
        found, ends = read([packets[row] for row in present], [places[row] for row in present])
        texts: list[str | None] = [None] * len(packets)
        for row, text, end in zip(present, found, ends, strict=True):
            texts[row], places[row] = text, end
        columns.append(texts)
    return columns


def string_decoder(field: Field) -> Callable[[bytes], str]:
    """For a value that is sent as a string of bytes."""
    if field.type == FIELD_TYPE.BIT:
        return lambda data: str(int.from_bytes(data))
    if field.binary and field.type not in _TEXT_MARKED_BINARY:
        return bytes_text
    return _text


def _reader(field: Field) -> Reader:
    if code := _INTEGER_CODES.get(field.type):
        return _fixed(code.upper() if field.flags & FLAG.UNSIGNED else code, str)
    if field.type == FIELD_TYPE.FLOAT:
        return _fixed("f", _single)
    if field.type == FIELD_TYPE.DOUBLE:
        return _fixed("d", lambda number: repr(number).removesuffix(".0"))
    digits = field.decimals if field.decimals <= 6 else 0
    if field.type == FIELD_TYPE.TIME:
        return _counted(_once_each(lambda data: _span(data, digits)))
    if field.type in _DATES:
        length = 10 if field.type == FIELD_TYPE.DATE else None
        return _counted(_once_each(lambda data: _moment(data, digits)[:length]))
    if (decode := string_decoder(field)) is _text:
        return _counted(_texts)
    return _counted(lambda values: list(map(decode, values)))


def _fixed(code: str, show: Callable[[float], str]) -> Reader:
    layout = struct.Struct(f"<{code}")

    def read(packets: Sequence[bytes], places: Sequence[int]) -> tuple[list[str], list[int]]:
        numbers, size = map(itemgetter(0), map(layout.unpack_from, packets, places)), layout.size
        return list(map(show, numbers)), [place + size for place in places]

    return read


def _counted(show: Show) -> Reader:
    def read(packets: Sequence[bytes], places: Sequence[int]) -> tuple[Sequence[str], list[int]]:
        lengths: Sequence[int] = list(map(getitem, packets, places))
        if max(lengths, default=0) < LONG_LENGTH:
            starts: Sequence[int] = [place + 1 for place in places]
        else:
            lengths, starts = zip(*map(sized, packets, places), strict=True)
        ends = list(map(add, starts, lengths))
        return show(
            [p[start:end] for p, start, end in zip(packets, starts, ends, strict=True)]
        ), ends

    return read


def _once_each(show: Callable[[bytes], str]) -> Show:
    def shown(values: Sequence[bytes]) -> list[str]:
        texts = {value: show(value) for value in set(values)}
        return list(map(texts.__getitem__, values))

    return shown


def _text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _texts(values: Sequence[bytes]) -> list[str]:
    texts = _text(b"\0".join(values)).split("\0")
    return texts if len(texts) == len(values) else list(map(_text, values))


def _single(number: float) -> str:
    """The fewest digits that give this 32-bit float back."""
    texts = (f"{number:.{digits}g}" for digits in range(6, 10))
    return next((text for text in texts if as_single(float(text)) == number), repr(number))


def _moment(data: bytes, digits: int) -> str:
    """Parts at the end that are zero are not sent."""
    year, month, day, hour, minute, second, micros = _MOMENT.unpack(data.ljust(_MOMENT.size, b"\0"))
    clock = clock_text(((hour * 60 + minute) * 60 + second) * 10**6 + micros, digits)
    return f"{year:04}-{month:02}-{day:02} {clock}"


def _span(data: bytes, digits: int) -> str:
    negative, days, hours, minutes, seconds, micros = _SPAN.unpack(data.ljust(_SPAN.size, b"\0"))
    micros += (((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 10**6
    return clock_text(-micros if negative else micros, digits)
