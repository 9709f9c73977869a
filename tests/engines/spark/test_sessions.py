"""Connecting to Spark, what is refused, and how a run ends."""

import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dbsample
from dbsample.sql import statement
from tests.support.command import finish, running, spawn
from tests.support.processes import free_port, wait_until
from tests.support.wire import Relay

# A task of a bare range() that keeps every row never looks whether it was cancelled.
ENDLESS = f"SELECT id FROM range({10**15}) WHERE xxhash64(id) = 1"
WRITES = [
    "DROP TABLE kept",
    "INSERT INTO kept VALUES (2)",
    "INSERT OVERWRITE kept VALUES (2)",
    "WITH a AS (SELECT 2) INSERT OVERWRITE kept SELECT * FROM a",
    "FROM range(1) INSERT OVERWRITE TABLE kept SELECT 2",
    "/* /* */ */ TRUNCATE TABLE kept",
    "CACHE TABLE kept",
    "EXECUTE IMMEDIATE 'DROP TABLE kept'",
    "BEGIN DROP TABLE kept; END",
    r"SELECT r'\'; DROP TABLE kept; --'",
    "SELECT reflect('java.lang.Math', 'abs', 1)",
]


@pytest.fixture(scope="module")
def kept(cluster):
    cluster.run("CREATE TABLE kept AS SELECT 1 AS id")
    return lambda: cluster.run("REFRESH TABLE kept") + cluster.run("TABLE kept") == [(1,)]


def is_idle(cluster):
    """No job runs, and both executors are free for the next."""
    wait_until(lambda: not cluster.running_jobs())
    wait_until(lambda: not cluster.running_tasks())
    return True


def test_the_command(cluster, lite):
    cluster.run("CREATE TABLE `order` AS SELECT id FROM range(99)")
    url = f"{cluster.url}/;user_id=a@b;api-key=s3cret"
    outcome = spawn(
        *("default.order", "--where", "id < 3", "--db", url),
        *("--seed", "1", "-o", "-", "--into", "u", "--into-db", lite.url, "--manifest", "m.json"),
    )  # fmt: skip
    assert outcome.ok() == "id\n0\n1\n2\n"
    assert [line.partition(" in ")[0] for line in outcome.err.splitlines()][-1:] == [
        "3 rows (server, seed 1)"
    ]
    assert outcome.err.count("\n") == 2, outcome.err  # the other is the note that k takes all rows
    assert lite.run("SELECT * FROM u") == [(0,), (1,), (2,)]
    assert json.loads(Path("m.json").read_text())["db"] == f"{cluster.url}/"


@pytest.mark.parametrize("sql", WRITES)
def test_writes_are_refused_before_they_are_sent(cli, cluster, kept, sql):
    outcome = cli(sql, "--db", cluster.url, "-v")
    assert (outcome.code, "sql: " in outcome.err) == (1, False)
    assert kept()


def test_spark_refuses_them_too(sample, kept, monkeypatch):
    monkeypatch.setattr(statement, "extent", lambda text, *_, **__: (0, len(text)))
    for sql in WRITES[:-1]:
        with pytest.raises(dbsample.QueryError, match="Syntax error"):
            sample(sql)
    assert kept()


def test_text_that_only_looks_like_a_write(sample):
    sql = r"""SELECT "\"; DROP", r'\', 'it\'s;', '%s {a} :b ?' -- INSERT INTO"""
    assert sample(sql).rows == [('"; DROP', "\\", "it's;", "%s {a} :b ?")]


def test_errors_are_short_and_placed(any_db, capfd):
    for sql, message in {
        "SELECT '😀',\n  '😀', nope FROM range(1)": r"(?s)`nope` cannot.*line 2, column 8:\n.*\^$",
        "SELECT 1 a b c": r"^\S+ Syntax error at or near 'b'.\nIn the query, line 1, column 12",
        "SELECT raise_error('a' || id) FROM range(1)": r"^\[USER_RAISED_EXCEPTION\] a0$",
    }.items():
        with pytest.raises(dbsample.QueryError, match=message):
            dbsample.sample(sql, db=any_db)
    assert capfd.readouterr().err == ""


def test_a_callers_session_is_left_as_it_was(cluster):
    with cluster.connect() as remote:
        for session in (remote, cluster.session):
            session.range(5).createOrReplaceTempView("mine")
            before = session.sql("SET").collect()
            assert len(dbsample.sample("mine", 1, by="id", db=session)) == 5
            assert (session.sql("SET").collect(), session.getTags()) == (before, set())
            with pytest.raises(dbsample.UsageError, match="cannot be of type DataFrame"):
                dbsample.sample("mine", db=session.range(1))


def test_a_signal_cancels_the_job(cluster):
    with running(ENDLESS, "--db", cluster.url, "-o", "out.csv") as process:
        wait_until(cluster.running_tasks)
        process.send_signal(signal.SIGINT)
        finish(process).fails(130, "interrupted")
    assert is_idle(cluster)
    assert not Path("out.csv").exists()


@pytest.mark.parametrize("method", ["server", "stream"])
def test_giving_up_cancels_the_job(cluster, any_db, method, monkeypatch):
    def check(watch):
        if cluster.running_tasks():
            raise dbsample.TimedOut(1)

    with monkeypatch.context() as patch, pytest.raises(dbsample.TimedOut):
        patch.setattr("dbsample.common.monitor.Monitor.check", check)
        dbsample.sample(ENDLESS, db=any_db, method=method)
    assert is_idle(cluster)
    assert dbsample.sample("SELECT 1", db=any_db).rows == [(1,)]


def test_a_stream_that_is_left_early_is_cancelled(cluster, any_db):
    query = f"SELECT id FROM range(0, 9000, 1, 1) UNION ALL {ENDLESS}"
    with pytest.raises(dbsample.LimitError):
        dbsample.sample(query, 9, db=any_db, method="stream", max_rows=1)
    assert is_idle(cluster)


def test_a_lost_connection_is_named(cluster, monkeypatch):
    monkeypatch.setattr("dbsample.engines.spark.connection._RETRIES", 1)
    with ThreadPoolExecutor(1) as pool:
        with Relay(int(cluster.url.rpartition(":")[2])) as relay:
            run = pool.submit(dbsample.sample, ENDLESS, db=f"sc://127.0.0.1:{relay.port}")
            wait_until(cluster.running_tasks)
        error = run.exception(120)
    cluster.session.sparkContext.cancelAllJobs()
    assert isinstance(error, dbsample.QueryError)
    assert str(error).startswith("the connection was lost")
    assert is_idle(cluster)


def test_no_server(cluster):
    outcome = spawn("t", "--db", f"sc://127.0.0.1:{free_port()}/;x-api-key=s3cret", "-v")
    assert (outcome.code, "s3cret" in outcome.err) == (3, False)
    assert "Connection refused" in outcome.err


def test_a_silent_server_does_not_hold_the_command(cluster):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"sc://127.0.0.1:{listener.getsockname()[1]}"
        spawn("t", "--db", url, "--timeout", "3").fails(1, "--timeout")


def test_what_needs_another_engine_says_so(cli, cluster):
    cli("t", "--db", cluster.url, "--into", "u").fails(2, "--into-db")
    cli("t", "--db", cluster.url, "--related", "-o", "a.sql").fails(2, "--related reads")
    cli("t", "--db", cluster.url, "--into=u", "--into-db=a.db", "--since=id").fails(
        2, "--since reads"
    )
