"""The steps of a subset that need the source: planning, choosing the rows, and reading them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dbsample.api.keywords import SubsetOptions
from dbsample.api.roots import Root
from dbsample.api.run import Run
from dbsample.api.subset_choosing import Choice, given_table
from dbsample.common.errors import LimitError, UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify
from dbsample.data.spool import Spool
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.methods.job import Job
from dbsample.options.links import split_where
from dbsample.options.methods import Method
from dbsample.options.subset import SubsetRequest
from dbsample.outputs.origin import Origin
from dbsample.sampling.draws import derived_seed, new_seed
from dbsample.sql.names import parse_name
from dbsample.subsets import app_notices, notices
from dbsample.subsets.app_notices import with_trees_mended
from dbsample.subsets.asked import RootName
from dbsample.subsets.closure import Closure
from dbsample.subsets.collecting import key_in_sample
from dbsample.subsets.copying import TableCopy
from dbsample.subsets.data import SubsetData
from dbsample.subsets.names import parts_of
from dbsample.subsets.outputs import SubsetOutputs
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.planning import Planned, make_plan


@dataclass
class ReadSubset:
    """All that was read of the source."""

    data: SubsetData  # without frames
    copies: dict[Table, TableCopy]
    spool: Spool
    origin: Origin
    planned: Planned
    options: SubsetOptions  # with all that --app has found
    sizes: dict[Table, tuple[int, float]]  # the rows and bytes that a dry run expects
    outcome: dict[str, Any]  # what a manifest tells of the first root's sample

    @property
    def links(self) -> list[str]:
        """The keys that the schema seems to lack, and that were not followed."""
        return self.planned.findings.suggested_links

    def masked_data(self, run: Run) -> SubsetData:
        drawn = {table: copy.frame(run.monitor) for table, copy in self.copies.items()}
        if self.options.app and not self.options.appends:  # or they would fit no tree
            drawn = with_trees_mended(self.planned, drawn, run.monitor.notify)
        frames = run.transform(dict(drawn.items()), self.spool)
        objects = self.data.large_objects
        if run.masking:
            objects = {at: o for at, o in objects.items() if run.masking.keeps_objects(*at)}
        return replace(self.data, frames={t: frames[t] for t in drawn}, large_objects=objects)

    def recorded(self, run: Run) -> dict[str, Any]:
        """The options that decide the rows, as a manifest keeps them."""
        options, found = self.options, self.planned.findings.options
        recorded = dict(options.subset)
        for name in ("link", "whole", "attach"):
            recorded[name] = tuple(
                run.stored(text)
                if _may_hold_values(text) and text not in found.get(name, ())
                else text
                for text in recorded[name]
            )
        if options.takes_all:
            recorded["whole"] = tuple(
                map(self.planned.findings.spell.table, self.data.plan.wanted.whole)
            )
        if not options.roots:
            return recorded
        pairs = zip(run.roots, options.childless, strict=True)
        roots = [_recorded(run, root) | ({"children": ()} if none else {}) for root, none in pairs]
        return {**recorded, "root": None, "roots": roots}


def _may_hold_values(text: str) -> bool:
    return "=" in text or split_where(text)[1] is not None


def root_requests(options: SubsetOptions) -> list[SubsetRequest]:
    """Each root's request with a seed. A subset always reports one, so `server` needs it too."""
    seed = new_seed() if options.seed is None else options.seed
    return [
        # In a sample by key, one seed picks the same keys everywhere.
        replace(each, seed=derived_seed(seed, f"root {n}") if n and not each.key else seed)
        for n, each in enumerate(options.samples)
    ]


