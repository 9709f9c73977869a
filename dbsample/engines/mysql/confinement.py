"""Whether a change to some existing tables stays within them, and away from the source.

MySQL cannot turn triggers off, so their text is read. A trigger or a key that the account may not
read is found by counting the tables that the server opens for a statement that it only explains.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from dbsample.common.errors import OutputError
from dbsample.common.messages import option
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import grouped
from dbsample.engines.mysql.code import Code
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.definitions import REMOTE_ENGINES
from dbsample.engines.mysql.grants import Grants

_OPENED = (
    "SHOW SESSION STATUS WHERE Variable_name IN "
    "('Table_open_cache_hits', 'Table_open_cache_misses')"
)
_KEYS = """
SELECT table_schema, table_name, constraint_name, column_name,
    referenced_table_schema, referenced_table_name
FROM information_schema.key_column_usage WHERE referenced_table_schema IN ({})"""


class _Unreadable(Exception):
    """The account may not read some code that would run."""


class _Trigger(NamedTuple):
    name: str
    event: str
    sql: str | None
    mode: str


class Confinement:
    def __init__(
        self,
        connection: MysqlConnection,
        grants: Grants,
        tables: Sequence[Table],
        source_databases: Collection[str],
        *,
        deleting: bool,
    ) -> None:
        """`source_databases` are those of the source in which a write on this server shows."""
        self._connection, self._grants, self._deleting = connection, grants, deleting
        self._tables = dict.fromkeys(map(self._key, tables))
        self._sources = set(map(connection.table_key, source_databases))
        self._engines = cache(self._read_engines)
        self._has_remote_tables = cache(
            lambda schema: not set(REMOTE_ENGINES).isdisjoint(self._engines(schema).values())
        )
        self._triggers = cache(self._read_triggers)
        self._routines = cache(self._read_routines)

    def check(self) -> None:
        for table in self._tables:
            if (engine := self._engines(table.schema).get(table.name, "")) in REMOTE_ENGINES:
                raise OutputError(
                    f"table {table} in the target keeps its rows elsewhere ({engine}), which may "
                    "be in the source. Make it a plain table, or write somewhere else."
                )
            self._check_triggers(table)
        if self._deleting:
            self.check_keys()

    def source_sequences(self) -> Iterator[tuple[Table, str, Table]]:
        """Each table and column whose default moves a sequence of the source, and the sequence."""
        schemas = {table.schema for table in self._tables} - self._sources
        for schema in schemas if self._sources and self._connection.is_mariadb else ():
            listed = "table_name, column_name, column_default"
            for name, column, default in self._connection.catalog(listed, "columns", schema):
                for sequence in Code(default or "").sequences(schema):
                    if self._key(sequence).schema in self._sources:
                        yield Table(schema, name), column, sequence

    def _check_triggers(self, table: Table) -> None:
        events = ("INSERT", "DELETE") if self._deleting else ("INSERT",)
        unread = set() if self._lists_triggers(table) else set(events)
        for trigger in self._triggers(table.schema)[table.name]:
            if trigger.event in events:
                try:
                    self._follow(trigger, table, trigger.sql, trigger.mode, table.schema, set())
                except _Unreadable:
                    unread.add(trigger.event)
        # On a server of its own, an unread trigger can add to the source only by a remote table.
        if not (self._deleting or self._sources or self._has_remote_tables(table.schema)):
            return
        for event in sorted(unread):
            if self._opens_others(table, event, with_keys=False):
                grant = self._grants.statement("TRIGGER, EXECUTE", table.schema)
                raise OutputError(
                    f"a trigger on {table} in the target uses other tables, and your role may not "
                    f"read all that it does. Drop it, or load as its definer, or try: {grant}"
                )

    def _lists_triggers(self, table: Table) -> bool:
        """MariaDB lists them, without their text, to any account that may write the table."""
        return self._connection.is_mariadb or self._grants.has("TRIGGER", *table)

    def _follow(
        self, first: _Trigger, on: Table, sql: str | None, mode: str, schema: str, seen: set[object]
    ) -> None:
        """Refuse what this code writes to, also through the routines and triggers that it runs."""
        if sql is None:
            raise _Unreadable
        if (schema, sql) in seen:
            return
        seen.add((schema, sql))
        code = Code(sql, mode)
        for sequence in map(self._key, code.sequences(schema)):
            if sequence.schema in self._sources - {on.schema}:
                raise _refusal(first, on, sequence, "a sequence of the source")
        written = [self._key(table) for table in code.written(schema)]
        changed = [table for each in written for table in self._under(each)]
        for table in changed:
            self._check_written(first, on, table)
        for table in changed:
            if not self._lists_triggers(table) or table.name not in self._engines(table.schema):
                raise _Unreadable
            for trigger in self._triggers(table.schema)[table.name]:
                self._follow(first, on, trigger.sql, trigger.mode, table.schema, seen)
        for index, call in code.calls(schema):
            called = self._key(call)
            if called in written or code.word(index) in ("VALUES", "IN"):
                continue
            bodies = self._routines(called.schema)[called.name.lower()]
            if not bodies and not self._grants.sees_routines(called.schema):
                raise _Unreadable
            for body, its_mode in bodies:
                self._follow(first, on, body, its_mode, called.schema, seen)

    def _check_written(self, trigger: _Trigger, on: Table, table: Table) -> None:
        if table in self._tables:
            return
        if table.schema in self._sources:
            raise _refusal(trigger, on, table, "a table of the source")
        if self._deleting:
            raise _refusal(trigger, on, table, "which is not among the tables to replace")
        if self._engines(table.schema).get(table.name) in REMOTE_ENGINES:
            raise _refusal(trigger, on, table, "whose rows lie elsewhere, perhaps in the source")

    def _under(self, table: Table) -> list[Table]:
        """The table itself; or for a view, all that it names."""
        if self._engines(table.schema).get(table.name) != "":
            return [table]
        if not (sql := self._connection.about(table, "views", "view_definition")):
            raise _Unreadable
        code = Code(sql)
        named = {
            self._key(name)
            for index, name in code.names("")
            if name.schema and code.word(index - 1) in ("FROM", "JOIN", "STRAIGHT_JOIN", "(")
            if code.word(index + 3) != "."
        }
        return [each for name in sorted(named - {table}) for each in self._under(name)]

    def check_keys(self) -> None:
        """Keys are not checked while rows are deleted, so none cascades. But none may dangle."""
        dialect, known = self._connection.dialect, set()
        schemas = ", ".join(map(dialect.value_sql, {table.schema for table in self._tables}))
        rows = self._connection.run(_KEYS.format(schemas))
        keys = grouped((Table(*row[:2]), row[2], row[3], Table(*row[4:])) for row in rows)
        for (child, _), parts in keys.items():
            known.add(parent := self._key(parts[0][1]))
            if parent not in self._tables or self._key(child) in self._tables:
                continue
            present = " AND ".join(f"{dialect.quote(column)} IS NOT NULL" for column, _ in parts)
            with suppress(DatabaseError):  # rows that cannot be read are taken to be there
                if not self._connection.run(
                    f"SELECT 1 FROM {dialect.table_sql(child)} WHERE {present} LIMIT 1"
                ):
                    continue
            is_near = self._key(child).schema == parent.schema
            remedy = (
                f", or for a subset pass {option('--app')} or {option('--skip')} {child.name}"
                if is_near
                else ""
            )
            raise OutputError(
                f"rows of {child if is_near else '.'.join(child)} in the target refer to {parent}, "
                f"which would be replaced. Empty that table or drop its key{remedy}."
            )
        for table in () if self._grants.has("SELECT") else self._tables:
            is_plain = table not in known and not self._triggers(table.schema)[table.name]
            if is_plain and self._opens_others(table, "DELETE", with_keys=True):
                raise OutputError(
                    f"a table that your role cannot see refers to {table} in the target, which "
                    "would be replaced. Drop its key, or write somewhere else."
                )

    def _opens_others(self, table: Table, event: str, *, with_keys: bool) -> bool:
        connection, name = self._connection, self._connection.dialect.table_sql(table)
        sql = f"INSERT INTO {name} VALUES ()" if event == "INSERT" else f"DELETE FROM {name}"

        def opened() -> int:
            return sum(int(count) for _, count in connection.run(_OPENED))

        with connection.settings({"foreign_key_checks": int(with_keys)}):
            for _ in range(3):  # the first time, the server also opens its own catalog
                before = opened()
                with suppress(DatabaseError):  # it opens the tables before it looks at values
                    connection.run(f"EXPLAIN {sql}")
                if opened() - before <= 1:
                    return False
        return True

    def _key(self, table: Table) -> Table:
        return Table(*map(self._connection.table_key, table))

    def _read_engines(self, schema: str) -> dict[str, str]:
        """Read the storage engine of each table. A view's is an empty text."""
        rows = self._connection.catalog("table_name, engine", "tables", schema)
        return {self._connection.table_key(name): (engine or "").upper() for name, engine in rows}

    def _read_triggers(self, schema: str) -> dict[str, list[_Trigger]]:
        listed = "event_object_table, trigger_name, event_manipulation, action_statement, sql_mode"
        found = defaultdict(list)
        for row in self._connection.catalog(listed, "triggers", schema, "event_object_schema"):
            trigger = _Trigger(*row[1:])
            if trigger.sql:
                trigger = trigger._replace(sql=self._typed("TRIGGER", Table(schema, trigger.name)))
            found[self._connection.table_key(row[0])].append(trigger)
        return found

    def _read_routines(self, schema: str) -> dict[str, list[tuple[str | None, str]]]:
        listed = "routine_name, routine_type, sql_mode"
        found = defaultdict(list)
        for name, kind, mode in self._connection.catalog(
            listed, "routines", schema, "routine_schema"
        ):
            found[name.lower()].append((self._typed(kind, Table(schema, name)), mode))
        return found

    def _typed(self, kind: str, name: Table) -> str | None:
        """The catalog's own text of a program has lost the escapes within its strings."""
        with suppress(DatabaseError):
            quoted = self._connection.dialect.table_sql(name)
            sql: str | None = self._connection.run(f"SHOW CREATE {kind} {quoted}")[0][2]
            return sql
        return None


def _refusal(trigger: _Trigger, on: Table, written: Table, what: str) -> OutputError:
    return OutputError(
        f"the trigger {trigger.name} on {on} in the target writes to {'.'.join(written)}, {what}. "
        "Drop the trigger, or write somewhere else."
    )
