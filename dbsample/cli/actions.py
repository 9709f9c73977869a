"""From flags to a call of the library."""

import os
from typing import Any

import dbsample
from dbsample import ToFile, ToTable, UsageError
from dbsample.cli.console import Console
from dbsample.cli.flags import Flags
from dbsample.cli.signals import stoppable
from dbsample.common.terminal import printable

# The flags that the library takes under the same names.
_SHARED = [
    "source", "k", "db", "file", "encoding", "where", "seed", "shuffle", "by", "proportional",
    "min_per_group", "weight", "key", "fraction", "with_replacement", "weight_column", "method",
    "timeout", "max_rows", "manifest",
]  # fmt: skip
_SUBSET = ["root", "children", "max_children", "whole", "link", "dry_run"]
_TABLE = ["force", "no_record", "since"]
_SHAPING = ["format", "delimiter", "null", "no_header", "excel", "sql_table"]


def sample(flags: Flags, console: Console) -> None:
    _refuse(flags, _SUBSET, "needs --related: add it.")
    to: list[ToFile | ToTable] = []
    if flags.output is None and flags.into is not None:
        _refuse(flags, _SHAPING, "shapes a file, and --into writes a table: add -o FILE.")
    else:
        for_people = os.isatty(1) and not _given(
            flags, ["output", "delimiter", "excel", "sql_table"]
        )
        to.append(_file(flags, "table" if for_people else None))
    if flags.into is None:
        _refuse(flags, ["into_db", "if_exists", *_TABLE], "needs a table's name: add --into TABLE.")
    else:
        options = _values(flags, _TABLE)
        to.append(ToTable(flags.into, flags.into_db, if_exists=_if_exists(flags), **options))
    with stoppable(flags.timeout):
        taken = dbsample.sample(**_values(flags, _SHARED), progress=console.progress, to=to)
    console.sampled(taken, [f"table {t.into}" if isinstance(t, ToTable) else t.path for t in to])


def subset(flags: Flags, console: Console) -> None:
    _refuse(flags, ["into"], "and --related do not combine, as a subset keeps its tables' names.")
    _refuse(flags, _TABLE, "and --related do not combine, as a subset gets no catalog: drop one.")
    output = None
    if flags.output is None and flags.into_db is not None:
        _refuse(flags, _SHAPING, "shapes a file, and --into-db writes a database: add -o.")
    else:
        output = _file(flags, "sql" if flags.output in (None, "-") else None)
    if flags.into_db is None:
        _refuse(flags, ["if_exists"], "needs a database: add --into-db.")
    with stoppable(flags.timeout):
        taken = dbsample.subset(
            **_values(flags, [*_SHARED, *_SUBSET]),
            progress=console.progress,
            output=output,
            into_db=flags.into_db,
            if_exists=_if_exists(flags),
        )
    if flags.dry_run:
        console.close()
        print("\n".join(map(printable, taken.tree.split("\n"))), flush=True)
    else:
        console.subsetted(
            taken, [*([output.path] if output else []), *filter(None, [taken.into_db])]
        )


def _file(flags: Flags, usual_format: str | None) -> ToFile:
    shaping = _values(flags, _SHAPING)
    if flags.format is None:
        shaping["format"] = usual_format
    return ToFile("-" if flags.output is None else flags.output, **shaping)


def _if_exists(flags: Flags) -> str:
    return "fail" if flags.if_exists is None else flags.if_exists


def _values(flags: Flags, names: list[str]) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in names}


def _given(flags: Flags, names: list[str]) -> list[str]:
    return [name for name, value in _values(flags, names).items() if value not in (None, False)]


def _refuse(flags: Flags, names: list[str], why: str) -> None:
    if given := _given(flags, names):
        raise UsageError(f"--{given[0].replace('_', '-')} {why}")
