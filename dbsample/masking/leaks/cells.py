"""A column's values as the texts that are searched, and the column with some of them changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from dbsample.data import nested
from dbsample.data.coercion import flattened
from dbsample.data.frame import Column
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.masking import formats
from dbsample.masking.leaks import encodings
from dbsample.masking.leaks.vocabulary import words_of

BYTES = formats.Hint("bytes")

_CLOSE = 100  # the usual gap below which numbers were counted out
_TEXTS = (Kind.TEXT, Kind.JSON, Kind.BINARY, Kind.MIXED, Kind.UUID, *NESTED)


def item_type(column: Column) -> DataType:
    type = column.type
    while type.kind is Kind.ARRAY:
        type = type.item
    return type


def may_hold_copies(column: Column) -> bool:
    type = item_type(column)
    if type.kind is Kind.INTEGER:
        return (type.size or 64) > 16
    return type.kind in (*_TEXTS, Kind.FLOAT) or (type.kind is Kind.DECIMAL and not type.scale)


def readable(column: Column, engine: str) -> Column:
    """The column in the form in which it can be changed. Only PostgreSQL's arrays stay nested."""
    is_array = column.type.kind is Kind.ARRAY and engine == "postgresql"
    return flattened(column) if column.type.kind in NESTED and not is_array else column


def items_by_row(piece: Column) -> Iterator[list[str]]:
    if piece.type.kind is Kind.ARRAY:
        return ([item for item in nested.leaves(tree) if item] for tree in piece.trees)
    return ([text] if text else [] for text in piece.texts)


def distinct_items(piece: Column) -> list[str]:
    if piece.type.kind is Kind.ARRAY:
        return list(dict.fromkeys(item for row in items_by_row(piece) for item in row))
    return list(filter(None, dict.fromkeys(piece.texts)))


def long_numbers(texts: Sequence[str]) -> list[str]:
    """The whole numbers that are long enough to identify someone, unless they are a series."""
    long = [text.removesuffix(".0") for text in texts if len(text) >= 7]
    whole = [text for text in long if text.isdigit() and len(text) < 30]
    numbers = sorted(map(int, whole[:200]))
    gaps = sorted(b - a for a, b in pairwise(numbers))
    is_series = len(gaps) > 1 and gaps[len(gaps) // 2] < _CLOSE and numbers[-1] < 10**8
    return [] if is_series else whole


def bytes_of(text: str) -> bytes | None:
    try:
        return bytes.fromhex(text[2:]) if text.startswith("\\x") else None
    except ValueError:
        return None


def words_in(texts: Sequence[str], hint: formats.Hint | None) -> set[str]:
    """The words of some values, as they stand and as their formats read."""
    found: set[str] = set()
    plain = list(texts)
    if hint and hint.format == "bytes":
        plain, mixed = [], []
        for data in filter(None, map(bytes_of, texts)):
            try:
                plain.append(text := data.decode())
            except UnicodeDecodeError:
                text = "\0"
            if "\0" in text or not text[:40].isprintable():
                mixed += encodings.texts_in(data, is_whole_value=True)
            if len(data) in encodings.DIGEST_SIZES:
                plain.append(data.hex())
        found = words_of(mixed, is_glued=True)
    encoded = formats.encoded(texts, hint)
    plain += (leaf.text for text in encoded for leaf in formats.leaves(text, hint))
    return found | words_of(plain)


def changed(piece: Column, change: Callable[[str], str]) -> Column:
    def within(tree: Any) -> Any:
        return list(map(within, tree)) if isinstance(tree, list) else tree and change(tree)

    if piece.type.kind is Kind.ARRAY:
        trees = list(map(within, piece.trees))
        rows = zip(piece.texts, piece.trees, trees, strict=True)
        texts = [
            text if new == old else new if isinstance(new, str) else nested.array_text(new)
            for text, old, new in rows
        ]
        return replace(piece, texts=texts, trees=trees, objects=None)
    texts = [text and change(text) for text in piece.texts]
    if piece.objects is None or any(type(value) not in _BASIC for value in piece.objects):
        return replace(piece, texts=texts, objects=None)
    rows = zip(piece.objects, piece.texts, texts, strict=True)
    return replace(piece, texts=texts, objects=[_like(*row) for row in rows])


_BASIC = (str, bytes, int, float, type(None))


def _like(value: Any, old: str | None, new: str | None) -> Any:
    """In a column of mixed types, each value keeps its own."""
    if new is None or new == old:
        return value
    return bytes_of(new) if type(value) is bytes else type(value)(new)
