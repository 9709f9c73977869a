"""1,000 orders with their items, customers and products, on PostgreSQL."""

import logging
from collections.abc import Callable, Iterator
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import dbsample
from benchmarks.data import Databases
from benchmarks.measure import COMMAND, Result, compare, growth, peak_megabytes, race, run

_SHOP = """
CREATE TABLE customers AS SELECT i AS id, md5(i::text) AS name FROM generate_series(1, {n} / 50) i;
CREATE TABLE products AS SELECT i AS id, md5(i::text) AS name FROM generate_series(1, {n} / 50) i;
CREATE TABLE orders AS SELECT i AS id, 1 + (i * 7919::int8 % ({n} / 50))::int AS customer_id,
  timestamptz '2025-01-01' + i * interval '1 second' AS ordered_at, md5(i::text) AS note
FROM generate_series(1, {n} / 4) i;
CREATE TABLE order_items AS SELECT 1 + i / 4 AS order_id, i % 4 AS line,
  1 + (i * 104729::int8 % ({n} / 50))::int AS product_id, (i % 9999 / 100.0)::numeric(8,2) AS price
FROM generate_series(0, {n} - 1) i;
ALTER TABLE customers ADD PRIMARY KEY (id);
ALTER TABLE products ADD PRIMARY KEY (id);
ALTER TABLE orders ADD PRIMARY KEY (id), ADD FOREIGN KEY (customer_id) REFERENCES customers;
ALTER TABLE order_items ADD PRIMARY KEY (order_id, line),
  ADD FOREIGN KEY (order_id) REFERENCES orders, ADD FOREIGN KEY (product_id) REFERENCES products"""


def subsets(databases: Databases) -> Iterator[Result]:
    def shop(items: int) -> Any:
        db = databases.enter_context(databases.postgres_server.database())
        db.run(_SHOP.format(n=items))
        db.run("VACUUM (FREEZE, ANALYZE)")
        return db

    def take(db: Any) -> Callable[[], object]:
        return lambda: dbsample.subset("orders", db=db.url, children="order_items").tables

    large, small = shop(databases.rows // 2), shop(databases.rows // 20)
    times = race(take(large), take(small), rounds=11)
    yield growth("a shop of 5 million items, ten times the rows", *times, at_most=1.5)
    count = len(_messages(take(large)))
    yield Result("messages sent, of all kinds", str(count), target="at most 100", met=count <= 100)
    flags = ["--db", large.url, "--related", "--children", "order_items"]
    peak = peak_megabytes("orders", *flags)
    yield Result(
        "peak memory of the command", f"{peak:.0f} MB", target="under 200 MB", met=peak < 200
    )

    ours, theirs = databases.folder / "ours.sql", databases.folder / "theirs.sql"
    where = "order_id <= 10000"
    rival = [Path(COMMAND).with_name("dbslice"), "extract", large.url, "--direction", "up"]
    rival += ["--seed", f"order_items:{where}", "--max-seed-rows", "40000", "--no-progress"]
    rival += ["--out-file", theirs]
    flags = ["order_items", "--where", where, "-k", "40k", "--related", "--db", large.url, "-q"]
    times = race(lambda: run(COMMAND, *flags, "-o", ours), lambda: run(*rival), rounds=3)
    rows = ours.read_text().count("\n('")
    assert rows == theirs.read_text().count("INSERT INTO")
    yield compare(f"the command against dbslice, for the same {rows:,} rows", *times, faster=2)

    wide = databases.enter_context(databases.postgres_server.database())
    for number in range(500):
        wide.run(f"CREATE TABLE t{number} (id int PRIMARY KEY, up int REFERENCES t{number // 2})")
    sent = _messages(lambda: dbsample.subset("t0", db=wide.url, children="all", dry_run=True))
    opening = _messages(lambda: dbsample.sample("SELECT * FROM t0", db=wide.url))
    count = len([sql for sql in sent if sql not in opening and "pg_" in sql])
    yield Result(
        "queries that read a schema of 500 tables", str(count), target="a handful", met=count <= 6
    )


def _messages(call: Callable[[], object]) -> list[str]:
    logger, handler = logging.getLogger("dbsample.sql"), BufferingHandler(10**6)
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    call()
    logger.removeHandler(handler)
    logger.setLevel(logging.NOTSET)
    return [record.getMessage() for record in handler.buffer]
