"""Choosing a type that holds a column's values in another engine or a typed file."""

from dataclasses import replace

from dbsample.common.privacy import shown_value
from dbsample.data.fit import Limits, decimal_digits, first_unfit_value
from dbsample.data.frame import Column, Notify
from dbsample.data.nested import json_texts
from dbsample.data.types import BINARY, JSON, NESTED, TEXT, DataType, Kind
from dbsample.data.values import bytes_text

# For a decimal of no declared size. A fixed choice keeps the type the same from sample to sample.
_USUAL_DECIMAL = DataType(Kind.DECIMAL, 38, 18)


def flattened(column: Column) -> Column:
    """A nested column as JSON; any other as it is."""
    return Column(column.name, JSON, json_texts(column)) if column.type.kind in NESTED else column


def coerce(column: Column, wanted: DataType, limits: Limits, notify: Notify) -> Column:
    """The column as `wanted`; or, with a notice, as text or bytes if a value does not fit."""
    if wanted.kind is Kind.MIXED:
        notify(f'column "{column.name}" is written as text, as its values are of several types')
        wanted = TEXT
    misfit = first_unfit_value(column, wanted, limits)
    if misfit is None:
        return Column(column.name, wanted, column.texts, trees=column.trees)
    not_text = first_unfit_value(column, TEXT, limits)
    form = "text" if not_text is None else "bytes"
    notify(
        f'column "{column.name}" is written as {form}, '
        f"as its {wanted.kind} type there cannot hold {shown_value(not_text or misfit)}"
    )
    if not_text is None:
        return Column(column.name, TEXT, column.texts)
    return as_bytes(column)


def as_bytes(column: Column) -> Column:
    return Column(column.name, BINARY, column.convert(_hex))


def bounded_decimal(column: Column, limits: Limits) -> DataType:
    """A decimal type within the limits: the declared one, else one that the values fit, if any."""
    size, scale = column.type.size, column.type.scale or 0
    if size is not None and size <= limits.digits and 0 <= scale <= min(size, limits.scale):
        return replace(column.type, scale=scale, unsigned=False)
    if limits.digits >= 38 and first_unfit_value(column, _USUAL_DECIMAL, limits) is None:
        return _USUAL_DECIMAL
    try:
        scale = max((decimal_digits(text)[1] for text in column.present), default=0)
    except (ValueError, ArithmeticError):
        scale = 0  # NaN or the like, which `coerce` will name
    return DataType(Kind.DECIMAL, limits.digits, min(scale, limits.scale))


def _hex(text: str) -> str:
    return bytes_text(text.encode(errors="surrogateescape"))
