"""PostgreSQL's catalog. A partitioned table counts as one, with the keys of all its partitions."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Definitions, ForeignKey, Inspector, Schema, TableInfo
from dbsample.engines.postgres import definitions as postgres_definitions

_NAMES = """(SELECT json_agg(attname ORDER BY n) FROM unnest({}) WITH ORDINALITY k(number, n)
  JOIN pg_attribute ON attrelid = {} AND attnum = number)"""
_TABLES = """
SELECT c.oid, nspname, relname, pg_table_is_visible(c.oid),
  coalesce(pg_partition_root(c.oid)::oid, c.oid),
  (SELECT json_agg(json_build_array(attname, attnotnull,
     (SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation l
      WHERE l.oid = attcollation AND NOT collisdeterministic)) ORDER BY attnum)
   FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p') AND nspname NOT IN ('pg_catalog', 'information_schema')
  AND NOT pg_is_other_temp_schema(n.oid)
ORDER BY 2, 3"""
_UNIQUE = f"""
SELECT indrelid, indisprimary, {_NAMES.format("(indkey::int2[])[:indnkeyatts - 1]", "indrelid")}
FROM pg_index WHERE indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
ORDER BY indexrelid"""
_FOREIGN = f"""
SELECT conrelid, confrelid, {_NAMES.format("conkey", "conrelid")},
  {_NAMES.format("confkey", "confrelid")}, conname, pg_get_constraintdef(oid)
FROM pg_constraint WHERE contype = 'f' AND conparentid = 0 ORDER BY conname, conrelid"""
_OPTIONS = re.compile(r"\)((?: (?:MATCH|ON UPDATE|ON DELETE|DEFERRABLE)\b.*?)?)(?: NOT VALID)?$")
_SEQUENCES = """
SELECT seqrelid::regclass, attrelid::regclass, quote_ident(attname)
FROM pg_attribute JOIN pg_sequence ON seqincrement > 0 AND seqrelid IN (
  SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'i'
    AND refobjid = attrelid AND refobjsubid = attnum
  UNION ALL
  SELECT refobjid FROM pg_attrdef f JOIN pg_depend ON classid = f.tableoid AND objid = f.oid
  WHERE adrelid = attrelid AND adnum = attnum AND refclassid = 'pg_class'::regclass)
WHERE attrelid = ANY({tables}) AND attnum > 0 AND (atthasdef OR attidentity <> '')
  AND (SELECT typcategory FROM pg_type t WHERE t.oid = atttypid) = 'N'"""


class PostgresInspector(Inspector):
    def read(self, schemas: Iterable[str]) -> Schema:
        schema, rows = Schema(), self._query(_TABLES)
        named = {row[0]: Table(row[1], row[2]) for row in rows}
        top = {row[0]: named[row[4]] for row in rows}
        for oid, _, _, visible, root, columns in rows:
            if oid != root:
                schema.partitions[named[oid]] = top[oid]
                continue
            listed = json.loads(columns or "[]")
            schema.tables[named[oid]] = TableInfo(
                visible == "t",
                [name for name, _, _ in listed],
                {name for name, not_null, _ in listed if not_null},
                collations={name: collation for name, _, collation in listed if collation},
            )
        for oid, primary, columns in self._query(_UNIQUE):
            if oid in named and (info := schema.tables.get(named[oid])):
                if primary == "t":
                    info.primary_key = tuple(json.loads(columns))
                else:
                    info.unique_keys.append(tuple(json.loads(columns)))
        keys = (
            ForeignKey(
                top[child],
                tuple(json.loads(own)),
                top[parent],
                tuple(json.loads(theirs)),
                name,
                match[1] if (match := _OPTIONS.search(sql)) else "",
            )
            for child, parent, own, theirs, name, sql in self._query(_FOREIGN)
            if child in top and parent in top
        )
        schema.keys = list(dict.fromkeys(keys))
        return schema

    def definitions(self, tables: Sequence[Table]) -> Definitions:
        definitions = postgres_definitions.read(self._qualified, self._oids(tables), self._dialect)
        definitions.after += self.sequence_updates(tables)
        return definitions

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        condition = f"tgrelid = ANY({self._oids(tables)}) AND NOT tgisinternal"
        return [
            name
            for (name,) in self._query(f"SELECT DISTINCT tgname FROM pg_trigger WHERE {condition}")
        ]

    def sequence_updates(self, tables: Sequence[Table]) -> list[str]:
        return [
            f"SELECT setval({self._dialect.string(sequence)}, max({column})::bigint) FROM {table} "
            f"HAVING max({column}) >= (SELECT last_value FROM {sequence})"
            for sequence, table, column in self._qualified(
                _SEQUENCES.format(tables=self._oids(tables))
            )
        ]

    def _qualified(self, sql: str) -> list[list[str]]:
        """Run a catalog query with an empty search path, so that every name is schema-qualified."""
        try:
            return self._query(f"SAVEPOINT names; SET LOCAL search_path = pg_catalog; {sql}")
        finally:
            with suppress(DatabaseError):
                self._query("ROLLBACK TO names; RELEASE names")

    def _oids(self, tables: Sequence[Table]) -> str:
        names = (self._dialect.string(self._dialect.table_sql(table)) for table in tables)
        return f"ARRAY[{', '.join(names)}]::regclass[]::oid[]"
