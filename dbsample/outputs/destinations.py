"""Where a sample can go. Each description is checked when it is made."""

import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Annotated, BinaryIO, cast

from dbsample.common.errors import UsageError, check_choice, shown
from dbsample.common.extras import require
from dbsample.common.messages import option
from dbsample.data.frame import Frame, Notify
from dbsample.options.declaration import Flag, options_of
from dbsample.options.values import checked_path, names_given
from dbsample.outputs import formats
from dbsample.outputs.files import STDOUT, descriptor_of, is_stream
from dbsample.outputs.formats.base import FormatOptions

IF_EXISTS = ("fail", "append", "replace")


@dataclass(frozen=True)
class ToFile:
    """A file, or standard output for "-". Without `format`, the suffix decides."""

    output: Annotated[
        str | os.PathLike[str],
        Flag(
            "File",
            "Write a file, all or nothing. Add .gz to compress text.",
            "FILE",
            ("-o", "--output"),
        ),
    ] = STDOUT
    format: Annotated[
        str | None,
        Flag(
            "File",
            "csv, tsv, json, jsonl, parquet, xlsx, sql, markdown, table or records. "
            "Default: by the suffix, else csv.",
            "NAME",
        ),
    ] = None
    _: KW_ONLY
    delimiter: Annotated[
        str | None, Flag("File", "Between fields: one character, or tab.", "CHAR")
    ] = None
    null: Annotated[
        str | None, Flag("File", "How NULL is written. Default: as nothing.", "TEXT")
    ] = None
    no_header: Annotated[bool, Flag("File", "Leave out the column names.")] = False
    excel: Annotated[
        bool, Flag("File", "Make CSV safe for Excel: a BOM, and ' before formulas.")
    ] = False
    sql_table: Annotated[
        str | None, Flag("File", "The table that a .sql file creates. Default: sample.", "TABLE")
    ] = None

    def __post_init__(self) -> None:
        self._options()

    @property
    def path(self) -> str:
        return checked_path("--output", self.output)

    def for_part(self, part: str) -> "ToFile":
        """The file of a part, as d.train.csv.gz for d.csv.gz. The part "" is the whole sample."""
        if not part:
            return self
        if is_stream(self.path):
            raise UsageError(
                f"{option('--split')} writes a file or a table for each part: add {option('-o')} "
                f"or {option('--into')}."
            )
        packing = self.path[-3:] if formats.is_gzip(self.path) else ""
        stem, suffix = os.path.splitext(self.path.removesuffix(packing))
        is_script = formats.choose(self.path, self.format).name == "sql"
        table = _part_table(self.sql_table or "sample", part) if is_script else None
        return replace(self, output=f"{stem}.{part}{suffix}{packing}", sql_table=table)

    def check_ready(self) -> None:
        format, descriptor = formats.choose(self.path, self.format), descriptor_of(self.path)
        if format.needs:
            require(format.needs, extra=format.name, purpose=f"the format {format.name}")
        if not format.text and descriptor is not None and os.isatty(descriptor):
            raise UsageError(
                f"{format.name} is not for a terminal: write a file with {option('-o')}."
            )

    def dump(self, frame: Frame, stream: BinaryIO, notify: Notify) -> None:
        with self.compressing(stream) as inner:
            formats.choose(self.path, self.format).write(frame, inner, self._options(), notify)

    def compressing(self, stream: BinaryIO) -> AbstractContextManager[BinaryIO]:
        if formats.is_gzip(self.path):  # with no name or time, equal samples give equal bytes
            from gzip import GzipFile

            return cast("BinaryIO", GzipFile("", "wb", 6, stream, 0))
        return nullcontext(stream)

    def _options(self) -> FormatOptions:
        format = formats.choose(self.path, self.format)
        shaping = [
            option for option in options_of(self) if option.keyword not in ("output", "format")
        ]
        values = {option: getattr(self, option.keyword) for option in shaping}
        format.check([o.names[0] for o, value in values.items() if value not in (None, False)])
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

    into: Annotated[str, Flag("Table", "Write a table, all or nothing.", "TABLE")]
    db: Annotated[
        object,
        Flag("Table", "The database to write to. Default: the source's.", "DB", ("--into-db",)),
    ] = field(default=None, repr=False)
    _: KW_ONLY
    if_exists: Annotated[
        str,
        Flag("Table", "fail (default), append (by name), replace, or a subset's recreate.", "WHAT"),
    ] = "fail"
    force: Annotated[bool, Flag("Table", "Replace even tables that dbsample did not make.")] = False
    no_record: Annotated[bool, Flag("Table", "Add no row to the catalog, dbsample_runs.")] = False
    since: Annotated[
        str | None,
        Flag(
            "Table",
            "Keep the table fresh: later runs read only the rows above this column's last value.",
            "COL",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.if_exists == "recreate":
            raise UsageError(
                f"{option('--if-exists recreate')} is for a subset. "
                f"{option('--if-exists replace')} makes a sample's table anew."
            )
        check_choice("--if-exists", self.if_exists, IF_EXISTS)
        _name("--into", self.into)
        if self.since is not None:
            names_given("--since", [self.since])
            if self.no_record or self.if_exists == "append":
                other = option("--no-record" if self.no_record else "--if-exists append")
                raise UsageError(f"{option('--since')} and {other} do not combine: drop {other}.")
        elif self.force and self.if_exists != "replace":
            raise UsageError(f"{option('--force')} needs {option('--if-exists replace')}: add it.")

    def for_part(self, part: str) -> "ToTable":
        return replace(self, into=_part_table(self.into, part)) if part else self


def _part_table(name: str, part: str) -> str:
    is_quoted = name[-1] in '"`]'
    return f"{name[:-1]}_{part}{name[-1]}" if is_quoted else f"{name}_{part}"


def _name(flag: str, name: object) -> str:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise UsageError(f"{option(flag)} needs the name of a table, not {shown(name)}.")
    return name
