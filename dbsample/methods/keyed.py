"""Sampling by key. An engine may drop rows early, but the hashes computed here decide."""

from contextlib import AbstractContextManager, nullcontext

from dbsample.engines.base.capabilities import Narrowing
from dbsample.engines.base.scan import RawRow, Scan
from dbsample.methods import server
from dbsample.methods.job import Job, Selection
from dbsample.options.methods import Method
from dbsample.sampling.keys import BottomKeys, key_hash


def is_unique(job: Job) -> bool:
    if job.request.chance or not isinstance(job.scan, Narrowing):
        return False
    return job.scan.sorts_unique_keys_fast(job.ranking.key)


def by_key(job: Job, method: Method) -> Selection:
    fraction = job.request.chance
    lowest = BottomKeys[RawRow](job.request.count, fraction)
    narrowed: AbstractContextManager[Scan] | None = None
    if method is Method.SERVER:
        narrowed = server.by_unique_key(job) if is_unique(job) else server.by_key(job, lowest.limit)
    elif method is Method.STREAM and isinstance(job.scan, Narrowing):
        narrowed = job.scan.with_keys_up_to(job.ranking, lambda: lowest.limit)
    with narrowed or nullcontext(job.scan) as scan:
        for batch in scan.batches(job.ranking.key):
            keys = zip(*batch.columns, strict=True)
            lowest.offer([key_hash(job.seed, key) for key in keys], job.taking(scan, batch))
            job.request.check_held(lowest.held)
    if method is Method.SERVER:
        job.request.check_held(scan.rows_seen)
    stands_for = [float(1 / fraction)] * lowest.held if fraction else ()
    return Selection(scan, lowest.items, None if narrowed else scan.rows_seen, stands_for)
