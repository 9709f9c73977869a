"""Keeping a change to some of a target's tables from all others, and from other databases."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from dbsample.common.errors import OutputError
from dbsample.common.messages import option
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.holding import LOCKED
from dbsample.engines.postgres.oids import oid_array, oids_sql
from dbsample.engines.postgres.outward import way_out

_ONLY = "CASE relkind WHEN 'p' THEN '' ELSE 'ONLY ' END"
_MEMBERS = f"""
WITH RECURSIVE family(id, is_named) AS (
  SELECT unnest({{tables}}), true
  UNION SELECT inhrelid, false FROM family JOIN pg_inherits ON inhparent = id
  JOIN pg_class c ON c.oid = inhrelid WHERE relispartition
) SELECT id, id::regclass, {_ONLY} || id::regclass, is_named, relkind = 'f',
  relrowsecurity AND row_security_active(id)
FROM family JOIN pg_class c ON c.oid = id ORDER BY 1"""
# Before PostgreSQL 15, a partition's copy of a trigger is internal, as those of keys are.
_HOOKS = """
SELECT 't' || t.oid, tgrelid::regclass, 'TRIGGER', quote_ident(tgname), tgenabled, tgtype & 4 > 0,
  pg_has_role(relowner, 'USAGE') AND (NOT tgisinternal OR current_setting('is_superuser') = 'on')
FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid
WHERE tgrelid = ANY({tables}) AND tgenabled <> 'D' AND tgtype & (4 | 8 | 32) > 0
  AND (NOT tgisinternal OR tgconstraint = 0 OR tgfoid >= 16384)
UNION ALL
SELECT 'r' || r.oid, ev_class::regclass, 'RULE', quote_ident(rulename), ev_enabled, ev_type = '3',
  pg_has_role(relowner, 'USAGE')
FROM pg_rewrite r JOIN pg_class c ON c.oid = ev_class
WHERE ev_class = ANY({tables}) AND ev_enabled <> 'D' AND ev_type IN ('3', '4')"""
_KEYS_FROM_OUTSIDE = f"""
SELECT nspname, relname, {_ONLY} || conrelid::regclass, min(confrelid)::regclass,
  (SELECT string_agg(format('num_nulls(%I) = 0', attname), ' AND ') FROM pg_attribute
   WHERE attrelid = conrelid AND attnum = ANY(conkey)),
  bool_or(confdeltype IN ('c', 'n', 'd'))
FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
JOIN pg_namespace n ON n.oid = relnamespace
WHERE contype = 'f' AND confrelid = ANY({{tables}}) AND conrelid <> ALL({{tables}})
  AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid
    AND p.conrelid <> k.conrelid)
