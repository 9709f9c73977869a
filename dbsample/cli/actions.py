"""From flags to a call of the library."""

import os
from typing import Any

import dbsample
from dbsample import ToFile, ToTable, UsageError
from dbsample.cli.console import Console
from dbsample.cli.flags import Flags
from dbsample.cli.signals import stoppable
from dbsample.common.terminal import printable
from dbsample.options.declaration import flag_name, options_of
from dbsample.options.request import Request
from dbsample.options.subset import SubsetRequest


def _keywords(declaration: Any) -> list[str]:
    return [option.keyword for option in options_of(declaration)]


_SHARED = _keywords(Request)
_SUBSET = [name for name in _keywords(SubsetRequest) if name not in _SHARED]
_SHAPING = [name for name in _keywords(ToFile) if name != "output"]
_TABLE = [name for name in _keywords(ToTable) if name not in ("into", "db", "if_exists")]


def sample(flags: Flags, console: Console) -> None:
    _refuse(flags, _SUBSET, "needs --related: add it.")
    to: list[ToFile | ToTable] = []
    if "into" in flags and "output" not in flags:
        _refuse(flags, _SHAPING, "shapes a file, and --into writes a table: add -o FILE.")
    else:
        for_people = os.isatty(1) and not _only(
            flags, ["output", "delimiter", "excel", "sql_table"]
        )
        to.append(_file(flags, "table" if for_people else None))
    if "into" in flags:
        to.append(ToTable(db=flags.get("into_db"), **_only(flags, ["into", "if_exists", *_TABLE])))
    else:
        _refuse(flags, ["into_db", "if_exists", *_TABLE], "needs a table's name: add --into TABLE.")
    with stoppable(flags.get("timeout")):
        result = dbsample.sample(**_only(flags, _SHARED), progress=console.progress, to=to)
    console.sampled(result, [f"table {t.into}" if isinstance(t, ToTable) else t.path for t in to])


def subset(flags: Flags, console: Console) -> None:
    _refuse(flags, ["into"], "and --related do not combine, as a subset keeps its tables' names.")
    _refuse(flags, _TABLE, "and --related do not combine, as a subset gets no catalog: drop one.")
    output = None
    if "into_db" in flags and "output" not in flags:
        _refuse(flags, _SHAPING, "shapes a file, and --into-db writes a database: add -o.")
    else:
        output = _file(flags, "sql" if flags.get("output", "-") == "-" else None)
    if "into_db" not in flags:
        _refuse(flags, ["if_exists"], "needs a database: add --into-db.")
    keywords = _only(flags, [*_SHARED, *_SUBSET, "into_db", "if_exists"])
    with stoppable(flags.get("timeout")):
        result = dbsample.subset(**keywords, progress=console.progress, output=output)
    if "dry_run" in flags:
        console.close()
        print("\n".join(map(printable, result.tree.split("\n"))), flush=True)
    else:
        places = [output.path if output else None, result.into_db]
        console.subsetted(result, [place for place in places if place])


def _file(flags: Flags, usual_format: str | None) -> ToFile:
    return ToFile(**_only({"format": usual_format, **flags}, ["output", *_SHAPING]))


def _only(flags: Flags, keywords: list[str]) -> Flags:
    return {name: flags[name] for name in keywords if name in flags}


def _refuse(flags: Flags, keywords: list[str], why: str) -> None:
    for name in _only(flags, keywords):
        raise UsageError(f"{flag_name(name)} {why}")
