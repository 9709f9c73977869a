"""One prepared statement, run over PyMySQL's socket. No other module touches its internals.

PyMySQL decodes every row that it reads, and knows only the text protocol, which cuts a FLOAT to
six digits. Here a row that is not wanted costs one look at its header, and values come in the
binary protocol, as stored. Preparing also proves the text to be one statement before it runs.
"""

import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from pymysql.constants import CLIENT, COMMAND

from dbsample.engines.base.connection import DatabaseError

_FULL_PACKET = 0xFFFFFF  # a packet of this length is continued by the next
_END, _ERROR = 0xFE, 0xFF
LONG_LENGTH = 0xFB  # from here on, the first byte of a length tells how many follow

_CHUNK = 1 << 18
_POLL_SECONDS = 0.1
_OTHER_FRAMING = CLIENT.COMPRESS | 1 << 24 | 1 << 25 | 1 << 27  # no EOF, no metadata, attributes


class Field(NamedTuple):
    """A column as the protocol describes it."""

    name: str
    type: int
    length: int = 0
    decimals: int = 0
    flags: int = 0
    binary: bool = False
    origin: tuple[str, ...] = ("", "", "")  # database, table and column


def is_supported(driver: Any) -> bool:
    socket = getattr(driver, "_sock", None)
    return hasattr(socket, "recv") and not driver.client_flag & _OTHER_FRAMING


class Wire:
    def __init__(self, driver: Any, waiting: Callable[[], None]) -> None:
        """`waiting` is called before each read, and now and then while the server is silent."""
        self.waiting = waiting
        self.busy = False  # whether a response is outstanding
        self.in_rows = False  # whether the rows of that response are being read
        self._socket = driver._sock
        self._buffer = b""
        self._at = 0
        self._statement = b""

    def prepare(self, sql: str) -> list[Field]:
        self._command(COMMAND.COM_STMT_PREPARE, sql.encode())
        self._statement, columns, parameters = struct.unpack_from("<x4sHH", self._packet())
        self._fields(parameters)
        fields = self._fields(columns)
        self.busy = False
        if parameters:
            self.close()
            raise DatabaseError("the query has a parameter, ?: write its value in its place.")
        return fields

    def execute(self) -> list[Field]:
        self._command(COMMAND.COM_STMT_EXECUTE, self._statement + struct.pack("<BI", 0, 1))
        fields = self._fields(sized(self._packet(), 0)[0])
        self.busy = self.in_rows = bool(fields)
        if fields:  # the error of a sort comes in place of the first row
            self._fill(5)
            if self._buffer[self._at + 4] == _ERROR:
                self._packet()
        return fields

    def row(self) -> bytes | None:
        """The next row's packet; None after the last."""
        if not self.in_rows:
            return None
        packet = self._packet()
        if packet[0] == _END:
            self.busy = self.in_rows = False
            return None
        return packet

    def rows(self) -> list[bytes]:
        """The next row, and the short ones after it that have arrived whole."""
        if (first := self.row()) is None:
            return []
        buffer, at, found = self._buffer, self._at, [first]
        size = len(buffer)
        while at + 4 < size and not (buffer[at + 4] or buffer[at + 2]):  # as in `skip`
            if (end := at + buffer[at] + buffer[at + 1] * 256 + 4) > size:
                break
            found.append(buffer[at + 4 : end])
            at = end
        self._at = at
        return found

    def skip(self, rows: int) -> int:
        """Pass over so many rows, and return how many there were."""
        left = rows
        while left:
            buffer, at = self._buffer, self._at
            size = len(buffer)
            last = size - 4
            # A row opens with a zero byte. All else, and any packet over 64 kB, is left to `row`.
            while left and at < last and not (buffer[at + 4] or buffer[at + 2]):
                end = at + buffer[at] + buffer[at + 1] * 256 + 4
                if end > size:
                    break
                at = end
                left -= 1
            self._at = at
            if left:
                if self.row() is None:
                    break
                left -= 1
        return rows - left

    def drain(self) -> None:
        """Read up to the end of a statement that was killed."""
        with suppress(DatabaseError):
            while self.in_rows:
                self.skip(_CHUNK)
            while self.busy:  # killed before its rows, it has only an error left to send
                self._packet()

    def close(self) -> None:
        if self._statement:
            self._command(COMMAND.COM_STMT_CLOSE, self._statement)  # it has no answer
        self.busy, self._statement = False, b""

    def _command(self, command: int, argument: bytes) -> None:
        self.busy = True
        data = memoryview(struct.pack("<IB", len(argument) + 1, command) + argument)
        while data:
            data = data[self._polling(self._socket.send, data) :]

    def _fields(self, count: int) -> list[Field]:
        fields = [_field(self._packet()) for _ in range(count)]
        if count:
            self._packet()  # the packet that ends them
        return fields

    def _packet(self) -> bytes:
        """Nothing is consumed until the packet is whole, so an interrupt loses no place."""
        parts, offset, length = [], 0, _FULL_PACKET
        while length == _FULL_PACKET:
            self._fill(offset + 4)
            start = self._at + offset
            length = int.from_bytes(self._buffer[start : start + 3], "little")
            offset += 4 + length
            self._fill(offset)
            parts.append(self._buffer[self._at + offset - length : self._at + offset])
        self._at += offset
        packet = b"".join(parts)
        if packet[0] == _ERROR:
            self.busy = self.in_rows = False
            message = packet[9 if packet[3:4] == b"#" else 3 :].decode(errors="replace")
            raise DatabaseError(message, code=str(int.from_bytes(packet[1:3], "little")))
        return packet

    def _fill(self, size: int) -> None:
        """Read until the buffer holds this many unread bytes."""
        missing = size - (len(self._buffer) - self._at)
        if missing <= 0:
            return
        parts = [self._buffer[self._at :]]
        try:
            while missing > 0:
                parts.append(self._polling(self._socket.recv, _CHUNK))
                if not parts[-1]:
                    raise DatabaseError("the connection was lost", code="2013")
                missing -= len(parts[-1])
        finally:
            self._buffer, self._at = b"".join(parts), 0

    def _polling(self, call: Callable[[Any], Any], argument: Any) -> Any:
        timeout = self._socket.gettimeout()
        try:
            self._socket.settimeout(_POLL_SECONDS)
            while True:
                self.waiting()
                try:
                    return call(argument)
                except OSError as error:
                    if (
                        not isinstance(error, TimeoutError) or error.errno
                    ):  # a poll timeout has no errno
                        raise DatabaseError(
                            f"the connection was lost: {error}", code="2013"
                        ) from error
        finally:
            self._socket.settimeout(timeout)


def sized(packet: bytes, at: int) -> tuple[int, int]:
    """A length-encoded integer, and the index after it."""
    first = packet[at]
    if first < LONG_LENGTH:
        return first, at + 1
    end = at + 1 + {0xFC: 2, 0xFD: 3, 0xFE: 8}[first]
    return int.from_bytes(packet[at + 1 : end], "little"), end


def _field(packet: bytes) -> Field:
    texts, at = [], 0
    for _ in range(6):
        length, at = sized(packet, at)
        texts.append(packet[at : at + length].decode(errors="surrogateescape"))
        at += length
    _, database, _, table, name, column = texts
    charset, length, type, flags, decimals = struct.unpack_from("<xHIBHB", packet, at)
    return Field(name, type, length, decimals, flags, charset == 63, (database, table, column))
