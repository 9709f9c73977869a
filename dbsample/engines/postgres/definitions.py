"""The statements that make PostgreSQL tables anew, with the types and sequences that they use.

Functions are not copied, so whatever needs one of the database's own is left out and named.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from dbsample.engines.base.definitions import Computed, Definitions, Loss
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.postgres.sequences import Generator, Query, SequenceUse


def _in_extension(catalog: str, oid: str) -> str:
    return (
        f"EXISTS (SELECT FROM pg_depend e WHERE e.classid = {catalog} AND e.objid = {oid} "
        "AND e.deptype = 'e')"
    )


def _needs_code(catalog: str, oid: str) -> str:
    """Built-in objects have no rows in pg_depend."""
    return (
        f"EXISTS (SELECT FROM pg_depend d WHERE d.classid = '{catalog}'::regclass "
        f"AND d.objid = {oid} "
        "AND d.refclassid = ANY('{pg_proc, pg_operator, pg_opclass, pg_ts_config}'::regclass[]) "
        f"AND d.refobjid >= 16384 AND NOT {_in_extension('d.refclassid', 'd.refobjid')})"
    )


# What the tables, their defaults, constraints and indexes depend on, and so on through types.
_USED = """
WITH RECURSIVE used(catalog, id, depth) AS (
  SELECT 'pg_class'::regclass::oid, unnest(TABLES || SEQUENCES), 0
  UNION SELECT tableoid, oid, 0 FROM pg_extension WHERE WHOLE
  UNION SELECT tableoid, oid, 0 FROM pg_class
    WHERE WHOLE AND relkind = 'S' AND relpersistence <> 't'
  UNION SELECT 'pg_attrdef'::regclass, oid, 0 FROM pg_attrdef WHERE adrelid = ANY(TABLES)
  UNION SELECT 'pg_class'::regclass, indexrelid, 0 FROM pg_index WHERE indrelid = ANY(TABLES)
  UNION SELECT 'pg_constraint'::regclass, oid, 0 FROM pg_constraint
    WHERE conrelid = ANY(TABLES) AND contype <> 'f'
  UNION
  SELECT refclassid, refobjid, depth + 1 FROM used, LATERAL (
    SELECT refclassid, refobjid FROM pg_depend WHERE classid = catalog AND objid = id
    UNION ALL
    SELECT refclassid, refobjid FROM pg_type t JOIN pg_depend ON objid = typrelid
    WHERE catalog = 'pg_type'::regclass AND t.oid = id AND classid = 'pg_class'::regclass
      AND objsubid > 0
  ) d
  WHERE depth < 20 AND catalog <> 'pg_proc'::regclass
    OR refclassid = 'pg_extension'::regclass AND depth < 21
)"""
_COUNTING = """format('INCREMENT %s MINVALUE %s MAXVALUE %s START %s%s',
  seqincrement, seqmin, seqmax, seqstart, CASE WHEN seqcycle THEN ' CYCLE' END)"""
# From PostgreSQL 18, NOT NULL can be NOT VALID, and the column may then hold NULLs.
NOT_NULL = """attnotnull AND (attrelid, attnum) NOT IN (
  SELECT conrelid, conkey[1] FROM pg_catalog.pg_constraint
  WHERE contype = 'n' AND NOT convalidated)"""
_PREREQUISITES = f"""{_USED},
needed AS (
  SELECT catalog, id, max(depth) AS depth FROM used
  WHERE id >= 16384 AND NOT {_in_extension("catalog", "id")} GROUP BY 1, 2
)
SELECT sql, step < 0 FROM (
  SELECT 0 AS step, 0 AS depth, format('CREATE SCHEMA %I', nspname) AS sql
  FROM needed JOIN pg_namespace n ON catalog = n.tableoid AND id = n.oid WHERE nspname <> 'public'
  UNION ALL
  SELECT 1, depth, format('CREATE EXTENSION %I SCHEMA %s', extname, extnamespace::regnamespace)
  FROM needed JOIN pg_extension x ON catalog = x.tableoid AND id = x.oid
  UNION ALL
  SELECT 2, 0, format('CREATE COLLATION %s.%I (provider = %s, locale = %L, deterministic = %s)',
    collnamespace::regnamespace, collname,
    CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
    coalesce(to_json(l) ->> 'colllocale', to_json(l) ->> 'colliculocale', collcollate),
    collisdeterministic::text)
  FROM needed JOIN pg_collation l ON catalog = l.tableoid AND id = l.oid
  UNION ALL
  SELECT 2, 0, format('CREATE SEQUENCE %s AS %s %s', id::regclass, seqtypid::regtype, {_COUNTING})
  FROM needed JOIN pg_sequence ON catalog = 'pg_class'::regclass AND id = seqrelid
  WHERE seqrelid <> ALL(IDENTITIES)
  UNION ALL
  SELECT -1, 0, format('%I of domain %s', conname, id::regtype)
  FROM needed JOIN pg_constraint k ON catalog = 'pg_type'::regclass AND id = contypid
  WHERE NOT convalidated OR {_needs_code("pg_constraint", "k.oid")}
  UNION ALL
  SELECT -1, 0, format('DEFAULT of domain %s', id::regtype)
  FROM needed JOIN pg_type t ON catalog = t.tableoid AND id = t.oid
  WHERE typdefaultbin IS NOT NULL AND {_needs_code("pg_type", "id")}
  UNION ALL
  SELECT 3, depth, CASE typtype
    WHEN 'e' THEN format('CREATE TYPE %s AS ENUM (%s)', id::regtype, (
      SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder)
      FROM pg_enum WHERE enumtypid = id))
    WHEN 'c' THEN format('CREATE TYPE %s AS (%s)', id::regtype, (
      SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)),
        ', ' ORDER BY attnum)
      FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped))
    WHEN 'r' THEN format('CREATE TYPE %s AS RANGE (subtype = %s)', id::regtype, (
      SELECT rngsubtype::regtype FROM pg_range WHERE rngtypid = id))
    WHEN 'd' THEN concat('CREATE DOMAIN ', id::regtype, ' AS ', format_type(typbasetype, typtypmod),
      CASE WHEN NOT {_needs_code("pg_type", "id")}
        THEN ' DEFAULT ' || pg_get_expr(typdefaultbin, 0) END,
      CASE WHEN typnotnull THEN ' NOT NULL' END,
      (SELECT string_agg(format(' CONSTRAINT %I %s', conname, pg_get_constraintdef(k.oid)), '')
       FROM pg_constraint k WHERE contypid = id AND contype = 'c' AND convalidated
         AND NOT {_needs_code("pg_constraint", "k.oid")}))
  END
  FROM needed JOIN pg_type t ON catalog = t.tableoid AND id = t.oid
) statements WHERE sql IS NOT NULL ORDER BY step, depth DESC, sql"""
_COLUMNS = f"""
SELECT nspname, relname, attname,
  concat(format_type(atttypid, atttypmod),
    (SELECT format(' COLLATE %s.%I', collnamespace::regnamespace, collname) FROM pg_collation l
     WHERE l.oid = attcollation AND l.oid <> typcollation),
    CASE WHEN {NOT_NULL} THEN ' NOT NULL' END),
  pg_get_expr(adbin, adrelid), attgenerated, attidentity,
  {_needs_code("pg_attrdef", "f.oid")},
  (SELECT format('SEQUENCE NAME %s %s', seqrelid::regclass, {_COUNTING})
   FROM pg_depend JOIN pg_sequence ON classid = 'pg_class'::regclass AND objid = seqrelid
   WHERE attidentity <> '' AND refclassid = classid AND refobjid = attrelid
     AND refobjsubid = attnum AND deptype = 'i'),
  typtype IN ('d', 'e'), pg_get_expr(typdefaultbin, 0)
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef f ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = ANY(TABLES) AND attnum > 0 AND NOT attisdropped ORDER BY 1, 2, attnum"""
_AFTERWARDS = f"""
SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
    pg_get_constraintdef(k.oid)), 'constraint', conname::text,
  {_needs_code("pg_constraint", "k.oid")} OR {_needs_code("pg_class", "conindid")},
  contype IN ('p', 'u') AND NOT condeferrable AND conexclop IS NULL
    AND pg_get_constraintdef(k.oid) NOT LIKE 'UNIQUE NULLS NOT DISTINCT%'
