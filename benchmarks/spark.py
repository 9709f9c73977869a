"""Spark, with two executors of one core each, on Parquet files."""

from collections.abc import Iterator

import dbsample
from benchmarks.data import Databases
from benchmarks.measure import Result, compare, flat_memory, growth, race
from benchmarks.one_pass import by_random, ours
from tests.support.spark import cluster as start_cluster


def spark(databases: Databases) -> Iterator[Result]:
    with start_cluster(megabytes=2048) as cluster:
        large, small = (
            databases.parquet(cluster, rows) for rows in (databases.rows * 5, databases.rows // 2)
        )

        def by_hand(sql: str) -> object:
            with cluster.connect() as session:
                return session.sql(sql).collect()

        def take_sample() -> object:
            """In the JVM. PySpark's own would first pass every row to Python."""
            return cluster.session.sql(large)._jdf.toJavaRDD().takeSample(False, 1000)

        rivals = ours(cluster, large), lambda: by_hand(by_random(large, random="rand()"))
        race(*rivals, rounds=1)  # warms the cache and the JVMs
        mine, sort, take = race(*rivals, take_sample)
        yield compare("`dbsample.sample` against `ORDER BY rand() LIMIT k`", mine, sort, slower=1.2)
        yield compare("the same against `takeSample`", mine, take)
        yield flat_memory([large, "--db", cluster.url], [small, "--db", cluster.url])

        rank = "row_number() OVER (PARTITION BY kind ORDER BY rand())"
        window = f"SELECT * FROM (SELECT *, {rank} AS r FROM ({small})) WHERE r <= 200"
        times = race(ours(cluster, small, 200, by="kind"), lambda: by_hand(window), rounds=3)
        yield compare("5 million rows: `--by kind -k 200` against a `row_number()` window", *times)

        def generated(rows: int) -> object:
            return dbsample.sample(f"SELECT id FROM range({rows})", db=cluster.url).rows

        times = race(lambda: generated(10**9), lambda: generated(10**6), rounds=3)
        yield growth("10^9 generated ids against 10^6", *times)
