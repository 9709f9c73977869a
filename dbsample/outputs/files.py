"""Writing a file all or nothing."""

import os
import re
import secrets
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dbsample.common.errors import OutputError
from dbsample.outputs.moves import Move

STDOUT = "-"

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
_STANDARD = {STDOUT: 1, "/dev/stdout": 1, "/dev/stderr": 2}


class CreatedMeanwhile(OutputError):
    """A database that was built anew cannot take its place."""


def descriptor_of(path: str) -> int | None:
    """The open descriptor that a path stands for. Opening it anew would undo a shell's `>>`."""
    match = _DESCRIPTOR.fullmatch(path)
    return int(match[1]) if match else _STANDARD.get(path)


def identity(path: str) -> object:
    """Equal for two paths to one regular file, existing or not; None for a pipe or a device."""
    descriptor = descriptor_of(path)
    try:
        status = os.stat(_expanded(path) if descriptor is None else descriptor)
    except OSError:
        return os.path.realpath(_expanded(path))
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def check_writable(path: str) -> None:
    with explained(path):
        if (descriptor := descriptor_of(path)) is not None:
            os.fstat(descriptor)
            return
        file = _expanded(path)
        if file.is_dir() or path.endswith(("/", os.sep)):
            raise OutputError(f"cannot write {path}: it is a folder. Name a file in it.")
        if file.exists() and not os.access(file, os.W_OK):
            raise OutputError(f"cannot write {path}: it is read-only. Name another file.")
        if not is_stream(path):
            with _scratch(file):
                pass


def is_stream(path: str) -> bool:
    """Whether it is a pipe or a device, which cannot be staged."""
    file = _expanded(path)
    return descriptor_of(path) is not None or (os.path.exists(file) and not file.is_file())


def has_content(path: str) -> bool:
    """Whether writing it would replace something."""
    return not is_stream(path) and _expanded(path).is_file() and _expanded(path).stat().st_size > 0


def write_stream(path: str, write: Callable[[BinaryIO], None]) -> None:
    descriptor = descriptor_of(path)
    with explained(path):
        if descriptor == 1 and sys.stdout:
            sys.stdout.flush()
        target = _expanded(path) if descriptor is None else descriptor
        with open(target, "wb", closefd=descriptor is None) as stream:
            try:
                write(stream)
                stream.flush()
            except BaseException:
                stream.raw.close()  # or closing would wait again for a reader that has stalled
                raise


@contextmanager
def staged(path: str, write: Callable[[BinaryIO], None]) -> Iterator[Move]:
    """Write a file beside `path`. It is removed after the block, unless it was moved in."""
    with ExitStack() as stack:
        with explained(path):
            scratch, stream = stack.enter_context(_scratch(_expanded(path)))
            write_to_disk(stream, write)
        yield Move(path, scratch, real_path(path))


def write_to_disk(stream: BinaryIO, write: Callable[[BinaryIO], None]) -> None:
    with stream:
        write(stream)
        stream.flush()
        os.fsync(stream.fileno())


def real_path(path: str) -> Path:
    return Path(os.path.realpath(_expanded(path)))


def scratch_beside(path: Path) -> Path:
    return path.with_name(f".dbsample-{secrets.token_hex(6)}.tmp")


@contextmanager
def staged_database(file: Path) -> Iterator[Path]:
    """Where to build a new database, which becomes `file` if the block succeeds."""
    real = Path(os.path.realpath(file))
    with explained(str(file)):
        folder = tempfile.TemporaryDirectory(".tmp", ".dbsample-", real.parent)
    with folder:  # it also takes the engine's journal
        scratch = Path(folder.name, real.name)
        yield scratch
        with explained(str(file)):
            try:
                os.link(scratch, real)  # unlike a rename, a link never replaces a file
            except OSError:
                if real.exists():
                    raise CreatedMeanwhile(
                        f"another program has just created {file}: run dbsample again."
                    ) from None
                scratch.replace(real)  # the file system has no links


def _expanded(path: str) -> Path:
    return Path(os.path.expanduser(path))  # Path's own method raises for an unknown user


@contextmanager
def _scratch(file: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file in the folder that `file` really is in, as private as the one that it replaces."""
    real = Path(os.path.realpath(file))
    scratch = scratch_beside(real)
    try:
        with scratch.open("xb") as stream:
            with suppress(FileNotFoundError):
                former = real.stat()
                if hasattr(os, "chown"):
                    with suppress(PermissionError):
                        os.chown(scratch, former.st_uid, former.st_gid)
                scratch.chmod(stat.S_IMODE(former.st_mode))
            yield scratch, stream
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, BrokenPipeError) and descriptor_of(path) == 1:
            raise  # `| head` has seen enough, which is no failure
        name = "standard output" if path == STDOUT else path
        raise OutputError(
            f"cannot write {name}: {error.strerror or error}. "
            "Check that its folder exists, may be written and has room."
        ) from error
