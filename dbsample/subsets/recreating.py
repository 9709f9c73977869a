"""`--if-exists recreate`: which of a target's tables are dropped, and telling what is gone."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

from dbsample.common.errors import OutputError, some_of
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify
from dbsample.engines.base.connection import DatabaseError, OutcomeUnknown
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.recreation import Renewal, Thing, names_taken
from dbsample.engines.base.schema import Schema
from dbsample.engines.base.target import Target
from dbsample.subsets.load_plan import LoadPlan
from dbsample.subsets.order import load_order
from dbsample.subsets.plan import SubsetPlan

_NAMED = 20

_log = logging.getLogger("dbsample")


class Recreation:
    """The constructor validates, and changes nothing.

    The subset's own tables are dropped. With --app, so are those in its schemas that the source
    lacks and that are in the way: they refer to a dropped table, or hold a name that is needed.
    """

    def __init__(
        self, target: Target, plan: SubsetPlan, places: Mapping[Table, Table], found: Schema
    ) -> None:
        self._target, self._keys = target, found.keys
        self._schemas = sorted({place.schema for place in places.values()})
        self._before = target.inventory(self._schemas)
        own, schemas = (
            set(map(self._key, places.values())),
            {self._key(p)[0] for p in places.values()},
        )
        there = {
            Table(t.schema, t.name): t.kind for t in self._before if t.kind in ("table", "view")
        }
        uncopied = {target.table_key(t.name) for t in plan.schema.tables if t not in places}
        self._own = [table for table in there if self._key(table) in own]
        self._is_app = plan.wanted.app
        self._spare = {
            table
            for table, kind in there.items()
            if self._is_app and kind == "table" and self._key(table) not in own
            if self._key(table).schema in schemas and self._key(table).name not in uncopied
        }
        self._dropped(())

    @contextmanager
    def loading(self, steps: LoadPlan, notify: Notify) -> Iterator[None]:
        """A block that makes and fills the new tables, all or nothing."""
        target, statements = self._target, [*steps.before, *steps.after]
        taken = names_taken(statements, target.dialect, target.default_schema(""))
        names = set(map(self._key, taken))
        tables = self._dropped(names)
        spare = self._spare.difference(tables) if self._is_app else None
        with target.recreating(Renewal(tables, statements, names, spare)):
            yield
        try:
            after = set(target.inventory(self._schemas))
        except DatabaseError as error:
            if not target.ddl_commits:
                raise
            raise OutcomeUnknown(f"{error}\nThe new tables are in place.") from error
        self._report(after, set(tables), notify)

    def _dropped(self, needed: Collection[Table]) -> list[Table]:
        """The tables to drop, children first. Raises if that would harm another."""
        holders = (
            Table(thing.schema, thing.table or thing.name)
            for thing in self._before
            if thing.kind in self._target.kinds_that_share_names
            and self._key(Table(thing.schema, thing.name)) in needed
        )
        dropped = dict.fromkeys([*self._own, *filter(self._spare.__contains__, holders)])
        while children := {
            key.child: None
            for key in self._keys
            if key.parent in dropped and key.child in self._spare and key.child not in dropped
        }:
            dropped |= children
        self._check_no_other_rows_refer(dropped)
        self._target.check_drop(list(dropped))
        keys = [key for key in self._keys if key.child in dropped and key.parent in dropped]
        return [table for cycle in load_order(dropped, keys) for table in cycle][::-1]

    def _check_no_other_rows_refer(self, dropped: Collection[Table]) -> None:
        for key in self._keys:
            if key.parent in dropped and key.child not in dropped and self._target.refers(key):
                raise OutputError(
                    f"rows of {key.child} in the target refer to {key.parent}, which would be "
                    "made anew. Empty that table, or drop its key."
                )

    def _report(self, after: set[Thing], dropped: set[Table], notify: Notify) -> None:
        gone = [thing for thing in self._before if thing not in after]
        tables = {(thing.schema, thing.name) for thing in gone if thing.kind == "table"}
        names = [
            self._label(thing)
            for thing in sorted(gone, key=lambda thing: (thing.kind != "table", thing))
            if (thing.schema, thing.table) not in tables
        ]
        if names:
            notify(Incomplete(f"dropped, as the new schema lacks them: {some_of(names, _NAMED)}"))
        if names[_NAMED:]:
            _log.info("also dropped: %s", ", ".join(names[_NAMED:]))
        if stay := sorted(t.name for t in self._spare - dropped if t not in tables):
            notify(
                f"the source lacks these tables, which stay as they are: {some_of(stay, _NAMED)}"
            )

    def _label(self, thing: Thing) -> str:
        schema = "" if self._schemas == [thing.schema] else thing.schema
        name = ".".join(filter(None, [schema, thing.table, thing.name]))
        return f"{thing.kind} {name}"

    def _key(self, table: Table) -> Table:
        return Table(*map(self._target.table_key, table))
