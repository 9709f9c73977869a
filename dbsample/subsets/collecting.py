"""Taking a subset, within the snapshot of its sample."""

from collections.abc import Sequence

from dbsample.common.errors import UsageError
from dbsample.common.privacy import hides_values
from dbsample.data.frame import Notify
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.methods.job import Job, Selection
from dbsample.subsets.closure import Closure
from dbsample.subsets.data import SubsetData
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.rows import Value

_ROW_PLACE = ("tableoid", "ctid")  # only PostgreSQL has inheritance


def root_columns(plan: SubsetPlan, root: Table, *, by_key: bool) -> Sequence[str]:
    """What to select of a root that is given by name. `*` would omit invisible columns."""
    info = plan.schema.tables[root]
    return () if by_key else [*info.columns, *(_ROW_PLACE if info.heirs else ())]


def subset_data(
    definitions: Definitions, dialect: Dialect, plan: SubsetPlan, closure: Closure, notify: Notify
) -> SubsetData:
    """The closure's rows with their tables' definitions."""
    for key, values in closure.orphans.items():
        notify(_about_orphans(plan, key, values))
    frames = {table: closure.rows[table].frame() for table in plan.tables}
    orphans = {key: len(found) for key, found in closure.orphans.items()}
    return SubsetData(plan, dialect, frames, definitions, orphans, closure.inexact)


def add_sample(
    closure: Closure, job: Job, plan: SubsetPlan, root: Table, selection: Selection, *, by_key: bool
) -> None:
    scan, width = DerivedQueries.of(selection.scan), len(job.scan.names)
    if by_key:
        key, indexes = key_in_sample(job.scan.names, job.dialect, plan, root)
    elif plan.schema.tables[root].heirs:  # whose rows have more columns, and no common key
        key, indexes = _ROW_PLACE, list(range(width - len(_ROW_PLACE), width))
    else:
        closure.start_with(root, scan.trimmed(selection.rows, width))
        return
    columns = (scan.column(selection.rows, index) for index in indexes)
    values = zip(*map(job.dialect.literals, columns), strict=True)
    wanted = [value for value in dict.fromkeys(values) if "NULL" not in value]
    found = sum(closure.start_with_keys(t, key, wanted) for t in plan.schema.family(root))
    if found < len(wanted):
        job.monitor.notify(
            f"{len(wanted) - found:,} of the sampled keys are not in {plan.label(root)}"
        )


def _about_orphans(plan: SubsetPlan, key: ForeignKey, values: Sequence[Value]) -> str:
    some = f"{len(values):,} values of {plan.describe(key)}"
    example = "" if hides_values() else f", such as {', '.join(values[0])}"
    if plan.schema.tables[key.parent].hides_rows:
        return (
            f"row-level security on {plan.label(key.parent)} hides from your role the parents of "
            f"{some}{example}"
        )
    return f"the source has orphans: {some} have no parent{example}"


def key_in_sample(
    columns: Sequence[str], dialect: Dialect, plan: SubsetPlan, root: Table
) -> tuple[Names, list[int]]:
    """A key of the root, and the places of its columns in the sample."""
    info, label = plan.schema.tables[root], plan.label(root)
    names = [dialect.name_key(name) for name in columns]
    for key in info.keys:
        wanted = [dialect.name_key(column) for column in key]
        if all(names.count(column) == 1 for column in wanted):
            return key, list(map(names.index, wanted))
    if not info.keys:
        raise UsageError(
            f"{label} has no key to find a query's rows by. Sample it by name, with --where."
        )
    raise UsageError(
        f"the query must return the key of {label}, each column once: {', '.join(info.keys[0])}."
    )
