"""What only DuckDB does."""

import signal
from pathlib import Path

import duckdb
import pytest

import dbsample
from dbsample import OutputError, QueryError
from dbsample.engines.duckdb.plans import BUILT_IN_VOLATILE, VOLATILE
from tests.support.command import finish, running
from tests.support.rows import numbers, positions


def test_positions_hold_across_batches_and_threads(duck):
    duck.run("CREATE TABLE t AS FROM range(600000)")
    for k in (3, 3000):
        sample = dbsample.sample("SELECT * FROM t", k, db=duck.url, seed=1)
        assert (sample.rows_seen, [row[0] for row in sample]) == (600_000, positions(600_000, k, 1))


def test_in_memory_it_reads_parquet_and_csv():
    orders = dbsample.sample("SELECT id, status FROM orders", 50, db="demo")
    for name in ("orders.parquet", "orders.csv"):
        orders.write(name)
        assert dbsample.sample(f"FROM '{name}'", db="duckdb://").rows == orders.rows
    assert dbsample.sample("orders.parquet", db="duckdb://").rows == orders.rows


def test_the_file_is_found_by_its_content_and_untouched(duck, cli):
    numbers(duck, 5)
    file = Path(duck.url).rename("shop.db")
    before = file.read_bytes()
    assert len(dbsample.sample("t", db="shop.db")) == 5
    assert len(dbsample.sample("t", db="duckdb:///shop.db")) == 5
    cli("t", "--db", "gone.duckdb").fails(3, "no such file")
    assert (file.read_bytes() == before, list(Path().iterdir())) == (True, [file])


def test_nothing_writes_even_in_memory():
    for sql in ["COPY (SELECT 1) TO 'x'", "WITH a AS (SELECT 1) COPY a TO 'x'", "ATTACH 'x'"]:
        with pytest.raises(QueryError):
            dbsample.sample(sql, db="duckdb://")
    assert list(Path().iterdir()) == []


def test_pivot(duck):
    numbers(duck, 14)
    assert dbsample.sample("PIVOT (SELECT g FROM t) ON g", db=duck.url).rows == [(2,) * 7]


def test_every_type_is_read_as_duckdb_shows_it_and_can_be_copied(duck):
    sample = dbsample.sample("FROM test_all_types()", db=duck.url)
    sample.write_table("copy")
    sample.write("out.sql")
    duck.load(Path("out.sql").read_bytes())
    texts = "SELECT COLUMNS(*)::VARCHAR FROM "
    assert duck.run(texts + "copy") == duck.run(texts + "test_all_types()")
    assert duck.run(texts + "sample") == duck.run(texts + "copy")
    for suffix in ("jsonl", "parquet"):
        sample.write(f"out.{suffix}")
    assert len(sample.to_pandas()) == 3


def test_an_error_in_a_late_batch():
    query = (
        "SELECT CASE WHEN i = 2999999 THEN error('too late') ELSE i END FROM range(3000000) t(i)"
    )
    with pytest.raises(QueryError, match=r"^too late$"):
        dbsample.sample(query, db="duckdb://")


@pytest.mark.parametrize("rest", ["", "WHERE i < 99999 OR hash(i) = 1", "ORDER BY hash(i) LIMIT 1"])
def test_a_signal_stops_it(rest):
    with running(f"FROM range({10**15}) t(i) {rest}", "--db", "duckdb://", "-v") as process:
        while b"AS c0" not in (line := process.stderr.readline()):
            assert line
        process.send_signal(signal.SIGINT)
        finish(process).fails(130, "interrupted")


def test_a_callers_connection_is_left_as_found():
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE t AS FROM range(9); SET TimeZone = 'Asia/Tokyo'")
        settings = connection.execute("SELECT name, value FROM duckdb_settings()").fetchall()
        dbsample.sample("t", 4, db=connection).write_table("u")
        connection.execute("BEGIN; DELETE FROM u WHERE rowid = 0")
        sample = dbsample.sample("SELECT TIMESTAMPTZ '2024-01-01 00:00Z' FROM u", db=connection)
        assert [str(row[0]) for row in sample] == ["2024-01-01 09:00:00+09:00"] * 3
        with pytest.raises(OutputError, match="transaction"):
            sample.write_table("v")
        connection.rollback()
        assert (
            connection.execute("SELECT name, value FROM duckdb_settings()").fetchall() == settings
        )
        assert connection.execute("SELECT count(*) FROM u").fetchall() == [(4,)]


@pytest.mark.parametrize(("where", "limited"), [("id % 2 = 0", True), ("random() < 2", False)])
def test_a_scan_resumes_past_a_value_too_large_for_the_limit(duck, caplog, where, limited):
    """Unless a second reading could give other rows."""
    large = "CASE WHEN i = 390000 THEN repeat('x', 30000000) END"
    duck.run(f"CREATE TABLE t AS SELECT i AS id, {large} AS v FROM range(400000) r(i)")
    caplog.set_level("DEBUG", "dbsample.sql")
    sample = dbsample.sample(f"SELECT * FROM t WHERE {where}", 5, db=duck.url, seed=1)
    step = 2 if limited else 1
    assert sample.rows_seen == 400_000 // step
    assert [row[0] // step for row in sample] == positions(400_000 // step, 5, 1)
    assert sum(" AS c0" in message for message in caplog.messages) == 1 + limited


def test_the_list_of_volatile_functions_is_duckdbs_own(duck):
    assert {name for (name,) in duck.run(VOLATILE)} == BUILT_IN_VOLATILE
