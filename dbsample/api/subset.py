"""`dbsample.subset`, as its list of steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from dbsample.api.keywords import SubsetOptions
from dbsample.api.run import Run
from dbsample.api.subset_result import Subset
from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.source import Source
from dbsample.methods import draw
from dbsample.options.declaration import takes
from dbsample.options.subset import SubsetRequest
from dbsample.sampling.draws import derived_seed, new_seed
from dbsample.sql.names import parse_name
from dbsample.subsets import guesses
from dbsample.subsets.closure import Closure
from dbsample.subsets.collecting import add_sample, key_in_sample, root_columns, subset_data
from dbsample.subsets.names import parts_of
from dbsample.subsets.outputs import SubsetOutputs
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.planning import RootName, make_plan


@takes(SubsetOptions)
def subset(options: SubsetOptions) -> Subset:
    """Take a sample as `sample` does, and add every row that its foreign keys need.

    The keywords are the flags that go with --related. The source is read in one snapshot. In place
    of `source`, `roots` takes several samples, as in `[{"source": "orders", "k": 9}, ...]`.
    """
    # A subset always reports a seed, so `server` must follow one too.
    seed = new_seed() if options.seed is None else options.seed
    roots = [_Root.of(options.samples[0], 0, seed, None)]
    run = roots[0].run
    monitor, notify = run.monitor, run.monitor.notify
    roots += [_Root.of(each, n, seed, monitor) for n, each in enumerate(options.samples) if n]
    outputs = SubsetOutputs(
        options.output,
        options.into_db,
        options.if_exists,
        options.force,
        run.side_files,
        run.inputs,
        monitor,
    )
    with run.connect([root.run for root in roots[1:]]) as source, source.snapshot():
        tables, dialect = SubsetSource.of(source), source.dialect
        for root in roots:
            with root.run.prepare(source) as job:
                origin, root.columns = run.origin(job), job.scan.names
        plan = make_plan(tables, dialect, [root.name for root in roots], options, notify)
        tables.hold(list(plan.reasons))
        inspector = tables.inspector()
        definitions = (
            inspector.whole_schema(plan.tables, notify)
            if options.app
            else inspector.definitions(plan.tables)
        )
        closure = Closure(tables, dialect, plan, seed, options.max_rows, monitor)
        closure.check_links()
        if run.masking:
            run.masking.plan_subset(source, plan, closure)
        for root, table in zip(roots, plan.wanted.roots, strict=True):
            if root.request.root:
                key_in_sample(root.columns, dialect, plan, table)
        is_reviewed = options.dry_run or options.save_recipe
        links = guesses.suggested_links(tables, dialect, plan) if is_reviewed else []
        outcomes: list[dict[str, Any]] = [{}]
        if not options.dry_run:
            outputs.check(plan, dialect, origin)
            outcomes = [root.draw(source, plan, n, closure) for n, root in enumerate(roots)]
            closure.complete()
            monitor.tick(outcomes[0]["rows_seen"], done=True)
        drawn = subset_data(definitions, dialect, plan, closure, notify)
    frames = run.transform(dict(drawn.frames.items()))
    data = replace(drawn, frames={table: frames[table] for table in drawn.frames})
    data = replace(data, has_sampled_rows=any(each.get("rows_sampled") for each in outcomes))
    run.add_recipe(options, seed, links)
    manifest = run.manifest(seed=seed, **outcomes[0], subset=_recorded(options, roots))
    result = Subset(
        plan,
        None if options.dry_run else data,
        origin,
        manifest,
        notices=monitor.notices,
        into_db=outputs.label,
        suggested_links=links,
    )
    if options.dry_run:
        manifest["not_carried_over"] = outputs.preview(data)
    else:
        if options.report:
            from dbsample.api.reports import add_subset_report

            add_subset_report(run, data, manifest, outputs.losses(data))
        with run.writing():
            manifest["not_carried_over"] = outputs.write(data, origin, result.manifest)
    _note_what_is_missing(plan, monitor, links, dry_run=options.dry_run)
    return result


@dataclass
class _Root:
    """One of a subset's samples."""

    request: SubsetRequest
    run: Run
    name: RootName
    columns: Sequence[str] = ()

    @classmethod
    def of(cls, request: SubsetRequest, number: int, seed: int, monitor: Monitor | None) -> "_Root":
        if number and not request.key:  # by key, one seed means the same keys everywhere
            seed = derived_seed(seed, f"root {number}")
        run = Run(replace(request, seed=seed), monitor)
        name = parts_of(request.root) if request.root else parse_name(run.query.source)
        if name is None:
            raise UsageError(
                "--related with a query needs --root: the table whose rows it returns."
            )
        if not issubclass(run.source_class, SubsetSource):
            raise UsageError(
                "--related reads PostgreSQL, MySQL, MariaDB and SQLite, by dbsample's own drivers."
            )
        return cls(request, run, ("--root" if request.root else "SOURCE", name))

    def draw(
        self, source: Source, plan: SubsetPlan, number: int, closure: Closure
    ) -> dict[str, Any]:
        """Add the sample to the closure, and return what a manifest tells of it."""
        table, by_key = plan.wanted.roots[number], bool(self.request.root)
        with self.run.prepare(source, root_columns(plan, table, by_key=by_key)) as job:
            added = 0 if by_key else len(job.scan.names) - len(plan.schema.tables[table].columns)
            selection = draw(replace(job, added_columns=added))
            add_sample(closure, job, plan, table, selection, by_key=by_key)
        counts = {"rows_seen": selection.rows_seen, "rows_sampled": len(selection.rows)}
        if selection.forced is not None:
            counts["rows_forced"] = selection.forced
        return {"method": selection.method, **counts, "columns": self.columns}


def _recorded(options: SubsetOptions, roots: Sequence[_Root]) -> dict[str, Any]:
    stored = roots[0].run.stored
    recorded = {**options.subset, "link": tuple(map(stored, options.links))}
    if not options.roots:
        return recorded
    each = []
    for root in roots:
        own, request = root.run.manifest(), root.request
        values = {name: own.get(name) for name in ("k", "fast")} | own["design"]
        query = root.run.query
        values |= {"source": stored(query.source), "where": query.where and stored(query.where)}
        values |= {"root": request.root, "method": request.method}
        each.append({name: value for name, value in values.items() if value is not None})
    return {**recorded, "root": None, "roots": each}


def _note_what_is_missing(
    plan: SubsetPlan, monitor: Monitor, links: Sequence[str], *, dry_run: bool
) -> None:
    if left_out := len(plan.left_out):
        monitor.notify(
            f"{left_out} of {left_out + len(plan.up)} tables are left out; --app creates them all"
        )
    if dry_run or not plan.wanted.app:
        return
    if likely := len(links) or sum(table in plan.reasons for table, _ in guesses.candidates(plan)):
        monitor.notify(
            f"{likely} columns are named like keys that the schema lacks, and were not followed. "
            "--dry-run checks and lists them"
        )
