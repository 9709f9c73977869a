"""`--fast`: the fastest exact way. Each one raises `Unsupported` if a pass would do better."""

import logging
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import takewhile
from math import sqrt

from dbsample.common.messages import option, without_marks
from dbsample.engines.base.addressed import AddressedQuery, addressed
from dbsample.engines.base.capabilities import Narrowing, Unsupported
from dbsample.engines.base.scan import RawRow
from dbsample.methods import ranked, two_step
from dbsample.methods.job import Job, Selection
from dbsample.methods.two_step import priority_sql, walk_of
from dbsample.options.methods import Method
from dbsample.sampling.addresses import Walk, first_rows
from dbsample.sampling.draws import Draws, derived_seed
from dbsample.sampling.probing import TooRare
from dbsample.sampling.skipping import chance_positions
from dbsample.sql.lexer import tokens

_SMALL = 100  # the cost of a scan, in probes, below which a pass takes no time
_LEAST_BUDGET, _BUDGET_WHEN_ASKED = 10_000, 1_000_000
_LARGE_K = 100_000  # a larger sample is not held by address
_WORTH_THINNING = 300_000  # rows; hashing fewer costs little
_HITS_TO_ESTIMATE = 4000

_log = logging.getLogger("dbsample")


def draw(job: Job) -> Selection:
    """Raises `Unsupported` if nothing beats what `auto` does."""
    try:
        with _addressed(job) as query:
            if query.table.scan_cost >= _SMALL:
                return _by_address(job, query, max(query.table.scan_cost, _LEAST_BUDGET))
            _log.info("not probed, as the table is small")
    except Unsupported as reason:
        _log.info("not probed, as %s", without_marks(reason))
        return _by_shuffling(job)
    raise Unsupported("the table is small")


def probe(job: Job) -> Selection:
    """For `--method probe`, which has nothing to fall back on."""
    with _addressed(job) as query:
        budget = max(_BUDGET_WHEN_ASKED, 100 * job.request.size)
        try:
            rows = first_rows(walk_of(job, query), job.request.size, budget)
        except TooRare as reason:
            raise Unsupported(str(reason)) from None
        return Selection(job.scan, query.in_order(rows), None, method=Method.PROBE)


def could_probe(job: Job) -> bool:
    try:
        with _addressed(job) as query:
            return query.table.scan_cost >= max(_SMALL, job.request.count or 0)
    except Unsupported:
        return False


def _addressed(job: Job) -> AbstractContextManager[AddressedQuery]:
    design = job.request
    sees_all = design.needs_counts or design.proportional or design.key or design.cover
    if sees_all or (design.by and design.weight):
        raise Unsupported("this design has to see every row")
    if (design.count or 0) > design.max_rows:
        raise Unsupported(f"{option('-k')} is above {option('--max-rows')}")
    return addressed(job.scan, job.statement.sql, job.dialect)


def _by_address(job: Job, query: AddressedQuery, budget: int) -> Selection:
    design = job.request
    if design.chance:
        return _by_chance(job, query, float(design.chance), budget)
    if design.by or design.weight:
        if job.queries.has_time_limit:
            raise Unsupported("its second step could trip the statement_timeout")
        return (two_step.by_group if design.by else two_step.by_weight)(job, query, budget)
    walk = walk_of(job, query)
    try:
        rows = first_rows(walk, design.size, budget if design.size <= _LARGE_K else 0)
    except TooRare as reason:
        _log.info("probing was given up, as %s", reason)
        return _by_scanning(job, query, walk, budget)
    return Selection(job.scan, query.in_order(rows), None, method=Method.PROBE)


def _by_chance(job: Job, query: AddressedQuery, chance: float, budget: int) -> Selection:
    if query.table.count * chance > budget:
        raise Unsupported("the fraction is too large")
    addresses = takewhile(query.table.count.__gt__, chance_positions(chance, job.seed))
    rows = query.rows_at(list(addresses))
    job.request.check_held(len(rows))
    return Selection(job.scan, query.in_order(rows), None, method=Method.PROBE)


def _by_scanning(job: Job, query: AddressedQuery, walk: Walk[RawRow], budget: int) -> Selection:
    """The engine reads every row, and sends few more than k."""
    k = job.request.size
    if not job.dialect.scans_in_parallel or job.queries.has_time_limit:
        raise Unsupported("its rows are too rare")
    is_large = k > _LARGE_K or walk.hits * walk.space > _WORTH_THINNING * walk.drawn
    if is_large and isinstance(job.scan, Narrowing):
        if (more := _HITS_TO_ESTIMATE - walk.hits) > 0:
            walk.rows(min(walk.size_for(more, walk.hits), budget // 8))
        least = (walk.hits - 3 * sqrt(walk.hits)) * walk.space / walk.drawn
        if (chance := (k + 4 * sqrt(k) + 9) / max(least, 1)) < 0.5:
            return _by_thinning(job, job.scan, chance)
    if k > _LARGE_K:
        raise Unsupported("k is a large part of its rows")
    order = f"ORDER BY {priority_sql(job, query)} LIMIT {k}"
    found = query.scanned(f"SELECT * FROM {query.whole_sql()} {order}", 0)
    rows = {address: row for address, row, _ in found}
    return Selection(job.scan, query.in_order(rows), None, method=Method.SERVER)


def _by_thinning(job: Job, source: Narrowing, chance: float) -> Selection:
    """Whatever their number, the rows that pass are a uniform sample. So are any k of them."""
    with source.thinned(chance, derived_seed(job.seed, "thinning")) as scan:
        rows = list(map(job.packing(scan), scan.rows()))
    if len(rows) < job.request.size:
        raise Unsupported("it has fewer rows than its probes suggested")
    below, dropped = Draws(job.seed, "excess").below, set[int]()
    while len(rows) - len(dropped) > job.request.size:
        dropped.add(below(len(rows)))
    kept = [row for index, row in enumerate(rows) if index not in dropped]
    return Selection(scan, kept, None, method=Method.SERVER)


def _by_shuffling(job: Job) -> Selection:
    """Rows without addresses can be sorted by the engine's own numbers, which take no seed."""
    request, dialect, scan = job.request, job.dialect, job.scan
    is_plain = (
        not request.design
        and request.seed is None
        and request.size <= min(_LARGE_K, request.max_rows)
    )
    if not is_plain or not scan.knows_types or not scan.names:
        raise Unsupported("it needs a pass")
    if not (dialect.shuffles_fast or (isinstance(scan, Narrowing) and scan.has_parallel_plan())):
        raise Unsupported("a pass is as fast")
    if any(t.text.upper() == "ORDER" for t in tokens(job.statement.sql, dialect.rules.syntax)):
        return replace(
            ranked.by_priority(job.using(Method.SERVER, job.seed), Method.SERVER),
            method=Method.SERVER,
            is_seeded=False,
        )
    sql = f"SELECT * FROM {job.renamed_sql} ORDER BY random() LIMIT {request.size}"
    with job.queries.derived(sql, len(scan.names), parallel=True) as found:
        return Selection(found, list(found.rows()), None, method=Method.SERVER, is_seeded=False)
