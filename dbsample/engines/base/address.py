"""Where a database is."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dbsample.common.url import Url

DATA_VIEW = "data"  # the name under which an engine offers `Data`


@dataclass(frozen=True)
class Data:
    """Rows that are in no database: files, standard input or a DataFrame."""

    paths: Sequence[str] = ()
    piped: bytes | None = field(default=None, repr=False)  # what has been read of standard input
    frame: Any = field(default=None, repr=False)
    encoding: str | None = None


@dataclass(frozen=True)
class Address:
    engine: str  # a key of `engines.ENGINES`
    label: str  # for messages and manifests; it holds no secret
    url: Url | None = None
    path: Path | None = None  # the file of an embedded database
    handle: Any = field(default=None, repr=False)  # the caller's own engine or connection
    data: Data | None = None

    @property
    def secrets(self) -> list[str]:
        return self.url.secrets if self.url else []

    @property
    def stable_label(self) -> str:
        """The label in a form that does not depend on the working folder."""
        return os.path.realpath(self.path) if self.path else self.label

    @property
    def file_to_create(self) -> Path | None:
        return self.path if self.path and not (self.handle or os.path.exists(self.path)) else None

    @property
    def in_memory(self) -> bool:
        """Whether the database ends with the connection that dbsample opens to it."""
        return self.url is None and self.path is None and self.handle is None
