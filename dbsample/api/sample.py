"""`dbsample.sample`, as its list of steps."""

from dataclasses import replace

from dbsample.api.keywords import SampleOptions
from dbsample.api.run import Run
from dbsample.api.sample_result import Sample
from dbsample.data.frame import Column
from dbsample.methods import decode, draw, would_be_faster
from dbsample.methods.job import Group
from dbsample.methods.parts import Splitter
from dbsample.options.declaration import takes
from dbsample.outputs.sample_outputs import SampleOutputs


@takes(SampleOptions)
def sample(options: SampleOptions) -> Sample:
    """Take k rows (1000 by default) of a query or a table, every set of k being equally likely.

    The keywords are the command's flags, and two more. `progress` is called now and then during
    the scan. `to` takes outputs, which are validated before the scan and written after it.

    `source` can also be a data file, a DataFrame, or a select(), text() or Table of SQLAlchemy's.
    `db` can also be a SQLAlchemy engine or connection, which is left as it was found.

    Raises a subclass of `dbsample.Error`; a partial scan is never returned.
    """
    with Run(options) as run:
        return _sample(run, options)


def _sample(run: Run, options: SampleOptions) -> Sample:
    report = None
    outputs = SampleOutputs(options.to, run.side_files, run.inputs, run.monitor, [*options.shares])
    if outputs.is_refresh:
        from dbsample.api.refresh import refresh

        return refresh(run, outputs, options)
    outputs.check_table(masked=bool(run.masking))
    with run.connect() as source, run.prepare(source) as job:
        origin = run.origin(job)
        outputs.check_query(job.output_columns, origin)
        if options.report:
            from dbsample.api.reports import SampleReport

            report = SampleReport(run, job)
        if run.masking:
            run.masking.plan_sample(source, job)
        selection = draw(replace(job, may_pack=True))
        drawn, hint = decode(job, selection), would_be_faster(job, selection)
        if run.masking:
            run.masking.database.read_sample(drawn, run.connect)
        if outputs.table:
            origin = origin._replace(tables=origin.tables | source.tables_touched())
        if report:
            report.measure_source(drawn)
    # Masks see the columns that are left out too, as another may repeat their values.
    masked = source.typed(run.transform({None: drawn}, written=job.written)[None])
    groups = selection.groups
    frame, splitter = masked.select(job.written), Splitter.of(job, drawn)
    if run.masking and groups:
        groups = run.masking.groups(groups, [drawn.columns[index] for index in job.ranking.by])
        for place, index in enumerate(job.ranking.by):
            if run.masking.masker.repaired.get((None, drawn.names[index])):
                groups = _named_as_in_the_rows(
                    groups, selection.groups, place, drawn.columns[index], masked.columns[index]
                )
    parts = splitter.parts(frame, options.shares) if options.shares else {"": frame}
    manifest = run.manifest(
        seed=job.seed if selection.is_seeded else None,
        method=selection.method.value,
        rows_seen=selection.rows_seen,
        rows_sampled=frame.length,
        **({} if selection.forced is None else {"rows_forced": selection.forced}),
        **(
            {"parts": {name: part.length for name, part in parts.items()}} if options.shares else {}
        ),
        columns=frame.names,
    )
    run.add_recipe(options, run.seed)
    if report:
        report.add(masked, manifest)
    with run.writing():
        outputs.write(parts, manifest, origin)
    return Sample(frame, origin, manifest, groups, run.monitor.notices, hint, splitter)


def _named_as_in_the_rows(
    groups: list[Group], real_groups: list[Group], place: int, real: Column, written: Column
) -> list[Group]:
    """For a column in which the leak check has replaced copies."""
    texts = dict(zip(real.texts, written.texts, strict=True))
    labels = (texts.get(group.values[place], "(hidden)") for group in real_groups)
    return [
        group._replace(values=(*group.values[:place], label, *group.values[place + 1 :]))
        for group, label in zip(groups, labels, strict=True)
    ]
