"""The statements that make PostgreSQL tables anew, with the types and sequences that they use.

Whatever needs a function that is not among those to be copied is left out and named.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dbsample.engines.base.definitions import Computed, Ddl, Definitions, Loss
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.oids import oid_array
from dbsample.engines.postgres.sequences import Query, SequenceUse


@dataclass(frozen=True)
class Scope:
    """What to define. Tables and functions are given by their OIDs."""

    tables: Collection[str]
    functions: Collection[str] = ()
    whole: bool = False  # with every extension and sequence, except in the omitted schemas
    omitted: Collection[str] = ()
    policies: bool = False  # whether what the tables' policies use counts as used


def finder_sql(catalog: str, oid: str) -> str:
    """SQL for a query that fails unless a database has an object of this one's kind and name."""
    return (
        "(SELECT format('SELECT pg_catalog.pg_get_object_address(%L, %L, %L)', type, object_names, "
        f"object_args) FROM pg_identify_object_as_address({catalog}, {oid}, 0))"
    )


def foreign_key(sql: str, name: str) -> Ddl:
    """`name` is the table's and the key's. A key that is checked would refuse orphans."""
    is_checked = not sql.endswith(("NOT VALID", "NOT ENFORCED"))
    return Ddl(sql, "the key", name, for_orphans=f"{sql} NOT VALID" if is_checked else sql)


def _in_extension(catalog: str, oid: str) -> str:
    return (
        f"EXISTS (SELECT FROM pg_depend e WHERE e.classid = {catalog} AND e.objid = {oid} "
        "AND e.deptype = 'e')"
    )


def _needs_code(catalog: str, oid: str, column: str = "0") -> str:
    """Built-in objects have no rows in pg_depend."""
    return (
        f"EXISTS (SELECT FROM pg_depend d WHERE d.classid = '{catalog}'::regclass "
        f"AND d.objid = {oid} AND d.objsubid = {column} "
        "AND d.refclassid = ANY('{pg_proc, pg_operator, pg_opclass, pg_ts_config}'::regclass[]) "
        "AND d.refobjid <> ALL(FUNCTIONS) "
        f"AND d.refobjid >= 16384 AND NOT {_in_extension('d.refclassid', 'd.refobjid')})"
    )


# What the tables, their defaults, constraints and indexes depend on, and so on through types.
_USED = """
WITH RECURSIVE used(catalog, id, depth) AS (
  SELECT 'pg_class'::regclass::oid, unnest(TABLES || SEQUENCES), 0
  UNION SELECT tableoid, oid, 0 FROM pg_extension WHERE WHOLE AND extnamespace <> ALL(OMITTED)
  UNION SELECT tableoid, oid, 0 FROM pg_proc WHERE oid = ANY(FUNCTIONS)
  UNION SELECT tableoid, oid, 0 FROM pg_policy WHERE POLICIES AND polrelid = ANY(TABLES)
  UNION SELECT tableoid, oid, 0 FROM pg_class
    WHERE POLICIES AND relispartition AND pg_partition_root(oid) = ANY(TABLES)
  UNION SELECT tableoid, oid, 0 FROM pg_class
    WHERE WHOLE AND relkind = 'S' AND relpersistence <> 't' AND relnamespace <> ALL(OMITTED)
  UNION SELECT 'pg_attrdef'::regclass, oid, 0 FROM pg_attrdef WHERE adrelid = ANY(TABLES)
  UNION SELECT 'pg_class'::regclass, indexrelid, 0 FROM pg_index WHERE indrelid = ANY(TABLES)
  UNION SELECT 'pg_constraint'::regclass, oid, 0 FROM pg_constraint
    WHERE conrelid = ANY(TABLES) AND contype <> 'f'
  UNION
  SELECT refclassid, refobjid, depth + 1 FROM used, LATERAL (
    SELECT refclassid, refobjid FROM pg_depend
    WHERE classid = catalog AND objid = id AND refobjid <> id
    UNION ALL
    SELECT refclassid, refobjid FROM pg_type t JOIN pg_depend ON objid = typrelid
    WHERE catalog = 'pg_type'::regclass AND t.oid = id AND classid = 'pg_class'::regclass
      AND objsubid > 0
    UNION ALL
    SELECT refclassid, refobjid FROM pg_constraint k
    JOIN pg_depend ON classid = k.tableoid AND objid = k.oid
    WHERE catalog = 'pg_type'::regclass AND contypid = id AND refobjid <> id
  ) d
  WHERE depth < 20 AND (catalog <> 'pg_proc'::regclass OR id = ANY(FUNCTIONS))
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
SELECT sql, step < 0, id, (pg_identify_object(catalog, id, 0)).type,
  (pg_identify_object(catalog, id, 0)).identity, {finder_sql("catalog", "id")}
FROM (
  SELECT catalog, id, 0 AS step, 0 AS depth, format('CREATE SCHEMA %I', nspname) AS sql
  FROM needed JOIN pg_namespace n ON catalog = n.tableoid AND id = n.oid WHERE nspname <> 'public'
  UNION ALL
  SELECT catalog, id, 1, depth,
    format('CREATE EXTENSION IF NOT EXISTS %I SCHEMA %s', extname, extnamespace::regnamespace)
  FROM needed JOIN pg_extension x ON catalog = x.tableoid AND id = x.oid
  UNION ALL
  SELECT catalog, id, 2, 0,
    format('CREATE COLLATION %s.%I (provider = %s, locale = %L, deterministic = %s)',
    collnamespace::regnamespace, collname,
    CASE collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' ELSE 'libc' END,
    coalesce(to_json(l) ->> 'colllocale', to_json(l) ->> 'colliculocale', collcollate),
    collisdeterministic::text)
  FROM needed JOIN pg_collation l ON catalog = l.tableoid AND id = l.oid
  UNION ALL
  SELECT catalog, id, 2, 0,
    format('CREATE SEQUENCE %s AS %s %s', id::regclass, seqtypid::regtype, {_COUNTING})
  FROM needed JOIN pg_sequence ON catalog = 'pg_class'::regclass AND id = seqrelid
  WHERE seqrelid <> ALL(IDENTITIES)
  UNION ALL
  SELECT catalog, id, -1, 0, format('%I of domain %s', conname, id::regtype)
  FROM needed JOIN pg_constraint k ON catalog = 'pg_type'::regclass AND id = contypid
  WHERE NOT convalidated OR {_needs_code("pg_constraint", "k.oid")}
  UNION ALL
  SELECT catalog, id, -1, 0, format('DEFAULT of domain %s', id::regtype)
  FROM needed JOIN pg_type t ON catalog = t.tableoid AND id = t.oid
  WHERE typdefaultbin IS NOT NULL AND {_needs_code("pg_type", "id")}
  UNION ALL
  SELECT catalog, id, 3, depth, regexp_replace(pg_get_functiondef(id), ' OR REPLACE', '')
  FROM needed WHERE catalog = 'pg_proc'::regclass AND id = ANY(FUNCTIONS)
  UNION ALL
  SELECT catalog, id, 3, depth, CASE typtype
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
# Before PostgreSQL 15, what a formula uses is recorded for its column.
_COLUMNS = f"""
SELECT nspname, relname, attname,
  concat(format_type(atttypid, atttypmod),
    (SELECT format(' COLLATE %s.%I', collnamespace::regnamespace, collname) FROM pg_collation l
     WHERE l.oid = attcollation AND l.oid <> typcollation),
    CASE WHEN {NOT_NULL} THEN ' NOT NULL' END),
  pg_get_expr(adbin, adrelid), attgenerated, attidentity,
  {_needs_code("pg_attrdef", "f.oid")} OR {_needs_code("pg_class", "attrelid", "attnum")},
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
WHERE p.oid >= 16384 AND p.oid <> ALL(FUNCTIONS) AND pronamespace <> ALL(OMITTED)
  AND NOT {_in_extension("p.tableoid", "p.oid")} AND NOT EXISTS (
  SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype = 'i')
