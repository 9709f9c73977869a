"""Where a sample can go. Each description is checked when it is made."""

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass, field
from gzip import GzipFile
from typing import BinaryIO, cast

from dbsample.common.errors import UsageError, check_choice, shown
from dbsample.common.extras import require
from dbsample.data.frame import Frame, Notify
from dbsample.engines.base.address import Address
from dbsample.engines.base.dialect import Table
from dbsample.options.design import names_given
from dbsample.outputs import formats
from dbsample.outputs.files import STDOUT, descriptor_of
from dbsample.outputs.formats.base import FormatOptions
from dbsample.outputs.tables.matching import IF_EXISTS


@dataclass(frozen=True)
class Origin:
    """What a sample was read from, which no output may overwrite."""

    address: Address
    sql_file: str | None
    tables: frozenset[Table] = frozenset()
    database: object = None  # equal to `Target.database()` of the same one, by whatever address


@dataclass(frozen=True)
class ToFile:
    """A file, or standard output for "-". Without `format`, the suffix decides."""

    output: str | os.PathLike[str] = STDOUT
    format: str | None = None
    _: KW_ONLY
    delimiter: str | None = None
    null: str | None = None
    no_header: bool = False
    excel: bool = False
    sql_table: str | None = None

    def __post_init__(self) -> None:
        self._options()

    @property
    def path(self) -> str:
        return checked_path("--output", self.output)

    def check_ready(self) -> None:
        format, descriptor = formats.choose(self.path, self.format), descriptor_of(self.path)
        if format.needs:
            require(format.needs, extra=format.name, purpose=f"the format {format.name}")
        if not format.text and descriptor is not None and os.isatty(descriptor):
            raise UsageError(f"{format.name} is not for a terminal: write a file with -o.")

    def dump(self, frame: Frame, stream: BinaryIO, notify: Notify) -> None:
        with self.compressing(stream) as inner:
            formats.choose(self.path, self.format).write(frame, inner, self._options(), notify)

    def compressing(self, stream: BinaryIO) -> AbstractContextManager[BinaryIO]:
        if formats.is_gzip(self.path):  # with no name or time, equal samples give equal bytes
            return cast("BinaryIO", GzipFile("", "wb", 6, stream, 0))
        return nullcontext(stream)

    def _options(self) -> FormatOptions:
        format = formats.choose(self.path, self.format)
        given = {
            "--delimiter": self.delimiter is not None,
            "--null": self.null is not None,
            "--no-header": self.no_header,
            "--excel": self.excel,
            "--sql-table": self.sql_table is not None,
        }
        format.check([flag for flag in given if given[flag]])
        delimiter = format.delimiter if self.delimiter is None else self.delimiter
        return FormatOptions(
            delimiter="\t" if delimiter in (r"\t", "tab") else delimiter,
            null=self.null or "",
            header=not self.no_header,
            excel=self.excel,
            sql_table="sample" if self.sql_table is None else _name("--sql-table", self.sql_table),
        )


@dataclass(frozen=True)
class ToTable:
    """A table in `db`, or else in the database of the source. With `since`, it is refreshed."""

    into: str
    db: object = field(default=None, repr=False)
    _: KW_ONLY
    if_exists: str = "fail"
    force: bool = False
    no_record: bool = False
    since: str | None = None

    def __post_init__(self) -> None:
        check_choice("--if-exists", self.if_exists, IF_EXISTS)
        _name("--into", self.into)
        if self.since is not None:
            names_given("--since", [self.since])
            if self.no_record or self.if_exists == "append":
                other = "--no-record" if self.no_record else "--if-exists append"
                raise UsageError(f"--since and {other} do not combine: drop {other}.")
        elif self.force and self.if_exists != "replace":
            raise UsageError("--force needs --if-exists replace: add it.")


def _name(flag: str, name: object) -> str:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise UsageError(f"{flag} needs the name of a table, not {shown(name)}.")
    return name


def checked_path(flag: str, path: object) -> str:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise UsageError(f"{flag} needs the name of a file, not {shown(path)}.")
    return text
