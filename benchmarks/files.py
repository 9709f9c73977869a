"""A Parquet and a CSV file as the source."""

from collections.abc import Iterator

import duckdb

import dbsample
from benchmarks.data import Databases
from benchmarks.measure import Result, compare, flat_memory, race


def files(databases: Databases) -> Iterator[Result]:
    for name in ("Parquet", "CSV"):
        large, small = (databases.folder / f"{size}.{name.lower()}" for size in ("all", "tenth"))
        databases.duckdb.run(f"COPY events TO '{large}'; COPY events_tenth TO '{small}'")

        def own(path: object = large) -> None:
            with duckdb.connect() as connection:
                sample = connection.sql(f"FROM '{path}' USING SAMPLE reservoir(1000 ROWS)")
                sample.to_arrow_table().to_pylist()

        times = race(lambda path=large: dbsample.sample(path).rows, own)
        yield compare(f"{name}, against DuckDB's `USING SAMPLE`", *times, slower=1.3)
        yield flat_memory([large], [small], of=f"the command on {name}")
        large.unlink()
