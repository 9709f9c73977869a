"""Drawing a sample from a scan: choosing the method, and joining samplers to sources."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from dbsample.common.errors import UsageError
from dbsample.data.frame import Column, Frame
from dbsample.data.types import DOUBLE
from dbsample.engines.base.source import Unsupported
from dbsample.methods import keyed, ranked, uniform
from dbsample.methods.job import Group, Job, Selection
from dbsample.sampling.draws import Draws


class Drawn(NamedTuple):
    frame: Frame
    method: str
    seed: int | None  # None if it would not repeat the sample
    rows_seen: int | None
    groups: list[Group]


def draw(job: Job) -> Drawn:
    method, selection = pick(job)
    rows, stands_for = selection.rows, selection.stands_for
    if job.request.shuffle:
        order = list(range(len(rows)))
        Draws(job.seed, "shuffle").shuffle(order)
        rows, stands_for = [rows[i] for i in order], stands_for and [stands_for[i] for i in order]
    job.monitor.tick(selection.rows_seen, done=True)
    frame = selection.scan.frame(rows)
    columns = [replace(c, name=n) for c, n in zip(frame.columns, job.scan.names, strict=False)]
    if name := job.design.weight_column:
        columns.append(Column(name, DOUBLE, list(map(repr, stands_for))))
    seed = job.seed if job.is_seeded else None
    return Drawn(
        replace(frame, columns=columns), method, seed, selection.rows_seen, selection.groups
    )


def pick(job: Job) -> tuple[str, Selection]:
    """The method that was used, and the rows that it kept."""
    method = job.method
    if method == "auto":
        if job.dialect.distributed:
            job.monitor.notify(
                "every row is fetched, as this database takes only a plain sample itself"
            )
        if not job.design.given:
            with suppress(Unsupported):
                return "probe", uniform.probe(job)
        elif job.design.weight and not job.design.by and job.dialect.ranks_fast:
            with suppress(Unsupported):
                return "server", ranked.by_priority(job, "server")
        method = "server" if job.design.key and keyed.is_unique(job) else "stream"
    try:
        return method, _pick_by(job, method)
    except Unsupported as reason:
        other = "which fetches every row" if job.dialect.distributed else "or none"
        raise UsageError(
            f"--method {method} cannot take this sample: {reason}. Use --method stream, {other}."
        ) from None


def _pick_by(job: Job, method: str) -> Selection:
    design = job.design
    if method == "probe":
        return uniform.probe(job)
    if method == "server" and job.dialect.shuffle_sql:
        return uniform.by_shuffling(job)
    if design.key:
        return keyed.by_key(job, method)
    if design.fraction:
        return uniform.by_chance(job, method)
    if design.by or design.weight or method == "server":
        return ranked.by_priority(job, method)
    return uniform.by_reservoir(job, method)
