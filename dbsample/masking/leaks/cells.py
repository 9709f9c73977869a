"""A column's values as the texts that are searched, and the column with some of them changed."""

import marshal
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from dbsample.data import nested
from dbsample.data.coercion import flattened
from dbsample.data.frame import Column, pieces_of
from dbsample.data.pieces import Pieces
from dbsample.data.spool import Stored
from dbsample.data.types import NESTED, Kind
from dbsample.masking.changing import objects_like
from dbsample.masking.columns import innermost
from dbsample.masking.slots import text_in

_LOOKED_AT = 300  # rows that tell whether a column repeats another
_CLOSE = 100  # the usual gap below which numbers were counted out
_TEXTS = (Kind.TEXT, Kind.JSON, Kind.BINARY, Kind.MIXED, Kind.UUID, *NESTED)


def may_hold_copies(column: Column) -> bool:
    type = innermost(column.type)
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


def plain_texts(piece: Column) -> Sequence[str | None]:
    """With bytes as the text that they spell, or as hex if they are a key. Files are left out."""
    if piece.type.kind is not Kind.BINARY:
        return piece.texts
    return [t and (text_in(t) or (t[2:] if len(t) <= 130 else None)) for t in piece.texts]


def first_texts(column: Column) -> Sequence[str | None]:
    return plain_texts(next(iter(pieces_of([column])), [column])[0].take(slice(_LOOKED_AT)))


def long_numbers(texts: Sequence[str]) -> list[str]:
    """The whole numbers that are long enough to identify someone, unless they are a series."""
    long = [text.removesuffix(".0") for text in texts if len(text) >= 7]
    whole = [text for text in long if text.isdigit() and len(text) < 30]
    numbers = sorted(map(int, whole[:200]))
    gaps = sorted(b - a for a, b in pairwise(numbers))
    is_series = len(gaps) > 1 and gaps[len(gaps) // 2] < _CLOSE and numbers[-1] < 10**8
    return [] if is_series else whole


def with_masks(column: Column, by_piece: Sequence[Stored | None]) -> Column:
    """The column with other values in some pieces. A long one is changed only as it is read."""
    if not isinstance(column.texts, Pieces):
        masks = (marshal.loads(bytes(stored)) for stored in by_piece if stored)
        return _changed(column, dict(pair for some in masks for pair in some.items()))
    places, ends = list(column.texts.slices()), column.texts.ends

    def piece(name: str, number: int) -> Sequence[Any]:
        if stored := by_piece[number]:
            own = _changed(column.take(places[number]), marshal.loads(bytes(stored)))
            cells: Sequence[Any] = getattr(own, name)
            return cells
        return list(getattr(column, name)[places[number]])

    def lazy(name: str) -> Pieces[Any]:
        return Pieces(len(places), partial(piece, name), ends)

    has_objects = _changed(column.take(places[0]), {}).objects is not None
    objects, trees = lazy("objects") if has_objects else None, column.trees and lazy("trees")
    return replace(column, texts=lazy("texts"), objects=objects, trees=trees)


def _changed(piece: Column, masks: Mapping[str, str]) -> Column:
    def within(tree: Any) -> Any:
        return list(map(within, tree)) if isinstance(tree, list) else masks.get(tree, tree)

    if piece.type.kind is Kind.ARRAY:
        trees = list(map(within, piece.trees))
        rows = zip(piece.texts, piece.trees, trees, strict=True)
        texts = [
            text if new == old else new if isinstance(new, str) else nested.array_text(new)
            for text, old, new in rows
        ]
        return replace(piece, texts=texts, trees=trees, objects=None)
    texts = list(map(masks.get, piece.texts, piece.texts))  # type: ignore[arg-type]
    return replace(piece, texts=texts, objects=objects_like(piece, texts))
