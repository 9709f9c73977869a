"""`dbsample.subset`, as its list of steps."""

from dataclasses import replace

from dbsample.api.keywords import SubsetOptions
from dbsample.api.run import Run
from dbsample.api.subset_result import Subset
from dbsample.common.errors import UsageError
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.methods import draw
from dbsample.options.declaration import takes
from dbsample.sampling.draws import new_seed
from dbsample.sql.names import parse_name
from dbsample.subsets.collecting import follow_keys, make_plan, root_columns
from dbsample.subsets.outputs import SubsetOutputs


@takes(SubsetOptions)
def subset(options: SubsetOptions) -> Subset:
    """Take a sample as `sample` does, and add every row that its foreign keys need.

    The keywords are the flags that go with --related. The source is read in one snapshot.
    """
    # A subset always reports a seed, so `server` must follow one too.
    run = Run(replace(options, seed=new_seed()) if options.seed is None else options)
    _check_source(run, options)
    outputs = SubsetOutputs(
        options.output,
        options.into_db,
        options.if_exists,
        options.manifest,
        run.inputs,
        run.monitor,
    )
    notices, into_db = run.monitor.notices, outputs.label
    with run.connect() as source, source.snapshot():
        tables = SubsetSource.of(source)
        with run.prepare(source) as job:
            origin, columns = run.origin(job), job.scan.names
            plan = make_plan(job, tables, options)
        if options.dry_run:
            manifest = run.manifest(seed=run.seed)
            return Subset(plan, None, origin, manifest, notices=notices, into_db=into_db)
        outputs.check(plan, source.dialect, origin)
        with run.prepare(source, root_columns(plan, options)) as job:
            selection = draw(job)
            drawn = follow_keys(job, tables, plan, selection, options)
    frames = run.transform(dict(drawn.frames.items()))
    data = replace(drawn, frames={table: frames[table] for table in drawn.frames})
    manifest = run.manifest(
        seed=run.seed,
        method=selection.method,
        rows_seen=selection.rows_seen,
        rows_sampled=len(selection.rows),
        columns=columns,
        subset=options.subset,
    )
    result = Subset(plan, data, origin, manifest, notices=notices, into_db=into_db)
    manifest["not_carried_over"] = outputs.write(data, origin, result.manifest)
    return result


def _check_source(run: Run, options: SubsetOptions) -> None:
    if options.root is None and parse_name(run.query.source) is None:
        raise UsageError("--related with a query needs --root: the table whose rows it returns.")
    if not issubclass(run.source_class, SubsetSource):
        raise UsageError(
            "--related reads PostgreSQL, MySQL, MariaDB and SQLite, by dbsample's own drivers."
        )
