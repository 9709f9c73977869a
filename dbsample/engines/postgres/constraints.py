"""The constraints of PostgreSQL's tables, with those of their partitions and their types."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from dbsample.data.frame import Column
from dbsample.data.types import array_of
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import PARTITIONS, Check, Constraints, Evaluator, Unique
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.oids import oids_sql
from dbsample.engines.postgres.sequences import Query
from dbsample.engines.postgres.types import neutral_type
from dbsample.engines.postgres.vectors import add_refills
from dbsample.sql.lexer import tokens

_DIALECT = PostgresDialect()
# Each table, and each partition of it with the condition that its rows meet.
_FAMILY = """
WITH RECURSIVE family(top, id) AS (
  SELECT id, id FROM unnest({tables}) id
  UNION ALL SELECT top, inhrelid FROM family JOIN pg_inherits ON inhparent = id
  JOIN pg_class c ON c.oid = inhrelid AND relispartition
), member AS (
  SELECT nspname AS space, t.relname AS label, id, id = top AS is_top, c.relkind = 'p' AS is_split,
    CASE WHEN id <> top THEN coalesce(pg_get_partition_constraintdef(id), 'true') END AS part
  FROM family JOIN pg_class t ON t.oid = top JOIN pg_class c ON c.oid = id
  JOIN pg_namespace n ON n.oid = t.relnamespace
)"""
_OF_TABLES = f"""{_FAMILY}, given AS (
  SELECT space, label, attname AS name, attnum AS number, atttypid AS type,
    attcollation AS order_by, attidentity <> '' AS is_identity, attgenerated <> '' AS is_generated,
    pg_get_expr(adbin, adrelid) AS sql
  FROM member JOIN pg_attribute ON attrelid = id
  LEFT JOIN pg_attrdef ON adrelid = id AND adnum = attnum
  WHERE is_top AND attnum > 0 AND NOT attisdropped
)"""
_OF_A_QUERY = """
WITH RECURSIVE given AS (
  SELECT '' AS space, '' AS label, name, 0 AS number, to_regtype(type)::oid AS type,
    0::oid AS order_by, false AS is_identity, false AS is_generated, '' AS sql
  FROM (VALUES {columns}) v(name, type)
)"""
# `chain` walks down through a column's domains and arrays.
_COLUMNS = """, chain(space, label, name, type, listed) AS (
  SELECT space, label, name, type, false FROM given
  UNION ALL
  SELECT space, label, name, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END,
    listed OR typtype <> 'd'
  FROM chain JOIN pg_type t ON t.oid = type WHERE typtype = 'd' OR typcategory = 'A'
)
SELECT space, label, name, is_identity, is_generated,
  coalesce(sql, pg_get_expr(typdefaultbin, 0), ''), typname, listed,
  (SELECT NOT collisdeterministic FROM pg_collation WHERE oid = order_by),
  CASE typtype WHEN 'e' THEN
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid) END,
  CASE typtype WHEN 'd' THEN
    (SELECT json_agg(json_build_array(conname, pg_get_expr(conbin, 0)) ORDER BY conname)
     FROM pg_constraint WHERE contypid = t.oid AND contype = 'c') END,
  CASE typtype WHEN 'c' THEN
    (SELECT json_agg(json_build_array(f.attname, coalesce(nullif(ft.typbasetype, 0), ft.oid)::int8,
       greatest(f.atttypmod, ft.typtypmod), ft.typcategory = 'A', ft.typelem::int8)
       ORDER BY f.attnum)
     FROM pg_attribute f JOIN pg_type ft ON ft.oid = f.atttypid
     WHERE f.attrelid = t.typrelid AND f.attnum > 0 AND NOT f.attisdropped) END
FROM given JOIN chain USING (space, label, name) JOIN pg_type t ON t.oid = chain.type
ORDER BY 1, 2, number"""
_CHECKS = f"""{_FAMILY}
SELECT space, label, conname, pg_get_expr(conbin, conrelid), part
FROM member JOIN pg_constraint ON conrelid = id
WHERE contype = 'c' AND convalidated AND (is_top OR coninhcount = 0)
UNION ALL SELECT space, label, NULL, part, NULL FROM member WHERE NOT (is_top OR is_split)
ORDER BY 3, 4"""
_INDEXES = f"""{_FAMILY}
SELECT space, label, i.relname, part, pg_get_expr(indpred, indrelid),
  to_json(x) ->> 'indnullsnotdistinct',
  (SELECT json_agg(pg_get_indexdef(indexrelid, n, false) || coalesce(
     (SELECT format(' COLLATE %s.%I', collnamespace::regnamespace, collname) FROM pg_collation l
      WHERE l.oid = indcollation[n - 1] AND NOT collisdeterministic), '') ORDER BY n)
   FROM generate_series(1, indnkeyatts) n),
  (SELECT json_agg(format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) ORDER BY n)
   FROM pg_constraint, unnest(conexclop) WITH ORDINALITY e(number, n)
   JOIN pg_operator o ON o.oid = number WHERE conindid = indexrelid AND conrelid = id)
