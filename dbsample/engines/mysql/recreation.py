"""New tables that take the place of old ones in one RENAME.

The names of keys, checks and triggers belong to the database, and the old tables hold them until
then. So keys and checks are first made under scratch names, and triggers only afterwards.
"""

import secrets
from collections.abc import Callable, Sequence

from dbsample.common.monitor import Monitor
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.recreation import Renewal, Thing
from dbsample.engines.base.schema import ForeignKey
from dbsample.engines.mysql.code import Code, Made, edited, made_by
from dbsample.engines.mysql.connection import MysqlConnection, is_lost
from dbsample.engines.mysql.renaming import rename
from dbsample.engines.mysql.schema import MysqlInspector
from dbsample.engines.mysql.staging import Leftovers, Staging, scratch_name

_REFERRING_DATABASES = """
SELECT DISTINCT constraint_schema FROM information_schema.referential_constraints
WHERE unique_constraint_schema = {}"""
_INVALID_VIEW = "1356"
_KINDS = {"VIEW": "view", "SEQUENCE": "sequence"}


def inventory(connection: MysqlConnection, database: str) -> list[Thing]:
    def rows(columns: str, view: str, by: str = "table_schema") -> list[list[str]]:
        return connection.catalog(columns, view, database, by)

    kinds = {name: _KINDS.get(k, "table") for name, k in rows("table_name, table_type", "tables")}
    parts = [
        *rows("'column', column_name, table_name", "columns"),
        *rows("'index', index_name, table_name", "statistics"),
        *rows("'trigger', trigger_name, event_object_table", "triggers", "trigger_schema"),
        *(
            ["key" if kind == "FOREIGN KEY" else "check", name, table]
            for kind, name, table in rows(
                "constraint_type, constraint_name, table_name", "table_constraints"
            )
            if kind in ("FOREIGN KEY", "CHECK")
        ),
    ]
    things = [
        *(Thing(kind, database, name) for name, kind in kinds.items()),
        *(Thing(k, database, n, table) for k, n, table in parts if kinds.get(table) == "table"),
        *(
            Thing(kind.lower(), database, name)
            for kind, name in rows("routine_type, routine_name", "routines", "routine_schema")
        ),
    ]
    return list(dict.fromkeys(things))


def with_scratch_constraints(sql: str, *, is_mariadb: bool) -> tuple[str, list[str]]:
    """The statement, and the clauses of ALTER TABLE that give its constraints their own names."""
    code, edits, clauses = Code(sql, "ANSI_QUOTES"), [], []
    kinds = {"FOREIGN": "FOREIGN KEY"} | ({} if is_mariadb else {"CHECK": "CHECK"})
    for index, token in enumerate(code.tokens):
        if code.word(index) == "CONSTRAINT" and (kind := kinds.get(code.word(index + 2))):
            name, scratch = code.tokens[index + 1], f"`dbsample_{secrets.token_hex(8)}`"
            edits.append((name.start, name.end, scratch))
            clauses += [f"DROP {kind} {scratch}", f"ADD {sql[token.start : _end(code, index)]}"]
    return edited(sql, edits), clauses


def _end(code: Code, start: int) -> int:
    """Where the item of a list ends that has this token."""
    depth = 0
    for index in range(start, len(code.tokens)):
        word = code.word(index)
        if not depth and word in (",", ")"):
            return code.tokens[index - 1].end
        depth += (word == "(") - (word == ")")
    return code.tokens[-1].end


class Restaging(Staging):
    """Nothing is undone after the RENAME, as the old tables go then. A second run completes it."""

    def __init__(
        self,
        connection: MysqlConnection,
        database: str,
        monitor: Monitor,
        execute: Callable[[str], None],
        renewal: Renewal,
    ) -> None:
        super().__init__(connection, database, monitor, execute)
        self._old = renewal.tables
        self._alterations: list[str] = []

    def _define(self, sql: str) -> None:
        made = made_by(sql)
        if made and made.kind == "TRIGGER":
            self._postponed.append(sql)
            return
        if (made and made.kind == "TABLE") or sql.startswith("ALTER TABLE"):
            table = self._sql(made.name if made else Code(sql, "ANSI_QUOTES").name(2))
            sql, clauses = with_scratch_constraints(sql, is_mariadb=self._connection.is_mariadb)
            if clauses:
                self._alterations.append(f"ALTER TABLE {table} {', '.join(clauses)}")
        super()._define(sql)

    def _check_names_are_free(self, made: Sequence[tuple[str, str]]) -> None:
        """Whatever has them is dropped."""

    def _publish(self) -> None:
        connection, keys = self._connection, self._keys_from_outside()
        things = inventory(connection, self._database)
        views = [
            t.name for t in things if t.kind == "view" and Table(t.schema, t.name) in self._old
        ]
        names = [table.name for table in self._old if table.name not in views]
        retired = [
            (name, scratch_name(self.run, n)) for n, name in enumerate(names, len(self.scratch) + 1)
        ]
        working = [t.name for t in things if t.kind == "view" and not self._is_broken(t.name)]
        steps = [*retired, *((scratch, name) for name, scratch in self.scratch.items())]
        self._monitor.check()
        for view in views:  # that has become a table
            connection.run(f"DROP VIEW {self._sql(view)}")
        rename(connection, [(self._sql(old), self._sql(new)) for old, new in steps])
        self._is_renamed = self._is_final = True
        for key in keys:  # It has followed its parent to the scratch name.
            self._point_at_the_new_table(key)
        Leftovers(connection, self._database).remove_own(self.run)
        for sql in self._alterations:
            self._execute(sql)
        there = {(thing.kind.upper(), thing.name.lower()) for thing in things if not thing.table}
        for sql in self._postponed:
            if (made := made_by(sql)) and (made.kind, made.name.lower()) in there:
                self._create(f"DROP {made.kind} IF EXISTS {self._sql(made.name)}", made)
            self._create(sql)
        for view in filter(self._is_broken, working):  # It would fail a dump of the database.
            self._create(f"DROP VIEW {self._sql(view)}", Made("VIEW", view))

    def _is_broken(self, view: str) -> bool:
        try:
            self._connection.run(f"EXPLAIN SELECT * FROM {self._sql(view)}")
        except DatabaseError as error:
            if is_lost(error):
                raise
            return error.code == _INVALID_VIEW
        return False

    def _keys_from_outside(self) -> list[ForeignKey]:
        connection = self._connection
        rows = connection.run(
            _REFERRING_DATABASES.format(connection.dialect.value_sql(self._database))
        )
        schema = MysqlInspector(connection, connection.dialect).read(name for (name,) in rows)
        old, new = set(self._old), set(self.scratch.values())
        return [
            k
            for k in schema.keys
            if k.parent in old and not (k.child in old or k.child.name in new)
        ]

    def _point_at_the_new_table(self, key: ForeignKey) -> None:
        """A key that no longer fits is named among what was dropped."""
        dialect, run = self._connection.dialect, self._connection.run
        alter, name = f"ALTER TABLE {dialect.table_sql(key.child)}", dialect.quote(key.name)
        run(f"{alter} DROP FOREIGN KEY {name}")
        try:
            run(f"{alter} ADD CONSTRAINT {name} {key.sql(dialect, key.parent)}{key.options}")
        except DatabaseError as error:
            if is_lost(error):
                raise