UNION SELECT 'policy', polname FROM pg_policy WHERE polrelid = ANY(TABLES)
UNION SELECT 'rule', rulename FROM pg_rewrite WHERE ev_class = ANY(TABLES)
UNION SELECT 'partitioning of', oid::regclass::text FROM pg_class
WHERE oid = ANY(TABLES) AND relkind = 'p'
UNION SELECT 'the rows of', 'foreign table ' || inhrelid::regclass
FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid
WHERE inhparent = ANY(TABLES) AND relkind = 'f' AND NOT relispartition
ORDER BY 1, 2"""
_UNUSED = f"""{_USED}
SELECT objid FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND refobjid = ANY(OMITTED)
UNION SELECT unnest(OMITTED) EXCEPT SELECT id FROM used
EXCEPT SELECT objid FROM pg_depend WHERE deptype IN ('i', 'e') AND refobjid IN (SELECT id FROM used)
"""
_UNLESS_THERE = (
    "BEGIN {}; EXCEPTION WHEN duplicate_object OR duplicate_schema OR duplicate_table THEN END"
)


def used(query: Query, scope: Scope, catalog: str) -> list[str]:
    """The OIDs of those objects in this catalog that the scope's tables are made of."""
    sql = f"{_USED} SELECT DISTINCT id FROM used WHERE catalog = '{catalog}'::regclass"
    return [oid for (oid,) in query(_filled(sql, scope))]


def unused(query: Query, scope: Scope) -> set[str]:
    """The OIDs of the omitted schemas and their objects, less those that are used."""
    return {oid for (oid,) in query(_filled(_UNUSED, scope))}


def _filled(sql: str, scope: Scope, uses: Sequence[SequenceUse] = ()) -> str:
    identities = {use.sequence.oid for use in uses if use.is_identity}
    omitted = f"ARRAY[{', '.join(map(PostgresDialect().string, scope.omitted))}]::name[]"
    values = {
        "TABLES": oid_array(scope.tables),
        "FUNCTIONS": oid_array(scope.functions),
        "WHOLE": str(scope.whole),
        "POLICIES": str(scope.policies),
        "OMITTED": f"ARRAY(SELECT oid FROM pg_namespace WHERE nspname = ANY({omitted}))",
        "SEQUENCES": oid_array({use.sequence.oid for use in uses} - identities),
        "IDENTITIES": oid_array(identities),
    }
    return re.sub("|".join(values), lambda name: values[name[0]], sql)


def read(query: Query, scope: Scope, uses: Sequence[SequenceUse], dialect: Dialect) -> Definitions:
    def rows(sql: str) -> list[list[str]]:
        return query(_filled(sql, scope, uses))

    identities = {use.sequence for use in uses if use.is_identity}
    definitions = Definitions(has_foreign_keys=False)
    for sql, is_lost, oid, kind, name, finder in rows(_PREREQUISITES):
        if is_lost == "t":
            definitions.left_out.append(Loss("constraint", sql))
            continue
        if kind == "function":
            definitions.engine_only.append(Loss(kind, name.partition("(")[0]))
        else:
            sql = f"DO {dialect.string(_UNLESS_THERE.format(sql))}"
        definitions.before.append(Ddl(sql, kind, name, oid=oid, is_optional=True, finder=finder))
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
