"""Tables by name, and samples by group, weight and key."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from benchmarks.data import EVENTS, Databases
from benchmarks.measure import Result, compare, growth, race
from benchmarks.one_pass import by_random, ours


def probing(databases: Databases) -> Iterator[Result]:
    db = databases.postgres
    bernoulli = by_random(f"{EVENTS} TABLESAMPLE BERNOULLI ({120_000 / databases.rows})")
    mine, sort, coin = race(
        ours(db, "events"), lambda: db.run(by_random()), lambda: db.run(bernoulli)
    )
    yield compare("PostgreSQL, against `ORDER BY random()`", mine, sort, faster=20)
    yield compare("the same against `TABLESAMPLE BERNOULLI`", mine, coin)
    times = race(ours(db, "events"), ours(db, "events_tenth"), rounds=15)
    yield growth("a table by name on PostgreSQL, ten times the rows", *times, at_most=1.5)
    for name, other, random in [
        ("SQLite", databases.sqlite, "random()"),
        ("MariaDB", databases.mariadb, "RAND()"),
    ]:
        sql = by_random(random=random)
        times = race(ours(other, "events"), lambda db=other, sql=sql: db.run(sql), rounds=3)
        yield compare(f"{name}, against `ORDER BY {random}`", *times, faster=10)


def designs(databases: Databases) -> Iterator[Result]:
    db = databases.postgres

    def versus(sql: str, k: int = 1000, **design: Any) -> list[float]:
        return race(ours(db, k=k, **design), lambda: db.run(sql), rounds=3)

    def fetch_all() -> None:
        with db.connect(autocommit=False) as connection, connection.cursor("all") as cursor:
            cursor.itersize = 10_000
            deque(cursor.execute(EVENTS), maxlen=0)

    window = "SELECT *, row_number() OVER (PARTITION BY kind ORDER BY random()) AS r FROM events"
    times = versus(f"SELECT * FROM ({window}) ranked WHERE r <= 200", 200, by="kind")
    yield compare("`--by kind -k 200` against a `row_number()` window", *times, faster=3)
    weighted = f"{EVENTS} WHERE amount > 0 ORDER BY -ln(1 - random()) / amount LIMIT 1000"
    times = versus(weighted, weight="amount")
    yield compare("`--weight amount` against `ORDER BY -ln(u) / amount`", *times, slower=1.2)
    times = versus(f"{EVENTS} ORDER BY md5('7:' || id) LIMIT 1000", key="id", seed=7)
    yield compare("`--key id` against `ORDER BY md5(...)`", *times, slower=1.5)
    times = versus(f"{EVENTS} ORDER BY md5('7:' || id) LIMIT 1000", key="id", method="stream")
    yield compare("the same in a cursor, as for a key that is not known to be unique", *times)
    times = race(ours(db, k=2, by="user_id"), fetch_all, rounds=3)
    yield compare("`--by` with 100,000 groups, k = 2, against fetching every row", *times, faster=1)
