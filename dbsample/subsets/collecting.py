"""Drawing a root's sample, and starting a subset with it."""

from collections.abc import Sequence
from dataclasses import replace

from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.data.pieces import PIECE
from dbsample.data.types import NESTED, Kind
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import Names
from dbsample.methods import draw
from dbsample.methods.job import Job, Selection
from dbsample.sql.batches import in_batches
from dbsample.sql.lexer import tokens
from dbsample.subsets.closure import Closure
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.rows import TableRows

_ROW_PLACE = ("tableoid", "ctid")  # only PostgreSQL has inheritance
_OF_ANY_SIZE = (Kind.TEXT, Kind.BINARY, Kind.JSON, Kind.MIXED, *NESTED)
_SHORT = 255  # characters or bytes


def root_columns(job: Job, rows: TableRows) -> list[str]:
    """The SQL to select of a root that is given by name. `*` would omit invisible columns.

    A column that may be large is not needed yet, but without it the engine might read an index in
    place of the table, and a seed would pick other rows. So it is only mentioned.
    """
    dialect, ranking = job.dialect, job.ranking
    needed = {*rows.columns, *(job.scan.names[n] for n in (*ranking.columns, *ranking.key))}
    words = {token.text.upper() for token in tokens(job.statement.condition, dialect.rules.syntax)}
    # The width of the rows counts in the plan of a join, and these two look at every column.
    needs_all = words & {"SELECT", "TABLE"} or job.request.fast or job.request.cover_columns

    def sql(name: str) -> str:
        type, quoted = rows.type_of(name), dialect.quote(name)
        is_short = type.kind not in _OF_ANY_SIZE or (type.size or _SHORT + 1) <= _SHORT
        if needs_all or is_short or name in needed:
            return quoted
        return f"{dialect.mention_sql(quoted)} AS {quoted}"

    return [*map(sql, rows.info.columns), *(_ROW_PLACE if rows.info.heirs else ())]


def add_sample(
    closure: Closure, job: Job, plan: SubsetPlan, root: Table, *, by_key: bool
) -> Selection:
    """Draw the job's sample. It is of a query that returns the root's key, or of `root_columns`."""
    info, width = plan.schema.tables[root], len(job.scan.names)
    selection = draw(replace(job, added_columns=0 if by_key else width - len(info.columns)))
    scan = DerivedQueries.of(selection.scan)
    if by_key:
        key, indexes = key_in_sample(job.scan.names, job.dialect, plan, root)
    elif info.heirs:  # an heir's rows have more columns, and no common key
        key, indexes = _ROW_PLACE, list(range(width - len(_ROW_PLACE), width))
    else:
        runs = in_batches(selection.rows, PIECE)
        closure.start_with(root, (scan.cells_of(rows, width) for rows in runs))
        return selection
    columns = (scan.column(selection.rows, index) for index in indexes)
    values = zip(*map(job.dialect.literals, columns), strict=True)
    wanted = [value for value in dict.fromkeys(values) if "NULL" not in value]
    found = sum(closure.start_with_keys(t, key, wanted) for t in plan.schema.family(root))
    if found < len(wanted):
        job.monitor.notify(
            f"{len(wanted) - found:,} of the sampled keys are not in {plan.label(root)}"
        )
    return selection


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
            f"{label} has no key to find a query's rows by. Sample it by name, with "
            f"{option('--where')}."
        )
    raise UsageError(
        f"the query must return the key of {label}, each column once: {', '.join(info.keys[0])}."
    )
