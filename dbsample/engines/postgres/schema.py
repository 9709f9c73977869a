"""PostgreSQL's catalog. A partitioned table counts as one, with the keys of all its partitions."""

import json
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Column, Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import Constraints, Evaluator
from dbsample.engines.base.definitions import Ddl, Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey, Inspector, Schema, TableInfo
from dbsample.engines.postgres import definitions as postgres_definitions
from dbsample.engines.postgres import extensions, sequences
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.definitions import Scope
from dbsample.engines.postgres.holding import check_unchanged
from dbsample.engines.postgres.lock_room import advice_for_a_script
from dbsample.engines.postgres.oids import oid_array, oids_sql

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
   FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
  CASE WHEN NOT (has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT'))
    THEN format('GRANT SELECT ON %I.%I TO %I', nspname, relname, current_user) END
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p') AND nspname NOT IN ('pg_catalog', 'information_schema')
  AND NOT pg_is_other_temp_schema(n.oid)
ORDER BY 2, 3"""
_SCHEMAS = """
SELECT nspname, CASE WHEN NOT has_schema_privilege(oid, 'USAGE') THEN format(
  'GRANT USAGE ON SCHEMA %1$I TO %2$I; GRANT SELECT ON ALL TABLES IN SCHEMA %1$I TO %2$I',
  nspname, current_user) END
FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)' ORDER BY 1"""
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
        self._omitted: Collection[str] = ()

    def read(self, schemas: Iterable[str]) -> Schema:
        schema, rows = Schema(), self._catalog(_TABLES)
        named = {row[0]: Table(row[1], row[2]) for row in rows}
        top = {row[0]: named[row[4]] for row in rows}
        schema.namespaces = {name: grant or "" for name, grant in self._query(_SCHEMAS)}
        for oid, space, _, visible, root, secured, estimate, internal, columns, grant in rows:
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
                grant=schema.namespaces.get(space) or grant or "",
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

    def constraints(self, tables: Collection[Table]) -> dict[Table, Constraints]:
        from dbsample.engines.postgres import constraints

        return constraints.read(self._qualified, tables)

    def constraints_of_types(self, columns: Sequence[Column]) -> Constraints:
        from dbsample.engines.postgres import constraints

        return constraints.of_types(self._qualified, columns)

    def guess_formula(self, table: Table, vector: str, columns: Sequence[str]) -> str | None:
        from dbsample.engines.postgres.vectors import guessed_formula

        with suppress(DatabaseError):
            return guessed_formula(self._qualified, self._dialect.table_sql(table), vector, columns)
        return None

    def evaluator(self) -> Evaluator:
        from dbsample.engines.postgres.constraints import PostgresEvaluator

        return PostgresEvaluator(self._connection)

    def omit(self, schemas: Collection[str]) -> None:
        self._omitted = schemas

    def definitions(self, tables: Sequence[Table]) -> Definitions:
        oids = self._oids(tables)
        definitions = self._own(Scope(oids))
        check_unchanged(self._connection, f"SELECT unnest({oid_array(oids)})")
        definitions.after += sequences.past_the_keys(self._sequence_uses(oids), self._dialect)
        return definitions

    def whole_schema(self, tables: Sequence[Table], notify: Notify) -> Definitions:
        from dbsample.engines.postgres.whole_schema import WholeSchema

        oids = self._oids(tables)
        schema = WholeSchema(self._connection, self._qualified, self._own, oids, self._omitted)
        definitions = schema.read(notify)
        definitions.after += sequences.past_the_keys(self._sequence_uses(oids), self._dialect)
        if unread := [loss.name for loss in definitions.left_out if loss.kind == "the position of"]:
            notify(
                Incomplete(
                    f"your role cannot read how far {len(unread):,} sequences have come, so they "
                    f"start anew. It needs GRANT SELECT ON each, such as {unread[0]}"
                )
            )
        if advice := advice_for_a_script(len(tables)):
            notify(advice)
        return definitions

    def _own(self, scope: Scope) -> Definitions:
        """The definitions as dbsample's own statements make them, without pg_dump."""
        uses, dialect = self._sequence_uses(scope.tables), self._dialect
        definitions = postgres_definitions.read(self._qualified, scope, uses, dialect)
        definitions.left_out += [Loss("trigger", name) for name in self._triggers(scope.tables)]
        definitions.left_out += extensions.add_own_rows(definitions.before, self._connection)
        unread = {use.sequence for use in uses if not use.is_direct}
        if scope.whole:  # those that only functions or the application call
            used = {use.sequence for use in uses}
            free = sequences.all_in(self._catalog, scope.omitted, dialect)
            unread.update(sequence for sequence in free if sequence not in used)
        for sequence in sorted(unread):
            if sql := sequences.as_far_as_here(sequence, self._catalog, dialect):
                name = f"sequence {sequence.sql}"
                definitions.positions.append(Ddl(sql, "the position of", name, is_optional=True))
            else:
                definitions.left_out.append(Loss("the position of", f"sequence {sequence.sql}"))
        return definitions

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        """With those of the tables' partitions."""
        oids = oid_array(self._oids(tables))
        parts = self._query(
            f"SELECT oid FROM pg_class WHERE oid = ANY({oids}) OR relispartition "
            f"AND oid IN (SELECT (pg_partition_tree(t)).relid FROM unnest({oids}) t)"
        )
        return self._triggers([oid for (oid,) in parts])

    def _triggers(self, oids: Collection[str]) -> list[str]:
        condition = f"tgrelid = ANY({oid_array(oids)}) AND NOT tgisinternal AND tgenabled <> 'D'"
        return [
            name
            for (name,) in self._query(f"SELECT DISTINCT tgname FROM pg_trigger WHERE {condition}")
        ]

    def sequence_updates(self, tables: Sequence[Table], notify: Notify) -> list[str]:
        uses = self._sequence_uses(self._oids(tables))
        for use in uses:
            if not use.is_direct:
                notify(
                    f"the default of {use.table.name}.{use.column} computes its value from "
                    f"sequence {use.sequence.sql}: check that this is past the loaded rows"
                )
        return sequences.past_the_keys(uses, self._dialect)

    def _sequence_uses(self, tables: Collection[str]) -> list[sequences.SequenceUse]:
        if (oids := oid_array(tables)) not in self._uses:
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

    def _oids(self, tables: Sequence[Table]) -> list[str]:
        return [oid for (oid,) in self._query(f"SELECT unnest({oids_sql(tables)})")]
