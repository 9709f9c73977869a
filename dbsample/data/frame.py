"""The sampled rows, column by column.

Values are carried as text, the engine's own wherever it sends text, because drivers lose
digits, months and infinities on the way to Python objects. Bytes are `\\x` and hex digits.
Text that was not valid UTF-8 keeps its bytes as surrogate escapes.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, TypeVar

from dbsample.data import values
from dbsample.data.packed import PIECE, Packed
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
        if self.type.kind in NESTED:
            return [values.from_tree(tree, self.type) for tree in self.trees]
        return values.from_texts(self.texts, self.type)

    @cached_property
    def present(self) -> Sequence[str]:
        """The texts that are not NULL."""
        present = (text for text in self.texts if text is not None)
        return Packed(present) if isinstance(self.texts, Packed) else list(present)

    def take(self, indexes: Sequence[int] | slice) -> "Column":
        """With only these rows."""

        def taken(cells: Any) -> Any:
            if isinstance(indexes, slice):
                return cells and cells[indexes]
            return cells and list(map(list(cells).__getitem__, indexes))

        return replace(
            self, texts=taken(self.texts), objects=taken(self.objects), trees=taken(self.trees)
        )

    def convert(self, function: Callable[[str], T], null: Any = None) -> list[T]:
        """`function` of each text, and `null` for each NULL."""
        return [null if text is None else function(text) for text in self.texts]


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
        """With only these rows."""
        return Frame([column.take(indexes) for column in self.columns], len(indexes), self.engine)

    def select(self, places: Sequence[int]) -> "Frame":
        """With only these columns."""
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


def pieces_of(columns: Sequence[Column]) -> Iterator[Sequence[Column]]:
    length = len(columns[0].texts) if columns else 0
    for start in range(0, length, PIECE):
        yield columns if length <= PIECE else [c.take(slice(start, start + PIECE)) for c in columns]


def packed_frame(pieces: Iterable[Frame]) -> Frame | None:
    """One frame of pieces of `PIECE` rows; None if their columns' types differ."""
    remaining = iter(pieces)
    first = next(remaining)
    columns = [
        replace(c, texts=Packed(), objects=c.objects and Packed(), trees=c.trees and Packed())
        for c in first.columns
    ]
    length = 0
    for piece in chain([first], remaining):
        length += piece.length
        for whole, part in zip(columns, piece.columns, strict=True):
            if (whole.type, whole.native) != (part.type, part.native):
                return None
            for name in ("texts", "objects", "trees"):
                if isinstance(cells := getattr(whole, name), Packed):
                    cells.add_piece(getattr(part, name))
    return Frame(columns, length, first.engine)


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
