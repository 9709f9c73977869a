"""The file formats. Each module has `write(frame, stream, options, notify)`."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO

from dbsample.common.errors import UsageError, check_choice
from dbsample.common.messages import option
from dbsample.data.frame import Frame, Notify
from dbsample.outputs.formats.base import FormatOptions


@dataclass(frozen=True)
class Format:
    name: str
    module: str
    suffixes: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()  # those of the file flags that it takes
    delimiter: str = ","
    text: bool = True
    needs: str = ""  # a module, which the extra of the format's name installs

    def check(self, flags: Sequence[str]) -> None:
        for flag in flags:
            if flag not in self.flags:
                takers = ", ".join(name for name, other in FORMATS.items() if flag in other.flags)
                raise UsageError(
                    f"{option(flag)} does not go with {option('--format', self.name)}, only with "
                    f"{takers}."
                )

    def write(self, frame: Frame, stream: BinaryIO, options: FormatOptions, notify: Notify) -> None:
        import_module(f"{__name__}.{self.module}").write(frame, stream, options, notify)


_DELIMITED = ("--delimiter", "--null", "--no-header", "--excel")

FORMATS = {
    format.name: format
    for format in [
        Format("csv", "csv", (".csv",), _DELIMITED),
        Format("tsv", "csv", (".tsv", ".tab"), _DELIMITED, delimiter="\t"),
        Format("json", "json", (".json",)),
        Format("jsonl", "jsonl", (".jsonl", ".ndjson")),
        Format("parquet", "parquet", (".parquet", ".pq"), text=False, needs="pyarrow"),
        Format("xlsx", "xlsx", (".xlsx",), ("--no-header",), text=False),
        Format("sql", "sql", (".sql",), ("--sql-table",)),
        Format("markdown", "markdown", (".md", ".markdown"), ("--null",)),
        Format("table", "table", flags=("--null", "--no-header")),
        Format("records", "records", flags=("--null",)),
    ]
}

# A CSV file under one of these names would mislead whatever opens it.
_UNSUPPORTED_SUFFIXES = {
    ".xls": "Write .xlsx",
    **dict.fromkeys(
        [".db", ".sqlite", ".sqlite3", ".duckdb"],
        f"Use {option('--into TABLE')} {option('--into-db FILE')}",
    ),
    **dict.fromkeys([".zip", ".bz2", ".xz", ".zst"], "Write .gz"),
    **dict.fromkeys([".arrow", ".feather", ".avro", ".orc"], "Write .parquet"),
}


def is_gzip(path: str) -> bool:
    return path.lower().endswith(".gz")


def choose(path: str, name: str | None) -> Format:
    """The format of this name, else the one that the suffix names, else CSV."""
    suffix = PurePath(path.lower().removesuffix(".gz")).suffix
    if name is None:
        if remedy := _UNSUPPORTED_SUFFIXES.get(suffix):
            raise UsageError(
                f"dbsample writes no {suffix} files. {remedy}, or pass {option('--format')}."
            )
        name = next((name for name, format in FORMATS.items() if suffix in format.suffixes), "csv")
    check_choice("--format", name, FORMATS)
    if is_gzip(path) and not FORMATS[name].text:
        raise UsageError(f"{name} files are compressed already: drop the .gz.")
    return FORMATS[name]
