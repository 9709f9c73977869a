"""DuckDB's types."""

from typing import Any

from dbsample.data.types import BINARY, DOUBLE, JSON, TEXT, DataType, Kind, Native, array_of
from dbsample.engines.duckdb.dialect import INTEGERS, DuckdbDialect

_BY_ID = {
    **{name.lower(): DataType(Kind.INTEGER, bits) for bits, name in INTEGERS.items()},
    **{
        f"u{n.lower()}": DataType(Kind.INTEGER, bits, unsigned=True) for bits, n in INTEGERS.items()
    },
    "boolean": DataType(Kind.BOOLEAN),
    "float": DataType(Kind.FLOAT, 32),
    "double": DOUBLE,
    "bignum": DataType(Kind.DECIMAL),
    "blob": BINARY,
    "date": DataType(Kind.DATE),
    "time": DataType(Kind.TIME),
    "time_ns": DataType(Kind.TIME, scale=9),
    "timestamp": DataType(Kind.TIMESTAMP),
    "timestamp_s": DataType(Kind.TIMESTAMP, scale=0),
    "timestamp_ms": DataType(Kind.TIMESTAMP, scale=3),
    "timestamp_ns": DataType(Kind.TIMESTAMP, scale=9),
    "timestamp with time zone": DataType(Kind.TIMESTAMPTZ),
    "timestamptz_ns": DataType(Kind.TIMESTAMPTZ, scale=9),
    "interval": DataType(Kind.INTERVAL),
    "uuid": DataType(Kind.UUID),
}


def neutral_type(type: Any) -> DataType:
    if type.id == "decimal":
        return DataType(Kind.DECIMAL, *(number for _, number in type.children))
    if type.id in ("list", "array"):
        return array_of(neutral_type(type.children[0][1]))
    if type.id in ("struct", "map") and type.children:
        members = [(name, neutral_type(member)) for name, member in type.children]
        if type.id == "struct":
            return DataType(Kind.STRUCT, members=tuple(members))
        key = members[0][1]
        plain = key.kind is not Kind.JSON and not key.members  # a dict's key can be no list
        return DataType(Kind.MAP, members=(("key", key if plain else TEXT), members[1]))
    return JSON if str(type) == "JSON" else _BY_ID.get(type.id, TEXT)


def native_type(type: Any) -> Native:
    sql = str(type).replace('"NULL"', "INTEGER")
    return Native(sql, plain="VARCHAR" if _is_tagged(type) else "")


def leaves_as_text(type: DataType) -> str:
    """The type to cast to for a tree with text at its leaves, or bytes where they are bytes."""
    if type.kind is Kind.ARRAY:
        return f"{leaves_as_text(type.item)}[]"
    if type.kind is Kind.MAP:
        return f"MAP({', '.join(leaves_as_text(member) for _, member in type.members)})"
    if type.kind is Kind.STRUCT:
        quote = DuckdbDialect().quote
        return f"STRUCT({', '.join(f'{quote(n)} {leaves_as_text(t)}' for n, t in type.members)})"
    return "BLOB" if type.kind is Kind.BINARY else "VARCHAR"


def _is_tagged(type: Any) -> bool:
    """Whether values carry a type tag (UNION, VARIANT), which their text form loses."""
    if type.id in ("list", "array"):
        return _is_tagged(type.children[0][1])
    if type.id in ("struct", "map", "tuple"):
        return any(_is_tagged(member) for _, member in type.children)
    return type.id in ("union", "variant")
