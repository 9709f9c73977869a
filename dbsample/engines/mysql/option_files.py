"""The option files of MySQL's own client, such as ~/.my.cnf.

`configparser` cannot read them: they have includes, bare and repeated names, and escapes.
"""

import os
import re
import stat
from collections.abc import Collection
from pathlib import Path

from dbsample.common.errors import UsageError
from dbsample.engines.base.url_options import option_key

_MAX_BYTES, _MAX_FILES = 1_000_000, 100
_OPTION = re.compile(
    r"""([\w.-]+)\s*(?:=\s*(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)'|([^#]*)))?"""
)
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", '"': '"', "'": "'"}


def read_options(path: str, groups: Collection[str]) -> dict[str, str]:
    """The options of these groups, by `option_key`. A missing file has none."""
    options: dict[str, str] = {}
    _read(Path(os.path.expanduser(path)), {group.lower() for group in groups}, options, [])
    return options


def _read(path: Path, groups: set[str], options: dict[str, str], seen: list[Path]) -> None:
    seen.append(path)
    if len(seen) > _MAX_FILES:
        raise UsageError(f"{seen[0]} includes over {_MAX_FILES} files: check it for a loop.")
    group = ""
    for line in map(str.strip, re.split(r"\r\n|\r|\n", _text_of(path))):
        if include := re.fullmatch(r"!include(dir)?\s+(.+)", line):
            place = Path(include[2])
            for included in sorted(place.glob("*.cnf")) if include[1] else [place]:
                _read(included, groups, options, seen)
        elif line.startswith("["):
            group = line[1:].partition("]")[0].strip().lower()
        elif group in groups and (match := _OPTION.match(line)):
            value = match[2] or match[3] or (match[4] or "").rstrip()
            key = option_key(match[1]).removeprefix("loose")
            options[key] = re.sub(r"\\(.)", lambda m: _ESCAPES.get(m[1], m[0]), value)


def _text_of(path: Path) -> str:
    try:
        if os.name == "posix" and path.stat().st_mode & stat.S_IWOTH:
            return ""  # as the client does, since anyone could have written it
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except (OSError, ValueError):
        return ""
    if len(data) > _MAX_BYTES:
        raise UsageError(f"{path} is over 1 MB, which no option file is. Check it.")
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return data.decode("utf-16", "replace") if wide else data.decode("utf-8-sig", "surrogateescape")
