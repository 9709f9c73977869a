"""Sampling on a real Trino."""

import logging
import signal
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest
import sqlalchemy

import dbsample
from tests.support import readers
from tests.support.command import finish, running
from tests.support.fit import p_value
from tests.support.processes import wait_until
from tests.support.rows import positions

# One worker runs them all, so that one Trino is started.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("trino")]

ENDLESS = "SELECT orderkey FROM tpch.sf100000.orders"


@pytest.fixture(scope="module")
def trino(trino_server):
    """Thirty days from 1 December 2025, each as a date, as text and at noon."""
    with trino_server.database() as db:
        db.run(
            "CREATE TABLE t AS SELECT id, id % 3 AS g, day, CAST(day AS varchar) AS label, "
            "CAST(day AS timestamp) + INTERVAL '12' HOUR AS noon FROM (SELECT id, "
            "date_add('day', id, DATE '2025-12-01') AS day FROM UNNEST(sequence(0, 29)) AS n(id))"
        )
        yield db


def endless_queries(trino):
    return trino.run(
        "SELECT state FROM system.runtime.queries WHERE state NOT IN ('FINISHED', 'FAILED') "
        "AND query LIKE '%sf1' || '00000%' AND query NOT LIKE '%LIMIT 0'"
    )


def test_only_the_sample_travels(trino, cli):
    outcome = cli("SELECT id FROM t WHERE label LIKE '%' -- all", "-k3", "-v", "--db", trino.url)
    assert len(set(outcome.ok().split()[1:])) == 3
    assert ") AS q ORDER BY random() LIMIT 3\n3 rows (server, no seed)" in outcome.err


def test_it_is_uniform(trino):
    """Trino's generator takes no seed, so only a fit as bad as one in a billion fails."""
    rows = "SELECT n / 1000 FROM UNNEST(sequence(0, 9999)) AS a(n)"
    samples = [dbsample.sample(rows, 300, db=trino.url) for _ in range(5)]
    counts = Counter(part for sample in samples for (part,) in sample)
    assert counts.total() == 1500
    assert p_value(counts, dict.fromkeys(range(10), 1)) > 1e-9


def test_a_seed_needs_the_rows_fetched(trino, cli):
    refused = cli("t", "--seed=1", "--db", trino.url)
    refused.fails(2, "cannot follow --seed", "--method stream")
    assert "--method server" not in refused.err
    cli("t", "--seed=1", "--method=server", "--db", trino.url).fails(2, "--method server cannot")
    rows = "SELECT n FROM UNNEST(sequence(0, 2999)) AS a(n)"
    taken = dbsample.sample(rows, 5, db=trino.url, seed=1, method="stream")
    assert ([n for (n,) in taken], taken.rows_seen) == (positions(3000, 5, 1), 3000)


def test_groups_are_fetched_with_a_notice(trino):
    taken = dbsample.sample("t", 6, db=trino.url, by="g", proportional=True, seed=1)
    assert (Counter(taken["g"]), taken.rows_seen) == ({0: 2, 1: 2, 2: 2}, 30)
    assert taken.notices[0].startswith("every row is fetched")


@pytest.mark.parametrize(
    ("where", "values", "ids"),
    [
        ("day >= :a", ["a=2025-12-29"], [28, 29]),
        ("label >= :a", ["a=2025-12-29"], [28, 29]),
        ("day >= DATE :a AND noon >= :a", ["a=2025-12-29"], [28, 29]),
        ("label >= :a AND :a <= day AND id < :n", ["a=2025-12-29", "n=29"], [28]),
        ("day BETWEEN :a AND :a + INTERVAL '1' DAY", ["a=2025-12-02"], [1, 2]),
        ("day IN (:a) AND label IN :a", ["a=2025-12-01", "a=2025-12-03"], [0, 2]),
        ("day IN (:a) AND year(:a) = 2025", ["a=2025-12-05"], [4]),
        ("noon > :a AND noon < :b", ["a=2025-12-01 12:00", "b=2025-12-03T12:00:00.5"], [1, 2]),
    ],
)
def test_a_parameter_is_a_date_where_text_would_be_refused(trino, cli, where, values, ids):
    given = [f"-p{value}" for value in values]
    for source in (["t", "--where", where], [f"-- days\nSELECT * FROM t\nWHERE {where}"]):
        shown = cli(*source, *given, "--columns=id", "--db", trino.url).ok()
        assert sorted(map(int, shown.split()[1:])) == ids


