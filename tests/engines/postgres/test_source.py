"""What only PostgreSQL does: its SQL, its fast path, and the servers that it is run as."""

import secrets

import psycopg
import pytest

import dbsample
from dbsample import OutputError, QueryError, UsageError
from dbsample.sql import statement
from tests.support import postgres
from tests.support.rows import numbers, positions
from tests.support.wire import Relay

SERIES = "SELECT generate_series(0, {} - 1) AS id"


def assert_streams(db, n=50_000, k=40):
    sample = dbsample.sample(SERIES.format(n), k, db=db, seed=5)
    assert (sample.rows_seen, [row[0] for row in sample]) == (n, positions(n, k, 5))


@pytest.fixture
def relay(pg):
    if "@127.0.0.1:" not in pg.url:
        pytest.skip("the relay reaches only 127.0.0.1")
    return lambda **options: Relay(pg.port, **options)


def test_its_own_syntax(pg):
    for query, value in {
        "SELECT '1'::int": 1,
        "SELECT $$it's; --$$": "it's; --",
        "SELECT $a$ $$; $a$": " $$; ",
        "SELECT E'it\\'s;'": "it's;",
        "SELECT 'a\\'": "a\\",
        "SELECT '{\"a\":1}'::jsonb ? 'a'": True,
        "SELECT (ARRAY[1,2,3])[:2]": [1, 2],
        "/* a /* nested; */ comment */ VALUES (7)": 7,
        "(SELECT 1 AS update) UNION SELECT 1": 1,
    }.items():
        assert dbsample.sample(query, db=pg.url).rows == [(value,)], query
    assert dbsample.sample("SELECT WHERE true", db=pg.url).rows == [()]


def test_a_schema_and_capitals(pg):
    pg.run('CREATE SCHEMA sales; CREATE TABLE sales."Order Lines" AS SELECT 1 AS n')
    assert dbsample.sample('SALES."Order Lines"', db=pg.url).rows == [(1,)]


def test_skipped_rows_stay_in_the_server(pg, relay):
    with relay() as wire:
        assert_streams(pg.changed(port=wire.port).url, 1_000_000, 10)
    assert wire.bytes_received < 100_000  # the rows are 17 MB


def test_without_move_plain_fetch_gives_the_same_sample(pg, relay):
    with relay(rewrite=lambda data: data.replace(b"MOVE ", b"MUVE ")) as wire:
        assert_streams(pg.changed(port=wire.port).url + "?sslmode=disable")
    assert wire.bytes_received > 50_000 * 10


def test_the_query_runs_once(pg):
    counted = "SELECT coalesce(sum(seq_scan), 0), coalesce(sum(seq_tup_read), 0) "
    pg.run("CREATE TABLE t AS SELECT generate_series(1, 5000) AS i")
    with pg.connect(autocommit=False) as connection:
        connection.execute("SELECT 1")
        dbsample.sample("SELECT * FROM t", 10, db=connection)
        reads = connection.execute(counted + "FROM pg_stat_xact_user_tables").fetchall()
    assert reads == [(1, 5000)]


def test_a_scan_longer_than_statement_timeout_survives(pg):
    strict = pg.with_settings(statement_timeout=2000)
    slow = "SELECT pg_sleep((i > 50000)::int * 0.001) FROM generate_series(1, 52500) i"
    assert dbsample.sample(slow, 2, db=strict.url, seed=1).rows_seen == 52_500


def test_statement_timeout_is_never_overridden(pg):
    with pytest.raises(QueryError, match=r"statement timeout(?s:.*)simplify the query"):
        dbsample.sample("SELECT pg_sleep(30)", db=pg.with_settings(statement_timeout=300).url)


def test_writes_inside_functions_are_stopped_by_the_server(pg):
    numbers(pg, 3)
    pg.run(
        "CREATE SEQUENCE s; CREATE FUNCTION wipe() RETURNS int LANGUAGE sql "
        "AS 'DELETE FROM t RETURNING 1'"
    )
    with pg.connect(autocommit=False) as connection:
        connection.execute("SELECT 1")
        for db in (pg.url, connection):
            for query in ("SELECT wipe()", "SELECT nextval('s')"):
                with pytest.raises(QueryError, match="read-only transaction"):
                    dbsample.sample(query, db=db)
    assert pg.run("SELECT count(*), nextval('s') FROM t") == [(3, 1)]


