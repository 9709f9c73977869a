"""Taking a subset, within the snapshot of its sample."""

from dbsample.common.errors import UsageError
from dbsample.engines.base.capabilities import (
    DerivedQueries,
    SubsetSource,
)
from dbsample.engines.base.schema import Names
from dbsample.methods.job import Job, Selection
from dbsample.options.subset import SubsetRequest
from dbsample.sql.names import Part, parse_name
from dbsample.subsets.closure import Closure
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SubsetPlan


def make_plan(job: Job, source: SubsetSource, request: SubsetRequest) -> SubsetPlan:
    root = list(job.statement.table)
    if request.root:
        root = parse_name(request.root) or [Part(request.root, quoted=True)]
    schemas = [*request.schemas, *(part.text for part in root[-2:-1])]
    plan = SubsetPlan(source.inspector().read(schemas), job.dialect, root, request)
    _key_in_sample(job, plan, request)
    return plan


def follow_keys(
    job: Job, source: SubsetSource, plan: SubsetPlan, selection: Selection, request: SubsetRequest
) -> SubsetData:
    """The sampled rows, with all the rows that the plan's keys lead to."""
    closure = Closure(source, job.dialect, plan, job.seed, job.request.max_rows, job.monitor)
    scan = DerivedQueries.of(selection.scan)
    if (key := _key_in_sample(job, plan, request)) is None:
        closure.start_with(scan.trimmed(selection.rows, len(job.scan.names)))
    else:
        columns = (scan.column(selection.rows, index) for index in key[1])
        values = zip(*map(job.dialect.literals, columns), strict=True)
        wanted = [value for value in dict.fromkeys(values) if "NULL" not in value]
        closure.start_with_keys(key[0], wanted)
        if missing := len(wanted) - len(closure.rows[plan.root].held):
            job.monitor.notify(
                f"{missing:,} of the sampled keys are not in {plan.label(plan.root)}"
            )
    closure.complete()
    job.monitor.tick(selection.rows_seen, done=True)
    for foreign_key, values_ in closure.orphans.items():
        job.monitor.notify(
            f"the source has orphans: {len(values_):,} values of {plan.describe(foreign_key)} have "
            f"no parent, such as {', '.join(values_[0])}"
        )
    tables, inspector = plan.tables, source.inspector()
    definitions = inspector.definitions(tables)
    definitions.left_out[:0] = [f"trigger {name}" for name in inspector.triggers(tables)]
    frames = {table: closure.rows[table].frame() for table in tables}
    orphans = {foreign_key: len(found) for foreign_key, found in closure.orphans.items()}
    return SubsetData(plan, job.dialect, frames, definitions, orphans, closure.inexact)


def _key_in_sample(
    job: Job, plan: SubsetPlan, request: SubsetRequest
) -> tuple[Names, list[int]] | None:
    """A key of the root, and its columns' places in the sample; None if that has the rows whole."""
    info, label = plan.schema.tables[plan.root], plan.label(plan.root)
    if not request.root and job.scan.names == info.columns:
        return None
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
