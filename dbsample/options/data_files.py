"""Telling data files and piped data from SQL and from the names of tables."""

import glob
import os
import re
import stat

from dbsample.common.errors import UsageError, did_you_mean
from dbsample.sql.files import codec_of

_MAX_FILES = 10_000
_NAMED_AS_DATA = re.compile(
    r"[^\n]{1,4000}\.(?:parquet|pq|(?:csv|tsv|tab|txt|jsonl|ndjson|json)(?:\.gz)?)", re.IGNORECASE
)
_OPENS_AS_SQL = re.compile(
    r"""(?ix) \s* (?: --|/\*|\(|\\|;|\#\s
    | (?:select|with|values|table|from|set|use|begin|start|pivot|unpivot|explain|show|describe
      |insert|update|delete|create|drop|alter|truncate|call|copy) (?:\s*[(*'"]|[ \r\n])
    | [^\s,;|{\[]* [\s;]* \Z )"""
)


def is_named_as_data(source: object) -> bool:
    return isinstance(source, str) and bool(_NAMED_AS_DATA.fullmatch(source))


def data_files(source: object) -> list[str]:
    """The files that the source names, in order. None, if it is meant for a database."""
    name = os.fspath(source) if isinstance(source, os.PathLike) else source
    if not isinstance(name, str) or "\0" in name:
        return []
    path = os.path.expanduser(name)
    if _is_pipe(path):
        return [path]
    if not is_named_as_data(name):
        return []
    if os.path.isfile(path):
        return [path]
    if _OPENS_AS_SQL.match(name) and " " in name:
        return []
    found = sorted(filter(os.path.isfile, glob.glob(path, recursive=True)))
    if len(found) > _MAX_FILES:
        raise UsageError(f"{name} matches over {_MAX_FILES:,} files: narrow the pattern.")
    return found


def missing_file(name: str) -> UsageError:
    folder, base = os.path.split(os.path.expanduser(name))
    beside = glob.glob("*", root_dir=folder or ".")
    near = did_you_mean(base, filter(is_named_as_data, beside))
    return UsageError(f"no file matches {name}.{near or ' Check the path.'}")


def looks_like_sql(head: bytes, encoding: str | None) -> bool:
    """Whether piped text is a statement or a table's name."""
    text = head.decode(codec_of(head, encoding), "replace").lstrip("\ufeff")
    return bool(_OPENS_AS_SQL.match(text))


def _is_pipe(path: str) -> bool:
    try:
        return os.sep in path and (path == "/dev/stdin" or stat.S_ISFIFO(os.stat(path).st_mode))
    except OSError:
        return False
