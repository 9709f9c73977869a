"""From a subset's options and the source's schema to its plan."""

from collections.abc import Iterable, Sequence

from dbsample.common.errors import UsageError, some_of
from dbsample.common.messages import option
from dbsample.data.frame import Notify
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Schema
from dbsample.options.design import ALL
from dbsample.options.subset import SubsetRequest
from dbsample.sql.names import Part
from dbsample.subsets import rights
from dbsample.subsets.conventions import bookkeeping_tables, polymorphic_links
from dbsample.subsets.names import Finder
from dbsample.subsets.ownership import add_owned_tables
from dbsample.subsets.plan import BOOKKEEPING, WHOLE, SubsetPlan, Wanted, with_inherited

RootName = tuple[str, Sequence[Part]]  # the flag that gave it, and the name

_NAMED = 5  # the most tables that a notice lists


def make_plan(
    source: SubsetSource,
    dialect: Dialect,
    roots: Sequence[RootName],
    request: SubsetRequest,
    notify: Notify,
) -> SubsetPlan:
    schemas = [*request.schemas, *(part.text for _, name in roots for part in name[-2:-1])]
    inspector = source.inspector()
    schema = inspector.read(schemas)
    find = Finder(schema, dialect)

    def tables(flag: str, names: Iterable[str]) -> list[Table]:
        return [each for name in names for each in schema.family(find.table(flag, name))]

    skipped = [find.matching("--skip", name) for name in request.skipped_tables]
    named = [find.table("--children", name) for name in request.child_tables if name != ALL]
    wanted = Wanted(
        roots=[find.table(*root) for root in roots],
        keys=[*schema.keys, *map(find.link, request.links)],
        children=set(schema.tables)
        if ALL in request.child_tables
        else {t for n in named for t in schema.family(n)},
        whole=dict.fromkeys(tables("--whole", request.whole_tables), WHOLE),
        skipped={each for match in skipped for t in match.tables for each in schema.family(t)},
        max_children=request.max_children,
        app=request.app,
        omitted={name for match in skipped for name in match.schemas},
    )
    attached = [find.table_and_column("--attach", name) for name in request.attached_tables]
    asked = {
        "a root": wanted.roots,
        option("--whole"): wanted.whole,
        option("--children"): named,
        option("--attach"): dict(attached),
    }
    for role, listed in asked.items():
        for table in wanted.skipped.intersection(listed):
            raise UsageError(
                f"{schema.label(table)} is named by both {role} and {option('--skip')}: drop one."
            )
    shares: dict[ForeignKey, int] = {}
    closed: set[Table] = set()
    if request.app:
        inspector.mark_hidden(schema)
        rights.forget_hidden(schema, wanted, [*named, *dict(attached)], notify)
        closed = rights.leave_out_closed(schema, wanted, [*named, *dict(attached)])
        bookkeeping = [table for table in bookkeeping_tables(schema) if table not in closed]
        wanted.whole = dict.fromkeys(bookkeeping, BOOKKEEPING) | wanted.whole
        shares = polymorphic_links(source, dialect, schema, wanted, notify)
    wanted.keys = with_inherited(schema, [*wanted.keys, *shares])
    for table, column in attached:
        wanted.attached += _keys_of(schema, wanted.keys, table, column)
    if request.app:
        add_owned_tables(source, dialect, schema, wanted, shares, closed)
        inspector.omit(wanted.omitted)
    plan = SubsetPlan(schema, wanted)
    _check_reached(plan, named, [table for table, _ in attached])
    _note_children_of_whole_tables(plan, notify)
    _note_tables_of_omitted_schemas(plan, notify)
    if request.app:
        rights.note(plan, closed, notify)
    return plan


def _keys_of(
    schema: Schema, keys: Sequence[ForeignKey], table: Table, column: str | None
) -> list[ForeignKey]:
    family = schema.family(table)
    return [key for key in keys if key.child in family and column in (None, *key.columns)]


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


def _note_children_of_whole_tables(plan: SubsetPlan, notify: Notify) -> None:
    wanted = plan.wanted
    missed = (
        plan.label(key.child)
        for key in wanted.keys
        if wanted.whole.get(key.parent) == WHOLE
        and key.child in wanted.children - wanted.skipped
        and key.child not in plan.reasons
    )
    if names := list(dict.fromkeys(missed)):
        notify(
            "--children does not apply to --whole tables, so no rows come for "
            f"{some_of(names, _NAMED)}. To add them, use --attach"
        )
