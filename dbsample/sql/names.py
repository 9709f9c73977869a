"""Table names as people type them."""

import re
from typing import NamedTuple

_PART = r"""[^\W\d][\w$]*|"(?:[^"]|"")++"|`(?:[^`]|``)++`|\[[^\]]+\]"""
_NAME = re.compile(rf"\s*((?:{_PART})(?:\.(?:{_PART})){{0,2}})[\s;]*")


class Part(NamedTuple):
    text: str
    quoted: bool


def parse_name(text: str) -> list[Part] | None:
    """The parts of `orders` or `sales."Order Lines"`; None if the text is no single name."""
    if not (match := _NAME.fullmatch(text)):
        return None
    return [_unquote(part) for part in re.findall(_PART, match[1])]


def _unquote(part: str) -> Part:
    if part[0] in '"`[':
        return Part(part[1:-1].replace(part[-1] * 2, part[-1]), quoted=True)
    return Part(part, quoted=False)
