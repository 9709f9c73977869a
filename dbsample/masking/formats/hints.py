"""What a column's type says of the format of its values."""

from collections.abc import Sequence

from dbsample.data.frame import Column
from dbsample.data.types import Kind
from dbsample.masking.formats.parts import Hint


def hint_of(column: Column, fields: Sequence[str] = ()) -> Hint | None:
    """The hint for its values, or for the items of an array. `fields` are those of a record."""
    type = column.type
    while type.kind is Kind.ARRAY:
        type = type.item
    if type.kind is Kind.BINARY:
        return Hint("bytes")
    if type.kind in (Kind.JSON, Kind.STRUCT, Kind.MAP):
        return Hint("json")
    if fields:
        return Hint("record", tuple(fields))
    name = column.native.sql.rpartition(".")[2].rstrip("[]") if column.native else ""
    return Hint(name) if name in ("xml", "hstore", "record") else None
