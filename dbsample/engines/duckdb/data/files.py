"""Data files in a form that DuckDB can read more than once."""

import gzip
import io
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import IO, cast

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Data
from dbsample.sql.files import codec_of

HEAD_BYTES = 1 << 20
MAX_LINE_BYTES = 4_000_000  # of a CSV file
LONG_LINE = "a line is over 4 MB. Look for a quote that is left open."

_STRIDE_BYTES = MAX_LINE_BYTES // 2
_GLANCE_BYTES = 8000
_BY_SUFFIX = {"parquet": "parquet", "pq": "parquet", "csv": "csv", "tsv": "csv", "tab": "csv"}
_UNREADABLE = {b"PK\3\4": "a ZIP or Excel file", b"\x28\xb5\x2f\xfd": "compressed by zstd"}


@dataclass(frozen=True)
class DataFile:
    path: str
    name: str  # for messages

    @cached_property
    def is_gzip(self) -> bool:
        with self.reading(), open(self.path, "rb") as file:
            return file.read(2) == b"\x1f\x8b"

    def read_head(self) -> bytes:
        """Read the file's first bytes. They are not kept, as there may be thousands of files."""
        with self.open() as file:
            return file.read(HEAD_BYTES)

    @property
    def last_line(self) -> bytes:
        """The last line. Of a large compressed file, whose end is slow to reach, another one."""
        tail = self.read_head()
        if len(tail) == HEAD_BYTES and not self.is_gzip:
            with self.open() as file:
                file.seek(-10_000, os.SEEK_END)
                tail = file.read()
        elif len(tail) == HEAD_BYTES:
            tail = tail[:10_000].rpartition(b"\n")[0] or tail
        return tail.rstrip().splitlines()[-1]

    @property
    def suffix(self) -> str:
        return self.name.lower().removesuffix(".gz").rpartition(".")[2]

    @property
    def format(self) -> str:
        """parquet, json or csv."""
        head = self.read_head()
        for mark, what in _UNREADABLE.items():
            if head.startswith(mark):
                raise QueryError(f"{self.name} is {what}. Unpack it, or save it as CSV.")
        if head.startswith(b"PAR1\x15"):
            return "parquet"
        is_json = "json" in self.suffix or head.lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"{"
        return _BY_SUFFIX.get(self.suffix, "json" if is_json else "csv")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with self.reading(), (gzip.open if self.is_gzip else open)(self.path, "rb") as file:
            yield cast("IO[bytes]", file)

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise QueryError(f"cannot read {self.name}: {cause}. Check the file.") from error


class Copies:
    """Temporary files, which only this user can read."""

    def __init__(self, stack: ExitStack, monitor: Monitor) -> None:
        self._stack, self._monitor = stack, monitor

    def files_of(self, data: Data) -> list[DataFile]:
        if data.piped is not None:
            piped = DataFile("", "standard input")
            return [self._copy(piped, sys.stdin.buffer.read, data.piped)]
        return [*map(self._regular, data.paths)]

    def plain(self, file: DataFile, encoding: str | None) -> DataFile:
        """The file or a copy: in UTF-8, and free of the faults that DuckDB silently accepts."""
        is_csv, file = file.format == "csv", self._in_utf8(file, encoding)
        with file.open() as stream:
            if is_csv and (offset := self._within_a_long_line(stream)) is not None:
                raise QueryError(
                    f"in {file.name}, line {self._line_at(stream, offset)}: {LONG_LINE}"
                )
            # Reading fails if the file is cut short.
            while file.is_gzip and stream.read(HEAD_BYTES):
                self._monitor.check()
        return file

    def _within_a_long_line(self, stream: IO[bytes]) -> int | None:
        """An offset in a line that is far over the limit, by a look at every other megabyte.

        DuckDB refuses a line that is just over it, but drops a last one that outgrows its buffer.
        """
        start = 0
        while piece := stream.read(_GLANCE_BYTES):
            if b"\n" in piece or b"\r" in piece:
                self._monitor.check()
                start = stream.seek(_STRIDE_BYTES, os.SEEK_CUR)
            elif stream.tell() - start > MAX_LINE_BYTES:
                return start
        return None

    def _line_at(self, stream: IO[bytes], offset: int) -> int:
        stream.seek(0)
        feeds = returns = 0
        while piece := stream.read(min(HEAD_BYTES, offset - stream.tell())):
            feeds, returns = feeds + piece.count(b"\n"), returns + piece.count(b"\r")
            self._monitor.check()
        return 1 + (feeds or returns)

    def _in_utf8(self, file: DataFile, encoding: str | None) -> DataFile:
        codec = codec_of(file.read_head(), encoding)
        if codec == "utf-8":
            return file
        with file.open() as stream:
            text = io.TextIOWrapper(stream, codec, newline="")
            try:
                return self._copy(file, lambda size: text.read(size).encode())
            except UnicodeError:
                raise QueryError(
                    f"{file.name} is not {codec.upper()}. Name its code page with "
                    f"{option('--encoding')}."
                ) from None

    def _regular(self, path: str) -> DataFile:
        file = DataFile(path, path)
        if os.path.isfile(path) and not path.startswith("/dev/"):
            return file
        with file.reading(), open(path, "rb") as pipe:
            return self._copy(file, pipe.read)

    def _copy(self, file: DataFile, read: Callable[[int], bytes], head: bytes = b"") -> DataFile:
        with file.reading(), tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as copy:
            copy.write(head)
            while piece := read(HEAD_BYTES):
                copy.write(piece)
                self._monitor.check()
        return replace(file, path=copy.name)

    @cached_property
    def _folder(self) -> str:
        return self._stack.enter_context(tempfile.TemporaryDirectory(prefix="dbsample-"))
