"""The steps of a subset that need the source: planning, choosing the rows, and reading them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dbsample.api.keywords import SubsetOptions
from dbsample.api.roots import Root
from dbsample.api.run import Run
from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.data.spool import Spool
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job
from dbsample.options.methods import Method
from dbsample.options.subset import SubsetRequest
from dbsample.outputs.origin import Origin
from dbsample.sampling.draws import derived_seed, new_seed
from dbsample.sql.names import parse_name
from dbsample.subsets import guesses, notices
from dbsample.subsets.closure import Closure
from dbsample.subsets.collecting import add_sample, key_in_sample, root_columns
from dbsample.subsets.copying import TableCopy, copy_rows
from dbsample.subsets.data import SubsetData
from dbsample.subsets.names import parts_of
from dbsample.subsets.outputs import SubsetOutputs
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.planning import RootName, make_plan


@dataclass
class ReadSubset:
    """All that was read of the source."""

    data: SubsetData  # without frames
    copies: dict[Table, TableCopy]
    spool: Spool
    origin: Origin
    links: Sequence[str]  # that the schema seems to lack
    outcome: dict[str, Any]  # what a manifest tells of the first root's sample

    def masked_data(self, run: Run) -> SubsetData:
        drawn = {table: copy.frame(run.monitor) for table, copy in self.copies.items()}
        frames = run.transform(dict(drawn.items()), self.spool)
        objects = self.data.large_objects
        if run.masking:
            objects = {at: o for at, o in objects.items() if run.masking.keeps_objects(*at)}
        return replace(self.data, frames={t: frames[t] for t in drawn}, large_objects=objects)

    def recorded(self, run: Run, options: SubsetOptions) -> dict[str, Any]:
        """The options that decide the rows, as a manifest keeps them."""
        recorded = {**options.subset, "link": tuple(map(run.stored, options.links))}
        if not options.roots:
            return recorded
        return {**recorded, "root": None, "roots": [_recorded(run, root) for root in run.roots]}


def root_requests(options: SubsetOptions) -> list[SubsetRequest]:
    """Each root's request with a seed. A subset always reports one, so `server` needs it too."""
    seed = new_seed() if options.seed is None else options.seed
    return [
        # In a sample by key, one seed picks the same keys everywhere.
        replace(each, seed=derived_seed(seed, f"root {n}") if n and not each.key else seed)
        for n, each in enumerate(options.samples)
    ]


def root_name(run: Run, root: Root) -> RootName:
    given = _given_table(root)
    name = parts_of(given) if given else parse_name(root.query.source)
    if name is None:
        raise UsageError(
            f"{option('--related')} with a query needs {option('--root')}: the table whose rows "
            "it returns."
        )
    if not issubclass(run.source_class, SubsetSource):
        raise UsageError(
            f"{option('--related')} reads PostgreSQL, MySQL, MariaDB and SQLite, by dbsample's "
            "own drivers."
        )
    return "--root" if given else "SOURCE", name


def read_subset(
    run: Run,
    source: Source,
    names: Sequence[RootName],
    options: SubsetOptions,
    outputs: SubsetOutputs,
) -> ReadSubset:
    """Choose and read the rows, within the source's snapshot. A dry run reads none."""
    tables, dialect, notify = SubsetSource.of(source), source.dialect, run.monitor.notify
    jobs = [_validated(root, source) for root in run.roots]
    origin = run.origin(jobs[-1])

    plan = make_plan(tables, dialect, names, options, notify)
    tables.hold(list(plan.reasons))
    definitions = _definitions(tables, plan, run)
    closure = Closure(tables, dialect, plan, run.seed, options.max_rows, run.monitor)
    closure.check_links()
    if run.masking:
        run.masking.plan_subset(source, plan, closure)
    for root, job, table in zip(run.roots, jobs, plan.wanted.roots, strict=True):
        if _given_table(root):
            key_in_sample(job.scan.names, dialect, plan, table)
    notices.note_missing_indexes(tables, plan, closure, notify)
    is_reviewed = options.dry_run or options.save_recipe
    links = guesses.suggested_links(tables, dialect, plan) if is_reviewed else []

    outcomes: list[dict[str, Any]] = [{}]
    if not options.dry_run:
        outputs.check(plan, dialect, origin)
        outcomes = [
            _draw(root, job, table, source, plan, closure)
            for root, job, table in zip(run.roots, jobs, plan.wanted.roots, strict=True)
        ]
        closure.complete()
        notices.note_orphans(plan, closure, notify)

    copies = copy_rows(plan, closure, run.monitor, as_bytes=outputs.only_loads(dialect))
    if run.masking:
        enforced = None if outputs.only_converts(dialect) else definitions
        run.masking.database.read_subset(copies, enforced, run.connect)
    objects = {
        (table, name): blocks
        for table, copy in copies.items()
        for name, blocks in copy.large_objects(tables).items()
    }
    orphans = {key: found.number for key, found in closure.orphans.items()}
    has_rows = any(outcome.get("rows_sampled") for outcome in outcomes)
    data = SubsetData(plan, dialect, {}, definitions, orphans, closure.inexact, has_rows, objects)
    return ReadSubset(data, copies, closure.spool, origin, links, outcomes[0])


def _given_table(root: Root) -> str | None:
    """The table that --root names, if the source is a query."""
    return root.request.root if isinstance(root.request, SubsetRequest) else None


def _validated(root: Root, source: Source) -> Job:
    """Check the root's query. The job's scan is closed, but still tells the query's columns."""
    with root.prepare(source) as job:
        return job


def _definitions(source: SubsetSource, plan: SubsetPlan, run: Run) -> Definitions:
    inspector = source.inspector()
    if plan.wanted.app:
        return inspector.whole_schema(plan.tables, run.monitor.notify)
    return inspector.definitions(plan.tables)


def _draw(
    root: Root, validated: Job, table: Table, source: Source, plan: SubsetPlan, closure: Closure
) -> dict[str, Any]:
    """Add the root's sample to the closure, and return what a manifest tells of it."""
    by_key = bool(_given_table(root))
    columns = () if by_key else root_columns(validated, closure.rows[table])
    with root.prepare(source, columns) as job:
        selection = add_sample(closure, job, plan, table, by_key=by_key)
    counts = {"rows_seen": selection.rows_seen, "rows_sampled": len(selection.rows)}
    if selection.forced is not None:
        counts["rows_forced"] = selection.forced
    return {"method": selection.method.value, **counts, "columns": validated.scan.names}


def _recorded(run: Run, root: Root) -> dict[str, Any]:
    request, query = root.request, root.query
    values = {
        "k": request.k,
        "fast": (request.fast and request.method == Method.AUTO) or None,
        **request.design,
        "source": run.stored(query.source),
        "where": query.where and run.stored(query.where),
        "root": _given_table(root),
        "method": request.method,
    }
    return {name: value for name, value in values.items() if value is not None}
