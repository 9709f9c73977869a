"""What the formats have in common."""

from collections.abc import Callable
from typing import NamedTuple

from dbsample.options.masks import Path

MAX_DEPTH = 200  # levels of one document
MAX_LAYERS = 16  # formats and encodings within each other
MAX_UNPACKED = 64_000_000  # bytes that all the compressed parts of one value unpack to
SIGNED = "a signed value"
WORDS = ("true", "false", "null")

Write = Callable[[str | None], str]


class Hint(NamedTuple):
    """What a column's type says of its values. With no hint, their look decides."""

    format: str = ""  # bytes, json, xml, hstore, record, yaml or list
    fields: tuple[str, ...] = ()  # the names of a record's


RAW = Hint("raw")  # bytes, as one character each


class Leaf(NamedTuple):
    """A scalar or a key, with its escapes and encodings undone."""

    text: str
    path: Path = ()  # keys and indexes; for a key, those of its object
    is_key: bool = False
    via: tuple[str, ...] = ()  # the formats and encodings around it, the outermost first
    sealed: str = ""  # what it lies in, if that cannot be written back
    is_unread: bool = False  # it is past a limit, and may hide more than its text shows
    is_flag: bool = False  # a boolean, whose text is true or false

    @property
    def keys(self) -> Path:
        """The path without its indexes, as a rule for all the items of a list is written."""
        return tuple([step for step in self.path if isinstance(step, str)])


class Part(NamedTuple):
    """A scalar or a key of one format. `write` gives what takes the place of start to end."""

    start: int
    end: int
    text: str
    write: Write
    steps: Path = ()
    is_key: bool = False
    hint: Hint | None = None
    sealed: str = ""
    is_flag: bool = False


def flag(start: int, end: int, value: bool, steps: Path, words: tuple[str, str, str]) -> Part:
    """A boolean, in a format with these words for true, false and null."""

    def write(new: str | None) -> str:
        return words[2 if new is None else 0 if new == "true" else 1]

    return Part(start, end, "true" if value else "false", write, steps, is_flag=True)


class PastLimit(Exception):
    """A value is too deep or too large to be read. The message says which limit it is past."""


def check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise PastLimit(f"a document of over {MAX_DEPTH} levels")


def verbatim(new: str | None) -> str:
    return new or ""


def as_bytes(text: str) -> bytes:
    try:
        return text.encode("utf-8", "surrogateescape")
    except UnicodeEncodeError:  # Half of a pair, which an escape in JSON can spell.
        return text.encode("utf-8", "replace")


def as_text(data: bytes) -> str:
    return data.decode("utf-8", "surrogateescape")
