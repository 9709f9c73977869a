"""The catalog of MySQL and MariaDB, where a schema is a database."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.constraints import Constraints, Evaluator
from dbsample.engines.base.definitions import Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import (
    ForeignKey,
    Inspector,
    Schema,
    TableInfo,
    actions_sql,
    grouped,
)
from dbsample.engines.mysql import definitions as mysql_definitions
from dbsample.engines.mysql.connection import MysqlConnection
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.engines.mysql.grants import Grants
from dbsample.engines.mysql.programs import add_programs


class MysqlInspector(Inspector):
    def __init__(self, connection: MysqlConnection, dialect: MysqlDialect) -> None:
        super().__init__(connection.run, dialect)
        self._connection = connection
        self._scratch: Mapping[Table, Table] = dialect.scratch
        self.last_read: Schema | None = None
        self._created: dict[Table, str] = {}  # the CREATE TABLE statements that were read

    def read(self, schemas: Iterable[str]) -> Schema:
        """A table that is being filled under a scratch name is given under its own."""
        [[default]] = self._query("SELECT DATABASE()")
        spelling = {self._connection.table_key(name): name for name in [*schemas, default] if name}
        schema, wanted = Schema(), sorted(spelling.values(), key=lambda name: name != default)
        for name in wanted:
            self._read_one(schema, name, visible=name == default)
            wanted += sorted({key.parent.schema for key in schema.keys} - set(wanted))
        # A foreign key reports its parent's columns in the case in which they were typed.
        for index, key in enumerate(schema.keys):
            if parent := schema.tables.get(key.parent):
                spelt = {column.lower(): column for column in parent.columns}
                columns = tuple(spelt.get(c.lower(), c) for c in key.parent_columns)
                schema.keys[index] = replace(key, parent_columns=columns)
        if own := {scratch: table for table, scratch in self._scratch.items()}:
            old = set(own.values())  # which they are to replace
            schema.tables = {own.get(t, t): i for t, i in schema.tables.items() if t not in old}
            schema.keys = [
                replace(k, child=own.get(k.child, k.child), parent=own.get(k.parent, k.parent))
                for k in schema.keys
                if k.child not in old
            ]
        self.last_read = schema
        return schema

    def mark_hidden(self, schema: Schema) -> None:
        """A right to some columns puts a table in the catalog, but does not show it whole."""
        grants = Grants(self._connection)
        for table, info in schema.tables.items():
            if grants.reads_only_columns(*table):
                info.hides_definition, info.grant = True, grants.statement("SELECT", *table)

    def constraints(self, tables: Collection[Table]) -> dict[Table, Constraints]:
        from dbsample.engines.mysql.constraints import constraints_of

        for table in (table for table in tables if table not in self._created):
            with suppress(DatabaseError):  # A right to some columns does not show the table.
                [self._created[table]] = self._connection.show_create("TABLE", [table])
        return {t: constraints_of(self._created[t]) for t in tables if t in self._created}

    def evaluator(self) -> Evaluator:
        from dbsample.engines.mysql.constraints import MysqlEvaluator

        return MysqlEvaluator(self._connection)

    def definitions(self, tables: Sequence[Table]) -> Definitions:
        definitions = self._create_tables(tables)
        definitions.left_out += [Loss("trigger", name) for name in self.triggers(tables)]
        for name in sorted({table.schema for table in tables}):
            views = self._rows("table_name", "views", name)
            routines = self._rows("routine_name", "routines", name, "routine_schema")
            definitions.left_out += [Loss("view", view) for (view,) in views]
            definitions.left_out += [Loss("routine", routine) for (routine,) in routines]
        return definitions

    def whole_schema(self, tables: Sequence[Table], notify: Notify) -> Definitions:
        """The schema of the default database. Of others, only the tables that keys reach."""
        name = self._query("SELECT DATABASE()")[0][0] or tables[0].schema
        kinds = dict(self._rows("table_name, table_type", "tables", name))
        sequences = [Table(name, table) for table, kind in kinds.items() if kind == "SEQUENCE"]
        definitions = self._create_tables(tables, sequences)
        triggers = self._rows("action_order, trigger_name", "triggers", name, "trigger_schema")
        listed = [
            *sorted(
                map(
                    tuple,
                    self._rows("routine_type, routine_name", "routines", name, "routine_schema"),
                )
            ),
            *(("VIEW", table) for table, kind in sorted(kinds.items()) if kind == "VIEW"),
            *(
                ("TRIGGER", row[1])
                for row in sorted(triggers, key=lambda row: (int(row[0]), row[1]))
            ),
        ]
        unread = add_programs(definitions, self._connection, name, listed, kinds)
        self._name_the_unseen(definitions, name, kinds, unread, notify)
        elsewhere = [table for table in tables if table.schema != name]
        definitions.left_out += [Loss("trigger", trigger) for trigger in self.triggers(elsewhere)]
        events = self._rows("event_name", "events", name, "event_schema")
        definitions.left_out += [Loss("event", event) for (event,) in events]
        return definitions

    def sequence_updates(self, tables: Sequence[Table], notify: Notify) -> list[str]:
        updates = []
        for table, sql in zip(tables, self._connection.show_create("TABLE", tables), strict=True):
            for use in mysql_definitions.sequence_uses(table, sql):
                if use.is_direct and use.sequence.schema == table.schema:
                    updates += mysql_definitions.past_the_keys(self._connection, use.sequence, use)
                else:  # another database's may be the source's
                    notify(
                        f"sequence {'.'.join(use.sequence)} was not moved, so the default of "
                        f"{table.name}.{use.column} may repeat a loaded value"
                    )
        return updates

    def triggers(self, tables: Sequence[Table]) -> list[str]:
        wanted = set(tables)
        return [
            trigger
            for name in sorted({table.schema for table in tables})
            for trigger, table in self._rows(
                "trigger_name, event_object_table", "triggers", name, "event_object_schema"
            )
            if Table(name, table) in wanted
        ]

    def _create_tables(
        self, tables: Sequence[Table], sequences: Sequence[Table] = ()
    ) -> Definitions:
        definitions = mysql_definitions.read(self._connection, tables, sequences)
        self._created |= zip(tables, definitions.before[-len(tables) :], strict=False)
        schema, copied = self.last_read or Schema(), set(tables)
        if not self._connection.is_mariadb and any(
            key.parent_columns not in schema.tables[key.parent].keys
            for key in schema.keys
            if key.child in copied and key.parent in schema.tables
        ):
            definitions.before.insert(0, mysql_definitions.ALLOW_ANY_KEYS)
        return definitions

    def _name_the_unseen(
        self,
        definitions: Definitions,
        database: str,
        kinds: Mapping[str, str],
        unread: set[str],
        notify: Notify,
    ) -> None:
        """The catalog lists only what the role has a right to. `unread` are kinds of programs."""
        grants, is_mariadb = Grants(self._connection), self._connection.is_mariadb
        tables = (table for table, kind in kinds.items() if kind not in ("VIEW", "SEQUENCE"))
        needs = {
            "tables": "" if grants.has("SELECT", database) else "SELECT",
            "views": "SHOW VIEW" if "VIEW" in unread else "",
            "triggers": ""
            if all(grants.has("TRIGGER", database, t) for t in tables)
            else "TRIGGER",
            "events": "" if grants.has("EVENT", database) else "EVENT",
        }
        unseen = [what for what, privilege in needs.items() if privilege]
        listed = ", ".join(filter(None, needs.values()))
        statements = [grants.statement(listed, database)] if listed else []
        sees_all = grants.sees_routines(database) or (
            is_mariadb and grants.has("SELECT", "mysql", "proc")
        )
        if not sees_all or unread & {"FUNCTION", "PROCEDURE"}:
            unseen.append("routines")
            statements.append(
                grants.statement("SELECT", "mysql", "proc")
                if is_mariadb
                else grants.statement("SHOW_ROUTINE")
            )
        if unseen:
            what = " and ".join(filter(None, [", ".join(unseen[:-1]), unseen[-1]]))
            definitions.left_out.append(Loss("any", f"{what} that your role cannot see"))
            notify(
                Incomplete(
                    f"your role cannot see all {what} of {database}, so the copy may lack some. "
                    f"To let it: {'; '.join(statements)}"
                )
            )

    def _read_one(self, schema: Schema, name: str, *, visible: bool) -> None:
        for table, kind, rows in self._rows("table_name, table_type, table_rows", "tables", name):
            if kind in ("BASE TABLE", "SYSTEM VERSIONED"):
                schema.tables[Table(name, table)] = TableInfo(
                    visible, estimated_rows=int(rows or 0)
                )
        listed = "table_name, ordinal_position, column_name, is_nullable"
        columns = sorted(self._rows(listed, "columns", name), key=lambda row: int(row[1]))
        for table, _, column, nullable in columns:
            if info := schema.tables.get(Table(name, table)):
                info.columns.append(column)
                if nullable == "NO":
                    info.not_null.add(column)
        listed = "table_name, index_name, seq_in_index, column_name, non_unique"
        for (table, index), parts in _in_order(self._rows(listed, "statistics", name)).items():
            info, key = schema.tables[Table(name, table)], tuple(part[0] for part in parts)
            if parts[0][1] == "0" and set(key) <= set(info.columns):
                if index == "PRIMARY":
                    info.primary_key = key
                else:
                    info.unique_keys.append(key)
        listed = (
            "table_name, constraint_name, ordinal_position, column_name, "
            "referenced_table_schema, referenced_table_name, referenced_column_name"
        )
        usage = [row for row in self._rows(listed, "key_column_usage", name) if row[5]]
        listed = "table_name, constraint_name, update_rule, delete_rule"
        rules = grouped(self._rows(listed, "referential_constraints", name, "constraint_schema"))
        for (table, constraint), parts in _in_order(usage).items():
            own, theirs = tuple(part[0] for part in parts), tuple(part[3] for part in parts)
            # RESTRICT is the default here, and means the same as NO ACTION.
            options = actions_sql(*rules.get((table, constraint), [()])[0], usual="RESTRICT")
            schema.keys.append(
                ForeignKey(
                    Table(name, table), own, Table(*parts[0][1:3]), theirs, constraint, options
                )
            )

    def _rows(self, columns: str, view: str, name: str, by: str = "table_schema") -> list[Any]:
        return self._connection.catalog(columns, view, name, by)


def _in_order(rows: list[Any]) -> dict[Any, list[Any]]:
    """Grouped by their first two values, each group in the order of the third, which is dropped."""
    ordered = sorted(rows, key=lambda row: (row[0], row[1], int(row[2])))
    return grouped((*row[:2], *row[3:]) for row in ordered)
