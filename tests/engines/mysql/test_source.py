"""What only MySQL and MariaDB do."""

import secrets
import signal
from decimal import Decimal

import pymysql
import pytest
from pymysql.constants.SERVER_STATUS import SERVER_STATUS_IN_TRANS

import dbsample
from dbsample import OutputError, QueryError
from dbsample.engines.mysql import scan
from dbsample.engines.mysql import wire as mysql_wire
from dbsample.sql import statement
from tests.support import awkward, mysql
from tests.support.command import finish, running
from tests.support.processes import wait_until
from tests.support.rows import numbers, positions
from tests.support.wire import silent_port

BUSY = "SELECT count(*) FROM t a, t b, t c, t d WHERE a.id + b.id + c.id < d.g"


@pytest.fixture(params=["wire", "plain"])
def either_path(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(mysql_wire, "is_supported", lambda connection: False)


def queries(maria):
    return maria.run(
        "SELECT id FROM information_schema.processlist "
        "WHERE db = DATABASE() AND id <> CONNECTION_ID() AND info LIKE '%t a, t b%'"
    )


def test_its_own_syntax(maria):
    for query, value in {
        r"SELECT 'it\'s; --'": "it's; --",
        'SELECT "a;" # it\'s; a comment': "a;",
        "SELECT 1--1 AS `a;``b`": 2,
        "SELECT /*!50000 7 */": 7,
    }.items():
        assert dbsample.sample(query, db=maria.url).rows == [(value,)], query
    plain = maria.starting_with("SET sql_mode = 'NO_BACKSLASH_ESCAPES'")
    assert dbsample.sample(r"SELECT 'a\';", db=plain).rows == [("a\\",)]


def test_skipped_rows_are_never_decoded(maria, monkeypatch):
    numbers(maria, 5000)
    decoded, real = [], scan.decoded_columns
    monkeypatch.setattr(scan, "decoded_columns", lambda *a: decoded.extend(a[1]) or real(*a))
    assert len(dbsample.sample("SELECT * FROM t", 7, db=maria.url)) == len(decoded) == 7


def test_rows_of_every_size_are_passed_over(maria, either_path):
    # About the borders of a length's three bytes, and of a packet.
    sizes = [0, 240, 250, 251, 65_520, 65_540, *range(2**24 - 14, 2**24 - 8), 3]
    rows = " UNION ALL ".join(f"SELECT {n} AS n, {size} AS size" for n, size in enumerate(sizes))
    query = f"SELECT n, repeat('x', size) FROM ({rows}) sizes"
    sample = dbsample.sample(query, 2, db=maria.url, seed=1)
    assert [(n, len(text)) for n, text in sample] == [(p, sizes[p]) for p in positions(13, 2, 1)]
    assert sample.rows_seen == 13


def test_a_server_that_prepares_nothing_gives_the_same_sample(start):
    db = start(start(mysql.local_server()).database())
    db.run("SET GLOBAL max_prepared_stmt_count = 0")
    numbers(db, 3000)
    assert [row[0] for row in dbsample.sample("t", 9, db=db.url, seed=2)] == positions(3000, 9, 2)


def test_plain_fetching_gives_the_same_values(maria, monkeypatch):
    awkward.create(maria)
    fast = dbsample.sample("awkward", db=maria.url)
    monkeypatch.setattr(mysql_wire, "is_supported", lambda connection: False)
    plain = dbsample.sample("awkward", db=maria.url)
    columns = zip(fast.columns, zip(*fast, strict=True), zip(*plain, strict=True), strict=True)
    differing = ["flt", "doc", "uid"] if maria.is_mariadb else ["flt"]
    assert [name for name, a, b in columns if a != b] == differing
    assert plain.notices == ['column "flt" is cut to 6 digits: cast it to DOUBLE']


def test_an_error_in_place_of_the_last_row(maria, either_path):
    numbers(maria, 3000)
    with pytest.raises(QueryError, match="out of range"):
        dbsample.sample("SELECT 9223372036854772809 + id FROM t", 1, db=maria.url)


def test_the_server_too_refuses_writes_and_ddl(maria, either_path, monkeypatch):
    numbers(maria, 3)
    maria.run("CREATE FUNCTION wipe() RETURNS INT DETERMINISTIC BEGIN DELETE FROM t; RETURN 1; END")
    monkeypatch.setattr(statement, "extent", lambda text, *_, **__: (0, len(text)))
    for sql in ["SELECT wipe()", "DROP TABLE t", "TRUNCATE t", "SELECT 1; DROP TABLE t"]:
        with pytest.raises(QueryError):
            dbsample.sample(sql, db=maria.url)
    assert maria.run("SELECT count(*) FROM t") == [(3,)]


def test_files_locks_and_hidden_statements_are_refused(maria):
    for sql in ["SELECT 1 INTO OUTFILE 'x'", "/*!50000 DROP TABLE t */", "SELECT get_lock('a', 0)"]:
        with pytest.raises(QueryError, match=r"only reads|act on the server"):
            dbsample.sample(sql, db=maria.url)


def test_a_result_that_the_server_cuts_short_is_no_sample(maria, either_path):
    numbers(maria, 50)
    assert dbsample.sample("t", db=maria.starting_with("SET sql_select_limit = 5")).rows_seen == 50
    deep = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 99) SELECT * FROM n"
    )
    limit = "max_recursive_iterations" if maria.is_mariadb else "cte_max_recursion_depth"
    with pytest.raises(QueryError, match=limit):
        dbsample.sample(deep, db=maria.starting_with(f"SET {limit} = 9"))


