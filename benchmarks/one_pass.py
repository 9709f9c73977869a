"""A uniform sample of a query, on each engine."""

import random
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from pymysql.cursors import SSCursor

import dbsample
from benchmarks.data import EVENTS, TENTH, Databases
from benchmarks.measure import COMMAND, Result, compare, flat_memory, race, run
from tests.support.postgres import binaries
from tests.support.wire import Relay

_LOSING = {
    "a selective filter": f"{EVENTS} WHERE page LIKE '%abc1%'",
    "an aggregate": "SELECT user_id, count(*), sum(amount) FROM events GROUP BY user_id",
}


def ours(db: Any, source: str = EVENTS, k: int = 1000, **options: Any) -> Callable[[], object]:
    """Like each rival, it connects and ends with Python values."""
    return lambda: dbsample.sample(source, k, db=db.url, **options).rows


def by_random(query: str = EVENTS, k: int = 1000, random: str = "random()") -> str:
    return f"{query} ORDER BY {random} LIMIT {k}"


def postgresql(databases: Databases) -> Iterator[Result]:
    db = databases.postgres
    floor = f"BEGIN; DECLARE c NO SCROLL CURSOR FOR {EVENTS}; MOVE ALL IN c; ROLLBACK"
    db.run(floor)  # warms the cache
    mine, sort, move = race(ours(db), lambda: db.run(by_random()), lambda: db.run(floor), rounds=7)
    yield compare("`dbsample.sample` against `ORDER BY random()`", mine, sort, faster=3)
    yield compare("the same against `MOVE ALL`, the floor for a pass", mine, move, slower=1.35)

    def command() -> None:
        run(COMMAND, EVENTS, "--db", db.url, "-q")

    times = race(
        command, lambda: run(binaries() / "psql", db.url, "-X", "--csv", "-c", by_random())
    )
    yield compare("the command against psql with `ORDER BY random()`", *times, faster=1.5)
    times = race(command, lambda: _cursor_loop(db), rounds=3)
    yield compare("the command against a Python loop with Algorithm R", *times, faster=20)
    times = race(ours(db, k=100_000), lambda: db.run(by_random(k=100_000)), rounds=3)
    yield compare("k = 100,000 against `ORDER BY random()`", *times, faster=1.8)

    with Relay(db.port) as relay:
        ours(db.changed(port=relay.port))()
    trips = relay.round_trips
    yield Result("round trips, login included", str(trips), target="at most 100", met=trips <= 100)
    yield flat_memory([EVENTS, "--db", db.url], [TENTH, "--db", db.url], below=100)
    for name, query in _LOSING.items():
        times = race(ours(db, query), lambda query=query: db.run(by_random(query)), rounds=3)
        yield compare(f"{name} against `ORDER BY random()`", *times)


def sqlite(databases: Databases) -> Iterator[Result]:
    db = databases.sqlite

    def fetch_all() -> None:
        with db.connect() as connection:
            deque(connection.execute(EVENTS), maxlen=0)

    mine, every, sort = race(ours(db), fetch_all, lambda: db.run(by_random()), rounds=3)
    yield compare("`dbsample.sample` against fetching every row", mine, every, faster=3)
    yield compare("the same against `ORDER BY random()`", mine, sort)
    yield flat_memory([EVENTS, "--db", db.url], [TENTH, "--db", db.url])


def mariadb(databases: Databases) -> Iterator[Result]:
    db = databases.mariadb

    def fetch_all() -> None:
        with db.connect(cursorclass=SSCursor) as connection, connection.cursor() as cursor:
            cursor.execute(EVENTS)
            deque(cursor, maxlen=0)

    times = race(ours(db), lambda: db.run(by_random(random="RAND()")), rounds=3)
    yield compare("`dbsample.sample` against `ORDER BY RAND()`", *times, faster=1.3)
    times = race(ours(db), fetch_all, rounds=1)
    yield compare("the same against fetching every row (one run each)", *times, faster=8)
    yield flat_memory([EVENTS, "--db", db.url], [TENTH, "--db", db.url])


def duckdb(databases: Databases) -> Iterator[Result]:
    db = databases.duckdb

    def own_sample() -> None:
        with db.connect() as connection:
            connection.sql(
                f"{EVENTS} USING SAMPLE reservoir(1000 ROWS)"
            ).to_arrow_table().to_pylist()

    yield compare("`dbsample.sample` against DuckDB's own reservoir", *race(ours(db), own_sample))
    yield flat_memory([EVENTS, "--db", db.url], [TENTH, "--db", db.url])


def _cursor_loop(db: Any, k: int = 1000) -> list[Any]:
    below, held = random.Random(1).randrange, []
    with db.connect(autocommit=False) as connection, connection.cursor("loop") as cursor:
        cursor.itersize = 10_000
        for seen, row in enumerate(cursor.execute(EVENTS), 1):
            if seen <= k:
                held.append(row)
            elif (slot := below(seen)) < k:
                held[slot] = row
    return held
