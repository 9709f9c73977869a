"""Moving finished files and folders into their places, all or none.

No system call moves several. So the old ones step aside before the first new one comes in, and
a run that is killed on the way leaves some missing, but never an old one beside a new one.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from dbsample.common.errors import OutputError

_LOCK_TRIES, _LOCK_PAUSE_SECONDS = 200, 0.01


class Move(NamedTuple):
    name: str  # as the user gave it
    new: Path  # a finished file or folder, in the same folder as its place
    place: Path

    @property
    def aside(self) -> Path:
        """Where the old one waits. The name tells its owner what it is, if the run is killed."""
        return self.new.with_name(f"{self.new.stem}-{self.place.name[-40:]}.old")


def rehearse(moves: Sequence[Move]) -> None:
    """Raise if something that is there cannot be replaced, as a file that is mounted cannot."""
    with _taking_turns(moves):
        for move in moves:
            with _undoing([move], []):
                _step_aside(move)
                _put_back([move], [])


def move_in(moves: Sequence[Move]) -> None:
    placed: list[Move] = []
    with _taking_turns(moves), _undoing(moves, placed):
        for move in moves[1:]:
            _step_aside(move)
        if moves and (len(moves) > 1 or moves[0].new.is_dir()):
            _step_aside(moves[0], staying=True)
        for move in moves:
            with _naming(move):
                os.replace(move.new, move.place)
            placed.append(move)
    for move in moves:
        remove(move.aside)


def remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _step_aside(move: Move, *, staying: bool = False) -> None:
    """With `staying`, a file also keeps its place until the new one takes it."""
    if not move.place.exists():
        return
    with _naming(move):
        if move.place.is_dir() != move.new.is_dir():
            raise OSError(f"it is {'a' if move.place.is_dir() else 'no'} folder")
        if staying:
            with suppress(OSError):  # folders have no hard links, nor have some file systems
                os.link(move.place, move.aside)
                return
        os.replace(move.place, move.aside)


def _put_back(moves: Sequence[Move], placed: Sequence[Move]) -> None:
    for move in reversed(placed):
        with _naming(move):
            os.replace(move.place, move.new)
    for move in moves:
        if move.aside.exists():
            with _naming(move):
                os.replace(move.aside, move.place)
            remove(move.aside)  # a rename between two links to one file leaves both


@contextmanager
def _undoing(moves: Sequence[Move], placed: Sequence[Move]) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        try:
            _put_back(moves, placed)
        except OutputError:
            new = [f"{m.name} is new" for m in placed if not m.new.exists()]
            old = [f"the earlier {m.name} is now {m.aside}" for m in moves if m.aside.exists()]
            raise OutputError(
                f"{error}\nThe earlier files could not be put back: {'; '.join([*new, *old])}."
            ) from error
        raise


@contextmanager
def _naming(move: Move) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write {move.name}: {error.strerror or error}. "
            "Check that it may be replaced, or name another."
        ) from error


@contextmanager
def _taking_turns(moves: Sequence[Move]) -> Iterator[None]:
    """Keep two runs from mixing their moves. A longer lock on the folder is another program's."""
    with ExitStack() as stack:
        if len(moves) > 1 and sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some file systems have no locks
                folder = os.open(min(move.place.parent for move in moves), os.O_RDONLY)
                stack.callback(os.close, folder)
                for _ in range(_LOCK_TRIES):
                    with suppress(BlockingIOError):
                        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(_LOCK_PAUSE_SECONDS)
        yield
