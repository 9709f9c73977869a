"""Writing a run's options as a recipe."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import Any

from dbsample.api.keywords import SampleOptions, SubsetOptions
from dbsample.api.settings import (
    RunSettings,
    declared_options,
)
from dbsample.common.errors import UsageError
from dbsample.common.redact import redact
from dbsample.common.url import without_secrets
from dbsample.engines.lookup import find_database
from dbsample.options.data_files import data_files
from dbsample.options.declaration import Flag
from dbsample.options.params import params_of, to_stored, without_passwords
from dbsample.options.recipe_files import MaskLine, recipe_text
from dbsample.options.values import checked_path
from dbsample.outputs import files
from dbsample.outputs.destinations import ToFile, ToTable

# The settings that hold a path, which a recipe gives relative to its own folder.
FILES, DATABASES = ("file", "output", "manifest", "report"), ("db", "into_db")
_NEVER_SAVED = ("save_recipe", "dry_run")
_SQL = ("source", "where")


def recipe_of(
    options: SampleOptions | SubsetOptions,
    seed: int | None,
    suggested: Sequence[str],
    masks: Sequence[MaskLine] | None,
) -> str:
    """The text of `options.save_recipe`. It holds no secret, and no object of the caller's."""
    values: RunSettings = {"related": isinstance(options, SubsetOptions) and not options.app}
    to = options.to if isinstance(options, SampleOptions) else options.output
    for each in [options, *(to if isinstance(to, list | tuple) else [to])]:
        if isinstance(each, SampleOptions | SubsetOptions | ToFile | ToTable):
            given = _given(each)
            if isinstance(each, ToTable):
                given["into_db"] = given.pop("db", None)
            if (
                isinstance(each, ToFile)
                and each.path == files.STDOUT
                and each.format in ("table", "sql")
            ):
                continue  # the command picks these formats by itself, so they are not saved
            values |= given
    values |= {"seed": seed, "mask": masks}
    if isinstance(budget := values.get("budget"), int):
        values["budget"] = f"{budget}B"
    if isinstance(options, SubsetOptions) and options.roots:
        values.pop("k", None)
        values["roots"] = [
            root if options.budget else {"k": s.k, **root}
            for s, root in zip(options.samples, values["roots"], strict=True)
        ]
    folder = os.path.dirname(os.path.realpath(checked_path("--save-recipe", options.save_recipe)))
    comments = {name: flag.help for name, flag in recipe_flags().items()}
    return recipe_text(_saved(values, folder), comments, suggested)


def recipe_flags() -> dict[str, Flag]:
    related = Flag("Subset", "Add all rows that the sample refers to.")
    return {"related": related, **{option.keyword: option.flag for option in declared_options()}}


def with_path_moved(name: str, value: str, move: Callable[[str], str]) -> str:
    """The value with its path moved, if it has one."""
    if name in FILES:
        return value if files.descriptor_of(value) is not None else move(value)
    address = find_database(value)
    if address.path:
        moved = move(address.label)
        by_name = find_database(os.path.abspath(moved)).engine
        return moved if by_name == address.engine else f"{address.engine}:///{moved}"
    return without_secrets(address.url) if address.url and any(address.secrets) else value


def _given(options: Any) -> RunSettings:
    """The fields that differ from their defaults. A DataFrame cannot be compared with None."""
    values = ((f, getattr(options, f.name)) for f in fields(options))
    return {f.name: v for f, v in values if v is not None and (f.default is None or v != f.default)}


def _saved(values: RunSettings, folder: str) -> RunSettings:
    saved: RunSettings = {}
    flags = recipe_flags()
    order = ["source", "file", "where", "k", "related", "app", *flags, "roots"]
    for name in dict.fromkeys(order):
        value = values.get(name)
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if name == "roots" and value:
            saved[name] = [_saved(dict(root), folder) for root in value]
        elif name in _NEVER_SAVED or value is None or value is False:
            continue
        elif name in FILES or name in DATABASES:
            if isinstance(value, str):
                saved[name] = with_path_moved(name, value, lambda path: _relative(path, folder))
        elif name == "source" and not isinstance(value, str):
            raise UsageError("a recipe holds its source as text: pass SQL, a name or a path.")
        elif name == "source" and "db" not in values and data_files(value):
            saved[name] = _relative(value, folder)
        elif name == "split" and isinstance(value, Mapping):
            saved[name] = ",".join(f"{part}={share}" for part, share in value.items())
        elif name == "params":
            if without_passwords(params := params_of(value)) != params:
                raise UsageError("a parameter seems to be a password, so no recipe is saved.")
            saved["param"] = to_stored(params)
        elif name in _SQL and redact(value) != value:
            raise UsageError(
                f"the {name} seems to hold a password, so it is not saved in a recipe."
            )
        else:
            value = [value] if flags[name].repeatable and isinstance(value, str) else value
            saved["output_format" if name == "format" else name] = value
    return saved


def _relative(path: str, folder: str) -> str:
    with suppress(ValueError):  # on another drive
        if not path.startswith("~"):
            whole = os.path.join(
                os.path.realpath(os.path.dirname(path.rstrip("/"))),
                os.path.basename(path.rstrip("/")),
            )
            relative = os.path.relpath(whole, folder).replace(os.sep, "/")
            return f"{relative}/" if path.endswith("/") else relative
    return path
