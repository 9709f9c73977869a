"""Recipes as files: TOML, or the JSON of a manifest."""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from dbsample.common.errors import UsageError, marked, shown
from dbsample.common.messages import option
from dbsample.options.masks import NEW, SavedRule
from dbsample.options.subset import ROOT_KEYS
from dbsample.sql.files import decode_text
from dbsample.sql.literals import HIDDEN

FORMAT = 1

_MAX_BYTES = 10_000_000
_MAX_PARTS = 20  # of a dotted key, whose cost in tomllib grows with the square of their number
_MAX_DEPTH = 100
_MAX_ENTRIES = 300_000  # keys, their parts, tables and lists; tomllib takes up to 1 kB for each
# The end of a string is optional, so that one that is left open is passed over only once.
_STRING_OR_COMMENT = "|".join(
    [
        r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}',
        r"'''(?:[^']++|'(?!''))*+'{0,5}",
        r'"(?:[^"\\\n]++|\\.)*+"?',
        r"'[^'\n]*+'?",
        r"#.*",
    ]
)
_MASK_LINE = re.compile(r'("(?:[^"\\]|\\.)*+") *= *"(?:[^"\\]|\\.)*+" *(?:# *(.*))?')
_OF_A_MANIFEST = (
    "source",
    "where",
    "params",
    "k",
    "seed",
    "shuffle",
    "split",
    "method",
    "fast",
    "db",
    "mask",
)


class MaskLine(NamedTuple):
    target: str
    rule: str
    comment: str = ""
    heading: str = ""  # a comment above the lines that share it


def read_recipe(path: str) -> dict[str, Any]:
    """The recipe's keys and values, unchecked, and without `format`."""
    text = _text_of(path)
    is_manifest = text.lstrip().startswith("{")
    if not is_manifest:
        _check_keys(path, text)
    try:
        values = json.loads(text) if is_manifest else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        why = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise UsageError(
            f"{path} is not valid {'JSON' if is_manifest else 'TOML'}: {why}."
        ) from None
    _check_depth(path, values)
    if not is_manifest and isinstance(values.get("mask"), dict):
        _add_comments(values["mask"], text)
    version = values.pop("format", None if is_manifest else FORMAT)
    if type(version) is not int or version < 1:
        raise UsageError(
            f"{path} must have format = {FORMAT}, not {shown(version)}. The format of the output "
            "is output_format."
        )
    if version > FORMAT:
        raise UsageError(f"{path} has format {version}, which needs a newer dbsample: upgrade it.")
    if not (values := _of_manifest(path, values) if is_manifest else values):
        raise UsageError(f"{path} has no options: write some, as {option('--save-recipe')} does.")
    return values


def recipe_text(
    values: Mapping[str, Any], comments: Mapping[str, str], suggested: Sequence[str]
) -> str:
    lines = [
        "# A recipe for dbsample --recipe. Paths are relative to this file.",
        f"format = {FORMAT}",
    ]
    values = {**values, "link": list(values.get("link", ()))} if suggested else values
    tables = {name: values[name] for name in ("roots", "param", "mask") if name in values}
    for name, value in values.items():
        if name not in tables:
            lines += ["", *(f"# {line}" for line in textwrap.wrap(comments.get(name, ""), 78))]
            if name == "link":
                heading = "    # These look like keys. Remove the # to follow one."
                offers = [heading] if suggested else []
                offers += (f"    # {_toml(link)}," for link in suggested)
                lines += ["link = [", *(f"    {_toml(link)}," for link in value), *offers, "]"]
            else:
                lines.append(f"{name} = {_toml(value)}")
    for root in tables.get("roots", ()):
        lines += ["", "[[roots]]", *(f"{name} = {_toml(value)}" for name, value in root.items())]
    if "param" in tables:
        lines += ["", "[param]", *_pairs(tables["param"])]
    if "mask" in tables:
        lines += ["", "[mask]", *_mask_lines(tables["mask"])]
    return "\n".join(lines) + "\n"


