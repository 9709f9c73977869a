"""PostgreSQL's catalog. A partitioned table counts as one, with the keys of all its partitions."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Inspector, Schema, TableInfo
from dbsample.engines.postgres import definitions as postgres_definitions
from dbsample.engines.postgres import sequences
from dbsample.engines.postgres.connection import PostgresConnection

_NAMES = """(SELECT json_agg(attname ORDER BY n) FROM unnest({}) WITH ORDINALITY k(number, n)
  JOIN pg_attribute ON attrelid = {} AND attnum = number)"""
_TABLES = f"""
SELECT c.oid, nspname, relname, pg_table_is_visible(c.oid),
  coalesce(pg_partition_root(c.oid)::oid, c.oid), relrowsecurity AND row_security_active(c.oid),
  greatest(reltuples, 0)::bigint,
  c.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e'),
  (SELECT json_agg(json_build_array(attname, {postgres_definitions.NOT_NULL},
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
  {_NAMES.format("confkey", "confrelid")}, conname, pg_get_constraintdef(oid),
  to_json(k) ->> 'conperiod'
FROM pg_constraint k WHERE contype = 'f' AND conparentid = 0 ORDER BY conname, conrelid"""
_OPTIONS = re.compile(
    r"\)((?: (?:MATCH|ON UPDATE|ON DELETE|DEFERRABLE|NOT ENFORCED)\b.*?)?)(?: NOT VALID)?$"
)
_OTHER_UNIQUE = """
SELECT indrelid, json_agg(attname) FROM pg_index
JOIN pg_depend ON classid = 'pg_class'::regclass AND objid = indexrelid AND refobjid = indrelid
JOIN pg_attribute ON attrelid = indrelid AND attnum = refobjsubid
WHERE indisunique AND (indpred IS NOT NULL OR indexprs IS NOT NULL) GROUP BY indexrelid, indrelid"""
_INHERITS = "SELECT inhrelid, inhparent FROM pg_inherits ORDER BY inhrelid, inhseqno"


class PostgresInspector(Inspector):
    def __init__(self, connection: PostgresConnection) -> None:
        super().__init__(connection.run, connection.dialect)
        self._connection = connection
        self._uses: dict[str, list[sequences.SequenceUse]] = {}

    def read(self, schemas: Iterable[str]) -> Schema:
        schema, rows = Schema(), self._catalog(_TABLES)
        named = {row[0]: Table(row[1], row[2]) for row in rows}
        top = {row[0]: named[row[4]] for row in rows}
        for oid, _, _, visible, root, secured, estimate, internal, columns in rows:
            if oid != root:
                schema.partitions[named[oid]] = top[oid]
                continue
            listed = json.loads(columns or "[]")
            schema.tables[named[oid]] = TableInfo(
                visible == "t",
                [name for name, _, _ in listed],
                {name for name, not_null, _ in listed if not_null},
                collations={name: collation for name, _, collation in listed if collation},
                hides_rows=secured == "t",
                estimated_rows=int(estimate),
                is_internal=internal == "t",
            )
        for heir, parent in (map(named.get, row) for row in self._query(_INHERITS)):
            if heir and parent and heir in schema.tables:
                schema.tables[heir].inherits.append(parent)
                schema.tables[parent].heirs.append(heir)
        for oid, primary, columns in self._catalog(_UNIQUE):
            if oid in named and (info := schema.tables.get(named[oid])):
                if primary == "t":
                    info.primary_key = tuple(json.loads(columns))
                else:
                    info.unique_keys.append(tuple(json.loads(columns)))
        for oid, columns in self._catalog(_OTHER_UNIQUE):
            if oid in top:
                schema.tables[top[oid]].other_unique.append(tuple(json.loads(columns)))
        keys = (
            ForeignKey(
                top[child],
                tuple(json.loads(own)),
                top[parent],
                tuple(json.loads(theirs)),
                name,
                match[1] if (match := _OPTIONS.search(sql)) else "",
                temporal=temporal == "true",
            )
            for child, parent, own, theirs, name, sql, temporal in self._catalog(_FOREIGN)
            if child in top and parent in top
        )
        schema.keys = list(dict.fromkeys(keys))
        return schema

    def definitions(self, tables: Sequence[Table], *, whole: bool = False) -> Definitions:
        uses, dialect = self._sequence_uses(tables), self._dialect
        oids = self._oids(tables)
        definitions = postgres_definitions.read(self._qualified, oids, uses, dialect, whole=whole)
        definitions.left_out += [Loss("trigger", name) for name in self.triggers(tables)]
        definitions.after += sequences.past_the_keys(uses, dialect)
        unread = {use.sequence for use in uses if not use.is_direct}
        if whole:  # those that only functions or the application call
            used = {use.sequence for use in uses}
            unread.update(s for s in sequences.all_in(self._catalog) if s not in used)
        for sequence in sorted(unread):
            if sql := sequences.as_far_as_here(sequence, self._query, dialect):
                definitions.positions.append(sql)
            else:
                definitions.left_out.append(Loss("the position of", f"sequence {sequence.sql}"))
        return definitions

    def whole_schema(self, tables: Sequence[Table], notify: Notify) -> Definitions:
        from dbsample.engines.postgres import dump

        with dump.started(self._connection) as running:
            own = self.definitions(tables, whole=True)  # which another engine is built from
            try:
                dumped = dump.definitions(running, self._connection, self._catalog, own)
            except dump.NoDump as why:
                notify(f"views, functions and triggers are not copied, as {why}")
                return own
        dumped.after += sequences.past_the_keys(self._sequence_uses(tables), self._dialect)
        return dumped

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        condition = f"tgrelid = ANY({self._oids(tables)}) AND NOT tgisinternal AND tgenabled <> 'D'"
        return [
            name
            for (name,) in self._query(f"SELECT DISTINCT tgname FROM pg_trigger WHERE {condition}")
        ]

    def sequence_updates(self, tables: Sequence[Table], notify: Notify) -> list[str]:
        uses = self._sequence_uses(tables)
        for use in uses:
            if not use.is_direct:
                notify(
                    f"the default of {use.table.name}.{use.column} computes its value from "
                    f"sequence {use.sequence.sql}: check that this is past the loaded rows"
                )
        return sequences.past_the_keys(uses, self._dialect)

    def _sequence_uses(self, tables: Sequence[Table]) -> list[sequences.SequenceUse]:
        if (oids := self._oids(tables)) not in self._uses:
            self._uses[oids] = sequences.uses_in(
                self._qualified, self._catalog, oids, self._dialect
            )
        return self._uses[oids]

    def _qualified(self, sql: str) -> list[list[str]]:
        """Run a catalog query with an empty search path, so that every name is schema-qualified."""
        return self._catalog(f"SET LOCAL search_path = pg_catalog; {sql}")

    def _catalog(self, sql: str) -> list[list[str]]:
        """JIT would compile a large catalog query for seconds."""
        settings = "SET LOCAL jit = off; SET LOCAL standard_conforming_strings = on"
        try:
            return self._query(f"SAVEPOINT names; {settings}; {sql}")
        finally:
            with suppress(DatabaseError):
                self._query("ROLLBACK TO names; RELEASE names")

    def _oids(self, tables: Sequence[Table]) -> str:
        names = (self._dialect.string(self._dialect.table_sql(table)) for table in tables)
        return f"ARRAY[{', '.join(names)}]::regclass[]::oid[]"
