"""From a subset's options and the source's schema to its plan."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, NamedTuple

from dbsample.common.errors import UsageError, some_of
from dbsample.common.messages import option
from dbsample.data.frame import Notify
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.options.subset import SubsetRequest
from dbsample.subsets import rights
from dbsample.subsets.asked import Asked, RootName
from dbsample.subsets.conventions import bookkeeping_tables, polymorphic_links
from dbsample.subsets.discovery import purposes
from dbsample.subsets.discovery.findings import Findings, find_tables
from dbsample.subsets.discovery.glances import Glances
from dbsample.subsets.discovery.links import find_links
from dbsample.subsets.names import Finder, Speller
from dbsample.subsets.ownership import Ownership
from dbsample.subsets.plan import (
    BOOKKEEPING,
    LOGIN,
    WHOLE,
    SomeRows,
    SubsetPlan,
    with_inherited,
)
from dbsample.subsets.sizes import Sizes

if TYPE_CHECKING:
    from dbsample.subsets.login import Account

_NAMED = 5  # the most tables that a notice lists


class Planned(NamedTuple):
    plan: SubsetPlan
    findings: Findings
    sizes: Sizes
    account: "Account | None"


def make_plan(
    source: SubsetSource,
    dialect: Dialect,
    roots: Sequence[RootName],
    request: SubsetRequest,
    notify: Notify,
) -> Planned:
    schemas = [*request.schemas, *(part.text for _, name in roots for part in name[-2:-1])]
    inspector = source.inspector()
    schema = inspector.read(schemas)
    asked = Asked(Finder(schema, dialect), schema, roots, request)
    wanted, sizes = asked.wanted, Sizes(source, dialect, schema)
    findings = Findings(Speller(schema, dialect), are_followed=request.follows_findings)
    shares: dict[ForeignKey, int] = {}
    closed: set[Table] = set()
    if request.app:
        inspector.mark_hidden(schema)
        rights.forget_hidden(schema, wanted, asked.tables, notify)
        closed = rights.leave_out_closed(schema, wanted, asked.tables)
        bookkeeping = [table for table in bookkeeping_tables(schema) if table not in closed]
        wanted.whole = dict.fromkeys(bookkeeping, BOOKKEEPING) | wanted.whole
        shares = polymorphic_links(source, dialect, schema, wanted, notify)
    wanted.keys = with_inherited(schema, [*wanted.keys, *shares])
    if request.takes_all:
        wanted.whole = dict.fromkeys(_readable(schema, wanted.skipped), WHOLE) | wanted.whole
    if request.app or request.budget or request.dry_run or request.save_recipe:
        glances = Glances(source, dialect, schema, _readable(schema, wanted.skipped), sizes)
        findings.links = find_links(glances, wanted.keys)
        if request.budget:  # a share is one of all tables
            glances.measure([t for t in _readable(schema, ()) if t in wanted.skipped])
            sizes.count_unestimated()
    if findings.are_followed:
        wanted.found = set(found := with_inherited(schema, findings.links.strong))
        wanted.keys += found
    wanted.attached += asked.attachments(wanted.keys)
    account = None
    if request.login:
        from dbsample.subsets import login

        account = login.find(source, dialect, schema, wanted.keys, request.login)
        rows = [SomeRows(t, where, LOGIN) for t, where in account.rows if t not in wanted.skipped]
        wanted.rows += rows
        asked.tables.update(t for t, _, _ in rows if purposes.is_passing(t, schema))
    if request.app:
        ownership = Ownership(schema, sizes, shares, closed)
        find_tables(findings, glances, wanted, ownership, asked.tables, request)
        wanted = ownership.added_to(findings.added_to(wanted) if findings.are_followed else wanted)
        inspector.omit(wanted.omitted)
    plan = SubsetPlan(schema, wanted)
    _check_reached(plan, asked.children, asked.attached_by_name)
    _note_children_of_whole_tables(plan, sizes, notify)
    _note_tables_of_omitted_schemas(plan, notify)
    if request.app:
        rights.note(plan, closed, notify)
    return Planned(plan, findings, sizes, account)


def _readable(schema: Schema, skipped: Collection[Table]) -> list[Table]:
    return [
        table
        for table, info in schema.tables.items()
        if info.columns and not (info.grant or info.is_internal or table in skipped)
    ]


def _check_reached(plan: SubsetPlan, children: Sequence[Table], attached: Sequence[Table]) -> None:
    reached = {key.child for found in plan.down.values() for key in found}
    for table in children:
        if reached.isdisjoint(plan.schema.family(table)):
            roots = " nor to ".join(map(plan.label, dict.fromkeys(plan.wanted.roots)))
            raise UsageError(
                f"{option('--children')} {plan.label(table)} refers neither to {roots} nor to "
                f"another table of {option('--children')}. Name those between, use "
                f"{option('--attach')} for the rows of a parent, or declare a missing key with "
                f"{option('--link')}."
            )
    reached = {key.child for table in plan.reasons for key in plan.attached[table]}
    for table in attached:
        if reached.isdisjoint(plan.schema.family(table)):
            raise UsageError(
                f"{option('--attach')} {plan.label(table)} refers to no table that gets rows. "
                f"Declare a missing key with {option('--link')}, or copy it with "
                f"{option('--whole')}."
            )


def _note_tables_of_omitted_schemas(plan: SubsetPlan, notify: Notify) -> None:
    made = sorted(plan.label(table) for table in plan.up if table.schema in plan.wanted.omitted)
    if made:
        notify(
            "though their schema is left out, these tables are made, as others refer to them: "
            + some_of(made, _NAMED)
        )


def _note_children_of_whole_tables(plan: SubsetPlan, sizes: Sizes, notify: Notify) -> None:
    wanted = plan.wanted
    missed = (
        plan.label(key.child)
        for key in wanted.keys
        if wanted.whole.get(key.parent) == WHOLE
        and sizes.get(key.child) != 0
        and key.child in wanted.children - wanted.skipped
        and key.child not in plan.reasons
    )
    if names := list(dict.fromkeys(missed)):
        notify(
            "--children does not apply to --whole tables, so no rows come for "
            f"{some_of(names, _NAMED)}. To add them, use --attach"
        )
