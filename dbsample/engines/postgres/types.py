"""PostgreSQL's types, from its catalog."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dbsample.data.types import TEXT, DataType, Kind, Native, array_of
from dbsample.engines.postgres.connection import PostgresConnection

# By the OIDs of built-in types, which never change.
_BUILT_IN = {
    16: DataType(Kind.BOOLEAN),
    17: DataType(Kind.BINARY),
    19: DataType(Kind.TEXT, 63),
    20: DataType(Kind.INTEGER, 64),
    21: DataType(Kind.INTEGER, 16),
    23: DataType(Kind.INTEGER, 32),
    26: DataType(Kind.INTEGER, 32, unsigned=True),
    114: DataType(Kind.JSON),
    700: DataType(Kind.FLOAT, 32),
    701: DataType(Kind.FLOAT, 64),
    1082: DataType(Kind.DATE),
    2950: DataType(Kind.UUID),
    3802: DataType(Kind.JSON),
}
_CLOCKS = {1083: Kind.TIME, 1114: Kind.TIMESTAMP, 1184: Kind.TIMESTAMPTZ, 1186: Kind.INTERVAL}
_NUMERIC, _CHARS = 1700, (1042, 1043)
_HEADER = 4  # added to the modifier of a numeric or a varchar

# A result names a domain by its base type, so the column of origin is asked where there is one.
# `chain` then walks down through domains and one level of array.
_QUERY = """
WITH RECURSIVE given(n, type, modifier, relation, attribute) AS (VALUES {given}),
declared AS (
  SELECT n, coalesce(atttypid, type::oid) AS type, coalesce(atttypmod, modifier) AS modifier,
         attcollation
  FROM given LEFT JOIN pg_catalog.pg_attribute
    ON attrelid = relation::oid AND attnum = attribute AND attnum > 0
), chain(n, depth, type, modifier, listed, required) AS (
  SELECT n, 0, type, modifier, false, false FROM declared
  UNION ALL
  SELECT n, depth + 1, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END,
         CASE typtype WHEN 'd' THEN typtypmod ELSE modifier END,
         listed OR typtype <> 'd', required OR (typnotnull AND NOT listed)
  FROM chain JOIN pg_catalog.pg_type t ON t.oid = type
  WHERE typtype = 'd' OR (NOT listed AND typinput::text LIKE '%array_in' AND typdelim = ',')
), base AS (SELECT DISTINCT ON (n) * FROM chain ORDER BY n, depth DESC)
SELECT b.type, b.modifier, b.listed, b.required, bt.typtype,
  CASE WHEN s.nspname <> 'pg_catalog' AND pg_catalog.pg_type_is_visible(t.oid)
    THEN pg_catalog.quote_ident(s.nspname) || '.' ELSE '' END
    || pg_catalog.format_type(d.type, d.modifier),
  s.nspname <> 'pg_catalog',
  CASE WHEN bt.typnamespace = 11 THEN pg_catalog.format_type(b.type, b.modifier) END,
  (SELECT pg_catalog.quote_ident(nspname) || '.' || pg_catalog.quote_ident(collname)
   FROM pg_catalog.pg_collation c JOIN pg_catalog.pg_namespace cs ON cs.oid = collnamespace
   WHERE c.oid = attcollation AND c.oid <> t.typcollation),
  CASE WHEN bt.typtype = 'e' AND b.depth = b.listed::int THEN
    (SELECT coalesce(string_agg(pg_catalog.quote_literal(enumlabel), ', '
                       ORDER BY enumsortorder), '')
     FROM pg_catalog.pg_enum WHERE enumtypid = bt.oid) END
FROM declared d JOIN base b USING (n)
JOIN pg_catalog.pg_type t ON t.oid = d.type JOIN pg_catalog.pg_type bt ON bt.oid = b.type
JOIN pg_catalog.pg_namespace s ON s.oid = t.typnamespace
ORDER BY n"""

_MANY = 30  # columns


class Field(NamedTuple):
    """A column as the protocol describes it."""

    type: int
    modifier: int
    relation: int = 0
    attribute: int = 0


def look_up(
    connection: PostgresConnection, fields: Sequence[Field]
) -> list[tuple[DataType, Native]]:
    if not fields:
        return []
    given = ", ".join(str((number, *field)) for number, field in enumerate(fields))
    sql = _QUERY.format(given=given)
    if len(fields) < _MANY:
        return [_types(*row) for row in connection.run(sql)]
    with connection.transaction({"jit": "off"}, write=False):  # JIT would compile it for seconds
        return [_types(*row) for row in connection.run(sql)]


def neutral_type(oid: int, modifier: int) -> DataType:
    declared = modifier >= 0
    if oid == _NUMERIC and declared:
        packed = modifier - _HEADER
        return DataType(Kind.DECIMAL, packed >> 16, ((packed & 0x7FF) ^ 0x400) - 0x400)
    if oid == _NUMERIC:
        return DataType(Kind.DECIMAL)
    if oid in _CHARS and declared:
        return DataType(Kind.TEXT, modifier - _HEADER)
    if oid in _CLOCKS:
        return DataType(_CLOCKS[oid], scale=min(modifier & 0xFFFF, 6) if declared else None)
    return _BUILT_IN.get(oid, TEXT)


def _types(*row: Any) -> tuple[DataType, Native]:
    oid, modifier, listed, required, category, sql, custom, base, collation, labels = row
    type = neutral_type(int(oid), int(modifier))
    brackets = "[]" if listed == "t" else ""
    if category == "p":  # a pseudo-type, such as `record`, cannot be a table's column
        native = Native("text" + brackets)
    else:
        enum = sql.removesuffix("[]")
        native = Native(
            sql,
            collation or "",
            create="" if labels is None else f"CREATE TYPE {enum} AS ENUM ({labels})",
            plain=(base or "text") + brackets if custom == "t" else "",
            not_null=required == "t",
        )
    return array_of(type) if brackets else type, native
