"""Choosing how a sample is taken: the strategies, in the order in which they are tried."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dbsample.common.errors import UsageError
from dbsample.common.messages import option, without_marks
from dbsample.engines.base.capabilities import IsAView, Probing, Unsupported
from dbsample.methods import keyed, ranked, uniform
from dbsample.methods.job import Job, Selection
from dbsample.options.methods import Method

_log = logging.getLogger("dbsample")


class Strategy(NamedTuple):
    """One way to take a sample. `draw` declines by raising `Unsupported`, with the reason."""

    done: str  # what it does to the rows, as the log says it: "not probed, as ..."
    is_for: Callable[[Job], object]  # whether the request is of the kind that it takes
    draw: Callable[[Job], Selection]


def draw(job: Job) -> Selection:
    """Take the sample by the first strategy that does not decline, or else by the job's method."""
    if job.request.cover_columns:  # nothing else could take its place
        from dbsample.methods.cover import by_covering

        return by_covering(job)
    for strategy in _STRATEGIES:
        if strategy.is_for(job):
            try:
                return strategy.draw(job)
            except Unsupported as reason:
                _log.info("not %s, as %s", strategy.done, without_marks(reason))
    if job.method is not Method.AUTO:
        return _by_method(job, job.method)
    if job.dialect.distributed:
        job.monitor.notify(
            "every row is fetched, as this database takes only a plain sample itself"
        )
    return _by_method(job, Method.STREAM)


def _by_the_fastest_way(job: Job) -> Selection:
    from dbsample.methods import fast

    return fast.draw(job)


def _by_weight_in_the_database(job: Job) -> Selection:
    if job.request.by:
        raise Unsupported("the sample has groups")
    if not job.dialect.ranks_fast:
        raise Unsupported("a pass is as fast")
    return replace(ranked.by_priority(job, Method.SERVER), method=Method.SERVER)


def _by_key_in_the_database(job: Job) -> Selection:
    if not keyed.is_unique(job):
        raise Unsupported("that is faster only for k rows by a key that is known to be unique")
    return _by_method(job, Method.SERVER)


_STRATEGIES = (
    Strategy("sped up", lambda job: job.is_auto and job.request.fast, _by_the_fastest_way),
    Strategy("probed", lambda job: job.is_auto and not job.request.design, uniform.probe),
    Strategy(
        "ranked by the database",
        lambda job: job.is_auto and job.request.weight,
        _by_weight_in_the_database,
    ),
    Strategy(
        "sorted by the database",
        lambda job: job.is_auto and job.request.key,
        _by_key_in_the_database,
    ),
)


def _by_method(job: Job, method: Method) -> Selection:
    """Take the sample by this method, with nothing to fall back on."""
    try:
        selection = _by_design(job, method)
    except Unsupported as reason:
        other = "which fetches every row" if job.dialect.distributed else "or none"
        asked = job.request.method != Method.AUTO
        taker = f"{option('--method', method)}" if asked else "the database itself"
        raise UsageError(
            f"{taker} cannot take this sample: {reason}. Use {option('--method stream')}, {other}."
        ) from None
    return replace(selection, method=method, is_seeded=job.is_seeded)


def _by_design(job: Job, method: Method) -> Selection:
    design = job.request
    if method is Method.PROBE:
        return _probe_table_or_query(job)
    if method is Method.SERVER and job.dialect.shuffle_sql:
        return uniform.by_shuffling(job)
    if design.key:
        return keyed.by_key(job, method)
    if design.chance:
        return uniform.by_chance(job, method)
    if design.by or design.weight or method is Method.SERVER:
        return ranked.by_priority(job, method)
    return uniform.by_reservoir(job, method)


def _probe_table_or_query(job: Job) -> Selection:
    from dbsample.methods import fast

    if job.statement.table and isinstance(job.scan, Probing):
        try:
            return uniform.probe(job)
        except IsAView:
            pass
    return fast.probe(job)
