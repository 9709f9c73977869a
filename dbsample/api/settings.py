"""A run's settings under the names of their flags, as the command and recipes give them."""

from collections.abc import Iterable
from typing import Any

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.options.declaration import Option, flag_name, options_of
from dbsample.options.request import Request
from dbsample.options.subset import SubsetRequest
from dbsample.outputs.destinations import ToFile, ToTable

RunSettings = dict[str, Any]  # those that were given, by their keywords
REVIEWED = "_is_reviewed"  # set for the settings of a recipe


def declared_options() -> list[Option]:
    """`ToTable`'s keyword `db` goes by its flag's name."""
    table = [o._replace(keyword="into_db") if o.keyword == "db" else o for o in options_of(ToTable)]
    return [*options_of(ToFile), *table, *options_of(SubsetRequest)]


def _keywords(declaration: Any) -> list[str]:
    return [option.keyword for option in options_of(declaration)]


_SHARED = [*_keywords(Request), "progress", "mask_key"]
_SUBSET = [name for name in (*_keywords(SubsetRequest), "roots") if name not in _SHARED]
_SHAPING = [name for name in _keywords(ToFile) if name != "output"]
_LISTING = ["source", "db", "file", "encoding", "params", "timeout"]
_CATALOG = ["no_record", "since"]


def is_subset(settings: RunSettings) -> bool:
    return any(settings.get(name) for name in ("related", "app", "roots"))


def sample_keywords(settings: RunSettings, usual_output: RunSettings | None) -> RunSettings:
    """`usual_output` describes where the rows go if no file and no table is named."""
    _refuse(settings, _SUBSET, f"needs {option('--related')}: add it.")
    to: list[ToFile | ToTable] = list(_files(settings, "into", "writes a table", usual_output))
    if "into" in settings:
        table = _only(settings, ["into", "if_exists", "force", *_CATALOG])
        to.append(ToTable(db=settings.get("into_db"), **table))
    else:
        for_tables = ["into_db", "if_exists", "force", *_CATALOG]
        _refuse(settings, for_tables, f"needs a table's name: add {option('--into TABLE')}.")
    return {**_only(settings, _SHARED), "to": to}


def subset_keywords(settings: RunSettings, usual_output: RunSettings | None) -> RunSettings:
    _refuse(
        settings,
        ["into"],
        f"and {option('--related')} do not combine, as a subset keeps its tables' names.",
    )
    _refuse(
        settings,
        _CATALOG,
        f"and {option('--related')} do not combine, as a subset gets no catalog: drop one.",
    )
    if "into_db" not in settings:
        _refuse(settings, ["if_exists", "force"], f"needs a database: add {option('--into-db')}.")
    files = _files(settings, "into_db", "writes a database", usual_output)
    keywords = _only(settings, [*_SHARED, *_SUBSET, "into_db", "if_exists", "force", REVIEWED])
    return {**keywords, "output": files[0] if files else None}


def listing_keywords(settings: RunSettings, usual_output: RunSettings) -> RunSettings:
    others = [name for name in settings if name not in (*_LISTING, "output", *_SHAPING)]
    _refuse(
        settings,
        others,
        f"and {option('--list')} do not combine, as that takes no sample: drop one.",
    )
    return {**_only(settings, _LISTING), "to": _files(settings, "", "", usual_output)}


def _files(settings: RunSettings, other: str, does: str, usual: RunSettings | None) -> list[ToFile]:
    if "output" not in settings and (other in settings or usual is None):
        instead = f", and {option(flag_name(other))} {does}" if other in settings else ""
        _refuse(settings, _SHAPING, f"shapes a file{instead}: add {option('-o FILE')}.")
        return []
    return [ToFile(**_only({**(usual or {}), **settings}, ["output", *_SHAPING]))]


def _only(settings: RunSettings, keywords: Iterable[str]) -> RunSettings:
    return {name: settings[name] for name in keywords if name in settings}


def _refuse(settings: RunSettings, keywords: list[str], why: str) -> None:
    for name in _only(settings, keywords):
        raise UsageError(f"{option(flag_name(name))} {why}")