def _add_comments(masks: dict[str, Any], text: str) -> None:
    """Mark the lines that are as `_mask_lines` writes them, in a recipe that was saved."""
    if not any(str(rule).startswith(NEW) for rule in masks.values()):
        return
    targets, heading, before = {_toml(target): target for target in masks}, "", ""
    for line in text.partition("\n[mask]\n")[2].split("\n"):
        if line.startswith("# ") and not before:
            heading = line[2:]
        match = _MASK_LINE.fullmatch(before := line.rstrip())
        if match and (target := targets.get(match[1])) and isinstance(masks[target], str):
            rule = masks[target] = SavedRule(masks[target])
            rule.comment, rule.heading = match[2] or "", heading


def _mask_lines(masks: Iterable[MaskLine]) -> Iterator[str]:
    for number, (heading, lines) in enumerate(groupby(masks, lambda line: line.heading)):
        if number:
            yield ""
        yield from (f"# {line}" for line in textwrap.wrap(heading, 98))
        for target, rule, comment, _ in lines:
            remark = re.sub(r"[\x00-\x1f\x7f]", " ", comment and f"  # {comment}")
            yield f"{_toml(target)} = {_toml(rule)}{remark}"


def _toml(value: Any) -> str:
    """JSON writes strings and numbers as TOML does, but for the character DEL."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_toml(name)} = {_toml(value)}" for name, value in table.items()]


def _text_of(path: str) -> str:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UsageError(
            f"cannot read the recipe {path}: {error.strerror}. Check its name."
        ) from None
    if len(data) > _MAX_BYTES:
        raise UsageError(f"{path} is over 10 MB, which no recipe is. Check its name.")
    try:
        text = decode_text(data, None, path)
    except UsageError as error:
        raise UsageError(f"{marked(error).partition(', or name')[0]}.") from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n")


def _check_keys(path: str, toml: str) -> None:
    """Refuse, before it is parsed, what would take the parser minutes or gigabytes."""
    bare = re.sub(_STRING_OR_COMMENT, "x", toml)
    if re.search(rf"(?:\.[^.,=\n]*+){{{_MAX_PARTS}}}", bare):
        raise UsageError(f"{path} has a key of over {_MAX_PARTS} parts, which no recipe has.")
    if sum(map(bare.count, ".=[")) > _MAX_ENTRIES:
        raise UsageError(f"{path} has over {_MAX_ENTRIES:,} entries, which no recipe has.")


def _check_depth(path: str, values: dict[str, Any]) -> None:
    level: list[Any] = [values]
    for _ in range(_MAX_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for each in inner for value in each if isinstance(value, dict | list)]
    if level:
        raise UsageError(f"{path} is nested over {_MAX_DEPTH} deep, which no recipe is.")


def _of_manifest(path: str, manifest: dict[str, Any]) -> dict[str, Any]:
    parts = [manifest.get(name, {}) for name in ("design", "subset", "column_choice")]
    if "source" not in manifest or not all(isinstance(part, dict) for part in parts):
        raise UsageError(f"{path} is JSON, but no manifest of dbsample's. Write recipes as TOML.")
    if manifest.get("since"):
        raise UsageError(
            f"{path} is of a {option('--since')} table, which only its own command refreshes."
        )
    targets = manifest["mask"] if isinstance(manifest.get("mask"), dict) else ()
    conditions = [target.partition(" WHERE ")[2] for target in targets]
    if "mask" in manifest and HIDDEN in json.dumps(
        [manifest["source"], manifest.get("where"), manifest.get("params"), parts[1], conditions]
    ):
        raise UsageError(
            f"{path} hides the values in its query, as it is masked. Use {option('--save-recipe')}."
        )
    values = {name: manifest.get(name) for name in _OF_A_MANIFEST}
    for part in parts:
        values |= part
    values["related"] = "subset" in manifest
    if values["fast"]:  # the method is that which --fast chose
        del values["method"]
    if str(values["db"]).endswith(" connection"):
        del values["db"]
    if values.get("roots"):
        values = {name: value for name, value in values.items() if name not in ROOT_KEYS}
    return {k: v for k, v in values.items() if v is not None and v is not False and v != []}