FROM member JOIN pg_index x ON indrelid = id JOIN pg_class i ON i.oid = indexrelid
WHERE (indisunique OR indisexclusion) AND indisvalid AND (is_top OR NOT i.relispartition)
ORDER BY 3"""


def read(query: Query, tables: Collection[Table]) -> dict[Table, Constraints]:
    """`query` has no search path, so that the expressions mean the same in any session."""
    found: dict[Table, Constraints] = defaultdict(Constraints)
    oids = oids_sql(list(tables))
    for space, name, *row in query(_OF_TABLES.format(tables=oids) + _COLUMNS):
        _add_column(found[Table(space, name)], *row)
    for space, name, check, sql, part in query(_CHECKS.format(tables=oids)):
        if check:
            found[Table(space, name)].checks.append(Check(f"the CHECK {check}", sql, part or ""))
        else:
            found[Table(space, name)].partitions.append(sql)
    for space, name, *row in query(_INDEXES.format(tables=oids)):
        found[Table(space, name)].uniques.append(_unique(*row))
    for each in found.values():
        if each.partitions:
            each.checks.append(Check(PARTITIONS, f"({') OR ('.join(each.partitions)})"))
    if with_vectors := {table: each for table, each in found.items() if each.vectors}:
        add_refills(query, with_vectors)
    return dict(found)


def of_types(query: Query, columns: Sequence[Column]) -> Constraints:
    """What the types of a query's columns tell."""
    found, string = Constraints(), _DIALECT.string
    special = (c for c in columns if c.native and (c.native.plain or c.native.sql == "tsvector"))
    listed = ", ".join(f"({string(c.name)}, {string(c.native.sql)})" for c in special if c.native)
    with suppress(DatabaseError):  # Naming a type takes a right to its schema.
        for _, _, *row in query(_OF_A_QUERY.format(columns=listed) + _COLUMNS) if listed else ():
            _add_column(found, *row)
    return found


def _add_column(found: Constraints, name: str, *row: Any) -> None:
    """It is called for the column's own type, and for each that this is built on."""
    is_identity, is_generated, default, type, listed, is_blind, labels, checks, fields = row
    if is_identity == "t":
        found.counters.add(name)
    elif is_generated == "t":
        found.formulas[name] = f"({default})"
    else:
        found.add_default(name, default)
    if is_blind == "t" or type == "citext":
        found.case_blind.add(name)
    if type == "tsvector":
        found.vectors[name] = []
    if labels:
        found.labels[name] = json.loads(labels)
    column = _DIALECT.quote(name)
    by_name = dict(json.loads(checks or "[]"))
    label = f"the CHECK {' or '.join(by_name)} of the domain {type}"  # A cast applies them all.
    for sql in by_name.values():
        if listed == "t":  # The cast of the array to its type checks each item.
            found.checks.append(Check(label, f"num_nulls({column}) >= 0"))
        else:
            found.checks.append(Check(label, _with_value(sql, column)))
    if fields:
        found.fields[name] = [
            (field, array_of(neutral_type(item, size)) if is_array else neutral_type(oid, size))
            for field, oid, size, is_array, item in json.loads(fields)
        ]


def _with_value(sql: str, column: str) -> str:
    for token in reversed([t for t in tokens(sql, _DIALECT.rules.syntax) if t.text == "VALUE"]):
        sql = f"{sql[: token.start]}{column}{sql[token.end :]}"
    return sql


def _unique(name: str, *row: Any) -> Unique:
    part, predicate, equates_nulls, parts, operators = row
    return Unique(
        f"the {'exclusion constraint' if operators else 'unique index'} {name}",
        json.loads(parts),
        " AND ".join(f"({sql})" for sql in (part, predicate) if sql),
        json.loads(operators or "[]"),
        equates_nulls == "true",
    )


class PostgresEvaluator(Evaluator):
    dialect = _DIALECT

    def __init__(self, connection: PostgresConnection) -> None:
        self._connection = connection
        connection.set_local({"jit": "off", "standard_conforming_strings": "on"})

    def run(self, sql: str) -> list[Any]:
        with self._connection.savepoint():
            return self._connection.run(sql)

    def blames_a_value(self, error: DatabaseError) -> bool:
        """Errors of data and of constraints, those that a function raises, and bad input to some
        extensions' types."""
        return bool(re.match("2[23]|P0|42601|XX000", error.code))

    def _typed(self, sql: str, column: Column) -> str:
        assert column.native
        collation = column.native.collation and f" COLLATE {column.native.collation}"
        return f"CAST({sql} AS {column.native.sql}){collation}"
