"""Ruling out the values that hold no format, many at a time."""

from collections.abc import Sequence

from dbsample.masking.formats.parts import Hint


def formatted(texts: Sequence[str], hint: Hint | None = None) -> list[str]:
    """Those that may have other leaves than themselves."""
    return [text for text in texts if hint or text[:1] in '[{"']


def encoded(texts: Sequence[str], hint: Hint | None = None) -> list[str]:
    """Those that may have a leaf which is not in their text, letter for letter."""
    return [text for text in texts if "\\" in text]
