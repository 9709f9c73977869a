"""Writing the outputs of a run, all or none: files, folders, pipes and one database."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, BinaryIO, TypeVar

from dbsample.common.errors import OutputError, UsageError, add_line, some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.common.stopping import Written, holding_signals, written_so_far
from dbsample.engines.base.address import Address
from dbsample.engines.base.connection import OutcomeUnknown
from dbsample.outputs import files, folders, moves
from dbsample.outputs.origin import Inputs

T = TypeVar("T")
FileWrite = tuple[str, Callable[[BinaryIO], None]]  # a path, and what writes to it

_JOURNAL_SUFFIXES = ("", "-wal", "-shm", "-journal", ".wal")


class Writing:
    """Outputs that are being prepared. None of them shows before `write_all` finishes them."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._scratch = ExitStack()
        self._transaction = ExitStack()
        self._moves: list[moves.Move] = []
        self._streams: list[FileWrite] = []
        self._in_database = ""  # what goes there, in the words of a message
        self._is_committed = False
        self._reader_left: BrokenPipeError | None = None
        self._written = written_so_far.get() or Written()

    def add_files(self, writes: Iterable[FileWrite]) -> None:
        for path, write in writes:
            if files.is_stream(path):
                self._streams.append((path, write))
            else:
                self._moves.append(self._scratch.enter_context(files.staged(path, write)))

    def add_folder(self, path: str) -> moves.Move:
        """Stage an empty folder, for `folders.add_file` to fill."""
        self._moves.append(self._scratch.enter_context(folders.staged(path)))
        return self._moves[-1]

    def add_database(self, session: AbstractContextManager[T], what: str) -> T:
        """Open the session, whose end commits `what`."""
        self._in_database = what
        return self.until_commit(session)

    def until_commit(self, block: AbstractContextManager[T]) -> T:
        """Enter a block of the session's. It ends as a part of the commit."""
        return self._transaction.enter_context(block)

    def run(self, prepare: Callable[["Writing"], T]) -> T:
        """A pipe can stall and cannot be undone, so it is neither a part of the commit nor
        written before one."""
        try:
            with self._scratch, self._transaction:
                result = prepare(self)
                self._monitor.check()
                if not self._in_database:
                    self._write_streams()
                with holding_signals(), self._monitor.without_deadline(), self._scratch:
                    self._commit_and_move()
            self._write_streams()
            self._written.is_complete = True
        except BaseException as error:
            self._tell_what_has_changed(error)
            raise
        if self._reader_left:
            raise self._reader_left
        return result

    def _commit_and_move(self) -> None:
        for move in self._moves:
            if move.new.is_dir():
                folders.check_replaceable(move.name)
        changed = []
        if self._in_database:
            moves.rehearse(self._moves)
            self._commit()
            changed.append(self._in_database)
            self._written.sentence = _already_written(changed)
        moves.move_in(self._moves)
        if changed := [*changed, *(move.name for move in self._moves)]:
            self._written.sentence = _already_written(changed)
        self._written.is_complete = not self._streams

    def _commit(self) -> None:
        self._written.sentence = f"It is not known whether {self._in_database} was written: check."
        try:
            self._transaction.close()
        except OutputError as error:
            if not isinstance(error.__cause__, OutcomeUnknown):
                self._written.sentence = ""
            raise
        self._is_committed = True

    def _write_streams(self) -> None:
        while self._streams:
            try:
                files.write_stream(*self._streams.pop(0))
            except BrokenPipeError as error:  # `| head` is no reason to drop the other outputs
                self._reader_left = error

    def _tell_what_has_changed(self, error: BaseException) -> None:
        if not (sentence := self._written.sentence):
            return
        if not isinstance(error, OutputError):
            error.add_note(sentence)
        elif self._is_committed:
            add_line(error, sentence)


def write_all(prepare: Callable[[Writing], T], monitor: Monitor) -> T:
    """Have `prepare` add the outputs, then commit the database and move the files in.

    Signals and the deadline wait from the commit to the last move. If another run creates the
    database's file first, `prepare` is called again, and finds that run's tables.
    """
    try:
        return Writing(monitor).run(prepare)
    except files.CreatedMeanwhile:
        return Writing(monitor).run(prepare)


def write_files(writes: Sequence[FileWrite], monitor: Monitor) -> None:
    write_all(lambda writing: writing.add_files(writes), monitor)


def _already_written(names: Sequence[str]) -> str:
    return f"Already written in full: {some_of(names)}."


def check_files(outputs: Sequence[tuple[str, str]], inputs: Inputs, target: Address | None) -> None:
    """Check that each output, given by its role and its path, can be written and is no input."""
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
            raise UsageError(
                f"{option(role)}, {name}, is also {taken[identity]}. Name another file."
            )
        taken[identity] = option(role)
        files.check_writable(path)


def dump_manifest(manifest: dict[str, Any], stream: BinaryIO) -> None:
    stream.write(json.dumps(manifest, indent=2).encode() + b"\n")


def text_file(path: str, text: str) -> FileWrite:
    def write(stream: BinaryIO) -> None:
        stream.write(text.encode(errors="surrogateescape"))

    return path, write