GROUP BY nspname, relname, relkind, conrelid, conkey ORDER BY 1, 2"""
# A cascade locks a table in which it finds no row, so there the count of changed rows decides.
_WRITTEN = """
SELECT name, mode, changes FROM (
  SELECT c.oid::regclass AS name, mode, relkind, pg_stat_get_xact_tuples_inserted(c.oid)
    + pg_stat_get_xact_tuples_updated(c.oid) + pg_stat_get_xact_tuples_deleted(c.oid) AS changes
  FROM pg_locks JOIN pg_class c ON c.oid = relation
  WHERE pid = pg_backend_pid() AND mode IN ('RowExclusiveLock', 'AccessExclusiveLock')
    AND relkind IN ('r', 'p', 'f') AND relpersistence <> 't' AND c.oid >= 16384
    AND c.oid NOT IN (SELECT unnest({tables}))
) locked
WHERE changes > 0 OR mode = 'AccessExclusiveLock' OR relkind = 'f'
  OR current_setting('track_counts') = 'off'"""
_ONLY_DELETE_CAN = ("42501", "0A000", "55006", LOCKED)
_MODES = {"O": "", "A": "ALWAYS", "R": "REPLICA"}


class Member(NamedTuple):
    """A table that is to change, or one of its partitions."""

    oid: str
    name: str
    own_rows: str  # the name in a statement that must spare the table's heirs
    is_named: bool
    is_foreign: bool
    hides_rows: bool


class Hook(NamedTuple):
    """A trigger or a rule."""

    id: str
    table: str
    kind: str
    name: str
    mode: str
    on_insert: bool
    can_be_off: bool


class Confinement:
    def __init__(self, connection: PostgresConnection, tables: Sequence[Table]) -> None:
        self._connection = connection
        rows = connection.run(_MEMBERS.format(tables=oids_sql(tables)))
        self._members = [
            Member(oid, name, own, named == "t", foreign == "t", hides == "t")
            for oid, name, own, named, foreign, hides in rows
        ]
        self.oids = oid_array(member.oid for member in self._members)
        self._named = [member.own_rows for member in self._members if member.is_named]

    def check(self, *, deleting: bool) -> None:
        for member in self._members:
            if member.is_foreign:
                raise OutputError(
                    f"{member.name} in the target is a foreign table, so a write would go to "
                    "another database, which may be the source. Detach it, or name another target."
                )
        hooks = self._hooks()
        firing = [h.id for h in hooks if (not h.can_be_off if deleting else h.on_insert)]
        names = {member.oid: member.name for member in self._members}
        if found := way_out(self._connection, names, firing):
            raise OutputError(
                f"a trigger, rule or default of {names[found[0]]} in the target leads to "
                f"{found[1]}, which can write to another database, such as the source. "
                "Disable it there, or name another target."
            )
        if deleting:
            self.check_keys()

    @contextmanager
    def deleting(self) -> Iterator[None]:
        """A block in which triggers and rules are off, as far as this role may turn them off.

        It fails if another table has changed all the same.
        """
        run = self._connection.run
        # This keeps out new rows that refer to these tables, which a cascade would then delete.
        run(f"LOCK TABLE {', '.join(self._named)} IN EXCLUSIVE MODE")
        self.check(deleting=True)
        hooks = self._hooks()
        off = [hook for hook in hooks if hook.can_be_off]
        for hook in off:
            run(f"ALTER TABLE ONLY {hook.table} DISABLE {hook.kind} {hook.name}")
        before = self._written()
        yield
        run("SET CONSTRAINTS ALL IMMEDIATE")  # A table with checks pending cannot be altered.
        for table, *_ in sorted(self._written() - before):
            on = ", ".join(f"{h.name} on {h.table}" for h in hooks if not h.can_be_off)
            raise OutputError(
                f"replacing rows would also change table {table} in the target, by a trigger or "
                f"rule that your role cannot turn off{on and f' ({on})'}. Nothing was changed. "
                "Connect as the tables' owner, or disable it."
            )
        for hook in off:
            run(f"ALTER TABLE ONLY {hook.table} ENABLE {_MODES[hook.mode]} {hook.kind} {hook.name}")

    def empty(self) -> None:
        """TRUNCATE needs a right of its own, and no reader or key that refers to the tables."""
        try:
            with self._connection.savepoint():
                self._connection.run(f"TRUNCATE {', '.join(self._named)}")
            return
        except DatabaseError as error:
            if error.code not in _ONLY_DELETE_CAN:
                raise
        for member in self._members:
            if member.is_named and member.hides_rows:
                raise OutputError(
                    f"row-level security may hide rows of {member.name} in the target, so it "
                    "cannot be emptied. Connect as a role with BYPASSRLS."
                )
        each = (f"t{n} AS (DELETE FROM {name})" for n, name in enumerate(self._named))
        self._connection.run(f"WITH {', '.join(each)} SELECT")

    def check_keys(self) -> None:
        """A key that does not cascade needs no right: the server refuses to break it."""
        keys = self._connection.run(_KEYS_FROM_OUTSIDE.format(tables=self.oids))
        for schema, name, rows_sql, parent, refers, cascades in keys:
            child = Table(schema, name)
            found = self._connection.ask(
                f"SET LOCAL row_security = off; SELECT 1 FROM {rows_sql} WHERE {refers} LIMIT 1",
                keep=False,
            )
            if found:
                raise OutputError(
                    f"rows of {child} in the target refer to {parent}, which would be replaced. "
                    f"Empty it first; for a subset, pass {option('--app')} or {option('--skip')} "
                    f"{name}."
                )
            if found is None and cascades == "t":
                raise OutputError(
                    f"replacing {parent} would cascade into {child} in the target, whose rows your "
                    "role cannot all see. Connect as a role that has SELECT on it and BYPASSRLS, "
                    "or drop its foreign key."
                )

    def _hooks(self) -> list[Hook]:
        rows = self._connection.run(_HOOKS.format(tables=self.oids))
        return [
            Hook(id, table, kind, name, mode, on_insert == "t", can_be_off == "t")
            for id, table, kind, name, mode, on_insert, can_be_off in rows
        ]

    def _written(self) -> set[tuple[str, ...]]:
        return set(map(tuple, self._connection.run(_WRITTEN.format(tables=self.oids))))
