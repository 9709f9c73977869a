"""The statements that make PostgreSQL tables anew, with the types and sequences that they use.

Functions are not copied, so whatever needs one of the database's own is left out and named.
"""

from collections import defaultdict
from collections.abc import Callable

from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import Definitions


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
  SELECT 'pg_class'::regclass::oid, unnest(TABLES), 0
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
_PREREQUISITES = f"""{_USED},
needed AS (
  SELECT catalog, id, max(depth) AS depth FROM used
  WHERE id >= 16384 AND NOT {_in_extension("catalog", "id")} GROUP BY 1, 2
)
SELECT sql FROM (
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
  SELECT 2, 0, format('CREATE SEQUENCE %s AS %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s',
    id::regclass, seqtypid::regtype, seqincrement, seqmin, seqmax, seqstart)
  FROM needed JOIN pg_sequence ON catalog = 'pg_class'::regclass AND id = seqrelid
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
    CASE WHEN attnotnull THEN ' NOT NULL' END),
  pg_get_expr(adbin, adrelid), attgenerated, attidentity,
  {_needs_code("pg_attrdef", "f.oid")},
  (SELECT format('SEQUENCE NAME %s INCREMENT %s MINVALUE %s MAXVALUE %s START %s',
     seqrelid::regclass, seqincrement, seqmin, seqmax, seqstart)
   FROM pg_depend JOIN pg_sequence ON classid = 'pg_class'::regclass AND objid = seqrelid
   WHERE refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i')
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef f ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = ANY(TABLES) AND attnum > 0 AND NOT attisdropped ORDER BY 1, 2, attnum"""
_AFTERWARDS = f"""
SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
    pg_get_constraintdef(k.oid)), 'constraint ' || conname,
  {_needs_code("pg_constraint", "k.oid")} OR {_needs_code("pg_class", "conindid")}
FROM pg_constraint k WHERE conrelid = ANY(TABLES) AND contype IN ('p', 'u', 'c', 'x')
UNION ALL
SELECT replace(pg_get_indexdef(indexrelid), ' ON ONLY ', ' ON '), 'index ' || indexrelid::regclass,
  {_needs_code("pg_class", "indexrelid")}
FROM pg_index WHERE indrelid = ANY(TABLES) AND indisvalid AND NOT EXISTS (
  SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype IN ('p', 'u', 'x'))
UNION ALL
SELECT format('ALTER SEQUENCE %s OWNED BY %s.%I', seqrelid::regclass, attrelid::regclass, attname),
  '', false
FROM pg_sequence JOIN pg_depend ON classid = 'pg_class'::regclass AND objid = seqrelid
  AND deptype = 'a'
JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid AND atthasdef
WHERE attrelid = ANY(TABLES)
ORDER BY 1"""
_NOT_COPIED = f"""
SELECT DISTINCT 'view ' || ev_class::regclass FROM pg_rewrite r JOIN pg_depend ON objid = r.oid
WHERE classid = r.tableoid AND refclassid = 'pg_class'::regclass AND refobjid = ANY(TABLES)
  AND ev_type = '1'
UNION SELECT 'function ' || p.oid::regproc FROM pg_proc p
WHERE p.oid >= 16384 AND NOT {_in_extension("p.tableoid", "p.oid")} AND NOT EXISTS (
  SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype = 'i')
UNION SELECT 'policy ' || polname FROM pg_policy WHERE polrelid = ANY(TABLES)
UNION SELECT 'partitioning of ' || oid::regclass FROM pg_class
WHERE oid = ANY(TABLES) AND relkind = 'p'
ORDER BY 1"""
_UNLESS_THERE = (
    "BEGIN {}; EXCEPTION WHEN duplicate_object OR duplicate_schema OR duplicate_table THEN END"
)


def read(query: Callable[[str], list[list[str]]], oids: str, dialect: Dialect) -> Definitions:
    def rows(sql: str) -> list[list[str]]:
        return query(sql.replace("TABLES", oids))

    definitions = Definitions(has_foreign_keys=False)
    definitions.before = [
        f"DO {dialect.string(_UNLESS_THERE.format(s))}" for (s,) in rows(_PREREQUISITES)
    ]
    lines = defaultdict(list)
    for schema, name, column, sql, default, generated, identity, coded, sequence in rows(_COLUMNS):
        table, quoted = Table(schema, name), dialect.quote(column)
        if coded == "t":
            definitions.left_out.append(
                f"the {'formula' if generated else 'default'} of {name}.{column}"
            )
        elif generated:
            sql += f" GENERATED ALWAYS AS ({default}) STORED"
            definitions.computed.add((table, column))
        elif default:
            sql += f" DEFAULT {default}"
        if identity:  # afterwards, as it would refuse the rows' own values
            definitions.after.append(
                f"ALTER TABLE {dialect.table_sql(table)} ALTER {quoted} ADD GENERATED "
                f"{'ALWAYS' if identity == 'a' else 'BY DEFAULT'} AS IDENTITY ({sequence})"
            )
        lines[table].append(f"    {quoted} {sql}")
    for table, columns in lines.items():
        definitions.before.append(
            f"CREATE TABLE {dialect.table_sql(table)} (\n" + ",\n".join(columns) + "\n)"
        )
    for sql, name, coded in rows(_AFTERWARDS):
        if coded == "t":
            definitions.left_out.append(name)
        else:
            definitions.after.append(sql)
    definitions.left_out += [name for (name,) in rows(_NOT_COPIED)]
    return definitions
