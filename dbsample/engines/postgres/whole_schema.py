"""A database's whole schema, as far as a role can see it.

pg_dump reads only the tables that the role may select from. The others are made, empty, by
dbsample's own statements; and so are all of them where there is no pg_dump.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace

from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.definitions import Ddl, Definitions, Loss
from dbsample.engines.base.dialect import Table
from dbsample.engines.postgres import definitions, dump, pg_dump
from dbsample.engines.postgres.connection import PostgresConnection
from dbsample.engines.postgres.definitions import Scope
from dbsample.engines.postgres.functions import Functions
from dbsample.engines.postgres.holding import check_unchanged
from dbsample.engines.postgres.oids import oid_array
from dbsample.engines.postgres.sequences import Query

_TABLES = """
SELECT c.oid, nspname, relname, coalesce(pg_partition_root(c.oid)::oid, c.oid),
  has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT'),
  c.oid IN (SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'e')
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE c.oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't' ORDER BY 2, 3"""
_WATCHED = """
SELECT oid FROM pg_class WHERE oid >= 16384 AND relpersistence <> 't'
  AND relkind IN ('r', 'p', 'v', 'm') AND oid NOT IN (SELECT unnest({ignored}))"""
_KEYS = """
SELECT format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
  pg_get_constraintdef(k.oid)), relname || ' ' || conname
FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
WHERE contype = 'f' AND conparentid = 0 AND conrelid = ANY({tables}) ORDER BY 1"""
_OF_THE_DATABASE = """
SELECT split_part(unnest(setconfig), '=', 1) FROM pg_db_role_setting
JOIN pg_database d ON d.oid = setdatabase WHERE setrole = 0 AND datname = current_database()"""
_SETTINGS = {"check_function_bodies": "off", "xmloption": "content"}


class WholeSchema:
    def __init__(
        self,
        connection: PostgresConnection,
        query: Query,
        read_own: Callable[[Scope], Definitions],
        tables: Collection[str],
        omitted: Collection[str],
    ) -> None:
        """`tables` are OIDs, and `omitted` the names of schemas. `query` has no search path."""
        self._connection, self._query, self._read_own = connection, query, read_own
        self._functions = Functions(query)
        self._scope = Scope(tables, whole=True, omitted=omitted)
        rows, made = query(_TABLES), set(tables)
        denied = {top for _, _, _, top, may_read, _ in rows if may_read != "t"}
        self._denied = made & denied
        self._not_dumped = {
            oid: Table(schema, name)
            for oid, schema, name, top, _, is_internal in rows
            if top in denied or (top not in made and is_internal != "t")
        }
        self._absent = {
            oid for oid, _, _, top, _, is_internal in rows if top not in made and is_internal != "t"
        }
        self._closed_partitions = [
            f"{schema}.{name}"
            for oid, schema, name, top, may_read, _ in rows
            if may_read != "t" and oid != top and top in made
        ]

    def read(self, notify: Notify) -> Definitions:
        try:
            found = self._read(notify)
        except DatabaseError:
            self._check_unchanged()  # A migration is the likeliest cause.
            raise
        self._check_unchanged()
        found.left_out += [
            Loss("the database's setting", n) for (n,) in self._query(_OF_THE_DATABASE)
        ]
        return self._with_settings(found)

    def _read(self, notify: Notify) -> Definitions:
        own = None
        try:
            with ExitStack() as stack:
                without = list(self._not_dumped.values())
                running = stack.enter_context(pg_dump.started(self._connection, without))
                own = self._own(self._scope)  # a target on another engine is built from these
                entries = dump.entries_of(pg_dump.output_of(running, self._connection))
        except pg_dump.NoDump as why:
            lost = "views, triggers and the functions that no table needs"
            notify(Incomplete(f"{lost} are not copied, as {why}"))
            return own or self._own(self._scope)
        if names := self._closed_partitions:
            notify(
                Incomplete(
                    f"your role cannot read {len(names):,} partitions, so their tables are made "
                    f"unpartitioned. It needs GRANT SELECT ON each, such as {names[0]}"
                )
            )
        return self._from_dump(entries, own)

    def _own(self, scope: Scope) -> Definitions:
        used = definitions.used(self._query, scope, "pg_proc")
        return self._read_own(replace(scope, functions=self._functions.portable(used)))

    def _from_dump(self, entries: Sequence[dump.Entry], own: Definitions) -> Definitions:
        closed = self._own(Scope(self._denied)) if self._denied else Definitions()
        made = {sql.oid for sql in closed.before if isinstance(sql, Ddl)}
        unneeded = self._absent | self._unneeded()
        omitted = self._scope.omitted
        dumped = dump.definitions(entries, self._connection, self._query, unneeded, omitted)
        dumped.before = [
            sql
            for sql in dumped.before
            if not (isinstance(sql, Ddl) and sql.finder and sql.oid in made)
        ]
        keys = self._query(_KEYS.format(tables=oid_array(self._denied)))
        # Views, functions and foreign tables are the dump's to make or to name.
        lost: list[Loss] = [
            *(loss for loss in closed.left_out if loss.kind not in ("view", "function")),
            *(loss for loss in own.left_out if loss.kind in ("the position of", "the rows of")),
        ]
        return replace(
            own,
            before=[*closed.before, *dumped.before],
            after=[*closed.after, *dumped.after, *(definitions.foreign_key(*key) for key in keys)],
            left_out=[*lost, *dumped.left_out],
            engine_only=[*own.engine_only, *own.left_out],
            computed=own.generated,
            values_sql="OVERRIDING SYSTEM VALUE VALUES",
            has_foreign_keys=True,
        )

    def _unneeded(self) -> set[str]:
        """What is in the omitted schemas, less what the tables and their policies are made of."""
        if not self._scope.omitted:
            return set()
        scope = replace(self._scope, policies=True)
        called = self._functions.with_called(definitions.used(self._query, scope, "pg_proc"))
        return definitions.unused(self._query, replace(scope, functions=called))

    def _check_unchanged(self) -> None:
        check_unchanged(self._connection, _WATCHED.format(ignored=oid_array(self._absent)))

    def _with_settings(self, found: Definitions) -> Definitions:
        """Functions in checks, formulas and indexes may need the source's search path."""
        string = self._connection.dialect.string
        [[path]] = self._connection.run("SHOW search_path")
        settings = {"search_path": path, **_SETTINGS}
        first = [
            f"SELECT pg_catalog.set_config('dbsample.{name}', current_setting('{name}'), true), "
            f"pg_catalog.set_config('{name}', {string(value)}, true)"
            for name, value in settings.items()
        ]
        last = [
            f"SELECT pg_catalog.set_config('{name}', current_setting('dbsample.{name}'), true)"
            for name in settings
        ]
        return replace(found, before=[*first, *found.before], after=[*found.after, *last])
