"""The sampled rows, column by column.

Values are carried as text, the engine's own wherever it sends text, because drivers lose
digits, months and infinities on the way to Python objects. Bytes are `\\x` and hex digits.
Text that was not valid UTF-8 keeps its bytes as surrogate escapes.

A column of many rows holds `Pieces` in place of lists. What is computed from it is then lazy too:
iterate over it, or use `pieces_of`, and copy no whole column.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise, starmap
from operator import lt
from typing import Any, TypeVar

from dbsample.data import values
from dbsample.data.pieces import Packed, Pieces, flat_mapped, mapped
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED, DataType, Native

T = TypeVar("T")
Notify = Callable[[str], None]


@dataclass(frozen=True)
class Column:
    name: str
    type: DataType
    texts: Sequence[str | None] = field(repr=False)
    native: Native | None = None
    # The driver's own objects, where it gives objects and not text.
    objects: Sequence[Any] | None = field(default=None, repr=False)
    # For a nested type, each value as lists and dicts with text at the leaves; or as its whole
    # text, if it has no such form.
    trees: Sequence[Any] = field(default=(), repr=False)

    @cached_property
    def values(self) -> Sequence[Any]:
        if self.objects is not None:
            return self.objects
        type = self.type
        if type.kind in NESTED:
            return mapped(lambda trees: [values.from_tree(t, type) for t in trees], self.trees)
        return mapped(lambda texts: values.from_texts(texts, type), self.texts)

    @cached_property
    def present(self) -> Sequence[str]:
        """The texts that are not NULL."""
        return flat_mapped(lambda texts: [text for text in texts if text is not None], self.texts)

    def take(self, indexes: Sequence[int] | slice) -> "Column":
        """A copy with only these rows."""

        def taken(cells: Any) -> Any:
            if not cells:
                return cells
            if isinstance(indexes, slice):
                return cells[indexes]
            if isinstance(cells, Pieces) and all(starmap(lt, pairwise(indexes))):
                return cells.take(indexes)
            return list(map(list(cells).__getitem__, indexes))

        return replace(
            self, texts=taken(self.texts), objects=taken(self.objects), trees=taken(self.trees)
        )

    def convert(self, function: Callable[[str], T], null: Any = None) -> Sequence[T]:
        """`function` of each text, and `null` for each NULL."""
        return mapped(
            lambda texts: [null if text is None else function(text) for text in texts], self.texts
        )


@dataclass(frozen=True)
class Frame:
    columns: Sequence[Column]
    length: int  # not derived, as a PostgreSQL query can return rows of no columns
    engine: str  # whose words the columns' `native` types are in

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def values(self) -> list[tuple[Any, ...]]:
        return list(self.by_row([column.values for column in self.columns]))

    def by_row(self, columns: Sequence[Iterable[T]]) -> Iterable[tuple[T, ...]]:
        """Turn one sequence per column into rows."""
        return zip(*columns, strict=True) if columns else [()] * self.length

    def take(self, indexes: Sequence[int]) -> "Frame":
        """A copy with only these rows."""
        return Frame([column.take(indexes) for column in self.columns], len(indexes), self.engine)

    def select(self, places: Sequence[int]) -> "Frame":
        """A copy with only these columns."""
        return replace(self, columns=[self.columns[place] for place in places])

    def pieces(self) -> Iterator["Frame"]:
        """The rows, some thousands at a time."""
        if not self.columns:
            yield self
        for columns in pieces_of(self.columns):
            yield Frame(columns, len(columns[0].texts), self.engine)

    def renamed(self, names: Sequence[str], notify: Notify) -> "Frame":
        columns = list(self.columns)
        for index, (column, name) in enumerate(zip(self.columns, names, strict=True)):
            if name != column.name:
                notify(f'column {index + 1}, "{column.name}", is written as "{name}"')
                columns[index] = replace(column, name=name)
        return replace(self, columns=columns)


def cut_of(columns: Sequence[Column]) -> Pieces[Any]:
    """A column's texts, whose pieces are those in which all of the columns are best read."""
    lazy = (column.texts for column in columns if isinstance(column.texts, Pieces))
    return Pieces.of(next(lazy, columns[0].texts if columns else []))


def pieces_of(columns: Sequence[Column]) -> Iterator[Sequence[Column]]:
    """The rows, some thousands at a time, as columns that hold plain lists."""
    cut = cut_of(columns)
    is_whole = cut.count_of_pieces == 1 and not any(isinstance(c.texts, Pieces) for c in columns)
    for place in cut.slices():
        if place.stop > place.start:
            yield columns if is_whole else [column.take(place) for column in columns]


def packed_frame(pieces: Iterable[Frame]) -> Frame | None:
    """One frame of pieces of `PIECE` rows; None if their columns' types differ."""
    remaining = iter(pieces)
    first = next(remaining)
    columns, length = [_empty_packed(column, None) for column in first.columns], 0
    for piece in chain([first], remaining):
        length += piece.length
        for whole, part in zip(columns, piece.columns, strict=True):
            if (whole.type, whole.native) != (part.type, part.native):
                return None
            _add_piece(whole, part)
    return Frame(columns, length, first.engine)


def changed_in_pieces(
    column: Column, change: Callable[[Column], Column], spool: Spool | None
) -> Column:
    """Change each piece now and once, and keep the result. All must get the same type."""
    if not isinstance(column.texts, Pieces):
        return change(column)
    whole = None
    for (piece,) in pieces_of([column]):
        part = change(piece)
        whole = whole or _empty_packed(part, spool)
        _add_piece(whole, part)
    return whole or change(replace(column, texts=[], objects=column.objects and [], trees=()))


def _empty_packed(like: Column, spool: Spool | None) -> Column:
    objects, trees = like.objects and Packed(spool), like.trees and Packed(spool)
    return replace(like, texts=Packed(spool), objects=objects, trees=trees)


def _add_piece(whole: Column, part: Column) -> None:
    for name in ("texts", "objects", "trees"):
        if isinstance(cells := getattr(whole, name), Packed):
            cells.add_piece(getattr(part, name))


def by_column(rows: Sequence[Sequence[T]], width: int) -> list[list[T]]:
    return [[row[index] for row in rows] for index in range(width)]


def unique_names(
    names: Sequence[str], key: Callable[[str], str] = str, max_bytes: int | None = None
) -> list[str]:
    """Give repeated names the suffixes _2, _3 and so on. Names with one `key` count as equal."""

    def cut(name: str, suffix: str = "") -> str:
        if max_bytes is not None:
            name = name.encode(errors="replace")[: max_bytes - len(suffix)].decode(errors="ignore")
        return name + suffix

    wanted = [cut(name or f"column_{number}") for number, name in enumerate(names, 1)]
    reserved, taken, result = set(map(key, wanted)), set(), []
    for name in wanted:
        candidate, number = name, 1
        while key(candidate) in taken or (number > 1 and key(candidate) in reserved):
            number += 1
            candidate = cut(name, f"_{number}")
        taken.add(key(candidate))
        result.append(candidate)
    return result
