"""Writing a folder all or nothing. Only an empty one, or one that dbsample wrote, is replaced."""

import json
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dbsample.common.errors import OutputError
from dbsample.outputs.files import explained, real_path, scratch_beside, write_to_disk
from dbsample.outputs.moves import Move, remove

MANIFEST = "manifest.json"


def check_replaceable(path: str) -> None:
    folder = real_path(path)
    with explained(path):
        tempfile.TemporaryDirectory(".tmp", ".dbsample-", folder.parent).cleanup()
        found = set(os.listdir(folder)) if folder.exists() else set()
    try:
        ours = {
            MANIFEST,
            *(t["file"] for t in json.loads((folder / MANIFEST).read_bytes())["tables"]),
        }
    except (OSError, ValueError, LookupError, TypeError):
        ours = set()
    if others := sorted(found - ours):
        raise OutputError(
            f"cannot write {path}: {others[0]} in it is not from a subset. Name a new folder."
        )
    if folder == Path.cwd():
        raise OutputError(f"cannot write {path}: it is the working folder. Name a new one in it.")


def has_files(path: str) -> bool:
    return real_path(path).is_dir() and any(real_path(path).iterdir())


@contextmanager
def staged(path: str) -> Iterator[Move]:
    """An empty folder beside `path`. It is removed after the block, unless it was moved in."""
    folder = real_path(path)
    new = scratch_beside(folder)
    try:
        with explained(path):
            new.mkdir()
            if folder.exists():
                new.chmod(folder.stat().st_mode | stat.S_IRWXU)
        yield Move(path, new, folder)
    finally:
        remove(new)


def add_file(folder: Move, name: str, write: Callable[[BinaryIO], None]) -> None:
    with explained(os.path.join(folder.name, name)):
        write_to_disk((folder.new / name).open("xb"), write)