def root_name(run: Run, root: Root) -> RootName:
    given = given_table(root)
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
    """Choose and read the rows, within the source's snapshot. A dry run reads keys at most."""
    tables, dialect, notify = SubsetSource.of(source), source.dialect, run.monitor.notify
    jobs = [] if options.chooses_roots else [_validated(root, source) for root in run.roots]
    planned = make_plan(tables, dialect, names if jobs else [], options, notify)
    plan, options = planned.plan, _with_findings(options, planned, run.seed)
    if planned.account:
        from dbsample.subsets.login import Login

        run.login = Login(planned.account, plan, is_rehearsal=options.dry_run)
    if not jobs:
        run.roots = [Root(each, run.monitor) for each in root_requests(options)]
        jobs = [_validated(root, source) for root in run.roots]
    origin = run.origin(jobs[-1])

    tables.hold(list(plan.reasons))
    definitions = _definitions(tables, plan, run)
    closure = Closure(tables, dialect, plan, run.seed, options.max_rows, run.monitor)
    closure.check_links()
    if run.masking:
        run.masking.plan_subset(source, plan, closure)
    for root, job, table in zip(run.roots, jobs, plan.wanted.roots, strict=True):
        if given_table(root):
            key_in_sample(job.scan.names, dialect, plan, table)
    notices.note_missing_indexes(tables, plan, closure, notify)

    choice = Choice(run, source, planned, closure, jobs, as_bytes=outputs.only_loads(dialect))
    if not options.dry_run:
        outputs.check(plan, dialect, origin)
    sizes = _choose(choice, closure, planned, options, notify)
    copies = choice.copies
    if run.masking:
        enforced = None if outputs.only_converts(dialect) else definitions
        run.masking.database.read_subset(copies, enforced, run.connect)
    objects = {
        (table, name): blocks
        for table, copy in copies.items()
        for name, blocks in copy.large_objects(tables).items()
    }
    orphans = {key: found.number for key, found in closure.orphans.items()}
    has_rows = any(outcome.get("rows_sampled") for outcome in choice.outcomes)
    data = SubsetData(plan, dialect, {}, definitions, orphans, closure.inexact, has_rows, objects)
    outcome = {} if options.dry_run else choice.outcomes[0]
    return ReadSubset(data, copies, closure.spool, origin, planned, options, sizes, outcome)


def _with_findings(options: SubsetOptions, planned: Planned, seed: int) -> SubsetOptions:
    """Without a budget, k is that of the largest root that was found, and the others get as large
    a share of their rows."""
    found, sizes = planned.findings.options, planned.sizes
    if (roots := found.pop("roots", options.roots)) != options.roots and options.count:
        counts = [sizes[root.table] for root in planned.findings.roots]
        share = min(options.count / max(counts), 1)
        roots = [{**r, "k": max(round(share * n), 1)} for r, n in zip(roots, counts, strict=True)]
    added: dict[str, Any] = {name: [*options.subset[name], *found[name]] for name in found}
    return replace(options, **added, roots=roots, seed=seed)


def _choose(
    choice: Choice, closure: Closure, planned: Planned, options: SubsetOptions, notify: Notify
) -> dict[Table, tuple[int, float]]:
    """Return the sizes of the tables, if this is a dry run that tells them."""
    if options.dry_run and not (options.app or options.budget):
        return {}
    try:
        choice.make(options)
    except LimitError as error:
        if not options.dry_run:
            raise
        notify(Incomplete(f"the run itself would stop, as {error.with_flags()}"))
    else:
        if options.app:
            sampled = [outcome["rows_sampled"] for outcome in choice.outcomes]
            app_notices.note_all(planned, closure, sampled, notify, in_full=options.dry_run)
        notices.note_orphans(planned.plan, closure, notify)
        if not options.dry_run:
            return {}
        sizes = choice.sizes
        choice.forget()
        return sizes
    choice.forget()
    return {}


def _validated(root: Root, source: Source) -> Job:
    """Check the root's query. The job's scan is closed, but still tells the query's columns."""
    with root.prepare(source) as job:
        return job


def _definitions(source: SubsetSource, plan: SubsetPlan, run: Run) -> Definitions:
    inspector = source.inspector()
    if plan.wanted.app:
        return inspector.whole_schema(plan.tables, run.monitor.notify)
    return inspector.definitions(plan.tables)


def _recorded(run: Run, root: Root) -> dict[str, Any]:
    request, query = root.request, root.query
    values = {
        "k": request.k,
        "fast": (request.fast and request.method == Method.AUTO) or None,
        **request.design,
        "source": run.stored(query.source),
        "where": query.where and run.stored(query.where),
        "root": given_table(root),
        "method": request.method,
    }
    return {name: value for name, value in values.items() if value is not None}
