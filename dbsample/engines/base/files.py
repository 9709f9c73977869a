"""The files of embedded databases."""

import os
from contextlib import closing, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from dbsample.common.errors import ConnectError
from dbsample.engines.base.address import Address


def file_identity(path: str) -> object:
    """Equal for two paths to one file."""
    try:
        status = os.stat(path)
    except OSError:
        return path
    return status.st_dev, status.st_ino


def check_file(address: Address, *, create: bool) -> None:
    """Validate the path first, as embedded engines create missing files and give vague errors."""
    path = address.path
    if path is None:
        return
    try:
        if path.is_file() or (create and not path.exists() and path.parent.is_dir()):
            return
        reason = "it is no file" if path.exists() else f"no such {'folder' if create else 'file'}"
    except OSError as error:
        reason = str(error.strerror)
    raise ConnectError(f"could not open {address.label}: {reason}. Check the path.")


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows network path goes in the path."""
    text = path.as_posix()
    return f"file://{'' if text.startswith('/') else '/'}{quote(os.fsencode(text), safe='/:')}"


def foreign_header(path: Path) -> bytes:
    """The first bytes of a file that is not SQLite's, or else none.

    Closing a file drops the locks that SQLite holds on it anywhere in the process, so SQLite
    is asked first, and only a file that is not its own is opened here.
    """
    import sqlite3

    with suppress(OSError):
        try:
            if path.is_file():
                uri = f"{sqlite_uri(path)}?mode=ro&immutable=1"
                with closing(sqlite3.connect(uri, uri=True)) as connection:
                    connection.execute("PRAGMA schema_version").close()
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_NOTADB":
                with path.open("rb") as file:
                    return file.read(12)
    return b""
