"""SQLite's catalog."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import Any

from dbsample.data.frame import Notify
from dbsample.engines.base.constraints import Constraints, Evaluator
from dbsample.engines.base.definitions import Computed, Ddl, Definitions, Loss
from dbsample.engines.base.dialect import Dialect, Table, ascii_lower
from dbsample.engines.base.schema import (
    ForeignKey,
    Inspector,
    Schema,
    TableInfo,
    actions_sql,
    grouped,
)
from dbsample.engines.sqlite.full_text import replayed
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import tokens

_TABLES = (
    "(SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 "
    "AND name NOT LIKE 'sqlite!_%' ESCAPE '!') t"
)
_COLUMNS = f"""
SELECT t.name, c.name, c."notnull", c.pk, c.hidden, c.type, c.dflt_value
FROM {_TABLES}, pragma_table_xinfo(t.name) c ORDER BY t.name, c.cid"""
_UNIQUE = f"""
SELECT t.name, i.name, c.name, c.coll
FROM {_TABLES}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c
WHERE i."unique" AND NOT i.partial AND c."key" ORDER BY t.name, i.name, c.seqno"""
_FOREIGN = f"""
SELECT t.name, k.id, k."table", k."from", k."to", k.on_update, k.on_delete
FROM {_TABLES}, pragma_foreign_key_list(t.name) k ORDER BY t.name, k.id, k.seq"""
_UNIQUE_INDEXES = f"""
SELECT t.name, i.name FROM {_TABLES}, pragma_index_list(t.name) i WHERE i."unique\""""
_BUILT_IN_MODULE = re.compile(r"(?i)\bUSING\s+(fts[345]|rtree)")
_INDEXES_A_TABLE = re.compile(r"""(?i)\bcontent\s*=\s*(\w+|'[^']+'|"[^"]+"|`[^`]+`|\[[^]]+\])""")
_DEFERRED = " DEFERRABLE INITIALLY DEFERRED"


