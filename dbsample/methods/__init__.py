"""Drawing a sample from a scan: choosing the method, and joining samplers to sources."""

from contextlib import suppress
from dataclasses import replace

from dbsample.common.errors import UsageError
from dbsample.data.frame import Column, Frame, packed_frame
from dbsample.data.pieces import PIECE
from dbsample.data.types import DOUBLE
from dbsample.engines.base.capabilities import IsAView, Probing, Unsupported
from dbsample.methods import keyed, ranked, uniform
from dbsample.methods.job import Job, Selection
from dbsample.sampling.draws import Draws
from dbsample.sql.batches import in_batches

_SLOW_PASS_SECONDS = 2


def draw(job: Job) -> Selection:
    """Choose a method, and take the sample by it."""
    if job.request.cover_columns:
        from dbsample.methods.cover import by_covering

        return replace(by_covering(job), method="stream")
    if job.request.fast and job.method == "auto":
        from dbsample.methods import fast

        with suppress(Unsupported):
            return fast.draw(job)
    method, selection = _choose_and_draw(job)
    return replace(selection, method=method, is_seeded=job.is_seeded)


def would_be_faster(job: Job, selection: Selection) -> bool:
    """Whether a slow pass was made that `fast` would have spared."""
    request, seen = job.request, selection.rows_seen
    is_default_pass = (request.method, selection.method, request.fast) == ("auto", "stream", False)
    if not is_default_pass or job.monitor.seconds < _SLOW_PASS_SECONDS:
        return False
    from dbsample.methods import fast

    return (seen is None or seen > 20 * len(selection.rows)) and fast.could_probe(job)


def decode(job: Job, selection: Selection) -> Frame:
    """The selected rows in their final order, under the query's own column names."""
    rows, stands_for = selection.rows, selection.stands_for
    if job.request.shuffle:
        order = list(range(len(rows)))
        Draws(job.seed, "shuffle").shuffle(order)
        rows, stands_for = [rows[i] for i in order], stands_for and [stands_for[i] for i in order]
    job.monitor.tick(selection.rows_seen, done=True)
    scan, frame = selection.scan, None
    if len(rows) > 4 * PIECE and job.scan.types is not None:
        frame = packed_frame(map(scan.frame_of_packed, in_batches(rows, PIECE)))
    frame = frame or scan.frame_of_packed(rows)
    columns = [replace(c, name=n) for c, n in zip(frame.columns, job.scan.names, strict=False)]
    if name := job.request.weight_column:
        columns.append(Column(name, DOUBLE, list(map(repr, stands_for))))
    return replace(frame, columns=columns)


def _choose_and_draw(job: Job) -> tuple[str, Selection]:
    method = job.method
    if method == "auto":
        if job.dialect.distributed:
            job.monitor.notify(
                "every row is fetched, as this database takes only a plain sample itself"
            )
        if not job.request.design:
            with suppress(Unsupported):
                return "probe", uniform.probe(job)
        elif job.request.weight and not job.request.by and job.dialect.ranks_fast:
            with suppress(Unsupported):
                return "server", ranked.by_priority(job, "server")
        method = "server" if job.request.key and keyed.is_unique(job) else "stream"
    try:
        return method, _draw_by(job, method)
    except Unsupported as reason:
        other = "which fetches every row" if job.dialect.distributed else "or none"
        asked = job.request.method != "auto"
        taker = f"--method {method}" if asked else "the database itself"
        raise UsageError(
            f"{taker} cannot take this sample: {reason}. Use --method stream, {other}."
        ) from None


def _probe(job: Job) -> Selection:
    from dbsample.methods import fast

    if job.statement.table and isinstance(job.scan, Probing):
        try:
            return uniform.probe(job)
        except IsAView:
            pass
    return fast.probe(job)


def _draw_by(job: Job, method: str) -> Selection:
    design = job.request
    if method == "probe":
        return _probe(job)
    if method == "server" and job.dialect.shuffle_sql:
        return uniform.by_shuffling(job)
    if design.key:
        return keyed.by_key(job, method)
    if design.chance:
        return uniform.by_chance(job, method)
    if design.by or design.weight or method == "server":
        return ranked.by_priority(job, method)
    return uniform.by_reservoir(job, method)
