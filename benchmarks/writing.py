"""Writing 100,000 sampled rows, against pandas writing a DataFrame of them that is ready made."""

import warnings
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

    for name, db in {
        "PostgreSQL": databases.postgres,
        "MariaDB": databases.empty_mariadb,
        "SQLite": Sqlite(str(folder / "target.db")),
    }.items():
        theirs = partial(_to_sql, frame, db)
        yield versus(f"a table in {name}, against `to_sql`", partial(_table, db=db), theirs)
    duck = Duckdb(str(folder / "target.duckdb"))
    ours, to_sql, scan = race(
        partial(_table, deepcopy(taken), duck),
        partial(_to_duckdb, frame, duck),
        partial(_scanned_by_duckdb, frame, duck),
        rounds=1,
    )
    yield compare("a table in DuckDB, against `to_sql` (one run each)", ours, to_sql, faster=1)
    yield compare("the same against DuckDB reading the DataFrame itself", ours, scan)


def _table(sample: dbsample.Sample, db: Any) -> None:
    sample.write_table("ours", db.url, if_exists="replace")


def _to_sql(frame: pd.DataFrame, db: Any) -> None:
    engine = sqlalchemy.create_engine(db.sqlalchemy_url)
    types = {"amount": sqlalchemy.Numeric(10, 2)}
    frame.to_sql("theirs", engine, if_exists="replace", index=False, dtype=types)
    engine.dispose()


def _to_duckdb(frame: pd.DataFrame, db: Duckdb) -> None:
    """On the driver's own connection, as DuckDB 2 has no working SQLAlchemy dialect."""
    with db.connect() as connection, warnings.catch_warnings(action="ignore"):
        frame.to_sql("theirs", connection, index=False, method="multi", chunksize=1000)


def _scanned_by_duckdb(frame: pd.DataFrame, db: Duckdb) -> None:
    with db.connect() as connection:
        connection.from_df(frame).create("scanned")
