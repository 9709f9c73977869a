"""Samples in which every row has the same chance."""

from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import TypeVar

from dbsample.common.messages import option
from dbsample.engines.base.capabilities import (
    Probing,
    Unsupported,
)
from dbsample.engines.base.scan import RawRow, Scan
from dbsample.methods import server
from dbsample.methods.job import Job, Selection
from dbsample.options.methods import Method
from dbsample.sampling.draws import Draws
from dbsample.sampling.probing import TooRare, sample_by_probing
from dbsample.sampling.replacement import with_replacement
from dbsample.sampling.reservoir import Reservoir
from dbsample.sampling.skipping import chance_positions, sample_by_skipping

T = TypeVar("T")

_LARGE = 1000  # the cost of a scan, in probes, below which `auto` does not think of probing
_FEW = 100_000
_PROBES_A_ROW = 100
_PROBES_WHEN_ASKED = 1_000_000


def by_reservoir(job: Job, method: Method) -> Selection:
    scan, k, pack = job.scan, job.request.size, job.packing(job.scan)

    def capped(rows: Iterator[T]) -> Iterable[T]:
        return rows if k <= job.request.max_rows else _up_to_the_cap(job, rows)

    def rows_at(positions: Iterator[int]) -> Iterable[tuple[int, RawRow]]:
        return ((position, pack(row)) for position, row in capped(scan.rows_at(positions)))

    if method is Method.STREAM and (length := scan.length) is not None and k <= _FEW:
        # The same rows as below, but those that would leave the reservoir are never read.
        final = sample_by_skipping(
            lambda at: ((n, n) for n in takewhile(length.__gt__, at)), k, job.seed
        )
        rows = [row for _, row in rows_at(iter([*final, length]))]
    elif method is Method.STREAM:
        rows = sample_by_skipping(rows_at, k, job.seed)
    else:
        reservoir = Reservoir[RawRow](k, job.seed)
        reservoir.extend(map(pack, capped(scan.rows())))
        rows = reservoir.items
    if job.request.with_replacement:
        rows = with_replacement(rows, k, scan.rows_seen, Draws(job.seed, "replacement"))
    return Selection(scan, rows, scan.rows_seen, [scan.rows_seen / (len(rows) or 1)] * len(rows))


def by_chance(job: Job, method: Method) -> Selection:
    """Keep each row with the same chance, independently of the others."""
    assert job.request.chance
    scan, chance = job.scan, float(job.request.chance)
    if method is Method.SERVER:
        with server.by_chance(job, chance) as scan:
            rows = _held(job, scan, scan.rows())
    elif method is Method.STREAM:
        picked = scan.rows_at(chance_positions(chance, job.seed))
        rows = _held(job, scan, (row for _, row in picked))
    else:
        unit = Draws(job.seed, "chances").unit
        rows = _held(job, scan, (row for row in scan.rows() if unit() < chance))
    seen = scan.rows_seen if scan is job.scan else None
    return Selection(scan, rows, seen, [float(1 / job.request.chance)] * len(rows))


def by_shuffling(job: Job) -> Selection:
    with server.by_shuffling(job) as scan:
        return Selection(scan, list(_up_to_the_cap(job, scan.rows())), None)


def probe(job: Job) -> Selection:
    k, asked = job.request.size, job.request.method == Method.PROBE
    if not job.statement.table:
        raise Unsupported("it needs a table's name, not a query")
    if k > job.request.max_rows:
        raise Unsupported(f"{option('-k')} is above {option('--max-rows')}")
    addresses = Probing.of(job.scan).addresses(job.statement)
    if asked:
        budget = max(_PROBES_WHEN_ASKED, _PROBES_A_ROW * k)
    elif addresses.scan_cost >= max(_LARGE, k):
        budget = min(addresses.scan_cost, _PROBES_A_ROW * k + 10 * _LARGE)
    else:
        raise Unsupported("the table is small")

    def rows_at(batch: list[int]) -> dict[int, RawRow]:
        job.monitor.tick(None)
        found = addresses.rows_at(batch)
        return dict(zip(found, map(job.packing(addresses.scan), found.values()), strict=True))

    try:
        rows = sample_by_probing(rows_at, addresses.count, k, job.seed, budget)
    except TooRare as reason:
        raise Unsupported(str(reason)) from None
    return Selection(addresses.scan, rows, None, method=Method.PROBE)


def _held(job: Job, scan: Scan, rows: Iterator[RawRow]) -> list[RawRow]:
    return list(map(job.packing(scan), _up_to_the_cap(job, rows)))


def _up_to_the_cap(job: Job, rows: Iterator[T]) -> Iterator[T]:
    """A k above the cap is refused only if the rows are there: `-k 1e9` may mean "all"."""
    yield from islice(rows, job.request.max_rows)
    for _ in rows:
        job.request.check_held(job.request.max_rows + 1)
