"""The file formats. Each module has `write(frame, stream, options, notify)`."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO

from dbsample.data.frame import Frame, Notify
from dbsample.errors import UsageError, check_choice
from dbsample.sinks.formats.base import Options


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()  # those of the file flags that it takes
    delimiter: str = ","

    def check(self, flags: Sequence[str]) -> None:
        for flag in flags:
            if flag not in self.flags:
                takers = ", ".join(name for name, other in FORMATS.items() if flag in other.flags)
                raise UsageError(
                    f"{flag} does not go with --format {self.name}, only with {takers}."
                )

    def write(self, frame: Frame, stream: BinaryIO, options: Options, notify: Notify) -> None:
        import_module(f"{__name__}.{self.module}").write(frame, stream, options, notify)


_DELIMITED = ("--delimiter", "--null", "--no-header")

FORMATS = {
    format.name: format
    for format in [
        Format("csv", "csv", (".csv",), _DELIMITED),
        Format("table", "table", flags=("--null", "--no-header")),
    ]
}


def choose(path: str, name: str | None) -> Format:
    """The format of this name, else the one that the suffix names, else CSV."""
    if name is not None:
        check_choice("--format", name, FORMATS)
        return FORMATS[name]
    suffix = PurePath(path).suffix.lower()
    return next(
        (format for format in FORMATS.values() if suffix in format.suffixes), FORMATS["csv"]
    )
