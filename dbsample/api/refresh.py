"""`--since`: keeping a table a uniform sample of a source that only grows."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from dbsample.api.keywords import SampleOptions
from dbsample.api.run import Run
from dbsample.api.sample_result import Sample
from dbsample.catalog.record import Record, column_types
from dbsample.common.errors import OutputError, UsageError, shown
from dbsample.common.messages import option
from dbsample.data.frame import Frame
from dbsample.engines.base.source import Source
from dbsample.methods import decode, draw
from dbsample.methods.columns import column_index
from dbsample.methods.job import Job
from dbsample.methods.watermark import Watermark, WatermarkColumn
from dbsample.options.declaration import flag_name
from dbsample.options.masks import KEY_VARIABLE
from dbsample.options.methods import Method
from dbsample.outputs.sample_outputs import SampleOutputs
from dbsample.outputs.tables.refreshed import ConcurrentRefresh, Exchange, RefreshedTable
from dbsample.outputs.writing import Writing, write_all
from dbsample.sampling.draws import Draws, derived_seed
from dbsample.sampling.merging import exchange
from dbsample.sql.lexer import Syntax, tokens

_LOGIN = re.compile(r"^[\w+.-]+://(.*@)?")


class _NewRows(NamedTuple):
    """The source's rows above the last watermark."""

    sample: Frame  # a uniform sample of them
    total: int
    watermark: Watermark | None


def refresh(run: Run, outputs: SampleOutputs, options: SampleOptions) -> Sample:
    """Bring the table up to date, and return all of its rows."""
    table = outputs.table
    assert isinstance(table, RefreshedTable)
    _check_request(run)
    while True:  # it repeats only when another run has succeeded meanwhile
        with suppress(ConcurrentRefresh), run.writing():
            return _refresh_once(run, table, outputs, options)


def _check_request(run: Run) -> None:
    request = run.request
    given = [name for name in ("shuffle", "split", "report") if getattr(request, name)]
    others = [option(flag_name(name)) for name in (*request.design, *given)]
    if request.method in (Method.PROBE, Method.SERVER):  # these methods do not count the rows
        others.append(option("--method", request.method))
    if others:
        raise UsageError(
            f"{option('--since')} and {others[0]} do not combine, as a refresh keeps a plain "
            "uniform sample of counted rows. Drop one."
        )
    if run.masking and not run.masking.has_key:
        raise UsageError(
            f"{option('--since')} with {option('--mask')} needs one key for all its runs: set "
            f"{KEY_VARIABLE}."
        )
    if not run.engine.refreshes or run.inputs.address.data:
        raise UsageError(
            f"{option('--since')} reads only PostgreSQL, MySQL, MariaDB, SQLite and DuckDB, by "
            "dbsample's own drivers. Drop it, and renew the table with "
            f"{option('--if-exists replace')}."
        )


def _refresh_once(
    run: Run, table: RefreshedTable, outputs: SampleOutputs, options: SampleOptions
) -> Sample:
    table.check()
    last, seed, before = table.last, run.seed, 0
    if last:
        _check_record(table, last)
        before = last.rows_seen or 0
        seed = int(last.seed or 0) if run.request.seed is None else seed
    # No two refreshes start from the same count, so none repeats the draws of another.
    draws_seed = derived_seed(seed, f"after {before} rows") if before else seed
    method = Method.CLASSIC if run.request.method == Method.CLASSIC else Method.STREAM

    with run.connect() as source, run.prepare(source) as job:
        origin = run.origin(job)
        fingerprints = _plan_masks(run, source, job, table)
        column = _watermark_column(run, table, job)
        _check_watermark_is_not_masked(run, column.column.name)
        table.check_query(job.output_columns, origin)
        new = _draw_new_rows(job.using(method, draws_seed), column, last)
        if run.masking:
            run.masking.database.read_sample(new.sample, run.connect)
    k, total = run.request.size, before + new.total
    run.request.check_held(min(k, total))
    leaving, entering = exchange(k, before, new.total, Draws(draws_seed, "exchange"))
    masked = run.transform({None: new.sample.take(entering)}, written=job.written)
    frame = masked[None].select(job.written)
    place = job.written.index(column.index)
    since, (text, kind) = frame.names[place], new.watermark or (None, None)
    _check_watermark_is_not_masked(run, since)
    manifest = run.manifest(
        seed=seed,
        method=method.value,
        rows_seen=total,
        rows_sampled=min(k, total),
        columns=frame.names,
        since=since,
        watermark=text,
        rows_new=new.total if last else None,
    )
    change = None
    if new.total or not last:
        record = Record.of(
            manifest, frame, run.inputs.address.stable_label, {"fingerprints": fingerprints}
        )
        record = replace(record, since=since, watermark=text, watermark_kind=kind)
        change = Exchange(leaving, frame, record)
    run.add_recipe(options, options.seed)  # without a seed, the table keeps its own

    def prepare(writing: Writing) -> Frame:
        rows = table.exchange(writing, change, place, origin)
        writing.add_files(outputs.file_writes({"": rows}, manifest))
        return rows

    return Sample(write_all(prepare, run.monitor), origin, manifest, [], run.monitor.notices)


