"""Subsets of a schema of 500 tables, on PostgreSQL."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import dbsample
from benchmarks.data import Databases
from benchmarks.measure import COMMAND, Result, compare, race, run
from tests.support.postgres import binaries


def schemas(databases: Databases) -> Iterator[Result]:
    db = _wide_schema(databases)
    script = databases.folder / "subset.sql"
    mine, dump = race(
        lambda: dbsample.subset("t0", db=db.url, children="all", output=script),
        lambda: run(binaries() / "pg_dump", "--schema-only", db.url),
    )
    result = compare("a subset of 100 tables, against `pg_dump --schema-only`", mine, dump)
    yield replace(result, target="under 1 s, or no slower", met=mine < max(1, dump))

    targets = iter(
        [databases.enter_context(databases.postgres_server.database()) for _ in range(10)]
    )

    def dump_and_load() -> None:
        dump, load = binaries() / "pg_dump", binaries() / "psql"
        run("sh", "-c", f"'{dump}' --schema-only {db.url} | '{load}' -Xq {next(targets).url}")

    flags = ["t0", "--app", "-q", "--db", db.url]
    times = race(lambda: run(COMMAND, *flags, "--into-db", next(targets).url), dump_and_load)
    yield compare("`--app` against `pg_dump --schema-only` into psql", *times, slower=1.5)


def _wide_schema(databases: Databases) -> Any:
    """Each table has a serial key and a row. The first hundred hang together."""
    db = databases.enter_context(databases.postgres_server.database())
    for number in range(500):
        parent = f"t{number // 2}" if number < 100 else f"t{max(100, number // 2)}"
        db.run(
            f"CREATE TABLE t{number} (id serial PRIMARY KEY, up int REFERENCES {parent}, "
            "name text UNIQUE, amount int DEFAULT 0, is_open bool DEFAULT true);"
            f"INSERT INTO t{number} (up) VALUES (1)"
        )
    db.run("ANALYZE")
    return db
