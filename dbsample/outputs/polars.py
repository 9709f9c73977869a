"""A sample as a Polars DataFrame."""

from typing import Any

import polars as pl
import pyarrow as pa

from dbsample.data.frame import Frame, Notify
from dbsample.outputs.arrow import to_arrow

_DIGITS = 38  # of Polars' widest decimal


def to_polars(frame: Frame, notify: Notify) -> Any:
    table = to_arrow(frame, notify, _DIGITS)
    fields = [f.with_type(pa.string()) if f.type == pa.json_() else f for f in table.schema]
    return pl.from_arrow(table.cast(pa.schema(fields)))
