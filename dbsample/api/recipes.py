"""Running a recipe, and writing a run's options as one."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import dbsample
from dbsample.api.keywords import SampleOptions, SubsetOptions
from dbsample.api.run import Run
from dbsample.api.settings import (
    Settings,
    declared_options,
    is_subset,
    sample_keywords,
    subset_keywords,
)
from dbsample.common.errors import UsageError, did_you_mean, shown
from dbsample.common.redact import redact
from dbsample.common.url import secrets_in, without_secrets
from dbsample.engines.lookup import find_database
from dbsample.options.data_files import data_files, is_named_as_data
from dbsample.options.declaration import Flag
from dbsample.options.masks import rule_name
from dbsample.options.params import from_stored, params_of, to_stored, without_passwords
from dbsample.options.recipe_files import read_recipe, recipe_text
from dbsample.options.subset import ROOT_KEYS
from dbsample.options.values import checked_path
from dbsample.outputs import files
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.outputs.writing import check_files, text_file, write_files

if TYPE_CHECKING:
    from dbsample.api.sample_result import Sample
    from dbsample.api.subset_result import Subset

_FILES, _DATABASES = ("file", "output", "manifest", "report"), ("db", "into_db")
# A recipe's own `format` is its version.
_RENAMED = {"output_format": "format", "size": "k", "param": "params"}
_NEVER_SAVED = ("save_recipe", "dry_run")
_ONE_OR_THE_OTHER = [("k", "fraction"), ("source", "file")]
_SQL = ("source", "where")


def run_recipe(path: str | os.PathLike[str], **overrides: Any) -> "Sample | Subset":
    """Do what a recipe or a manifest describes. The keywords, named as flags, override it.

    Rows are written only where the recipe or a keyword names a file, a table or a database.
    """
    known = {*_flags(), "roots", "progress", "mask_key"}
    for name in overrides.keys() - known:
        raise TypeError(f"run_recipe() has no keyword {name!r}.{did_you_mean(name, known)}")
    settings = settings_of(checked_path("--recipe", path), overrides)
    if is_subset(settings):
        return dbsample.subset(**subset_keywords(settings, None))
    return dbsample.sample(**sample_keywords(settings, None))


def settings_of(path: str, overrides: Settings) -> Settings:
    """The recipe's settings under these. With several roots, a root's keys override the first."""
    folder = os.path.dirname(os.path.realpath(os.path.expanduser(path)))
    settings = _checked(read_recipe(path), path, folder)
    if overrides.keys() & {"source", "file"} and settings.pop("roots", None):
        settings["related"] = True
    if roots := settings.get("roots"):
        own = {name: value for name, value in overrides.items() if name in ROOT_KEYS}
        settings["roots"] = [_overridden(roots[0], own), *roots[1:]]
        overrides = {name: value for name, value in overrides.items() if name not in own}
    settings = _overridden(settings, overrides)
    if isinstance(output := settings.get("output"), str) and files.identity(
        output
    ) == files.identity(path):
        raise UsageError(f"the output, {output}, is also the recipe. Name another file.")
    return settings


def recipe_of(
    options: SampleOptions | SubsetOptions,
    seed: int | None,
    suggested: Sequence[str],
    masks: Mapping[str, str] | None,
) -> str:
    """The text of `options.save_recipe`. It holds no secret, and no object of the caller's."""
    values: Settings = {"related": isinstance(options, SubsetOptions) and not options.app}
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
                continue  # which the command chose
            values |= given
    values |= {"seed": seed, "mask": masks}
    if isinstance(options, SubsetOptions) and options.roots:
        values.pop("k", None)
        values["roots"] = [
            {"k": s.k, **root} for s, root in zip(options.samples, values["roots"], strict=True)
        ]
    folder = os.path.dirname(os.path.realpath(checked_path("--save-recipe", options.save_recipe)))
    comments = {name: flag.help for name, flag in _flags().items()}
    return recipe_text(_saved(values, folder), comments, suggested)


def save_sample_recipe(keywords: Settings) -> None:
    """The dry run of a sample, which reads no database."""
    options = SampleOptions(**keywords)
    run = Run(options)
    path = checked_path("--save-recipe", options.save_recipe)
    masks = {mask.target: rule_name(mask.rule) for mask in options.masks} or None
    check_files([("--save-recipe", path)], run.inputs, None)
    write_files([text_file(path, recipe_of(options, run.seed, (), masks))], run.monitor)


def _given(options: Any) -> Settings:
    """The fields that differ from their defaults. A DataFrame cannot be compared with None."""
    values = ((f, getattr(options, f.name)) for f in fields(options))
    return {f.name: v for f, v in values if v is not None and (f.default is None or v != f.default)}


def _flags() -> dict[str, Flag]:
    related = Flag("Subset", "Add all rows that the sample refers to.")
    return {"related": related, **{option.keyword: option.flag for option in declared_options()}}