class SqliteInspector(Inspector):
    def read(self, schemas: Iterable[str]) -> Schema:
        tables_by_name: dict[str, TableInfo] = {}
        ranks: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for table, column, not_null, rank, *_ in self._query(_COLUMNS):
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
        for _, name, kind, *_ in self._query("PRAGMA main.table_list"):
            if kind == "shadow" and name in tables_by_name:
                tables_by_name[name].is_internal = True
        indexes = dict(self._query("SELECT name, sql FROM sqlite_master WHERE type = 'index'"))
        for table, index in self._query(_UNIQUE_INDEXES):
            if not indexes.get(index):  # a constraint made it
                continue
            sql = indexes[index][indexes[index].find("(") :]
            words = {ascii_lower(unquoted(t.text)) for t in tokens(sql, self._dialect.rules.syntax)}
            info = tables_by_name[table]
            info.other_unique.append(tuple(c for c in info.columns if ascii_lower(c) in words))
        schema = Schema({Table("main", name): info for name, info in tables_by_name.items()})
        statements = dict(self._query("SELECT name, sql FROM sqlite_master WHERE type = 'table'"))
        deferred = cache(lambda table: self._deferred(statements[table]))
        declared = {ascii_lower(name): name for name in tables_by_name}
        for (child, number), parts in grouped(self._query(_FOREIGN)).items():
            # A key keeps names as they were typed, and may name a table that is gone.
            if (parent := declared.get(ascii_lower(parts[0][0]))) is None:
                continue
            own_info, parent_info = tables_by_name[child], tables_by_name[parent]
            own = tuple(_as_declared(part[1], own_info.columns) for part in parts)
            named = tuple(_as_declared(part[2], parent_info.columns) for part in parts if part[2])
            theirs = named or parent_info.primary_key
            if len(theirs) == len(own) and set(theirs) <= set(parent_info.columns):
                options = actions_sql(*parts[0][3:])
                if number in deferred(child):
                    options += _DEFERRED
                schema.keys.append(
                    ForeignKey(
                        Table("main", child), own, Table("main", parent), theirs, "", options
                    )
                )
        return schema

    def constraints(self, tables: Collection[Table]) -> dict[Table, Constraints]:
        from dbsample.engines.sqlite import constraints

        return constraints.read(self._query, tables)

    def evaluator(self) -> Evaluator:
        from dbsample.engines.sqlite.constraints import SqliteEvaluator

        return SqliteEvaluator(self._query)

    def definitions(self, tables: Sequence[Table]) -> Definitions:
        names, definitions = {ascii_lower(table.name) for table in tables}, Definitions()
        rows = self._query("SELECT type, name, tbl_name, sql FROM sqlite_master WHERE sql NOT NULL")
        plain_unique = {
            i for (_, i), on in grouped(self._query(_UNIQUE)).items() if all(c for c, _ in on)
        }
        definitions.left_out += [Loss("trigger", name) for name in self.triggers(tables)]
        rowids = set()
        for kind, name, table, sql in rows:
            if kind == "view":
                definitions.left_out.append(Loss("view", name))
            elif kind != "trigger" and ascii_lower(table) in names:
                whole = _past_comments(sql)
                (definitions.before if kind == "table" else definitions.after).append(whole)
                words = {token.text.upper() for token in tokens(sql, self._dialect.rules.syntax)}
                if kind == "index" and name not in plain_unique:
                    definitions.engine_only.append(
                        Loss("unique index" if "UNIQUE" in words else "index", name)
                    )
                if kind == "table" and "CHECK" in words:
                    definitions.engine_only.append(Loss("constraint", f"CHECK of {name}"))
                if kind == "table" and "WITHOUT" not in words:
                    rowids.add(name)
        columns = self._query(_COLUMNS)
        composite = {table for table, _, _, rank, *_ in columns if rank > 1}
        for name, column, _, rank, hidden, type, default in columns:
            table = Table("main", name)
            if hidden:
                definitions.computed.add((table, column))
            elif rank and type.upper() == "INTEGER" and name in rowids and name not in composite:
                definitions.defaults[table, column] = Computed.COUNTER
            elif default is not None:
                definitions.add_default(table, column, default)
        return definitions

    def whole_schema(self, tables: Sequence[Table], notify: Notify) -> Definitions:
        definitions = self.definitions(tables)
        definitions.engine_only += definitions.left_out
        definitions.left_out = []
        rows = self._query(
            "SELECT type, name, sql FROM sqlite_master WHERE rootpage = 0 ORDER BY rowid"
        )
        triggers = self._query("SELECT sql, tbl_name FROM sqlite_master WHERE type = 'trigger'")
        filling: list[str] = []
        for kind, name, sql in sorted(rows, key=lambda row: row[0] == "trigger"):
            if kind == "table" and not _BUILT_IN_MODULE.search(sql):
                definitions.left_out.append(Loss("virtual table", name))
                continue
            definitions.after.append(_past_comments(sql))
            if kind == "table":
                definitions.engine_only.append(Loss("virtual table", name))
                if _INDEXES_A_TABLE.search(sql):
                    continue
                steps = [s for each in triggers for s in replayed(each, name, self._dialect)]
                filling += [Ddl(step, part_of=definitions.after[-1]) for step in steps]
                if not steps:
                    definitions.left_out.append(Loss("the rows of", f"virtual table {name}"))
        definitions.after += [*filling, *rebuilds(self._query, self._dialect, tables)]
        for pragma in ("user_version", "application_id"):  # some tools count migrations there
            if value := self._query(f"PRAGMA {pragma}")[0][0]:
                definitions.after.append(f"PRAGMA {pragma} = {value}")
        return definitions

    def _deferred(self, sql: str) -> set[int]:
        """The numbers of a table's deferred keys, which SQLite counts from the last one."""
        if "DEFERRED" not in sql.upper():
            return set()
        words = [
            t.text.upper() for t in tokens(sql, self._dialect.rules.syntax) if t.kind == "word"
        ]
        clauses = f" {' '.join(words)} ".split(" REFERENCES ")[:0:-1]
        return {n for n, c in enumerate(clauses) if re.search(f"(?<! NOT){_DEFERRED}", f" {c}")}

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        names = {ascii_lower(table.name) for table in tables}
        rows = self._query("SELECT name, tbl_name FROM sqlite_master WHERE type = 'trigger'")
        return [name for name, table in rows if ascii_lower(table) in names]


def _as_declared(name: str, names: Iterable[str]) -> str:
    return next((other for other in names if ascii_lower(other) == ascii_lower(name)), name)


def indexed_table(sql: str) -> str | None:
    """The table or view that a virtual table is a full-text index of, by its definition."""
    found = _BUILT_IN_MODULE.search(sql) and _INDEXES_A_TABLE.search(sql)
    return found[1].strip("'\"`[]") if found else None


def rebuilds(
    query: Callable[[str], list[Any]], dialect: Dialect, tables: Iterable[Table]
) -> list[str]:
    """The statements that fill the full-text indexes of these tables, and of views, anew."""
    views = query("SELECT name FROM sqlite_master WHERE type = 'view'")
    changed = {ascii_lower(each[-1]) for each in (*tables, *views)}
    rows = query("SELECT name, sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0")
    return [
        f"INSERT INTO {dialect.quote(name)} ({dialect.quote(name)}) VALUES ('rebuild')"
        for name, sql in rows
        if ascii_lower(indexed_table(sql) or "") in changed
    ]


def _past_comments(sql: str) -> str:
    """End the line if it may end in a comment, which would swallow the semicolon that follows."""
    return f"{sql}\n" if "--" in sql else sql
