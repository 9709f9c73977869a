"""Running a recipe, and saving one without a run."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from dbsample.api.keywords import SampleOptions
from dbsample.api.recipe_saving import DATABASES, FILES, recipe_flags, recipe_of, with_path_moved
from dbsample.api.run import Run
from dbsample.api.sample import sample
from dbsample.api.settings import (
    REVIEWED,
    RunSettings,
    is_subset,
    sample_keywords,
    subset_keywords,
)
from dbsample.common.errors import ConnectError, UsageError, did_you_mean, marked, shown
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete
from dbsample.common.url import secrets_in
from dbsample.options.data_files import data_files, is_named_as_data
from dbsample.options.declaration import Flag
from dbsample.options.masks import rule_name
from dbsample.options.params import from_stored, params_of
from dbsample.options.recipe_files import MaskLine, read_recipe
from dbsample.options.subset import ROOT_KEYS
from dbsample.options.values import checked_path
from dbsample.outputs import files
from dbsample.outputs.writing import check_files, text_file, write_files

if TYPE_CHECKING:
    from dbsample.api.sample_result import Sample
    from dbsample.api.subset_result import Subset

# A recipe's own `format` is its version.
_RENAMED = {"output_format": "format", "size": "k", "param": "params"}
_ONE_OR_THE_OTHER = [("k", "fraction", "budget"), ("source", "file")]


def run_recipe(path: str | os.PathLike[str], **overrides: Any) -> "Sample | Subset":
    """Do what a recipe or a manifest describes. The keywords, named as flags, override it.

    Rows are written only where the recipe or a keyword names a file, a table or a database.
    """
    known = {*recipe_flags(), "roots", "progress", "mask_key"}
    for name in overrides.keys() - known:
        raise TypeError(f"run_recipe() has no keyword {name!r}.{did_you_mean(name, known)}")
    settings = settings_of(checked_path("--recipe", path), overrides)
    if is_subset(settings):
        from dbsample.api.subset import subset

        return subset(**subset_keywords(settings, None))
    return sample(**sample_keywords(settings, None))


def settings_of(path: str, overrides: RunSettings) -> RunSettings:
    """The recipe's settings under these. With several roots, a root's keys override the first."""
    folder = os.path.dirname(os.path.realpath(os.path.expanduser(path)))
    settings = _checked(read_recipe(path), path, folder)
    if overrides.keys() & {"source", "file"} and settings.pop("roots", None):
        settings["related"] = True
    if roots := settings.get("roots"):
        own = {name: value for name, value in overrides.items() if name in ROOT_KEYS}
        if settings.get("budget") and own.keys() & {"k", "fraction"}:
            raise UsageError(
                f"{path} has a budget for its roots: change that with {option('--budget')}."
            )
        if overrides.get("budget"):
            roots = [_overridden(root, {"budget": False}) for root in roots]
        settings["roots"] = [_overridden(roots[0], own), *roots[1:]]
        overrides = {name: value for name, value in overrides.items() if name not in own}
    settings = _overridden(settings, overrides)
    if isinstance(output := settings.get("output"), str) and files.identity(
        output
    ) == files.identity(path):
        raise UsageError(f"the output, {output}, is also the recipe. Name another file.")
    return {**settings, REVIEWED: True}


def save_sample_recipe(keywords: RunSettings) -> None:
    """The dry run of a sample. It reads the database only to decide on masks."""
    options = SampleOptions(**keywords)
    path = checked_path("--save-recipe", options.save_recipe)
    with Run(options) as run:
        check_files([("--save-recipe", path)], run.inputs, None)
        text = recipe_of(options, run.seed, (), _mask_lines(run))
        write_files([text_file(path, text)], run.monitor)


def _mask_lines(run: Run) -> list[MaskLine] | None:
    if not run.masking:
        return None
    try:
        with run.connect() as source, run.prepare(source) as job:
            run.masking.rehearse(source, job)
    except ConnectError as error:
        run.monitor.notify(
            Incomplete(f"the recipe has only the masks that you gave, and no columns: {error}")
        )
        return [MaskLine(mask.target, rule_name(mask.rule)) for mask in run.request.masks]
    return run.masking.for_a_recipe


def _overridden(settings: RunSettings, overrides: RunSettings) -> RunSettings:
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


def _checked(values: RunSettings, path: str, folder: str, *, is_root: bool = False) -> RunSettings:
    flags, settings = recipe_flags(), {}
    known = (
        [*ROOT_KEYS, "children"]
        if is_root
        else [*flags.keys() - {"format", "save_recipe"}, "output_format", "roots"]
    )
    for name, value in values.items():
        keyword = _RENAMED.get(name, name)
        if name not in known and keyword not in known:
            hint = did_you_mean(name, known) or " Its keys are the flags' names."
            if is_root and name in flags:
                hint = " It goes at the top, before any [[roots]]."
            place = " in a root" if is_root else ""
            raise UsageError(f"{path} has the unknown key {shown(name)}{place}.{hint}")
        if name == "roots":
            if not (isinstance(value, list) and all(isinstance(root, dict) for root in value)):
                raise UsageError(f"in {path}, write each root under a line [[roots]].")
            settings[name] = [_checked(root, path, folder, is_root=True) for root in value]
            continue
        if is_root and name == "children":
            settings[name] = value or []
            continue
        try:
            settings[keyword] = _read_value(keyword, flags[keyword], value, folder)
        except ValueError as error:
            raise UsageError(f"in {path}, {name}: {marked(error)}") from None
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
    if name in DATABASES and any(secrets_in(value)):
        raise ValueError("a recipe holds no password. Leave it out, or give the address as a flag.")
    if name == "source" and is_named_as_data(value):
        beside = os.path.join(folder, os.path.expanduser(value))
        return beside if data_files(beside) else value
    if name in FILES or name in DATABASES:
        return with_path_moved(name, value, lambda path: _found(name, folder, path))
    return [*map(flag.parse, listed)] if flag.repeatable else flag.parse(value)


def _found(name: str, folder: str, path: str) -> str:
    """A manifest names its database as it was typed, so that may be relative to here."""
    beside = os.path.join(folder, os.path.expanduser(path))
    return path if name == "db" and os.path.exists(path) and not os.path.exists(beside) else beside
