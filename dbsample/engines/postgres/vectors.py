"""How search vectors are filled: by a trigger, or as the words of their rows suggest."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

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

# For each language and column: how many words some rows have, and how many of these their vectors
# have too. Also the weight of those, and the size of the vectors.
_OVERLAPS = """
WITH some_rows AS MATERIALIZED (
  SELECT * FROM (SELECT {vector}::tsvector AS vector, ARRAY[{texts}] AS texts FROM {table}
    LIMIT 1000) r WHERE length(vector) > 0 LIMIT 20
)
SELECT l.oid::regconfig, place, count(*), count(found),
  coalesce(mode() WITHIN GROUP (ORDER BY weight), 'D'),
  (SELECT sum(length(vector)) FROM some_rows)
FROM some_rows, pg_ts_config l, unnest(texts) WITH ORDINALITY t(body, place),
  LATERAL (SELECT own.lexeme AS found, own.weights[1] AS weight
    FROM unnest(to_tsvector(l.oid::regconfig, body)) made
    LEFT JOIN unnest(vector) own USING (lexeme)) words
GROUP BY l.oid, place
ORDER BY l.oid <> current_setting('default_text_search_config')::regconfig, 1, 2"""
_CHARACTERS_COMPARED = 5000
_OF_A_SOURCE, _OF_THE_VECTOR = 0.8, 0.3  # the least shares of their words that both must have


def guessed_formula(query: Query, table: str, vector: str, columns: Sequence[str]) -> str | None:
    """SQL that gives about the same words as the vector has, from some of these text columns."""
    quote, string = _DIALECT.quote, _DIALECT.string
    texts = ", ".join(f"left({quote(name)}::text, {_CHARACTERS_COMPARED})" for name in columns)
    rows = query(_OVERLAPS.format(vector=quote(vector), texts=texts, table=table))
    shared, missed, parts = Counter[str](), Counter[str](), defaultdict[str, list[str]](list)
    for language, place, words, found, weight, _ in rows:
        if int(found) >= _OF_A_SOURCE * int(words):
            shared[language] += int(found)
            missed[language] += int(words) - int(found)
            text = f"coalesce({quote(columns[int(place) - 1])}::text, '')"
            parts[language].append(
                f"setweight(to_tsvector({string(language)}, {text}), '{weight}')"
            )
    best = max(shared, key=lambda language: shared[language] - missed[language], default="")
    is_likely = best and shared[best] >= _OF_THE_VECTOR * int(rows[0][5])
    return " || ".join(parts[best]) if is_likely else None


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