def _plan_masks(run: Run, source: Source, job: Job, table: RefreshedTable) -> dict[str, str]:
    """Refuse to mix rows that were masked in two ways, and return the fingerprints of this one."""
    last, texts = table.last, (run.query.source, run.query.where or "")
    code = [
        [t.text for t in tokens(text, job.dialect.rules.syntax) if t.text != ";"] for text in texts
    ]
    code += [[name, repr(value)] for name, value in sorted(run.query.parameters.items())]
    now = run.masking.fingerprints(code) if run.masking else {}
    if last and bool(last.mask) != bool(now):
        raise table.refusal(
            f"its rows are {'masked' if last.mask else 'not masked'}, unlike this run's"
        )
    causes = {
        "key": "masked with another key",
        "rules": "masked by other rules",
        "query": "a sample of another query",
    }
    before = last.mask.get("fingerprints", {}) if last else now
    if last and run.masking and run.masking.spells_out(source, job, last.mask.get("rules", {})):
        now["rules"] = before.get("rules", "")
    for name, value in now.items():
        if before.get(name) != value:
            raise table.refusal(f"it is {causes[name]}")
    if run.masking:
        run.masking.plan_sample(source, job, last.mask.get("rules") if last else None)
    return now


def _check_watermark_is_not_masked(run: Run, name: str) -> None:
    if run.masking and run.masking.masks_column(name):
        raise UsageError(
            f'{option("--since")} "{name}" cannot be masked, as its highest value is stored. Name '
            f"another column, or pass {option('--mask')} {name}=keep."
        )


def _watermark_column(run: Run, table: RefreshedTable, job: Job) -> WatermarkColumn:
    """Find the column of --since, and refuse a query that differs from the last run's."""
    if not job.scan.knows_types:
        raise UsageError(
            f"{option('--since')} cannot add its condition to a query on this server: drop it."
        )
    assert table.to.since
    index = column_index("--since", table.to.since, job.scan.names, job.dialect)
    empty, name = job.scan.frame([]), job.scan.names[index]
    if index not in job.written:
        raise UsageError(
            f'{option("--since")} "{name}" must be in the table, whose rows a refresh finds by '
            f"it: add it to {option('--columns')}, or do not {option('--exclude')} it."
        )
    if table.last:
        _check_unchanged(run, table, table.last, job, empty.select(job.written), name)
    return WatermarkColumn(job, index, empty.columns[index])


def _draw_new_rows(job: Job, column: WatermarkColumn, last: Record | None) -> _NewRows:
    low = _watermark_of(last) if last else None
    if (high := column.highest(low)) is None:
        job.monitor.tick(0, done=True)
        return _NewRows(job.scan.frame([]), 0, low)
    with column.between(low, high) as scan:
        scan.names = job.scan.names
        above = replace(job, scan=scan)
        frame = decode(above, draw(above))
    return _NewRows(frame, scan.rows_seen, high if scan.rows_seen else low)


def _watermark_of(last: Record) -> Watermark | None:
    return None if last.watermark is None else Watermark(last.watermark, last.watermark_kind or "")


def _check_record(table: RefreshedTable, last: Record) -> None:
    watermark = _watermark_of(last)
    if not (
        re.fullmatch(r"-?[0-9]{1,4000}", str(last.seed))
        and last.rows_sampled == min(last.k or 0, last.rows_seen or 0)
        and (watermark.is_valid if watermark else not last.rows_seen)
    ):
        raise table.refusal("its record was altered")


def _check_unchanged(
    run: Run, table: RefreshedTable, last: Record, job: Job, empty: Frame, since: str
) -> None:
    counts = {"seed": None, "method": "", "rows_seen": 0, "rows_sampled": 0}
    now = Record.of(run.manifest(**counts), empty, run.inputs.address.stable_label)
    syntax = job.dialect.rules.syntax
    if _code(now, syntax) != _code(last, syntax):
        where = f" {option('--where')} {shown(last.where_sql)}" if last.where_sql else ""
        raise table.refusal(f"it is a sample of another query, {shown(last.source, 200)}{where}")
    if now.params != last.params:
        raise table.refusal("it was taken with other parameters")
    if now.k != last.k:
        raise table.refusal(f"it was taken with {option('-k', last.k)}, not {now.k}")
    if since != last.since:
        raise table.refusal(f"it was taken with {option('--since')} {shown(last.since)}")
    if column_types(empty) != last.column_types:
        raise table.refusal("the names or types of the query's columns have changed")
    places = [_LOGIN.sub("", record.db) for record in (now, last)]
    named = all("/" in place or "\\" in place for place in places)  # a bare connection has no name
    if named and places[0] != places[1] and not table.to.force:
        raise OutputError(
            f'table "{table.to.into}" is a sample from {last.db}, not from {now.db}. If both hold '
            f"the same rows, pass {option('--force')}. Else start over with "
            f"{option('--if-exists replace')}."
        )


def _code(record: Record, syntax: Syntax) -> list[list[str]]:
    """The query without its layout and its comments."""
    texts = record.source, record.where_sql or ""
    return [[t.text for t in tokens(text, syntax) if t.text != ";"] for text in texts]