def test_warnings_and_zones_become_notices(maria):
    maria.run("CREATE TABLE t AS SELECT CAST('2024-06-01 12:00' AS DATETIME) AS d")
    maria.run("ALTER TABLE t MODIFY d TIMESTAMP NULL")
    sample = dbsample.sample(
        "SELECT d, 'x' + 1 FROM t", db=maria.starting_with("SET time_zone = '-02:00'")
    )
    assert str(sample.rows[0][0]) == "2024-06-01 10:00:00"
    assert ["warns" in sample.notices[0], "zone, -02:00" in sample.notices[1]] == [True, True]
    sample.write_table("u", maria.url)
    assert maria.run("SELECT count(*) FROM t JOIN u USING (d)") == [(1,)]


@pytest.mark.parametrize("query", [BUSY, "SELECT a.id FROM t a, t b, t c, t d"])
def test_a_signal_ends_the_servers_query(maria, query):
    numbers(maria, 1000)
    with running(query, "--db", maria.url) as process:
        wait_until(lambda: queries(maria))
        process.send_signal(signal.SIGINT)
        finish(process).fails(130, "interrupted")
    wait_until(lambda: not queries(maria), 10)


def test_a_killed_connection(maria):
    numbers(maria, 1000)
    with running(BUSY, "--db", maria.url) as process:
        maria.run(f"KILL {wait_until(lambda: queries(maria))[0][0]}")
        finish(process).fails(1, "run it again")


@pytest.mark.parametrize("query", [BUSY, "SELECT a.id FROM t a, t b, t c, t d"])
def test_a_callers_connection_outlives_a_timeout(maria, either_path, query):
    numbers(maria, 1000)
    read_only = "tx_read_only" if maria.is_mariadb else "transaction_read_only"
    state = f"SELECT @@character_set_client, @@sql_select_limit, @@{read_only}, 1.5"
    with maria.connect(charset="latin1", autocommit=False) as connection:
        cursor = connection.cursor()
        cursor.execute("SET sql_select_limit = 5")
        with pytest.raises(dbsample.TimedOut):
            dbsample.sample(query, db=connection, timeout=0.4)
        assert dbsample.sample("SELECT '😀'", db=connection).rows == [("😀",)]
        cursor.execute(state)
        assert cursor.fetchall() == (("latin1", 5, 0, Decimal("1.5")),)
        connection.ping()  # whose answer has the session's status
        assert not connection.server_status & SERVER_STATUS_IN_TRANS


