"""Room for more bytes than memory should hold.

What does not fit goes to a temporary file that has no name. It is encrypted with a random key that
never leaves this process's memory, so no value of the source, masked or not, can be read from the
disk, during the run or after it.
"""

import os
import secrets
import tempfile
import weakref
from threading import Lock
from typing import IO, NamedTuple, SupportsBytes

from dbsample.common.errors import OutputError

IN_MEMORY = 16_000_000  # bytes

_FOR_LARGE_FILES = "/var/tmp"  # on many systems, /tmp is itself in memory

Stored = SupportsBytes


class Spool:
    """The file is gone once nothing that was put in it is in use."""

    def __init__(self) -> None:
        self._room = IN_MEMORY
        self._file: _File | None = None

    def put(self, data: bytes) -> Stored:
        """`bytes` of the result gives the data back."""
        if len(data) > self._room and self._file is None:
            try:
                self._file = _File()
            except OSError:  # there is no folder that may be written
                self._room = 2**63
        if self._file is not None and len(data) > self._room:
            return self._file.append(data)
        self._room -= len(data)
        return data


class _File:
    def __init__(self) -> None:
        self._folder = _folder()
        self._stream: IO[bytes] = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._stream.close)
        self._key = secrets.token_bytes(32)
        self._size = 0
        self._lock = Lock()

    def append(self, data: bytes) -> "_Extent":
        with self._lock:
            start, self._size = self._size, self._size + len(data)
            left = memoryview(self._ciphered(start, data))
            try:
                self._stream.seek(start)
                while left:
                    left = left[self._stream.write(left) :]
            except OSError as error:
                raise OutputError(
                    f"cannot keep the rows in {self._folder}: {error.strerror}. They have taken "
                    f"{start / 1e6:,.0f} MB so far. Set TMPDIR to a folder with more room."
                ) from error
        return _Extent(self, start, len(data))

    def read(self, start: int, size: int) -> bytes:
        data = b""
        while len(data) < size:  # one read gives at most 2 GB
            data += self._read_at(start + len(data), size - len(data))
        return self._ciphered(start, data)

    def _read_at(self, start: int, size: int) -> bytes:
        if hasattr(os, "pread"):  # a forked process shares the file's position
            return os.pread(self._stream.fileno(), size, start)
        with self._lock:
            self._stream.seek(start)
            return self._stream.read(size)

    def _ciphered(self, start: int, data: bytes) -> bytes:
        """AES in counter mode, which also undoes itself. Each extent has counters of its own."""
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        counter = modes.CTR((start << 64).to_bytes(16))
        return Cipher(algorithms.AES(self._key), counter).encryptor().update(data)


class _Extent(NamedTuple):
    file: _File
    start: int
    size: int

    def __bytes__(self) -> bytes:
        return self.file.read(self.start, self.size)


def _folder() -> str:
    is_chosen = tempfile.tempdir not in (None, "/tmp") or any(
        os.environ.get(name) for name in ("TMPDIR", "TEMP", "TMP")
    )
    if not is_chosen and os.access(_FOR_LARGE_FILES, os.W_OK):
        return _FOR_LARGE_FILES
    return tempfile.gettempdir()
