"""What --app does about the tables that the role cannot read."""

from collections.abc import Collection, Iterable

from dbsample.common.errors import some_of
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Schema
from dbsample.subsets.plan import SubsetPlan, Wanted

_NAMED = 5


def forget_hidden(schema: Schema, wanted: Wanted, named: Iterable[Table], notify: Notify) -> None:
    """Treat a table whose definition is hidden as one that the role cannot see at all."""
    asked = {*wanted.roots, *wanted.whole, *named}
    hidden = {t for t, info in schema.tables.items() if info.hides_definition and t not in asked}
    if listed := sorted(hidden):
        notify(
            Incomplete(
                f"{some_of([schema.label(table) for table in listed], _NAMED)} cannot be made, as "
                f"your role sees only some columns. Ask for: {schema.tables[listed[0]].grant}"
            )
        )
    for table in hidden:
        del schema.tables[table]
    schema.keys = [key for key in schema.keys if key.child not in hidden]
    wanted.keys = [key for key in wanted.keys if key.child not in hidden]
    wanted.children -= hidden
    wanted.skipped -= hidden


def leave_out_closed(schema: Schema, wanted: Wanted, named: Iterable[Table]) -> set[Table]:
    """Seek no rows in them, and return them. One that is `named`, or needed as a parent, is read
    all the same, and so ends the run with the right that it takes."""
    asked = {*wanted.roots, *wanted.whole, *named, *wanted.skipped}
    closed = {table for table, info in schema.tables.items() if info.grant and table not in asked}
    wanted.children -= closed
    wanted.omitted |= {table.schema for table in closed if schema.namespaces.get(table.schema)}
    return closed


def note(plan: SubsetPlan, closed: Collection[Table], notify: Notify) -> None:
    schema = plan.schema
    for name in sorted({table.schema for table in closed} & plan.wanted.omitted):
        notify(
            Incomplete(
                f"schema {name} is left out, as your role cannot use it. Pass --skip '{name}.*', "
                f"or ask for: {schema.namespaces[name]}"
            )
        )
    if empty := sorted(table for table in closed if table.schema not in plan.wanted.omitted):
        notify(
            Incomplete(
                "your role cannot read "
                f"{some_of([plan.label(table) for table in empty], _NAMED)}, so no rows come from "
                f"there. Pass --skip, or ask for: {schema.tables[empty[0]].grant}"
                + (", and so on" if empty[1:] else "")
            )
        )
    if hidden := [plan.label(table) for table in plan.reasons if schema.tables[table].hides_rows]:
        notify(
            Incomplete(
                f"row-level security may hide rows of {some_of(hidden, _NAMED)} from your role. "
                "To see them all, it needs ALTER ROLE ... BYPASSRLS"
            )
        )