def test_a_user_who_may_only_select(maria, cli):
    numbers(maria, 9)
    user, password = f"reader_{secrets.token_hex(4)}", "Zq1@é:/#Zq2"
    for host in ("%", "localhost"):
        maria.run(f"CREATE USER '{user}'@'{host}' IDENTIFIED BY '{password}'")
        maria.run(f"GRANT SELECT ON * TO '{user}'@'{host}'")
    try:
        url = maria.changed(drivername="mariadb", username=user, password=password).url
        assert dbsample.sample("t", db=url).rows_seen == 9
        cli("t", "--db", url, "--into", "u").fails(1, "denied")
        cli("SELECT 1 AS id", "--db", url, "--into", "t", "--if-exists", "append").fails(
            1, "denied"
        )
        wrong = cli("t", "--db", url.replace("Zq2", "Zq3"), "-v")
        assert (wrong.code, "Zq" in wrong.err) == (3, False)
    finally:
        maria.run(f"DROP USER '{user}'@'%', '{user}'@'localhost'")


def test_addresses_that_lead_nowhere(cli):
    with silent_port() as port:
        cli("t", "--db", f"mysql://127.0.0.1:{port}/a?connect_timeout=1").fails(3, "no answer")
        cli("t", "--db", f"mysql://127.0.0.1:{port}/a?sslmode=x").fails(2, "sslmode cannot be")


@pytest.mark.not_on("mysql", reason="MySQL's JSON type cannot hold an invalid value")
def test_a_failed_replace_leaves_the_table_and_no_other(maria):
    numbers(maria, 3, "u")
    maria.run("CREATE TABLE t (e JSON)")
    maria.run("SET STATEMENT check_constraint_checks = 0 FOR INSERT INTO t VALUES ('no JSON')")
    with pytest.raises(OutputError, match=r"\.e` failed"):
        dbsample.sample("t", db=maria.url).write_table("u", if_exists="replace", force=True)
    assert (maria.tables(), len(maria.run("SELECT * FROM u"))) == ({"t", "u"}, 3)


def test_so_does_a_replace_by_a_user_who_may_not_insert(maria):
    numbers(maria, 3, "u")
    user = f"maker_{secrets.token_hex(4)}"
    accounts = f"'{user}'@'%', '{user}'@'localhost'"
    maria.run(f"CREATE USER {accounts}")
    try:
        maria.run(f"GRANT SELECT, CREATE, ALTER, DROP ON * TO {accounts}")
        url, sample = (
            maria.changed(username=user, password="").url,
            dbsample.sample("orders", db="demo"),
        )
        with pytest.raises(OutputError, match="INSERT command denied"):
            sample.write_table("u", url, if_exists="replace", force=True)
    finally:
        maria.run(f"DROP USER {accounts}")
    assert (maria.tables(), len(maria.run("SELECT * FROM u"))) == ({"u"}, 3)


def test_writes_that_could_not_be_undone_are_refused(maria):
    maria.run("CREATE TABLE u (n INT) ENGINE MyISAM")
    sample = dbsample.sample("SELECT 1 AS n", db=maria.url)
    with pytest.raises(OutputError, match="Use InnoDB"):
        sample.write_table("u", if_exists="append")
    with maria.connect() as connection:
        connection.begin()
        with pytest.raises(OutputError, match="would commit"):
            sample.write_table("v", connection)


def test_a_row_over_the_packet_limit_names_its_column(start):
    db = start(start(mysql.local_server("--max-allowed-packet=1M")).database())
    sample = dbsample.sample("SELECT hex(zeroblob(600000)) AS long", db="demo")
    with pytest.raises(OutputError, match=r'column "long".*max_allowed_packet'):
        sample.write_table("u", db.url)
    assert db.tables() == set()


def test_the_driver_is_one_whose_socket_is_known(maria):
    with maria.connect() as connection:
        assert mysql_wire.is_supported(connection), pymysql.__version__
