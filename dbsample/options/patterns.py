"""Patterns of table names, such as `cms_*` and `vault.*`. Outside quotes, `*` is any text."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from glob import escape
from typing import NamedTuple

_PIECE = re.compile(r'"(?:[^"]|"")++"|`(?:[^`]|``)++`|[^"`.*]++|\*')
_PART = rf"(?:{_PIECE.pattern})++"
_PATTERN = re.compile(rf"(?:({_PART})\.)?({_PART})")


class NamePattern(NamedTuple):
    """A pattern for the name of a schema, or of a table."""

    pieces: list[str]  # as typed

    @property
    def is_wild(self) -> bool:
        return "*" in self.pieces

    @property
    def is_everything(self) -> bool:
        return set(self.pieces) == {"*"}

    @property
    def text(self) -> str:
        return "".join(_meant(piece, str) for piece in self.pieces)

    def matcher(
        self, fold: Callable[[str], str], key: Callable[[str], str]
    ) -> Callable[[str], bool]:
        """`fold` reads unquoted text as the engine does. `key` is equal for equal names."""
        shape = "".join("*" if p == "*" else escape(key(_meant(p, fold))) for p in self.pieces)
        return lambda name: fnmatchcase(key(name), shape)


def parse_pattern(text: str) -> list[NamePattern] | None:
    """The schema's part, if there is one, and the table's. None if the text is no pattern."""
    match = _PATTERN.fullmatch(text.strip())
    parts = [NamePattern(_PIECE.findall(part)) for part in match.groups() if part] if match else []
    return parts if any(part.is_wild for part in parts) else None


def _meant(piece: str, fold: Callable[[str], str]) -> str:
    mark = piece[0]
    return piece[1:-1].replace(mark * 2, mark) if mark in '"`' else fold(piece)
