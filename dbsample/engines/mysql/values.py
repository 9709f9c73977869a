"""Rows of MySQL's binary protocol as text, in the forms that its own client shows."""

import struct
from collections.abc import Callable, Sequence

from pymysql.constants import FIELD_TYPE, FLAG

from dbsample.data.values import as_single, bytes_text, clock_text
from dbsample.engines.mysql.wire import Field, sized

Reader = Callable[[bytes, int], tuple[str, int]]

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


def row_decoder(
    fields: Sequence[Field], only: Sequence[int] | None = None
) -> Callable[[bytes], list[str | None]]:
    """A function that decodes a row. With `only`, it stops after the last of those columns."""
    # After a zero byte, a row has a bit for each NULL, from the third bit on.
    start = 1 + (len(fields) + 9) // 8
    readers = [(4 << index, _reader(field)) for index, field in enumerate(fields)]
    if only is not None:
        del readers[max(only, default=-1) + 1 :]

    def decode(packet: bytes) -> list[str | None]:
        nulls, at = int.from_bytes(packet[1:start], "little"), start
        texts: list[str | None] = []
        for bit, read in readers:
            if nulls & bit:
                texts.append(None)
            else:
                text, at = read(packet, at)
                texts.append(text)
        return texts

    return decode


def string_decoder(field: Field) -> Callable[[bytes], str]:
    """For a value that is sent as a string of bytes."""
    if field.type == FIELD_TYPE.BIT:
        return lambda data: str(int.from_bytes(data))
    if field.binary and field.type not in _TEXT_MARKED_BINARY:
        return bytes_text
    return lambda data: data.decode(errors="surrogateescape")


def _reader(field: Field) -> Reader:
    if code := _INTEGER_CODES.get(field.type):
        return _fixed(code.upper() if field.flags & FLAG.UNSIGNED else code, str)
    if field.type == FIELD_TYPE.FLOAT:
        return _fixed("f", _single)
    if field.type == FIELD_TYPE.DOUBLE:
        return _fixed("d", lambda number: repr(number).removesuffix(".0"))
    digits = field.decimals if field.decimals <= 6 else 0
    if field.type == FIELD_TYPE.TIME:
        return _counted(lambda data: _span(data, digits))
    if field.type in _DATES:
        length = 10 if field.type == FIELD_TYPE.DATE else None
        return _counted(lambda data: _moment(data, digits)[:length])
    return _counted(string_decoder(field))


def _fixed(code: str, show: Callable[[float], str]) -> Reader:
    layout = struct.Struct(f"<{code}")
    unpack, size = layout.unpack_from, layout.size
    return lambda packet, at: (show(unpack(packet, at)[0]), at + size)


def _counted(show: Callable[[bytes], str]) -> Reader:
    def read(packet: bytes, at: int) -> tuple[str, int]:
        length, at = sized(packet, at)
        return show(packet[at : at + length]), at + length

    return read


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
