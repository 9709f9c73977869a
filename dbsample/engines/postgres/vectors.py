"""Having a copy's triggers fill its search vectors from the rows that were loaded."""

import json
import re
from collections.abc import Mapping

from dbsample.engines.base.constraints import Constraints, Refill
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.dialect import PostgresDialect
from dbsample.engines.postgres.oids import oids_sql
from dbsample.engines.postgres.sequences import Query

_DIALECT = PostgresDialect()
# Those that run before each row's INSERT or UPDATE.
_TRIGGERS = """
SELECT nspname, relname, c.oid, relkind = 'p', t.oid, pg_get_triggerdef(t.oid), prosrc,
  (SELECT json_agg(attname ORDER BY attnum) FROM pg_attribute
   WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)
FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid JOIN pg_proc p ON p.oid = tgfoid
JOIN pg_namespace n ON n.oid = relnamespace
WHERE tgrelid = ANY({tables}) AND tgtype & 3 = 3 AND tgtype & 20 > 0 AND tgenabled IN ('O', 'A')
ORDER BY tgname"""
_CALL = re.compile(r"(?s).* EXECUTE (?:FUNCTION|PROCEDURE) ((?:[^(\"]|\"[^\"]*\")+)(\(.*\))")
# The triggers run on a scratch table, in a block that is then undone, as they may also stamp a row
# or write to other tables. Only the vectors are kept.
_REFILL = """
DECLARE dbsample_vectors tsvector[]; dbsample_parts oid[]; dbsample_places tid[];
BEGIN
  BEGIN
    PERFORM pg_catalog.set_config('default_text_search_config', {language}, true);
    CREATE TEMPORARY TABLE dbsample_rows AS
      SELECT *, tableoid AS dbsample_part, ctid AS dbsample_place FROM {table} LIMIT 0;
    {triggers}
    INSERT INTO pg_temp.dbsample_rows SELECT {columns}, tableoid, ctid FROM {table};
    SELECT array_agg(r.{vector}::tsvector), array_agg(dbsample_part), array_agg(dbsample_place)
      INTO dbsample_vectors, dbsample_parts, dbsample_places
      FROM pg_temp.dbsample_rows r WHERE r.{vector} IS NOT NULL;
    RAISE SQLSTATE 'DB000';
  EXCEPTION WHEN SQLSTATE 'DB000' THEN END;
  UPDATE {table} t SET {vector} = made.vector
    FROM unnest(dbsample_vectors, dbsample_parts, dbsample_places) made(vector, part, place)
    WHERE t.tableoid = made.part AND t.ctid = made.place;
EXCEPTION WHEN OTHERS THEN
  RAISE WARNING 'the search vector % stays empty, as its trigger failed (%)', {label}, SQLSTATE;
END"""


def add_refills(query: Query, found: Mapping[Table, Constraints]) -> None:
    [[language]] = query("SHOW default_text_search_config")  # on which a trigger may rely
    string, quote = _DIALECT.string, _DIALECT.quote
    calls: dict[tuple[Table, str], dict[str, str]] = {}
    for schema, name, oid, is_split, trigger, sql, body, listed in query(
        _TRIGGERS.format(tables=oids_sql(list(found)))
    ):
        table, columns, call = Table(schema, name), json.loads(listed), _CALL.match(sql)
        assert call
        mentioned = [c for c in columns if string(c) in call[2] or _names(body, c)]
        for vector in (v for v in found[table].vectors if v in mentioned):
            own = calls.setdefault((table, vector), {})
            own[trigger] = call[1] + call[2]
            found[table].vectors[vector] += [c for c in mentioned if c not in found[table].vectors]
            block = _REFILL.format(
                language=string(language),
                table=("" if is_split == "t" else "ONLY ") + _DIALECT.table_sql(table),
                triggers=" ".join(
                    f"CREATE TRIGGER fill_{number:03} BEFORE INSERT ON pg_temp.dbsample_rows "
                    f"FOR EACH ROW EXECUTE FUNCTION {each};"
                    for number, each in enumerate(own.values())
                ),
                columns=", ".join("NULL" if c == vector else quote(c) for c in columns),
                vector=quote(vector),
                label=string(f"{name}.{vector}"),
            )
            found[table].refills[vector] = Refill(f"DO {string(block)}", oid, [*own])


def _names(body: str, column: str) -> bool:
    return bool(re.search(rf'(?i)\bnew\s*\.\s*"?{re.escape(column)}(?!\w)', body))
