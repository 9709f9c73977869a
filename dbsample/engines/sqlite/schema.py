"""SQLite's catalog."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from dbsample.engines.base.dialect import Table, ascii_lower
from dbsample.engines.base.schema import (
    Definitions,
    ForeignKey,
    Inspector,
    Schema,
    TableInfo,
    grouped,
)

_TABLES = (
    "(SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 "
    "AND name NOT LIKE 'sqlite!_%' ESCAPE '!') t"
)
_COLUMNS = f"""
SELECT t.name, c.name, c."notnull", c.pk, c.hidden FROM {_TABLES}, pragma_table_xinfo(t.name) c
ORDER BY t.name, c.cid"""
_UNIQUE = f"""
SELECT t.name, i.name, c.name, c.coll
FROM {_TABLES}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
WHERE i."unique" AND NOT i.partial AND c."key" ORDER BY t.name, i.name, c.seqno"""
_FOREIGN = f"""
SELECT t.name, k.id, k."table", k."from", k."to" FROM {_TABLES}, pragma_foreign_key_list(t.name) k
ORDER BY t.name, k.id, k.seq"""


class SqliteInspector(Inspector):
    def read(self, schemas: Iterable[str]) -> Schema:
        tables_by_name: dict[str, TableInfo] = {}
        ranks: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for table, column, not_null, rank, _ in self._query(_COLUMNS):
            info = tables_by_name.setdefault(table, TableInfo(visible=True))
            info.columns.append(column)
            if not_null:
                info.not_null.add(column)
            if rank:
                ranks[table][rank] = column
                info.primary_key = tuple(ranks[table][rank] for rank in sorted(ranks[table]))
        for (table, _), parts in grouped(self._query(_UNIQUE)).items():
            info, key = tables_by_name[table], tuple(column for column, _ in parts)
            if None not in key:  # as for an expression
                info.collations |= {c: self._dialect.quote(n) for c, n in parts if n != "BINARY"}
                if key not in info.keys:
                    info.unique_keys.append(key)
        schema = Schema({Table("main", name): info for name, info in tables_by_name.items()})
        for (child, _), parts in grouped(self._query(_FOREIGN)).items():
            # A key keeps names as they were typed, and may name a table that is gone.
            parent = _as_declared(parts[0][0], tables_by_name)
            if parent in tables_by_name:
                named = tuple(
                    _as_declared(to, tables_by_name[parent].columns) for *_, to in parts if to
                )
                own = tuple(
                    _as_declared(column, tables_by_name[child].columns) for _, column, _ in parts
                )
                theirs = named or tables_by_name[parent].primary_key
                if len(theirs) == len(own) and set(theirs) <= set(tables_by_name[parent].columns):
                    schema.keys.append(
                        ForeignKey(Table("main", child), own, Table("main", parent), theirs)
                    )
        return schema

    def definitions(self, tables: Sequence[Table]) -> Definitions:
        names, definitions = {ascii_lower(table.name) for table in tables}, Definitions()
        rows = self._query("SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL")
        for kind, name, table, sql in rows:
            if kind == "view":
                definitions.left_out.append(f"view {name}")
            elif kind != "trigger" and ascii_lower(table) in names:
                (definitions.before if kind == "table" else definitions.after).append(
                    sql + "\n" * ("--" in sql)
                )
        definitions.computed = {
            (Table("main", row[0]), row[1]) for row in self._query(_COLUMNS) if row[4]
        }
        return definitions

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        names = {ascii_lower(table.name) for table in tables}
        rows = self._query("SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger'")
        return [name for name, table in rows if ascii_lower(table) in names]


def _as_declared(name: str, names: Iterable[str]) -> str:
    return next((other for other in names if ascii_lower(other) == ascii_lower(name)), name)
