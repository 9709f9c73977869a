"""Writing several outputs, all or none."""

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, BinaryIO

from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.outputs import files
from dbsample.outputs.origin import Inputs

FileWrite = tuple[str, Callable[[BinaryIO], None]]  # a path, and what writes to it

_JOURNAL_SUFFIXES = ("", "-wal", "-shm", "-journal", ".wal")


def write_all(
    writes: Sequence[FileWrite], write_database: Callable[[], None], monitor: Monitor
) -> None:
    """Stage the files, then write what cannot be undone (database, pipes), then move them in."""
    streams = [write for write in writes if files.is_stream(write[0])]
    reader_left = None
    with ExitStack() as stack:
        for write in writes:
            if write not in streams:
                stack.enter_context(files.staged(*write))
        monitor.check()
        write_database()
        for write in streams:
            try:
                files.write_stream(*write)
            except BrokenPipeError as error:  # `| head` is no reason to drop the other outputs
                reader_left = error
    if reader_left:
        raise reader_left


def check_files(outputs: Sequence[tuple[str, str]], inputs: Inputs, target: Address | None) -> None:
    """Each output, given by its role and its path, can be written, and is no input."""
    taken = {
        files.identity(f"{address.path}{side}"): "the database"
        for address in (inputs.address, target)
        if address and address.path
        for side in _JOURNAL_SUFFIXES
    }
    if data := inputs.address.data:
        paths = data.paths if data.piped is None else ["/dev/fd/0"]
        taken |= dict.fromkeys(map(files.identity, paths), "the source")
    if inputs.sql_file:
        taken[files.identity(inputs.sql_file)] = "the SQL file"
    for role, path in outputs:
        identity = files.identity(path)
        if identity is not None and identity in taken:
            name = "standard output" if path == files.STDOUT else path
            raise UsageError(f"{role}, {name}, is also {taken[identity]}. Name another file.")
        taken[identity] = role
        files.check_writable(path)


def dump_manifest(manifest: dict[str, Any], stream: BinaryIO) -> None:
    stream.write(json.dumps(manifest, indent=2).encode() + b"\n")


def text_file(path: str, text: str) -> FileWrite:
    def write(stream: BinaryIO) -> None:
        stream.write(text.encode(errors="surrogateescape"))

    return path, write
