"""The sequences that columns draw on, and the statements that make them give fresh values."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from dbsample.engines.base.dialect import Dialect, Table

Query = Callable[[str], list[list[str]]]

_DEFAULTS = """
SELECT nspname, relname, attname, typcategory = 'N',
  coalesce(pg_get_expr(adbin, adrelid), pg_get_expr(typdefaultbin, 0)),
  (SELECT seqrelid::regclass FROM pg_depend
   JOIN pg_sequence ON classid = 'pg_class'::regclass AND objid = seqrelid
   WHERE attidentity <> '' AND refclassid = classid AND refobjid = attrelid
     AND refobjsubid = attnum AND deptype = 'i')
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = ANY({tables}) AND attnum > 0 AND NOT attisdropped
  AND (atthasdef OR attidentity <> '' OR typdefaultbin IS NOT NULL)
ORDER BY 1, 2, attnum"""
# to_regclass() needs USAGE on the schema, so it serves only for a name that has none.
_SEQUENCES = """
WITH known AS MATERIALIZED (
  SELECT c.oid AS id, format('%I.%I', nspname, relname) AS sql, n.oid AS space, seqincrement > 0 AS
    rises, seqmin || ' AND ' || seqmax AS bounds
  FROM pg_catalog.pg_sequence JOIN pg_catalog.pg_class c ON c.oid = seqrelid
  JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
), named AS MATERIALIZED (
  SELECT name, coalesce(id, to_regclass(name)) AS id
  FROM unnest({names}) name LEFT JOIN known ON sql = name
) SELECT name, id, sql, rises, bounds,
  has_schema_privilege(space, 'USAGE') AND has_sequence_privilege(id, 'SELECT'),
  has_sequence_privilege(id, 'USAGE, SELECT')
FROM named JOIN known USING (id)"""
_FREE = """ARRAY(
  SELECT format('%I.%I', nspname, relname) FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE relkind = 'S' AND relpersistence <> 't' AND nspname <> ALL(ARRAY[{omitted}]::name[])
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
    may_ask: bool  # for the last value that it gave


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


def all_in(query: Query, omitted: Iterable[str], dialect: Dialect) -> list[Generator]:
    """The sequences that no column owns, outside the omitted schemas."""
    names = _FREE.format(omitted=", ".join(map(dialect.string, omitted)))
    return list(_named(query, names).values())


def _named(query: Query, names: str) -> dict[str, Generator]:
    return {
        name: Generator(oid, sql, rises == "t", bounds, may_select == "t", ask == "t")
        for name, oid, sql, rises, bounds, may_select, ask in query(_SEQUENCES.format(names=names))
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
    """For a sequence whose values cannot be told from the rows. None if it may not be read.

    Reading locks the sequence, so `query` should give its locks back.
    """
    if sequence.may_select:  # this also sees a position that was set and not yet used
        [[last]] = query(f"SELECT last_value FROM {sequence.sql}")
    elif sequence.may_ask:
        [[last]] = query(f"SELECT pg_catalog.pg_sequence_last_value({sequence.oid})")
    else:
        return None
    value, name = f"({last or 'NULL'})::bigint", dialect.string(sequence.sql)
    return (
        f"SELECT setval(s, {value}) FROM to_regclass({name}) s WHERE s IS NOT NULL "
        f"AND {value} {'>=' if sequence.rises else '<='} "
        f"coalesce(pg_sequence_last_value(s), {value})"
    )