FROM pg_constraint k WHERE conrelid = ANY(TABLES)
  AND (contype IN ('p', 'u', 'c', 'x') OR contype = 'n' AND NOT convalidated)
UNION ALL
SELECT replace(pg_get_indexdef(indexrelid), ' ON ONLY ', ' ON '),
  CASE WHEN indisunique THEN 'unique index' ELSE 'index' END, indexrelid::regclass::text,
  {_needs_code("pg_class", "indexrelid")}, indisunique AND indpred IS NULL AND indexprs IS NULL
FROM pg_index WHERE indrelid = ANY(TABLES) AND indisvalid AND NOT EXISTS (
  SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype IN ('p', 'u', 'x'))
UNION ALL
SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', seqrelid::regclass, attrelid::regclass, attname),
  '', '', false, true
FROM pg_sequence JOIN pg_depend ON classid = 'pg_class'::regclass AND objid = seqrelid
  AND deptype = 'a'
JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid AND atthasdef
WHERE attrelid = ANY(TABLES) AND seqrelid = ANY(SEQUENCES)
ORDER BY 1"""
_INHERITANCE = """
SELECT format('ALTER TABLE %s INHERIT %s', inhrelid::regclass, inhparent::regclass)
FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid
WHERE inhrelid = ANY(TABLES) AND NOT relispartition ORDER BY inhrelid, inhseqno"""
_NOT_COPIED = f"""
SELECT DISTINCT 'view', ev_class::regclass::text
FROM pg_rewrite r JOIN pg_depend ON objid = r.oid
WHERE classid = r.tableoid AND refclassid = 'pg_class'::regclass AND refobjid = ANY(TABLES)
  AND ev_type = '1'