def test_text_and_dates_in_too_many_places_are_refused_at_once(trino, caplog):
    caplog.set_level(logging.DEBUG, "dbsample.sql")
    where, params = " OR ".join(["day = :a", "label = :a"] * 11), {"a": "2025-12-01"}
    with pytest.raises(dbsample.QueryError, match="write DATE :name"):
        dbsample.sample("t", db=trino.url, where=where, params=params)
    assert caplog.text.count("LIMIT 0") == 3
    where = where.replace("label", "day")
    assert dbsample.sample("t", db=trino.url, where=where, params=params).rows[0][0] == 0


def test_an_error_points_into_the_query(trino, cli):
    query = "SELECT id FROM t\nWHERE day > :a AND lable = 'x'"
    outcome = cli(query, "-pa=2025-12-01", "--db", trino.url)
    outcome.fails(1, "error: Column 'lable' cannot be resolved\n", "line 2, column 20")
    cli("SELECT idd FROM t", "--db", trino.url).fails(1, "line 1, column 8")


@pytest.mark.parametrize("method", ["server", "stream"])
def test_values_reach_files_and_tables(trino, pg, method):
    query = (
        "SELECT INTERVAL '-14' MONTH AS months, ARRAY[INTERVAL '0' YEAR, NULL] AS several, "
        "INTERVAL '3' DAY AS days, DECIMAL '12345678901234567890.123' AS exact, X'00ff' AS bin, "
        "TIMESTAMP '2024-01-01 00:00:00.123456789' AS fine, 'é😀' AS words"
    )
    sample = dbsample.sample(query, 1, db=trino.url, method=method)
    assert 'the driver rounds column "fine" to microseconds: cast it to VARCHAR' in sample.notices
    sample.write("a.csv")
    sample.write("a.parquet")
    sample.write_table("u", pg.url)
    assert readers.delimited("a.csv")[0][:3] == ["-14 months", '["0 months",null]', "72:00:00"]
    assert readers.parquet("a.parquet")[0][3] == Decimal("12345678901234567890.123")
    assert pg.run("SELECT months::text, days, exact, bin, words FROM u") == [
        ("-1 years -2 mons", timedelta(3), Decimal("12345678901234567890.123"), b"\0\xff", "é😀")
    ]


def test_writes_are_refused(trino, cli):
    for sql in ("DROP TABLE t", "SELECT 1; DROP TABLE t", "INSERT INTO t SELECT * FROM t"):
        assert cli(sql, "--db", trino.url).code == 1
    assert trino.run("SELECT count(*) FROM t") == [(30,)]


def test_tables_are_listed(trino, cli):
    assert cli("--list", "--db", trino.url).ok().splitlines()[1].startswith("t,")


@pytest.mark.parametrize("method", ["server", "stream"])
def test_a_timeout_ends_the_servers_query(trino, method):
    engine = sqlalchemy.create_engine(trino.url)
    with engine.connect() as connection:
        with pytest.raises(dbsample.TimedOut):
            dbsample.sample(
                f"{ENDLESS} WHERE comment = ''", db=connection, timeout=1, method=method
            )
        wait_until(lambda: not endless_queries(trino), 20)
        assert len(dbsample.sample("t", 2, db=connection)) == 2
    engine.dispose()


def test_so_does_a_signal(trino):
    with running(ENDLESS, "--db", trino.url) as process:
        wait_until(lambda: endless_queries(trino) == [("RUNNING",)])
        process.send_signal(signal.SIGINT)
        finish(process).fails(130, "interrupted")
    wait_until(lambda: not endless_queries(trino), 20)


def test_a_mask_takes_a_condition(trino):
    mask = "label=null WHERE g = 0 AND day > DATE '2025-12-10'"
    for query in ("t", "SELECT id AS n, g, day, label FROM t"):
        rows = dbsample.sample(query, db=trino.url, mask=mask).rows
        assert sorted(row[0] for row in rows if row[3] is None) == [*range(12, 30, 3)]
