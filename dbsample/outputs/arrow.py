"""Rows as Arrow tables, in types that Parquet has too.

A column's type depends on all of its values, so every piece is converted before any is given out.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, chain
from typing import Any

import pyarrow as pa

from dbsample.data.coercion import bounded_decimal, coerce, flattened
from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Frame, Notify, cut_of, unique_names
from dbsample.data.pieces import Pieces, flat_mapped, mapped, parts
from dbsample.data.types import NESTED, TEXT, DataType, Kind, array_of

_PLAIN = {
    Kind.BOOLEAN: pa.bool_(),
    Kind.BINARY: pa.binary(),
    Kind.DATE: pa.date32(),
    Kind.INTERVAL: pa.duration("us"),
    Kind.JSON: pa.json_(),
}
# Arrow reads the text of these itself, and fails where a value would change.
_CAST = {Kind.INTEGER, Kind.DECIMAL, Kind.DATE, Kind.TIMESTAMP, Kind.TIMESTAMPTZ}
_KEPT_BYTES = 48_000_000  # of a frame's converted pieces; the rest are converted again

Arrays = Iterator[Any]  # one for each piece of a column


def to_arrow(frame: Frame, notify: Notify, digits: int = 76) -> Any:
    """`digits` is the most that a decimal type may have."""
    tables = _Converter(digits, notify, room=2**63).tables(frame)
    return pa.concat_tables(list(tables)).combine_chunks()


def arrow_tables(frame: Frame, notify: Notify) -> Iterator[Any]:
    """The rows in one or more tables of one schema, which are not all in memory at once."""
    return _Converter(76, notify, room=_KEPT_BYTES).tables(frame)


class _Converter:
    def __init__(self, digits: int, notify: Notify, *, room: int) -> None:
        self._limits = Limits(months=False, digits=digits, scale=digits)
        self._notify = notify
        self._room = room

    def tables(self, frame: Frame) -> Iterator[Any]:
        frame = frame.renamed(unique_names(frame.names), self._notify)
        names = [name.encode(errors="replace").decode() for name in frame.names]
        cut = cut_of(frame.columns)
        columns = [self._arrays(_in_pieces(column, cut)) for column in frame.columns]
        for arrays in zip(*columns, strict=True) if columns else [()]:
            yield pa.table(list(arrays), names)

    def _arrays(self, column: Column) -> Arrays:
        name, notify = column.name, self._notify
        if column.type.kind in NESTED:
            with suppress(_Ragged):
                return self._nested(name, _with_true_depth(column.type, column.trees), column.trees)
            notify(f'column "{name}" is written as JSON, as its arrays differ in shape')
            column = flattened(column)
        wanted = _wanted(column, self._limits)
        if wanted.kind in _CAST or wanted.kind is Kind.TEXT:
            with suppress(pa.ArrowInvalid, UnicodeEncodeError):
                return self._from_texts(column, wanted)
        column = coerce(column, wanted, self._limits, notify)
        if column.type.kind in (Kind.UUID, Kind.JSON):
            return self._from_texts(column, column.type)
        with suppress(pa.ArrowInvalid, TypeError, OverflowError):
            type = _arrow_type(column.type)
            return self._converted(lambda values: pa.array(values, type), column.values)
        notify(f'column "{name}" is written as text, as Arrow cannot hold all of its values')
        return self._from_texts(column, TEXT)

    def _from_texts(self, column: Column, type: DataType) -> Arrays:
        wanted = _arrow_type(type)
        return self._converted(
            lambda texts: pa.array(texts, pa.string()).cast(wanted), column.texts
        )

    def _converted(self, convert: Callable[[Sequence[Any]], Any], cells: Sequence[Any]) -> Arrays:
        """The column's pieces as Arrow arrays. If any cannot be converted, it raises now."""
        pieces, kept = Pieces.of(cells), []
        for array in map(convert, pieces.pieces()):
            self._room -= array.nbytes
            if self._room >= 0:
                kept.append(array)
        others = map(pieces.piece, range(len(kept), pieces.count_of_pieces))
        return chain(kept, map(convert, others))

    def _nested(self, name: str, type: DataType, trees: Sequence[Any]) -> Arrays:
        """Each level is flattened into one column, so leaves are converted as any column is."""
        if type.kind not in NESTED:
            arrays = self._arrays(Column(name, TEXT if type.kind is Kind.JSON else type, trees))
            return (a.combine_chunks() if isinstance(a, pa.ChunkedArray) else a for a in arrays)
        if any(isinstance(tree, str) for tree in trees):
            raise _Ragged
        if type.kind is Kind.STRUCT:
            members = [self._nested(name, t, _field(trees, n)) for n, t in type.members]
        else:
            members = [self._nested(name, type.members[0][1], flat_mapped(_items, trees))]
        if type.kind is Kind.MAP:
            members.append(self._nested(name, type.item, flat_mapped(_values, trees)))
        return (_assembled(type, *each) for each in zip(parts(trees), *members, strict=True))