UNION SELECT 'function', p.oid::regproc::text FROM pg_proc p
WHERE p.oid >= 16384 AND NOT {_in_extension("p.tableoid", "p.oid")} AND NOT EXISTS (
  SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype = 'i')
UNION SELECT 'policy', polname FROM pg_policy WHERE polrelid = ANY(TABLES)
UNION SELECT 'rule', rulename FROM pg_rewrite WHERE ev_class = ANY(TABLES)
UNION SELECT 'partitioning of', oid::regclass::text FROM pg_class
WHERE oid = ANY(TABLES) AND relkind = 'p'
UNION SELECT 'the rows of', 'foreign table ' || inhrelid::regclass
FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid
WHERE inhparent = ANY(TABLES) AND relkind = 'f' AND NOT relispartition
ORDER BY 1, 2"""
_UNLESS_THERE = (
    "BEGIN {}; EXCEPTION WHEN duplicate_object OR duplicate_schema OR duplicate_table THEN END"
)


def read(
    query: Query, oids: str, uses: Sequence[SequenceUse], dialect: Dialect, *, whole: bool
) -> Definitions:
    """With `whole`, every extension and sequence is made too."""
    identities = {use.sequence for use in uses if use.is_identity}
    lists = {
        "TABLES": oids,
        "WHOLE": str(whole),
        "SEQUENCES": _oids({use.sequence for use in uses} - identities),
        "IDENTITIES": _oids(identities),
    }

    def rows(sql: str) -> list[list[str]]:
        return query(re.sub("|".join(lists), lambda name: lists[name[0]], sql))

    definitions = Definitions(has_foreign_keys=False)
    for sql, is_lost in rows(_PREREQUISITES):
        if is_lost == "t":
            definitions.left_out.append(Loss("constraint", sql))
        else:
            definitions.before.append(f"DO {dialect.string(_UNLESS_THERE.format(sql))}")
    late = {(use.table, use.column) for use in uses if use.sequence in identities}
    _add_tables(definitions, rows(_COLUMNS), late, dialect)
    definitions.defaults |= {(u.table, u.column): Computed.COUNTER for u in uses if u.is_direct}
    for sql, kind, name, coded, is_plain_key in rows(_AFTERWARDS):
        if coded == "t":
            definitions.left_out.append(Loss(kind, name))
            continue
        definitions.after.append(sql)
        if is_plain_key != "t":
            definitions.engine_only.append(Loss(kind, name))
    definitions.after += [sql for (sql,) in rows(_INHERITANCE)]  # last, so that nothing recurses
    definitions.left_out += [Loss(*row) for row in rows(_NOT_COPIED)]
    return definitions


def _add_tables(
    definitions: Definitions,
    columns: list[list[str]],
    late: set[tuple[Table, str]],
    dialect: Dialect,
) -> None:
    """The `late` columns draw on an identity's sequence, which is made after the rows."""
    lines, defaults = defaultdict(list), []
    for schema, name, column, sql, default, generated, identity, *rest in columns:
        (coded, sequence, is_restricted, type_default), table = rest, Table(schema, name)
        altering = f"ALTER TABLE {dialect.table_sql(table)} ALTER {dialect.quote(column)}"
        if generated:
            definitions.generated.add((table, column))
        if coded == "t":
            kind = "the formula of" if generated else "the default of"
            definitions.left_out.append(Loss(kind, f"{name}.{column}"))
        elif generated:
            sql += f" GENERATED ALWAYS AS ({default}) {'VIRTUAL' if generated == 'v' else 'STORED'}"
            definitions.computed.add((table, column))
        elif default or type_default:
            definitions.add_default(table, column, default or type_default)
            if default and (table, column) in late:
                defaults.append(f"{altering} SET DEFAULT {default}")
            elif default:
                sql += f" DEFAULT {default}"
        if identity:  # afterwards, as it would refuse the rows' own values
            when = "ALWAYS" if identity == "a" else "BY DEFAULT"
            definitions.after.append(f"{altering} ADD GENERATED {when} AS IDENTITY ({sequence})")
        if is_restricted == "t":
            definitions.engine_only.append(Loss("constraint", f"on {name}.{column}"))
        lines[table].append(f"    {dialect.quote(column)} {sql}")
    definitions.after += defaults
    for table, declared in lines.items():
        body = ",\n".join(declared)
        definitions.before.append(f"CREATE TABLE {dialect.table_sql(table)} (\n{body}\n)")


def _oids(sequences: Iterable[Generator]) -> str:
    return f"'{{{','.join(sequence.oid for sequence in sequences)}}}'::oid[]"
