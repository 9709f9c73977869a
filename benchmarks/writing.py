"""Writing 100,000 sampled rows, against pandas writing a DataFrame of them that is ready made."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from typing import Any

import pandas as pd
import sqlalchemy

import dbsample
from benchmarks.data import TENTH, Databases
from benchmarks.measure import Result, compare, race
from tests.support.embedded import Duckdb, Sqlite

_ROUNDS = 3


def writing(databases: Databases) -> Iterator[Result]:
    taken = dbsample.sample(TENTH, 100_000, db=databases.postgres.url)
    frame, folder = pd.DataFrame(deepcopy(taken).rows, columns=taken.columns), databases.folder

    def versus(name: str, ours: Callable[[Any], object], theirs: Callable[[], object]) -> Result:
        fresh = [deepcopy(taken) for _ in range(_ROUNDS)]  # a sample remembers what it has parsed
        return compare(name, *race(lambda: ours(fresh.pop()), theirs, rounds=_ROUNDS), faster=1)

    lines = {"orient": "records", "lines": True, "date_format": "iso", "date_unit": "us"}
    for suffix, write in {
        "csv": partial(frame.to_csv, index=False),
        "tsv": partial(frame.to_csv, index=False, sep="\t"),
        "csv.gz": partial(frame.to_csv, index=False),
        "jsonl": partial(frame.to_json, **lines),
        "parquet": frame.to_parquet,
    }.items():
        path = folder / f"sample.{suffix}"
        yield versus(suffix, lambda sample, path=path: sample.write(path), partial(write, path))
    path = folder / "sample.txt"
    yield versus(
        "table, against `to_string`",
        lambda s: s.write(path, "table"),
        lambda: frame.to_string(path),
    )
    yield versus(
        "sql, against `to_csv`, as pandas writes no SQL file",
        lambda sample: sample.write(path, "sql"),
        lambda: frame.to_csv(path, index=False),
    )

    lite, duck = Sqlite(str(folder / "target.db")), Duckdb(str(folder / "target.duckdb"))
    for name, db in {
        "PostgreSQL": databases.postgres,
        "MariaDB": databases.empty_mariadb,
        "SQLite": lite,
        "DuckDB": duck,
    }.items():
        yield versus(
            f"a table in {name}, against {'its own DataFrame scan' if db is duck else '`to_sql`'}",
            lambda sample, db=db: sample.write_table("ours", db.url, if_exists="replace"),
            partial(_to_sql, frame, db),
        )


def _to_sql(frame: pd.DataFrame, db: Any) -> None:
    if db.engine == "duckdb":  # which has no working SQLAlchemy dialect, but reads a DataFrame
        with db.connect() as connection:
            connection.from_df(frame).query("f", "CREATE OR REPLACE TABLE theirs AS FROM f")
        return
    engine = sqlalchemy.create_engine(db.sqlalchemy_url)
    types = {"amount": sqlalchemy.Numeric(10, 2)}
    frame.to_sql("theirs", engine, if_exists="replace", index=False, dtype=types)
    engine.dispose()