def _in_pieces(column: Column, cut: Pieces[Any]) -> Column:
    objects = None if column.objects is None else Pieces.of(column.objects, cut)
    trees = Pieces.of(column.trees, cut) if column.type.kind in NESTED else ()
    return replace(column, texts=Pieces.of(column.texts, cut), objects=objects, trees=trees)


def _wanted(column: Column, limits: Limits) -> DataType:
    type = column.type
    if type.kind is Kind.INTEGER and (type.size or 64) > 64:
        type = DataType(Kind.DECIMAL, 39, 0)
    return (
        bounded_decimal(replace(column, type=type), limits) if type.kind is Kind.DECIMAL else type
    )


def _arrow_type(type: DataType) -> Any:
    unit = "ns" if (type.scale or 0) > 6 else "us"
    if type.kind is Kind.INTEGER:
        bits = next(bits for bits in (8, 16, 32, 64) if bits >= (type.size or 64))
        return pa.type_for_alias(f"uint{bits}" if type.unsigned else f"int{bits}")
    if type.kind is Kind.DECIMAL:
        return (pa.decimal128 if (type.size or 0) <= 38 else pa.decimal256)(type.size, type.scale)
    if type.kind is Kind.FLOAT:
        return pa.float32() if type.size == 32 else pa.float64()
    if type.kind in (Kind.TIMESTAMP, Kind.TIMESTAMPTZ):
        return pa.timestamp(unit, "UTC" if type.kind is Kind.TIMESTAMPTZ else None)
    return pa.time64(unit) if type.kind is Kind.TIME else _PLAIN.get(type.kind, pa.string())


class _Ragged(Exception):
    """PostgreSQL lets each value of an array column have a depth and a first index of its own."""


def _with_true_depth(type: DataType, trees: Sequence[Any]) -> DataType:
    if type.kind is not Kind.ARRAY or type.item.kind in NESTED:
        return type
    inner = flat_mapped(lambda some: _items([t for t in some if isinstance(t, list)]), trees)
    deeper = any(isinstance(item, list) for item in inner)
    return array_of(_with_true_depth(type, inner)) if deeper else type


def _field(trees: Sequence[Any], name: str) -> Sequence[Any]:
    return mapped(lambda some: [tree and tree[name] for tree in some], trees)


def _items(trees: Sequence[Any]) -> list[Any]:
    """The items of arrays, or the keys of maps."""
    return [item for tree in trees for item in tree or ()]


def _values(trees: Sequence[Any]) -> list[Any]:
    return [value for tree in trees if tree for value in tree.values()]


def _assembled(type: DataType, trees: Sequence[Any], *members: Any) -> Any:
    nulls = pa.array([tree is None for tree in trees], pa.bool_())
    if type.kind is Kind.STRUCT:
        return pa.StructArray.from_arrays(list(members), [n for n, _ in type.members], mask=nulls)
    offsets = pa.array([0, *accumulate(len(tree or ()) for tree in trees)], pa.int32())
    kind = pa.ListArray if type.kind is Kind.ARRAY else pa.MapArray
    return kind.from_arrays(offsets, *members, mask=nulls)
