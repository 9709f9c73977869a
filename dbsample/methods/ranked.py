"""Groups and weights. Each row gets a priority, here or in the engine, and the lowest are kept."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from itertools import compress
from math import inf
from operator import itemgetter

from dbsample.common.errors import QueryError
from dbsample.engines.base.capabilities import (
    Narrowing,
    Unsupported,
)
from dbsample.engines.base.dialect import FAULTY, NEVER
from dbsample.engines.base.scan import Batch, RawRow, Scan
from dbsample.methods import server
from dbsample.methods.cells import GroupKey, bad_weight, groups_in, values_of, weights_in
from dbsample.methods.job import Group, Job, Selection
from dbsample.options.methods import Method
from dbsample.sampling.allocation import allocate
from dbsample.sampling.bottom_k import BottomK, weighted_priority
from dbsample.sampling.draws import Draws
from dbsample.sampling.replacement import with_replacement

Sizes = Mapping[GroupKey, int]


def by_priority(job: Job, method: Method) -> Selection:
    design, k = job.request, job.request.size
    sizes: Sizes | None = None
    quotas: Sizes | None = None
    whole: AbstractContextManager[Scan] = nullcontext(job.scan)
    if design.proportional:
        sizes, whole = _count_first(job, method)
        quotas = allocate(k, sizes, design.min_per_group or 0, job.seed)
    elif method is Method.SERVER and design.needs_counts and not job.counts_while_ranking:
        sizes = _count_in_the_engine(job)

    lowest = BottomK[GroupKey, RawRow](lambda group: k if quotas is None else quotas.get(group, 0))
    narrowed: AbstractContextManager[Scan] | None = None
    if method is Method.SERVER:
        narrowed = server.by_priority(job, k if quotas is None else max(quotas.values(), default=0))
    elif method is Method.STREAM and not design.needs_counts and isinstance(job.scan, Narrowing):
        narrowed = job.scan.with_priorities_below(
            job.ranking, lambda: ((values_of(group), p) for group, p in lowest.limits.items())
        )
    with narrowed or whole as scan:
        counted = (_offer_ranked if narrowed else _offer_all)(job, scan, lowest)
    if method is Method.SERVER:
        job.request.check_held(scan.rows_seen)

    held = lowest.by_group()
    if sizes is not None:
        due = quotas or {group: min(k, size) for group, size in sizes.items()}
        short = any(len(held.get(group, ())) != count for group, count in due.items())
        if short or (held.keys() | lowest.limits) - due.keys() or counted not in (None, sizes):
            raise QueryError(
                "this design reads the query twice, and it gave other rows the second time. "
                "Take random() and the like out of it."
            )
    sizes = counted if sizes is None else sizes
    seen = None if sizes is None or design.weight else sum(sizes.values())
    return _assemble(job, scan, held, sizes, quotas, seen if narrowed else scan.rows_seen)


def _offer_all(job: Job, scan: Scan, lowest: BottomK[GroupKey, RawRow]) -> Sizes:
    sizes, draws = Counter[GroupKey](), Draws(job.seed, "priorities")
    for batch in scan.batches(job.ranking.columns):
        groups, priorities = groups_in(job, batch), draws.units(batch.size)
        weights = weights_in(job, batch) if job.request.weight else None
        if weights:
            priorities = list(map(weighted_priority, priorities, weights))
        lowest.offer(groups, priorities, job.taking(scan, batch))
        _add(job, sizes, groups, weights)
        job.request.check_held(lowest.held)
    return sizes


def _offer_ranked(job: Job, scan: Scan, lowest: BottomK[GroupKey, RawRow]) -> Sizes | None:
    """Offer rows that the engine has ranked. They end in a priority, and perhaps a count."""
    sizes, width, counting = Counter[GroupKey](), len(job.scan.names), job.counts_while_ranking
    added = [width + 1, width] if counting else [width]
    for batch in scan.batches([*job.ranking.columns, *added]):
        groups, priorities = groups_in(job, batch), list(map(float, batch.present(-1)))
        if job.request.weight:
            if min(priorities) <= FAULTY:
                raise bad_weight(job, batch.columns[-2][priorities.index(min(priorities))])
            priorities = [inf if priority >= NEVER else priority for priority in priorities]
        lowest.offer(groups, priorities, job.taking(scan, batch))
        job.request.check_held(lowest.held)
        if counting:
            _add_counts(job, sizes, batch, batch.present(-2))
    return sizes if counting else None


def _count_first(job: Job, method: Method) -> tuple[Sizes, AbstractContextManager[Scan]]:
    """The groups' sizes, and a scan whose rows are still to be read."""
    if method is not Method.CLASSIC:
        try:
            return _count_in_the_engine(job), nullcontext(job.scan)
        except Unsupported:
            if method is Method.SERVER:
                raise
    return _count_here(job), job.queries.derived(job.statement.sql, len(job.scan.names))


def _count_here(job: Job) -> Sizes:
    sizes = Counter[GroupKey]()
    for batch in job.scan.batches(job.ranking.columns):
        weights = weights_in(job, batch) if job.request.weight else None
        _add(job, sizes, groups_in(job, batch), weights)
    return sizes


def _count_in_the_engine(job: Job) -> Sizes:
    sizes = Counter[GroupKey]()
    with server.counts(job) as scan:
        for batch in scan.batches(range(len(job.ranking.by) + 1)):
            _add_counts(job, sizes, batch, batch.present(-1))
    return +sizes  # without the 0 that an empty source gives


def _add(
    job: Job, sizes: Counter[GroupKey], groups: Iterable[GroupKey], weights: list[float] | None
) -> None:
    """Add the rows to their groups' sizes, except those that can never be picked."""
    sizes.update(compress(groups, weights) if weights else groups)
    job.request.check_held(len(sizes), "groups")


def _add_counts(job: Job, sizes: Counter[GroupKey], batch: Batch, counts: Iterable[str]) -> None:
    """Add up the engine's counts. It may split one of our groups, but never merges two."""
    for group, count in zip(groups_in(job, batch), counts, strict=True):
        sizes[group] += int(count)
    job.request.check_held(len(sizes), "groups")


def _assemble(
    job: Job,
    scan: Scan,
    held: dict[GroupKey, list[tuple[int, RawRow]]],
    sizes: Sizes | None,
    quotas: Sizes | None,
    rows_seen: int | None,
) -> Selection:
    if job.request.with_replacement and sizes:
        job.request.check_held(sum(quotas.values()) if quotas else job.request.size * len(held))
        draws = Draws(job.seed, "replacement")
        for group in sorted(held, key=repr):
            k = quotas[group] if quotas else job.request.size
            held[group] = with_replacement(held[group], k, sizes[group], draws)
    if job.request.weight_column and sizes and len(held) < len(sizes):
        job.monitor.notify(
            f"{len(sizes) - len(held):,} small groups got no row, so totals leave them out; "
            "--min-per-group 1 prevents that"
        )
    entries = [
        (number, row, sizes[group] / len(members) if sizes else 0.0)
        for group, members in held.items()
        for number, row in members
    ]
    entries.sort(key=itemgetter(0))
    groups = [
        Group(values_of(group), len(held.get(group, ())), sizes[group] if sizes else None)
        for group in (sizes or held if job.request.by else ())
    ]
    groups.sort(key=lambda g: (-g.rows_sampled, -(g.rows_seen or 0), repr(g.values)))
    return Selection(scan, [e[1] for e in entries], rows_seen, [e[2] for e in entries], groups)
