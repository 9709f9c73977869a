"""The sequences that columns draw on, and the statements that make them give fresh values."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from dbsample.engines.base.dialect import Dialect, Table

Query = Callable[[str], list[list[str]]]

_DEFAULTS = """
SELECT nspname, relname, attname, typcategory = 'N',
  coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)),
  CASE WHEN attidentity <> '' THEN pg_get_serial_sequence(attrelid::regclass::text, attname) END
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = ANY({tables}) AND attnum > 0 AND NOT attisdropped
  AND (atthasdef OR attidentity <> '' OR typdefaultbin IS NOT NULL)
ORDER BY 1, 2, attnum"""
_SEQUENCES = """
SELECT name, seqrelid, format('%I.%I', nspname, relname), seqincrement > 0,
  seqmin || ' AND ' || seqmax,  has_table_privilege(seqrelid, 'SELECT'),
  CASE WHEN has_sequence_privilege(seqrelid, 'USAGE')
    THEN coalesce(pg_sequence_last_value(seqrelid)::text, '') END
FROM unnest({names}) name JOIN pg_catalog.pg_sequence ON seqrelid = to_regclass(name)
JOIN pg_catalog.pg_class c ON c.oid = seqrelid
JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace"""
_FREE = """ARRAY(
  SELECT c.oid::regclass::text FROM pg_catalog.pg_class c
  WHERE relkind = 'S' AND relpersistence <> 't' AND has_schema_privilege(relnamespace, 'USAGE')
    AND c.oid NOT IN (SELECT objid FROM pg_catalog.pg_depend WHERE deptype IN ('a', 'i', 'e')))"""
# The second form, nextval(('name'::text)::regclass), is looked up each time and has no dependency.
_CALL = re.compile(r"nextval\(\(?'((?:[^']|'')+)'::(?:[a-z ]+\)::)?regclass\)")
_DIRECT = re.compile(rf"\(*{_CALL.pattern}(?:\)::[\w ]+)*")


class Generator(NamedTuple):
    """A sequence."""

    oid: str
    sql: str
    rises: bool
    bounds: str  # as BETWEEN takes them
    may_select: bool
    last_value: str | None  # None if the role may not know; empty if it has given none


class SequenceUse(NamedTuple):
    sequence: Generator
    table: Table
    column: str
    is_direct: bool  # whether the column takes the sequence's next value as it is
    is_identity: bool


def uses_in(qualified: Query, query: Query, tables: str, dialect: Dialect) -> list[SequenceUse]:
    """`tables` is SQL for their OIDs. `qualified` runs a query without a search path."""
    found = [
        (name.replace("''", "'"), Table(schema, table), column, numeric == "t", default, identity)
        for schema, table, column, numeric, default, identity in qualified(
            _DEFAULTS.format(tables=tables)
        )
        for name in ([identity.replace("'", "''")] if identity else _CALL.findall(default or ""))
    ]
    if not found:
        return []
    names = ", ".join(map(dialect.string, {row[0] for row in found}))
    sequences = _named(query, f"ARRAY[{names}]")
    return [
        SequenceUse(
            sequences[name],
            table,
            column,
            bool(identity or (numeric and _DIRECT.fullmatch(default))),
            bool(identity),
        )
        for name, table, column, numeric, default, identity in found
        if name in sequences
    ]


def all_in(query: Query) -> list[Generator]:
    """Those that no column owns."""
    return list(_named(query, _FREE).values())


def _named(query: Query, names: str) -> dict[str, Generator]:
    return {
        name: Generator(oid, sql, rises == "t", bounds, may_select == "t", last)
        for name, oid, sql, rises, bounds, may_select, last in query(_SEQUENCES.format(names=names))
    }


def past_the_keys(uses: Iterable[SequenceUse], dialect: Dialect) -> list[str]:
    statements = []
    for sequence, table, name, is_direct, _ in uses:
        if is_direct:
            column, (end, past) = (
                dialect.quote(name),
                ("max", ">=") if sequence.rises else ("min", "<="),
            )
            statements.append(
                f"SELECT setval({dialect.string(sequence.sql)}, {end}({column})::bigint) "
                f"FROM {dialect.table_sql(table)} WHERE {column} BETWEEN {sequence.bounds} "
                f"HAVING {end}({column}) {past} (SELECT last_value FROM {sequence.sql})"
            )
    return statements


def as_far_as_here(sequence: Generator, query: Query, dialect: Dialect) -> str | None:
    """For a sequence whose values cannot be told from the rows. None if it may not be read."""
    last = sequence.last_value
    if sequence.may_select:  # this also sees a position that was set and not yet used
        [[last]] = query(f"SELECT last_value FROM {sequence.sql}")
    if last is None:
        return None
    value, name = f"({last or 'NULL'})::bigint", dialect.string(sequence.sql)
    return (
        f"SELECT setval(s, {value}) FROM to_regclass({name}) s WHERE s IS NOT NULL "
        f"AND {value} {'>=' if sequence.rises else '<='} "
        f"coalesce(pg_sequence_last_value(s), {value})"
    )
