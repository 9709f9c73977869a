"""Masking what is personal within a value, and leaving the rest."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from urllib.parse import quote

from dbsample.masking import formats, patterns
from dbsample.masking.errors import Unreadable
from dbsample.masking.formats import Hint, Leaf

# For a leaf: where each piece to replace starts and ends, and its mask. In order, without overlaps.
Finder = Callable[[Leaf], Iterable[tuple[int, int, str]]]
Shorten = Callable[[str, str], str]  # from a value and its mask, to the mask that is written

_LONGEST_LABEL = 64
_WORD_BEFORE = re.compile(r"\S{0,2000}")


def masked(
    text: str,
    mask: Callable[[str, str], str | None],
    hint: Hint | None = None,
    size: int | None = None,
) -> str:
    """The rule `inside`. `mask(rule, value)` masks one value alone. Raises `Unreadable`."""

    def find(leaf: Leaf) -> list[tuple[int, int, str]]:
        if leaf.is_unread:
            raise Unreadable(f"values that it can look into, and not {leaf.sealed}")
        return [
            (start, end, mask(rule, leaf.text[start:end]) or "") for start, end, rule in spans(leaf)
        ]

    return replaced(text, find, hint, size)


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


def replaced(text: str, find: Finder, hint: Hint | None = None, size: int | None = None) -> str:
    """The value, with what is found in any leaf or key replaced. Raises `Unreadable`."""

    def attempt(shorten: Shorten) -> str:
        def change(leaf: Leaf) -> str:
            pieces: list[str] = []
            old, at = leaf.text, 0
            for start, end, new in find(leaf):
                pieces += old[at:start], _fitted(shorten(old[start:end], new), old, start, end)
                at = end
            return "".join(pieces) + old[at:] if pieces else old

        return formats.rewritten(text, change, change, hint)

    return within_size(size, hint, attempt)


def within_size(size: int | None, hint: Hint | None, attempt: Callable[[Shorten], str]) -> str:
    """A document that was cut would not parse, so its masks are cut until it fits its column."""
    new = attempt(lambda old, mask: mask)
    longest = size and (2 + 2 * size if hint == Hint("bytes") else size)
    shares = [0, 0.5, 1]
    while longest and len(new) > longest and len(new := new.rstrip(" ")) > longest:
        if not shares:
            raise Unreadable("values that still fit the column once they are masked")
        new = attempt(partial(_shortened, shares.pop()))
    return new


def _shortened(share: float, old: str, new: str) -> str:
    """A mask no longer than this share of what it replaces. An address stays one if it can."""
    room = max(int(share * len(old)), 1)
    if len(new) <= room or new == old:
        return new
    name, _, domain = new.partition("@")
    for end in (f"@{domain}", "@x.test") if domain else ():
        if room > len(end):
            return name[: room - len(end)].rstrip(".") + end
    return new[:room]


def _fitted(new: str, text: str, start: int, end: int) -> str:
    """A mask as it can stand in a path or a URL, if that is where the old value stood."""
    old = text[start:end]
    if old == text or " " in old or "/" in old or "\n" in old:
        return new
    before = _WORD_BEFORE.match(text[max(start - 2000, 0) : start][::-1])
    assert before
    if not ("/" in before[0] or "\\" in before[0] or text[end : end + 1] == "/"):
        return new
    joint = next((mark for mark in "_-.+" if mark in old), "_")
    new = re.sub(r"[\s/\\]+", joint, new)
    is_in_url = "://" in before[0][::-1]
    return quote(new, safe="@+:=$!*,;%" + old) if is_in_url and old.isascii() else new
