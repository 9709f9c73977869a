"""Going through a value's formats, down to its leaves."""

from collections.abc import Callable

from dbsample.masking.formats import json_text
from dbsample.masking.formats.parts import Hint, Leaf, PastLimit

Change = Callable[[Leaf], str | None]


def leaves(text: str, hint: Hint | None = None) -> list[Leaf]:
    """Each scalar and each key. A text with no format is its own only leaf."""
    found: list[Leaf] = []

    def note(leaf: Leaf) -> str:
        found.append(leaf)
        return leaf.text

    rewritten(text, note, note, hint)
    return found


def rewritten(
    text: str,
    change: Change,
    change_key: Change | None = None,
    hint: Hint | None = None,
    enter: Callable[[Leaf, bool], bool] | None = None,
) -> str:
    """The value with each leaf as `change` returns it. Raises `Unwritable`."""
    try:
        parts = json_text.parts(text, hint) if hint or text[:1] in '[{"' else None
    except PastLimit:
        parts = None
    if parts is None:
        return change(Leaf(text)) or ""
    pieces: list[str] = []
    at = 0
    for part in parts:
        how = change_key if part.is_key else change
        if how and (new := how(Leaf(part.text, part.steps, part.is_key, ("json",)))) != part.text:
            pieces += text[at : part.start], part.write(new)
            at = part.end
    return "".join(pieces) + text[at:]


def is_in_a_document(leaf: Leaf) -> bool:
    return bool(leaf.via)