def test_stacked_statements_are_stopped_by_the_server_too(pg, monkeypatch):
    numbers(pg, 3)
    monkeypatch.setattr(statement, "extent", lambda text, *_, **__: (0, len(text)))
    with pytest.raises(QueryError, match="multiple commands"):
        dbsample.sample("SELECT 1; COMMIT; DROP TABLE t", db=pg.url)
    assert pg.tables() == {"t"}


def test_calls_that_act_on_the_server_are_refused(pg):
    for call in ("pg_terminate_backend(0)", "pg_catalog.setseed(0)", "pg_advisory_lock(1)"):
        with pytest.raises(QueryError, match="act on the server"):
            dbsample.sample(f"SELECT {call}", db=pg.url)


def test_a_role_that_may_only_select(pg):
    numbers(pg, 100)
    role = f"reader_{secrets.token_hex(4)}"
    pg.run(
        f"CREATE ROLE {role} LOGIN PASSWORD 'reads'; GRANT SELECT ON t TO {role};"
        f"REVOKE TEMP ON DATABASE {pg.sqlalchemy_url.database} FROM PUBLIC;"
        "REVOKE CREATE ON SCHEMA public FROM PUBLIC"
    )
    try:
        sample = dbsample.sample("t", 5, db=pg.changed(username=role, password="reads").url)
        assert sample.rows_seen == 100
        with pytest.raises(OutputError, match="permission denied for schema public"):
            sample.write_table("u")
    finally:
        pg.run(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_a_hot_standby(start):
    primary = start(postgres.local_server())
    numbers(primary, 100)
    standby = start(postgres.local_server(standby_of=primary))
    assert standby.run("SELECT pg_is_in_recovery()") == [(True,)]
    assert_streams(standby.url)
    with pytest.raises(OutputError, match="read-only"):
        dbsample.sample("t", db=standby.url, to=dbsample.ToTable("u"))
    dbsample.sample("t", 7, db=standby.url, to=dbsample.ToTable("u", primary.url))
    assert primary.run("SELECT count(*) FROM u") == [(7,)]


def test_pgbouncer_in_transaction_mode_keeps_no_trace(pg, start):
    numbers(pg, 100)
    pooled = start(postgres.pgbouncer(pg))
    state = (
        "SELECT pg_backend_pid()::text, '' UNION ALL SELECT name, setting FROM pg_settings "
        "UNION ALL SELECT name, '' FROM pg_prepared_statements "
        "UNION ALL SELECT name, '' FROM pg_cursors"
    )
    before = pooled.run(state)
    assert_streams(pooled.url)
    dbsample.sample("t", 5, db=pooled.url, to=dbsample.ToTable("u"))
    with pytest.raises(QueryError):
        dbsample.sample("SELECT 1 / (id - 50) FROM t", db=pooled.url)
    assert pooled.run(state) == before
    assert pg.run("SELECT count(*) FROM u") == [(5,)]


def test_a_scan_does_not_flood_pg_stat_statements(start):
    server = start(postgres.local_server(shared_preload_libraries="pg_stat_statements"))
    server.run("CREATE EXTENSION pg_stat_statements")
    assert_streams(server.url, 2_000_000, 1000)
    assert server.run("SELECT count(*) FROM pg_stat_statements")[0][0] < 220


def test_a_callers_settings_and_cursors_are_left_alone(pg):
    state = "SELECT name, setting FROM pg_settings UNION ALL SELECT name, '' FROM pg_cursors"
    with pg.connect(autocommit=False, client_encoding="latin1") as connection:
        connection.execute("SET DateStyle = 'German'; DECLARE mine CURSOR FOR SELECT 1")
        before = connection.execute(state).fetchall()
        sample = dbsample.sample("SELECT date '02.03.2024' AS d, '😀' AS e", db=connection)
        assert [tuple(map(str, row)) for row in sample] == [("2024-03-02", "😀")]
        sample.write_table("u")
        assert connection.execute(state).fetchall() == before
        connection.rollback()
    assert pg.tables() == set()


def test_connections_that_cannot_be_used(pg):
    with pg.connect(autocommit=False) as connection:
        with pytest.raises(psycopg.Error):
            connection.execute("SELECT nope")
        with pytest.raises(UsageError, match="roll it back"):
            dbsample.sample("SELECT 1", db=connection)
    with pytest.raises(UsageError, match="closed"):
        dbsample.sample("SELECT 1", db=connection)