def _overridden(settings: Settings, overrides: Settings) -> Settings:
    given = {name for name, value in overrides.items() if value is not None}
    replaced = {name for pair in _ONE_OR_THE_OTHER if given.intersection(pair) for name in pair}
    merged = {**{k: v for k, v in settings.items() if k not in replaced}, **overrides}
    if isinstance(settings.get("mask"), Mapping) and overrides.get("mask"):
        merged["mask"] = [settings["mask"], overrides["mask"]]
    if settings.get("params") and overrides.get("params"):
        merged["params"] = params_of(settings["params"]) | params_of(overrides["params"])
    return {
        name: value for name, value in merged.items() if value is not None and value is not False
    }


def _checked(values: Settings, path: str, folder: str, *, is_root: bool = False) -> Settings:
    flags, settings = _flags(), {}
    known = (
        [*ROOT_KEYS]
        if is_root
        else [*flags.keys() - {"format", "save_recipe"}, "output_format", "roots"]
    )
    for name, value in values.items():
        keyword = _RENAMED.get(name, name)
        if name not in known and keyword not in known:
            misplaced = " It goes at the top, before any [[roots]]." * (is_root and name in flags)
            hint = misplaced or did_you_mean(name, known) or " Its keys are the flags' names."
            raise UsageError(
                f"{path} has the unknown key {shown(name)}{' in a root' * is_root}.{hint}"
            )
        if name == "roots":
            if not (isinstance(value, list) and all(isinstance(root, dict) for root in value)):
                raise UsageError(f"in {path}, write each root under a line [[roots]].")
            settings[name] = [_checked(root, path, folder, is_root=True) for root in value]
            continue
        try:
            settings[keyword] = _read_value(keyword, flags[keyword], value, folder)
        except ValueError as error:
            raise UsageError(f"in {path}, {name}: {error}") from None
    return settings


def _read_value(name: str, flag: Flag, value: Any, folder: str) -> Any:
    if not flag.metavar:
        if not isinstance(value, bool):
            raise ValueError(f"write true or false, not {shown(value)}.")
        return value
    if (flag.parse is not str or name == "fraction") and type(value) in (int, float):
        return flag.parse(str(value))
    if isinstance(value, dict) and name in ("mask", "params", "split"):
        return from_stored(value) if name == "params" else value
    listed = value if flag.repeatable and isinstance(value, list) else [value]
    if not all(isinstance(each, str) for each in listed):
        raise ValueError(
            f"write {'a list of texts' if flag.repeatable else 'one value'}, in quotes."
        )
    if name in _DATABASES and any(secrets_in(value)):
        raise ValueError("a recipe holds no password. Leave it out, or give the address as a flag.")
    if name == "source" and is_named_as_data(value):
        beside = os.path.join(folder, os.path.expanduser(value))
        return beside if data_files(beside) else value
    if name in _FILES or name in _DATABASES:
        return _moved(name, value, lambda path: _found(name, folder, path))
    return [*map(flag.parse, listed)] if flag.repeatable else flag.parse(value)


def _found(name: str, folder: str, path: str) -> str:
    """A manifest names its database as it was typed, so that may be relative to here."""
    beside = os.path.join(folder, os.path.expanduser(path))
    return path if name == "db" and os.path.exists(path) and not os.path.exists(beside) else beside


def _saved(values: Settings, folder: str) -> Settings:
    saved: Settings = {}
    flags = _flags()
    order = ["source", "file", "where", "k", "related", "app", *flags, "roots"]
    for name in dict.fromkeys(order):
        value = values.get(name)
        value = os.fspath(value) if isinstance(value, os.PathLike) else value
        if name == "roots" and value:
            saved[name] = [_saved(dict(root), folder) for root in value]
        elif name in _NEVER_SAVED or value is None or value is False:
            continue
        elif name in _FILES or name in _DATABASES:
            if isinstance(value, str):
                saved[name] = _moved(name, value, lambda path: _relative(path, folder))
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


def _moved(name: str, value: str, move: Callable[[str], str]) -> str:
    """The value with its path moved, if it has one."""
    if name in _FILES:
        return value if files.descriptor_of(value) is not None else move(value)
    address = find_database(value)
    if address.path:
        moved = move(address.label)
        by_name = find_database(os.path.abspath(moved)).engine
        return moved if by_name == address.engine else f"{address.engine}:///{moved}"
    return without_secrets(address.url) if address.url and any(address.secrets) else value


def _relative(path: str, folder: str) -> str:
    with suppress(ValueError):  # on another drive
        if not path.startswith("~"):
            whole = os.path.join(
                os.path.realpath(os.path.dirname(path.rstrip("/"))),
                os.path.basename(path.rstrip("/")),
            )
            return os.path.relpath(whole, folder).replace(os.sep, "/") + "/" * path.endswith("/")
    return path
