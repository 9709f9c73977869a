"""`dbsample.subset`, as its list of steps."""

from functools import partial
from typing import Any

from dbsample.api.keywords import SubsetOptions
from dbsample.api.run import Run
from dbsample.api.subset_reading import ReadSubset, read_subset, root_name, root_requests
from dbsample.api.subset_result import Subset
from dbsample.options.declaration import takes
from dbsample.subsets.data import SubsetData
from dbsample.subsets.notices import note_left_out
from dbsample.subsets.outputs import SubsetOutputs


@takes(SubsetOptions)
def subset(options: SubsetOptions) -> Subset:
    """Take a sample as `sample` does, and add every row that its foreign keys need.

    The keywords are the flags that go with --related. The source is read in one snapshot. In place
    of `source`, `roots` takes several samples, as in `[{"source": "orders", "k": 9}, ...]`.
    """
    with Run(options, root_requests(options)) as run:
        monitor, names = run.monitor, [root_name(run, root) for root in run.roots]
        outputs = SubsetOutputs(
            options.output,
            options.into_db,
            options.if_exists,
            options.force,
            run.side_files,
            run.inputs,
            monitor,
        )
        with run.connect() as source, source.snapshot():
            read = read_subset(run, source, names, options, outputs)
        data = run.checked(read.masked_data(run))
        run.add_recipe(read.options, run.seed, read.links)
        manifest = run.manifest(seed=run.seed, **read.outcome, subset=read.recorded(run))
        lost = (
            outputs.preview(data) if options.dry_run else _write(run, outputs, read, data, manifest)
        )
        note_left_out(data.plan, monitor.notify)
        for note in run.login.notes() if run.login else ():
            monitor.notify(note)
    return Subset(
        data.plan,
        None if options.dry_run else data,
        read.origin,
        manifest,
        lost,
        read.planned.findings,
        read.sizes,
        notices=monitor.notices,
        into_db=outputs.label,
        suggested_links=read.links,
    )


def _write(
    run: Run, outputs: SubsetOutputs, read: ReadSubset, data: SubsetData, manifest: dict[str, Any]
) -> list[str]:
    """Write the subset, and return what its outputs could not carry over."""
    if run.request.report:
        from dbsample.api.reports import add_subset_report

        add_subset_report(run, data, manifest, outputs.losses(data))
    done = partial(run.monitor.finish, read.outcome["rows_seen"])
    if outputs.is_piped:  # a progress line must not run into a script on the same terminal
        done()
    with run.writing():
        lost = outputs.write(data, read.origin, {**manifest, **data.outcome})
    done()
    return lost
