"""Writing a folder all or nothing. Only an empty one, or one that dbsample wrote, is replaced."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dbsample.common.errors import OutputError
from dbsample.outputs.files import explained

MANIFEST = "manifest.json"


def check_replaceable(path: str) -> None:
    folder = _real(path)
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


@contextmanager
def staged(path: str) -> Iterator[Path]:
    """An empty folder, which takes the place of `path` if the block succeeds."""
    folder = _real(path)
    with explained(path):
        scratch = tempfile.TemporaryDirectory(".tmp", ".dbsample-", folder.parent)
    with scratch:
        new, old = Path(scratch.name, "new"), Path(scratch.name, "old")
        with explained(path):
            new.mkdir()
        yield new
        check_replaceable(path)
        with explained(path):
            try:
                if folder.exists():
                    new.chmod(folder.stat().st_mode)
                    folder.rename(old)
                new.rename(folder)
            finally:
                if old.exists() and not folder.exists():
                    old.rename(folder)


def _real(path: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(path)))
