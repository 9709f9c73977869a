"""The functions that `--method server` needs and SQLite lacks."""

import math
import sqlite3
from contextlib import suppress
from hashlib import md5
from typing import Any

from dbsample.engines.sqlite.types import texts_of


def add_functions(connection: sqlite3.Connection) -> None:
    functions: dict[str, Any] = {"md5": _md5, "ln": math.log, "bits": lambda h: int(h[:13], 16)}
    for name, function in functions.items():
        with suppress(sqlite3.OperationalError):  # it is there already, and a cursor is open
            connection.create_function(f"dbsample_{name}", -1, function, deterministic=True)


def _md5(prefix: str, *values: object) -> str | None:
    if None in values:
        return None
    text = prefix + "\x1f".join(map(str, texts_of(values)))
    return md5(text.encode(), usedforsecurity=False).hexdigest()
