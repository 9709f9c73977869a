"""A sample as a DataFrame. Arrow's own conversion turns integers with a NULL into floats."""

from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from dbsample.data.frame import Column, Frame, Notify
from dbsample.data.types import DOUBLE, Kind
from dbsample.outputs.arrow import to_arrow


def to_pandas(frame: Frame, notify: Notify, *, floats: bool) -> Any:
    """With `floats`, each decimal becomes the float that is nearest to it."""
    if floats:
        frame = replace(frame, columns=[*map(_without_decimals, frame.columns)])
    table = to_arrow(frame, notify)
    return pd.DataFrame({name: _series(table[name]) for name in table.column_names})


def _without_decimals(column: Column) -> Column:
    if column.type.kind is not Kind.DECIMAL:
        return column
    return Column(column.name, DOUBLE, column.convert(lambda text: repr(float(text))))


def _series(column: Any) -> Any:
    type = column.type
    if pa.types.is_floating(type):  # built from its mask, which keeps NaN apart from NULL
        return pd.arrays.FloatingArray(column.to_numpy().copy(), column.is_null().to_numpy().copy())
    if pa.types.is_integer(type):
        dtype = f"{'UInt' if pa.types.is_unsigned_integer(type) else 'Int'}{type.bit_width}"
        return pd.array(column.to_pylist(), dtype)
    if pa.types.is_boolean(type):
        return pd.array(column.to_pylist(), "boolean")
    if pa.types.is_string(type) or isinstance(type, pa.JsonType):
        return pd.array(column.to_pylist(), "string")
    if pa.types.is_nested(type):
        return pd.arrays.ArrowExtensionArray(column)
    return column.to_pandas()
