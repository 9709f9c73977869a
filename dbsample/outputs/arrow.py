"""A sample as an Arrow table, in types that Parquet has too."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pyarrow as pa

from dbsample.data.coercion import bounded_decimal, coerce, flattened
from dbsample.data.fit import Limits
from dbsample.data.frame import Column, Frame, Notify, unique_names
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


def to_arrow(frame: Frame, notify: Notify, digits: int = 76) -> Any:
    """`digits` is the most that a decimal type may have."""
    limits = Limits(months=False, digits=digits, scale=digits)
    frame = frame.renamed(unique_names(frame.names), notify)
    arrays = [_array(column, limits, notify) for column in frame.columns]
    return pa.table(arrays, [name.encode(errors="replace").decode() for name in frame.names])


def _array(column: Column, limits: Limits, notify: Notify) -> Any:
    if column.type.kind in NESTED:
        type = _with_true_depth(column.type, column.trees)
        with suppress(_Ragged):
            return _nested(column.name, type, column.trees, limits, notify)
        notify(f'column "{column.name}" is written as JSON, as its arrays differ in shape')
        column = flattened(column)
    wanted = _wanted(column, limits)
    if wanted.kind in _CAST or wanted.kind is Kind.TEXT:
        with suppress(pa.ArrowInvalid, UnicodeEncodeError):
            return _from_texts(column, wanted)
    column = coerce(column, wanted, limits, notify)
    if column.type.kind in (Kind.UUID, Kind.JSON):
        return _from_texts(column, column.type)
    with suppress(pa.ArrowInvalid, TypeError, OverflowError):
        return pa.array([*column.values], _arrow_type(column.type))
    notify(f'column "{column.name}" is written as text, as Arrow cannot hold all of its values')
    return _from_texts(column, TEXT)


def _wanted(column: Column, limits: Limits) -> DataType:
    type = column.type
    if type.kind is Kind.INTEGER and (type.size or 64) > 64:
        type = DataType(Kind.DECIMAL, 39, 0)
    return (
        bounded_decimal(replace(column, type=type), limits) if type.kind is Kind.DECIMAL else type
    )


def _from_texts(column: Column, type: DataType) -> Any:
    return pa.array([*column.texts], pa.string()).cast(_arrow_type(type))


def _arrow_type(type: DataType) -> Any:
    unit = "ns" if (type.scale or 0) > 6 else "us"
    if type.kind is Kind.INTEGER:
        bits = next(bits for bits in (8, 16, 32, 64) if bits >= (type.size or 64))
        return pa.type_for_alias(f"{'u' * type.unsigned}int{bits}")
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
    inner = [item for tree in trees if isinstance(tree, list) for item in tree]
    deeper = any(isinstance(item, list) for item in inner)
    return array_of(_with_true_depth(type, inner)) if deeper else type


def _nested(name: str, type: DataType, trees: Sequence[Any], limits: Limits, notify: Notify) -> Any:
    """Each level is flattened into one column, so leaves are converted as any column is."""
    if type.kind not in NESTED:
        array = _array(
            Column(name, TEXT if type.kind is Kind.JSON else type, trees), limits, notify
        )
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if any(isinstance(tree, str) for tree in trees):
        raise _Ragged
    nulls = pa.array([tree is None for tree in trees], pa.bool_())
    if type.kind is Kind.STRUCT:
        members = [
            _nested(name, t, [tree and tree[n] for tree in trees], limits, notify)
            for n, t in type.members
        ]
        return pa.StructArray.from_arrays(members, [n for n, _ in type.members], mask=nulls)
    offsets = pa.array([0, *accumulate(len(tree or ()) for tree in trees)], pa.int32())
    items = _nested(
        name, type.members[0][1], [i for tree in trees for i in tree or ()], limits, notify
    )
    if type.kind is Kind.ARRAY:
        return pa.ListArray.from_arrays(offsets, items, mask=nulls)
    values = _nested(
        name, type.item, [v for tree in trees if tree for v in tree.values()], limits, notify
    )
    return pa.MapArray.from_arrays(offsets, items, values, mask=nulls)
