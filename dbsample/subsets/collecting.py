"""Taking a subset, within the snapshot of its sample."""

from collections.abc import Sequence

from dbsample.common.errors import UsageError
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    SubsetSource,
)
from dbsample.engines.base.definitions import Loss
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.methods.job import Job, Selection
from dbsample.options.subset import SubsetRequest
from dbsample.sql.names import Part, parse_name
from dbsample.subsets.closure import Closure
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.rows import Value

_ROW_PLACE = ("tableoid", "ctid")  # only PostgreSQL has inheritance


def make_plan(job: Job, source: SubsetSource, request: SubsetRequest) -> SubsetPlan:
    root = list(job.statement.table)
    if request.root:
        root = parse_name(request.root) or [Part(request.root, quoted=True)]
    schemas = [*request.schemas, *(part.text for part in root[-2:-1])]
    plan = SubsetPlan(source.inspector().read(schemas), job.dialect, root, request)
    if request.root:
        _key_in_sample(job, plan)
    return plan


def root_columns(plan: SubsetPlan, request: SubsetRequest) -> Sequence[str]:
    """What to select of a root that is given by name. `*` would omit invisible columns."""
    if request.root:
        return ()
    info = plan.schema.tables[plan.root]
    return [*info.columns, *(_ROW_PLACE if info.heirs else ())]


def follow_keys(
    job: Job, source: SubsetSource, plan: SubsetPlan, selection: Selection, request: SubsetRequest
) -> SubsetData:
    """The sampled rows, with all the rows that the plan's keys lead to."""
    closure = Closure(source, job.dialect, plan, job.seed, job.request.max_rows, job.monitor)
    _start(closure, job, plan, selection, by_key=bool(request.root))
    closure.complete()
    job.monitor.tick(selection.rows_seen, done=True)
    for key, values in closure.orphans.items():
        job.monitor.notify(_about_orphans(plan, key, values))
    tables, inspector = plan.tables, source.inspector()
    definitions = inspector.definitions(tables)
    definitions.left_out += [Loss("trigger", name) for name in inspector.triggers(tables)]
    frames = {table: closure.rows[table].frame() for table in tables}
    orphans = {key: len(found) for key, found in closure.orphans.items()}
    return SubsetData(plan, job.dialect, frames, definitions, orphans, closure.inexact)


def _start(
    closure: Closure, job: Job, plan: SubsetPlan, selection: Selection, *, by_key: bool
) -> None:
    scan, width = DerivedQueries.of(selection.scan), len(job.scan.names)
    if by_key:
        key, indexes = _key_in_sample(job, plan)
    elif plan.schema.tables[plan.root].heirs:  # whose rows have more columns, and no common key
        key, indexes = _ROW_PLACE, list(range(width - len(_ROW_PLACE), width))
    else:
        closure.start_with(plan.root, scan.trimmed(selection.rows, width))
        return
    columns = (scan.column(selection.rows, index) for index in indexes)
    values = zip(*map(job.dialect.literals, columns), strict=True)
    wanted = [value for value in dict.fromkeys(values) if "NULL" not in value]
    found = sum(closure.start_with_keys(t, key, wanted) for t in plan.schema.family(plan.root))
    if found < len(wanted):
        job.monitor.notify(
            f"{len(wanted) - found:,} of the sampled keys are not in {plan.label(plan.root)}"
        )


def _about_orphans(plan: SubsetPlan, key: ForeignKey, values: Sequence[Value]) -> str:
    some = f"{len(values):,} values of {plan.describe(key)}"
    example = f"such as {', '.join(values[0])}"
    if plan.schema.tables[key.parent].hides_rows:
        return (
            f"row-level security on {plan.label(key.parent)} hides from your role the parents of "
            f"{some}, {example}"
        )
    return f"the source has orphans: {some} have no parent, {example}"


def _key_in_sample(job: Job, plan: SubsetPlan) -> tuple[Names, list[int]]:
    """A key of the root, and the places of its columns in the sample."""
    info, label = plan.schema.tables[plan.root], plan.label(plan.root)
    names = [job.dialect.name_key(name) for name in job.scan.names]
    for key in info.keys:
        wanted = [job.dialect.name_key(column) for column in key]
        if all(names.count(column) == 1 for column in wanted):
            return key, list(map(names.index, wanted))
    if not info.keys:
        raise UsageError(
            f"{label} has no key to find a query's rows by. Sample it by name, with --where."
        )
    raise UsageError(
        f"the query must return the key of {label}, each column once: {', '.join(info.keys[0])}."
    )
