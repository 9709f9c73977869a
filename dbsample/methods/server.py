"""`--method server`: queries that have the engine keep the reservoir.

Each gives the query's own columns first, and its rows in the query's own order. With a seed, a
row's random number is made from the MD5 of the seed and the row's position, unless the engine's
generator takes a seed.
"""

from contextlib import AbstractContextManager

from dbsample.common.messages import option
from dbsample.data.types import BIGINT, NUMBERS, DataType, Kind
from dbsample.engines.base.capabilities import (
    Unsupported,
)
from dbsample.engines.base.scan import Scan
from dbsample.methods.job import Job
from dbsample.sampling.draws import derived_seed


def by_shuffling(job: Job) -> AbstractContextManager[Scan]:
    """For a warehouse, of which no more than standard SQL and a random function is assumed."""
    if job.request.design:
        raise Unsupported("this database takes only a plain sample of k rows itself")
    if job.request.seed is not None:
        raise Unsupported(f"this database's random numbers cannot follow {option('--seed')}")
    rows, k = f"({job.statement.sql}\n) AS q", _at_most(job, job.request.size)
    sql = f"SELECT * FROM {rows} ORDER BY {job.dialect.shuffle_sql} LIMIT {k}"
    return job.queries.derived(sql, len(job.scan.names))


def by_chance(job: Job, chance: float) -> AbstractContextManager[Scan]:
    return _run(job, f"SELECT * FROM {_with_units(job)} WHERE u < {chance:.17e}")


def by_priority(job: Job, k: int) -> AbstractContextManager[Scan]:
    """The k lowest of each group, with their priority. Any counts that are made in passing
    follow, such that those of a group's rows add up to its size."""
    priority, k = "u", _at_most(job, k)
    if job.ranking.weight is not None:
        priority = job.dialect.priority_sql("u", job.dialect.double_sql(_weight(job)))
    ranked = f"(SELECT b.*, {priority} AS p FROM {_with_units(job)}) c"
    if not (job.request.by or job.counts_while_ranking):
        return _run(job, f"SELECT * FROM {ranked} ORDER BY p LIMIT {k}", "p")
    parts = [part for group in _groups(job) for part in group]
    partition = f"PARTITION BY {', '.join(parts)}" if parts else ""
    windows = f"row_number() OVER ({partition} ORDER BY p) AS r"
    extra = ["p"]
    if job.counts_while_ranking:
        windows += f", count(*) OVER ({partition}) AS s"
        extra.append("CASE WHEN r = 1 THEN s ELSE 0 END")
    return _run(
        job, f"SELECT * FROM (SELECT c.*, {windows} FROM {ranked}) d WHERE r <= {k}", *extra
    )


def by_unique_key(job: Job) -> AbstractContextManager[Scan]:
    """With a row to a key, a top-k sort is enough, and the order of the source does not matter."""
    k = _at_most(job, job.request.size)
    sql = f"SELECT * FROM {_query(job)} ORDER BY {_key_hash(job)} NULLS LAST LIMIT {k}"
    return job.queries.derived(sql, len(job.scan.names), parallel=True)


def by_key(job: Job, limit: str) -> AbstractContextManager[Scan]:
    """The rows of the k lowest hashes; or, for a fraction, of those up to `limit`."""
    hash = _key_hash(job)
    rows = f"(SELECT a.*, {hash} AS h FROM {numbered(job)}) b WHERE h <= '{limit}'"
    if job.request.count is None:
        return _run(job, f"SELECT * FROM {rows}")
    ranked = f"(SELECT b.*, dense_rank() OVER (ORDER BY h) AS r FROM {rows}) c"
    return _run(job, f"SELECT * FROM {ranked} WHERE r <= {_at_most(job, job.request.size)}")


def counts(job: Job) -> AbstractContextManager[Scan]:
    """The values of each group, and how many of its rows can be picked."""
    groups, types = _groups(job), _types(job)
    values = [job.dialect.group_value_sql(f"c{index}", types[index]) for index in job.ranking.by]
    sql = f"SELECT {', '.join([*values, 'count(*)'])} FROM {_query(job)}"
    if job.ranking.weight is not None:
        sql += f" WHERE {_weight(job)} <> 0"
    if groups:
        sql += f" GROUP BY {', '.join(part for group in groups for part in group)}"
    limit = min(job.request.max_rows * 2, job.dialect.max_limit)
    return job.queries.derived(f"{sql} LIMIT {limit}", len(groups) + 1, parallel=True)


def _run(job: Job, sql: str, *extra: str) -> AbstractContextManager[Scan]:
    columns = [*(f"c{index}" for index in range(len(job.scan.names))), *extra]
    capped = f"(SELECT * FROM ({sql}) y LIMIT {_at_most(job, job.dialect.max_limit)}) z"
    # Parallel workers give their rows in no fixed order, and a seed needs one.
    return job.queries.ordered(columns, capped, parallel=not job.is_seeded)


def _at_most(job: Job, count: int) -> int:
    """One row past --max-rows is enough to refuse the sample."""
    return min(count, job.request.max_rows + 1, job.dialect.max_limit)


def _types(job: Job) -> list[DataType]:
    if not job.scan.knows_types:
        raise Unsupported("dbsample does not rewrite queries for this database")
    return list(job.scan.types or ())


def _query(job: Job) -> str:
    return job.dialect.renamed_sql(job.statement.sql, len(_types(job)))


def numbered(job: Job, extra: str = "") -> str:
    """The rows as a table `a`, each with its position `n`."""
    return f"(SELECT q.*, {job.dialect.position_sql} AS n{extra} FROM {_query(job)}) a"


def _with_units(job: Job) -> str:
    """Each row with a uniform number `u`. Beside a window, random() is called once a row."""
    dialect = job.dialect
    seeded = dialect.seeded_random_sql(derived_seed(job.seed, "server"))
    if random := (seeded if job.is_seeded else dialect.random_sql):
        return f"(SELECT * FROM {numbered(job, f', {random} AS u')}) b"
    rows = numbered(job)
    hash = dialect.md5_sql(f"{job.seed}/", [dialect.text_sql("n", BIGINT) or ""])
    return f"(SELECT a.*, {dialect.unit_sql(hash)} AS u FROM {rows}) b"


def _key_hash(job: Job) -> str:
    if not job.dialect.has_md5:
        raise Unsupported("this server has no MD5()")
    types, texts = _types(job), []
    for index in job.ranking.key:
        if (text := job.dialect.text_sql(f"c{index}", types[index])) is None:
            raise Unsupported(f'the key "{job.scan.names[index]}" is no integer, text or uuid')
        texts.append(text)
    return job.dialect.md5_sql(f"{job.seed}:", texts)


def _groups(job: Job) -> list[list[str]]:
    types = _types(job)
    return [job.dialect.group_sql(f"c{index}", types[index]) for index in job.ranking.by]


def _weight(job: Job) -> str:
    index = job.ranking.weight
    assert index is not None
    if _types(job)[index].kind not in (*NUMBERS, Kind.MIXED):
        raise Unsupported(f'the weight "{job.scan.names[index]}" is not of a numeric type')
    return f"c{index}"
