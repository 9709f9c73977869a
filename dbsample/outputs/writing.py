"""Getting a sample to its destinations: all checks first, then all of the writing or none."""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, BinaryIO

from dbsample.catalog.record import Record
from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.engines.base.address import Address
from dbsample.outputs import files
from dbsample.outputs.destinations import Origin, ToFile, ToTable, checked_path
from dbsample.outputs.tables.output import TableOutput
from dbsample.outputs.tables.refreshed import RefreshedTable

FileWrite = tuple[str, Callable[[BinaryIO], None]]  # a path, and what writes to it

_JOURNAL_SUFFIXES = ("", "-wal", "-shm", "-journal", ".wal")


class SampleOutputs:
    def __init__(
        self,
        to: ToFile | ToTable | Sequence[ToFile | ToTable],
        manifest: str | os.PathLike[str] | None,
        origin: Origin,
        monitor: Monitor,
    ) -> None:
        listed = to if isinstance(to, list | tuple) else [to]
        self._files = [each for each in listed if isinstance(each, ToFile)]
        tables = [each for each in listed if isinstance(each, ToTable)]
        if len(self._files) + len(tables) < len(listed) or len(tables) > 1:
            raise UsageError("to= takes any number of ToFile(...) and at most one ToTable(...).")
        self.table: TableOutput | None = None
        for table in tables:
            self.table = (RefreshedTable if table.since else TableOutput)(table, origin, monitor)
        self._source = origin.address
        self._manifest = None if manifest is None else checked_path("--manifest", manifest)
        self._monitor = monitor
        outputs = [("the output", to.path) for to in self._files]
        if self._manifest:
            outputs.append(("--manifest", self._manifest))
        check_files(outputs, origin, self.table.address if self.table else None)
        for each in self._files:
            each.check_ready()

    def write(self, frame: Frame, manifest: dict[str, Any]) -> None:
        def write_table() -> None:
            if self.table:
                self.table.write(frame, Record.of(manifest, frame, self._source.stable_label))

        write_all(self._writes(frame, manifest), write_table, self._monitor)

    def write_files(self, frame: Frame, manifest: dict[str, Any]) -> None:
        """After a refresh, which has committed its table."""
        write_all(self._writes(frame, manifest), lambda: None, self._monitor.without_deadline())

    def _writes(self, frame: Frame, manifest: dict[str, Any]) -> list[FileWrite]:
        notify = self._monitor.notify
        writes: list[FileWrite] = [
            (to.path, partial(to.dump, frame, notify=notify)) for to in self._files
        ]
        if self._manifest:
            writes.append((self._manifest, partial(dump_manifest, manifest)))
        return writes


def write_all(
    writes: Sequence[FileWrite], write_database: Callable[[], None], monitor: Monitor
) -> None:
    """Stage the files; do what cannot be taken back (database, pipes); move the files in."""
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


def check_files(outputs: Sequence[tuple[str, str]], origin: Origin, target: Address | None) -> None:
    """Each output, given by its role and its path, can be written, and is no input."""
    taken = {
        files.identity(f"{address.path}{side}"): "the database"
        for address in (origin.address, target)
        if address and address.path
        for side in _JOURNAL_SUFFIXES
    }
    if origin.sql_file:
        taken[files.identity(origin.sql_file)] = "the SQL file"
    for role, path in outputs:
        identity = files.identity(path)
        if identity is not None and identity in taken:
            name = "standard output" if path == files.STDOUT else path
            raise UsageError(f"{role}, {name}, is also {taken[identity]}. Name another file.")
        taken[identity] = role
        files.check_writable(path)


def dump_manifest(manifest: dict[str, Any], stream: BinaryIO) -> None:
    stream.write(json.dumps(manifest, indent=2).encode() + b"\n")
