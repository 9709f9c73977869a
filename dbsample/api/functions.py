"""The public functions: a request in, a `Sample` or a `Subset` out."""

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Unpack

from dbsample.api.refresh import refresh
from dbsample.api.run import Options, Run
from dbsample.api.sample_result import Sample
from dbsample.api.subset_result import Subset
from dbsample.common.errors import UsageError
from dbsample.engines.base.source import Source
from dbsample.methods import Drawn, draw
from dbsample.methods.job import Job
from dbsample.options.design import flag, names_given
from dbsample.outputs.destinations import ToFile, ToTable, checked_path
from dbsample.outputs.tables.refreshed import RefreshedTable
from dbsample.outputs.writing import SampleOutputs
from dbsample.sql.names import parse_name
from dbsample.subsets import collecting
from dbsample.subsets.data import SubsetData
from dbsample.subsets.outputs import SubsetOutputs
from dbsample.subsets.plan import SubsetRequest

_NOT_IN_A_SUBSET = ("shuffle", "with_replacement", "weight_column")


def sample(
    source: str | None = None,
    k: int | None = None,
    *,
    to: ToFile | ToTable | Sequence[ToFile | ToTable] = (),
    manifest: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Sample:
    """Take k rows (1000 by default) of a query or a table, every set of k being equally likely.

    The options are the command's flags: db, file, encoding, where, seed, shuffle, by, proportional,
    min_per_group, weight, key, fraction, with_replacement, weight_column, method, timeout and
    max_rows; and `progress`, which is called now and then during the scan.

    `db` is an address as the command takes it, or a SQLAlchemy engine or connection, which is
    left as it was found. Outputs given as `to` are checked before the scan and written after it.

    Raises a subclass of `dbsample.Error`; a partial scan is never returned.
    """
    run = Run(source, k, options)
    delivery = SampleOutputs(to, manifest, run.origin, run.monitor)
    if isinstance(delivery.table, RefreshedTable):
        frame, record = refresh(run, delivery.table)
        delivery.write_files(frame, record)
        return Sample(frame, run.origin, record, [], run.monitor.notices)
    if delivery.table:
        delivery.table.check()

    def take(_: Source, job: Job) -> Drawn:
        if delivery.table:
            added = filter(None, [job.design.weight_column])
            delivery.table.check_query([*job.scan.names, *added], run.origin)
        return draw(job)

    drawn = run.read(take)
    record = run.manifest(
        seed=drawn.seed,
        method=drawn.method,
        rows_seen=drawn.rows_seen,
        rows_sampled=drawn.frame.length,
        columns=drawn.frame.names,
    )
    result = Sample(drawn.frame, run.origin, record, drawn.groups, run.monitor.notices)
    delivery.write(drawn.frame, record)
    return result


def subset(
    source: str | None = None,
    k: int | None = None,
    *,
    root: str | None = None,
    children: str | Sequence[str] | None = None,
    max_children: int | None = None,
    whole: str | Sequence[str] | None = None,
    link: str | Sequence[str] | None = None,
    dry_run: bool = False,
    output: ToFile | str | os.PathLike[str] | None = None,
    into_db: object = None,
    if_exists: str = "fail",
    manifest: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Subset:
    """Take a sample as `sample` does, and add every row that its foreign keys need.

    The arguments are the flags that go with --related. The source is read in one snapshot.
    """
    for name in _NOT_IN_A_SUBSET:
        if options.get(name):
            raise UsageError(f"--related and {flag(name)} do not combine: drop one.")
    request = SubsetRequest(
        root,
        names_given("--children", children, "table"),
        max_children,
        names_given("--whole", whole, "table"),
        names_given("--link", link, "key"),
    )
    run = Run(source, k, options)
    run.request = replace(run.request, seed=run.seed)  # so that `server` too can be repeated
    if root is None and parse_name(run.query.source) is None:
        raise UsageError("--related with a query needs --root: the table whose rows it returns.")
    if run.engine.inspector_class is None:
        raise UsageError(
            "--related reads PostgreSQL, MySQL, MariaDB and SQLite, by dbsample's own drivers."
        )
    manifest_path = None if manifest is None else checked_path("--manifest", manifest)
    outputs = SubsetOutputs(output, into_db, if_exists, manifest_path, run.origin, run.monitor)

    def take(source: Source, job: Job) -> tuple[Subset, SubsetData | None]:
        inspector = run.engine.inspector(source.query, source.dialect)
        assert inspector
        plan = collecting.make_plan(job, inspector, request)
        taken, record = None, run.manifest(seed=run.seed)
        if not dry_run:
            outputs.check(plan, source.dialect, run.origin)
            taken, method, selection = collecting.take(source, job, inspector, plan, request)
            record = run.manifest(
                seed=run.seed,
                method=method,
                rows_seen=selection.rows_seen,
                rows_sampled=len(selection.rows),
                columns=job.scan.names,
                subset=asdict(request),
            )
        return Subset(
            plan, taken, run.origin, record, notices=run.monitor.notices, into_db=outputs.label
        ), taken

    result, taken = run.read(take)
    if taken:
        outputs.write(taken, run.origin, result.manifest)
    return result
