"""The tightening filter, and `server`, on PostgreSQL."""

from contextlib import suppress

import pytest

import dbsample
from dbsample.engines.postgres import thresholds
from tests.support import postgres
from tests.support.wire import Relay

ROWS = """SELECT i, (ARRAY['a', '', NULL, E'a\\x1e0', 'it''s'])[1 + i % 5] AS g, 1 + i % 9 AS w
FROM (SELECT generate_series(1, 200000) AS i) n UNION ALL VALUES (0, 'rare', 1), (0, chr(28), 1)"""
DESIGNS = [{"by": "g"}, {"by": ["g", "w"]}, {"weight": "w"}, {"by": "g", "weight": "w"}]


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_the_filter_drops_only_rows_that_could_not_enter(pg, monkeypatch, design):
    filtered = dbsample.sample(ROWS, 7, db=pg.url, seed=3, **design)
    real = thresholds.ThresholdFilter.setting
    monkeypatch.setattr(thresholds.ThresholdFilter, "setting", lambda self, _: real(self, []))
    assert filtered.rows == dbsample.sample(ROWS, 7, db=pg.url, seed=3, **design).rows
    assert filtered.rows != dbsample.sample(ROWS, 7, db=pg.url, seed=4, **design).rows


@pytest.mark.parametrize("method", ["stream", "server"])
@pytest.mark.parametrize("design", [{"by": "w"}, {"weight": "w"}, {"key": "i"}, {}], ids=str)
def test_few_rows_travel(pg, design, method):
    with Relay(pg.port) as wire:
        dbsample.sample(ROWS, 5, db=pg.changed(port=wire.port).url, method=method, seed=1, **design)
    assert wire.bytes_received < 600_000  # all rows are 6 MB


def test_a_pooled_session_is_not_left_with_our_seed(pg, start):
    pooled, after = start(postgres.pgbouncer(pg)), set()
    for query in ("SELECT 1 AS g", "SELECT 1 / (i - 2) AS g FROM generate_series(1, 2) i") * 2:
        with suppress(dbsample.QueryError):
            dbsample.sample(query, db=pooled.url, by="g", seed=1)
        after.update(pooled.run("SELECT random()"))
    assert len(after) == 4
    assert pooled.run(f"SELECT current_setting('{thresholds.SETTING}', true)") == [("",)]


def test_the_filter_outlasts_statement_timeout(pg):
    slow = "SELECT i, pg_sleep((i % 50 = 0)::int * 0.001) FROM generate_series(1, 100000) i"
    url = pg.with_settings(statement_timeout=2000).url
    assert len(dbsample.sample(slow, 1, db=url, weight="i", seed=1)) == 1


def test_server_keeps_a_parallel_plan_unless_a_seed_is_asked_for(pg):
    pg.run(
        "CREATE TABLE t AS SELECT generate_series(1, 200000) AS i;"
        "CREATE FUNCTION pid() RETURNS int PARALLEL SAFE LANGUAGE plpgsql AS "
        "'BEGIN RETURN pg_backend_pid(); END'"
    )
    url = pg.with_settings(
        parallel_setup_cost=0, parallel_tuple_cost=0, min_parallel_table_scan_size=0
    ).url
    query = "SELECT pid() AS pid, count(*) FROM t GROUP BY 1"
    assert len(dbsample.sample(query, db=url, method="server")) > 1
    assert len(dbsample.sample(query, db=url, method="server", seed=1)) == 1
