"""Masking what is personal within a value, and leaving the rest."""

import re
from collections.abc import Callable, Iterable
from urllib.parse import quote

from dbsample.masking import formats, patterns
from dbsample.masking.errors import Unreadable
from dbsample.masking.formats import Hint, Leaf

# For a leaf: where each piece to replace starts and ends, and its mask. In order, without overlaps.
Finder = Callable[[Leaf], Iterable[tuple[int, int, str]]]

_LONGEST_LABEL, _LOOKED_BACK = 64, 500


def masked(text: str, mask: Callable[[str, str], str | None], hint: Hint | None = None) -> str:
    """The rule `inside`. `mask(rule, value)` masks one value alone. Raises `Unreadable`."""

    def find(leaf: Leaf) -> list[tuple[int, int, str]]:
        if leaf.is_unread:
            raise Unreadable(f"values that it can look into, and not {leaf.sealed}")
        return [
            (start, end, mask(rule, leaf.text[start:end]) or "") for start, end, rule in spans(leaf)
        ]

    return replaced(text, find, hint, lambda token: mask("token", token) or "")


def spans(leaf: Leaf) -> list[tuple[int, int, str]]:
    """What `patterns.spans` finds in a leaf, when it is read after its key."""
    if leaf.is_flag:
        return []
    keys = () if leaf.is_key else leaf.keys
    label = f"{keys[-1]}"[-_LONGEST_LABEL:] + ": " if keys else ""
    skip = len(label)
    return [
        (max(start - skip, 0), end - skip, rule)
        for start, end, rule in patterns.spans(label + leaf.text)
        if end > skip
    ]


def replaced(
    text: str, find: Finder, hint: Hint | None = None, void: Callable[[str], str] | None = None
) -> str:
    """The value, with what is found in any leaf or key replaced. Raises `Unwritable`."""

    def change(leaf: Leaf) -> str:
        pieces: list[str] = []
        old, at = leaf.text, 0
        for start, end, new in find(leaf):
            pieces.extend((old[at:start], _fitted(new, old, start, end)))
            at = end
        return "".join(pieces) + old[at:] if pieces else old

    return formats.rewritten(text, change, change, hint, void=void)


def _fitted(new: str, text: str, start: int, end: int) -> str:
    """A mask as it can stand in a path or a URL, if that is where the old value stood."""
    old = text[start:end]
    if old == text or " " in old or "/" in old or "\n" in old:
        return new
    before = re.split(r"\s", text[max(start - _LOOKED_BACK, 0) : start])[-1]
    if not ("/" in before or "\\" in before or text[end : end + 1] == "/"):
        return new
    joint = next((mark for mark in "_-.+" if mark in old), "_")
    new = re.sub(r"[\s/\\]+", joint, new)
    is_in_url = "://" in before
    return quote(new, safe="@+:=$!*,;%" + old) if is_in_url and old.isascii() else new
