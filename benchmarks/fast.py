"""`fast=True` on the queries that people write."""

from collections.abc import Iterator
from typing import Any

from benchmarks.data import EVENTS, Databases
from benchmarks.measure import COMMAND, Result, compare, growth, peak_megabytes, race, run
from benchmarks.one_pass import by_random, ours
from tests.support.postgres import binaries

COMPUTED = "SELECT id, amount * 2 AS doubled, upper(kind) AS kind FROM events"
FIFTH = f"{EVENTS} WHERE kind = 'click'"
JOINED = "SELECT e.*, u.name FROM events e JOIN users u ON u.id = e.user_id WHERE u.region = 1"
RARE = f"{EVENTS} WHERE page LIKE '/p/abc%'"
AGGREGATE = "SELECT user_id, count(*), sum(amount) FROM events GROUP BY user_id"
_ORDINARY = {
    "computed columns": (COMPUTED, 60),
    "a filter that keeps a fifth": (FIFTH, 10),
    "a join that keeps a quarter": (JOINED, 15),
}
_USERS = """
CREATE TABLE IF NOT EXISTS users (id int PRIMARY KEY, region int, name text);
INSERT INTO users SELECT i, i % 4, md5(i::text) FROM generate_series(0, 99999) i
ON CONFLICT DO NOTHING"""


def fast(db: Any, source: str = EVENTS, k: int = 1000, **options: Any) -> Any:
    return ours(db, source, k, fast=True, **options)


def on_postgresql(databases: Databases) -> Iterator[Result]:
    db = databases.postgres
    db.run(_USERS)
    db.run(f"CREATE TABLE events_fifth AS {EVENTS} WHERE id <= {databases.rows // 5}")
    db.run("VACUUM (FREEZE, ANALYZE) users, events_fifth")
    db.run("CHECKPOINT")
    for name, (query, target) in _ORDINARY.items():
        mine, plain, sort = race(
            fast(db, query), ours(db, query), lambda query=query: db.run(by_random(query))
        )
        yield compare(f"{name}, against `ORDER BY random()`", mine, sort, faster=target)
        yield compare(f"{name}, without `fast`", plain, sort)
        times = race(fast(db, query), fast(db, query.replace("events", "events_fifth")), rounds=15)
        yield growth(f"{name}, five times the rows", *times, at_most=1.5)
    db.run("DROP TABLE events_fifth")
    for name, query in {"a filter that keeps 1 in 4,096": RARE, "an aggregate": AGGREGATE}.items():
        mine, plain, sort = race(
            fast(db, query), ours(db, query), lambda query=query: db.run(by_random(query))
        )
        yield compare(f"{name}, against `ORDER BY random()`", mine, sort, slower=1.2)
        yield compare(f"{name}, without `fast`", plain, sort)
    window = "SELECT *, row_number() OVER (PARTITION BY kind ORDER BY random()) AS r FROM events"
    ranked = f"SELECT * FROM ({window}) ranked WHERE r <= 200"
    times = race(fast(db, k=200, by="kind"), lambda: db.run(ranked), rounds=3)
    yield compare("`--by kind -k 200` against a `row_number()` window", *times, faster=15)
    weighted = f"{EVENTS} WHERE amount > 0 ORDER BY -ln(1 - random()) / amount LIMIT 1000"
    times = race(fast(db, weight="amount"), lambda: db.run(weighted), rounds=3)
    yield compare("`--weight amount` against `ORDER BY -ln(u) / amount`", *times, faster=4)


def large_k(databases: Databases) -> Iterator[Result]:
    db, k = databases.postgres, databases.rows // 10
    flags = [EVENTS, "-k", k, "--db", db.url]
    copy = f"COPY ({by_random(k=k)}) TO STDOUT (FORMAT csv, HEADER)"
    mine, plain, psql = race(
        lambda: run(COMMAND, *flags, "-q", "--fast"),
        lambda: run(COMMAND, *flags, "-q"),
        lambda: run(binaries() / "psql", db.url, "-Xc", copy),
        rounds=3,
    )
    yield compare("`--fast` against psql's `COPY` of `ORDER BY random()`", mine, psql, slower=1)
    yield compare("the same without `--fast`", plain, psql)
    for name, more in {"with `--fast`": ["--fast"], "without": []}.items():
        peak = peak_megabytes(*flags, *more)
        yield Result(f"peak memory {name}", f"{peak:.0f} MB", target="under 400 MB", met=peak < 400)


def on_other_engines(databases: Databases) -> Iterator[Result]:
    for name, db, random, target in [
        ("MariaDB", databases.mariadb, "RAND()", 30),
        ("SQLite", databases.sqlite, "random()", 5),
    ]:
        sql = by_random(FIFTH, random=random)
        times = race(fast(db, FIFTH), lambda db=db, sql=sql: db.run(sql), rounds=3)
        yield compare(
            f"{name}, the filter of a fifth, against `ORDER BY {random}`", *times, faster=target
        )
    duck = databases.duckdb

    def own(sql: str) -> None:
        with duck.connect() as connection:
            connection.sql(sql).to_arrow_table().to_pylist()

    times = race(fast(duck, "events"), lambda: own(f"{EVENTS} USING SAMPLE reservoir(1000 ROWS)"))
    yield compare("a DuckDB table, against `USING SAMPLE`", *times, faster=2)
    for name, query in {
        "computed columns": COMPUTED,
        "a filter": FIFTH,
        "an aggregate": AGGREGATE,
    }.items():
        times = race(fast(duck, query), lambda query=query: own(by_random(query)))
        yield compare(f"DuckDB, {name}, against `ORDER BY random()`", *times, slower=1.3)
