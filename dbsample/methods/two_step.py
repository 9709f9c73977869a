"""Groups and weights in two steps: probing for the common rows, and one scan for all others.

In that scan a row's random number is a hash of the seed and its address, so it can be parallel.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from heapq import nsmallest
from itertools import accumulate

from dbsample.data.types import BIGINT, NUMBERS, Kind
from dbsample.engines.base.addressed import AddressedQuery
from dbsample.engines.base.capabilities import Unsupported
from dbsample.engines.base.dialect import FAULTY
from dbsample.engines.base.scan import RawRow
from dbsample.methods.cells import GroupKey, groups_in, values_of, weights_in
from dbsample.methods.job import Group, Job, Selection
from dbsample.options.methods import Method
from dbsample.sampling.addresses import Walk, fill_common_groups, lowest_priorities
from dbsample.sampling.draws import Draws

_LEAST_COMMON_SHARE = 0.8  # of the rows; the others are hashed and sorted
_MOST_COMBINATIONS = 200
_PILOT_HITS = 400
_ROUNDING = 1 + 1e-6  # by which a weight's text can exceed the value that the engine compared


def walk_of(
    job: Job, query: AddressedQuery, purpose: str = "walk", where: str = ""
) -> Walk[RawRow]:
    def rows_at(addresses: list[int]) -> dict[int, RawRow]:
        job.monitor.tick(None)
        return query.rows_at(addresses, where)

    return Walk(rows_at, query.table.count, Draws(job.seed, purpose))


def priority_sql(job: Job, query: AddressedQuery) -> str:
    address = job.dialect.text_sql(f"c{query.width}", BIGINT)
    return job.dialect.md5_sql(f"{job.seed}@", [address or ""])


def by_group(job: Job, query: AddressedQuery, budget: int) -> Selection:
    k, dialect, types = job.request.size, job.dialect, job.scan.types or ()

    def groups_of(rows: Sequence[RawRow]) -> Sequence[GroupKey]:
        return groups_in(job, job.scan.batch_of(rows, job.ranking.by))

    held, share = fill_common_groups(walk_of(job, query), groups_of, k, budget)
    if share < _LEAST_COMMON_SHARE:
        raise Unsupported("most of its rows are in small groups")
    parts = [part for n in job.ranking.by for part in dialect.group_sql(f"c{n}", types[n])]
    hashed = (
        f"SELECT q.*, {priority_sql(job, query)} AS p FROM {query.whole_sql()} "
        f"WHERE ({_in_groups_sql(job, held)}) IS NOT TRUE"
    )
    ranked = f"SELECT a.*, row_number() OVER (PARTITION BY {', '.join(parts)} ORDER BY p) AS r"
    columns = ", ".join(f"c{index}" for index in range(query.width + 1))
    limit = min(job.request.max_rows + 1, dialect.max_limit)
    sql = f"SELECT {columns}, p FROM ({ranked} FROM ({hashed}) a) b WHERE r <= {k} LIMIT {limit}"
    found = query.scanned(sql, 1)
    job.request.check_held(len(found) + k * len(held))
    others = defaultdict(list)  # the engine may split one of our groups, but never merges two
    for (address, row, priority), group in zip(
        found, groups_of([f[1] for f in found]), strict=True
    ):
        others[group].append((priority, address, row))
    for group, members in others.items():
        held.setdefault(group, {address: row for _, address, row in nsmallest(k, members)})
    groups = [Group(values_of(group), len(members), None) for group, members in held.items()]
    groups.sort(key=lambda group: (-group.rows_sampled, repr(group.values)))
    rows = {address: row for members in held.values() for address, row in members.items()}
    return Selection(job.scan, query.in_order(rows), None, groups=groups, method=Method.PROBE)


def _in_groups_sql(job: Job, groups: Collection[GroupKey]) -> str:
    """A condition that only rows of these groups meet."""
    columns, by = job.scan.frame([]).columns, job.ranking.by

    def among(index: int, values: Sequence[str | None]) -> str:
        texts, tests = [value for value in values if value is not None], []
        if texts:
            if not (test := job.dialect.text_in_sql(f"c{index}", columns[index], texts)):
                raise Unsupported(f'"{columns[index].name}" is no integer, text or uuid')
            tests.append(test)
        if None in values:
            tests.append(job.dialect.is_null_sql(f"c{index}"))
        return f"({' OR '.join(tests)})"

    if len(by) == 1:
        return among(by[0], list(groups))
    if len(groups) > _MOST_COMBINATIONS:
        raise Unsupported("it has many groups")
    each = (" AND ".join(map(among, by, ([value] for value in group))) for group in groups)
    return " OR ".join(f"({condition})" for condition in each)


def by_weight(job: Job, query: AddressedQuery, budget: int) -> Selection:
    """Rows above a cut-off, and invalid weights, are found by the scan. All others are probed."""
    k, dialect, index = job.request.size, job.dialect, job.ranking.weight
    assert index is not None and job.scan.types
    if (kind := job.scan.types[index].kind) not in (*NUMBERS, Kind.MIXED):
        raise Unsupported("its weight is not of a numeric type")

    def weights_of(rows: Sequence[RawRow]) -> list[float]:
        return weights_in(job, job.scan.batch_of(rows, [index]))

    pilot = walk_of(job, query, "pilot")  # the pilot's rows are not used again
    weights = weights_of([*pilot.rows(pilot.size_for(_PILOT_HITS, 0)).values()])
    if (more := _PILOT_HITS - pilot.hits) > 0:
        weights += weights_of(
            [*pilot.rows(min(pilot.size_for(more, pilot.hits), budget // 8)).values()]
        )
    cut_off = _cut_off(sorted(weights), k * pilot.drawn / min(budget, pilot.space))
    as_double = dialect.double_sql(f"c{index}")
    weight = as_double if kind is Kind.MIXED else f"c{index}"
    priority = dialect.priority_sql(dialect.unit_sql(priority_sql(job, query)), as_double)
    heavy = f"FROM {query.whole_sql()} WHERE {weight} > {cut_off!r} OR {weight} < 0"
    found = query.scanned(f"SELECT q.*, {priority} AS p {heavy} ORDER BY p LIMIT {k}", 1)
    ranked = [(float(text), address, row) for address, row, text in found]
    if ranked and min(ranked)[0] <= FAULTY:
        raise Unsupported("a weight is not valid")
    walk = walk_of(job, query, where=f"{weight} > 0 AND {weight} <= {cut_off!r}")
    rows = lowest_priorities(
        walk, weights_of, cut_off * _ROUNDING, ranked, k, Draws(job.seed, "times")
    )
    return Selection(job.scan, query.in_order(rows), None, method=Method.PROBE)


def _cut_off(weights: Sequence[float], needed: float) -> float:
    """The highest of these rising weights under which enough of them would be accepted."""
    totals = list(accumulate(weights))
    for index in range(len(weights) - 1, int(len(weights) * _LEAST_COMMON_SHARE) - 1, -1):
        accepted = totals[index] / weights[index] if weights[index] else 0
        if accepted - 2 * accepted**0.5 >= needed:
            return weights[index]
    raise Unsupported("too few of its rows have much of a weight")
