"""A MySQL or MariaDB source under migrations, with narrow roles, and with unusual values."""

from pathlib import Path

import pymysql
import pytest

import dbsample
from dbsample import QueryError, ToTable
from tests.safety.mysql_helpers import SERVERS, as_role, before_statement, column, on, run, things
from tests.support import mysql
from tests.support.certificates import write_certificates
from tests.support.processes import server_folder

FIRST_LOCK = r"ROLLBACK"
MIGRATIONS = {
    "rebuild": ["ALTER TABLE town MODIFY name varchar(300) CHARACTER SET latin1"],
    "truncate": ["TRUNCATE town", "INSERT INTO town VALUES (1, 'Ely'), (2, 'Rye')"],
    "swap": ["INSERT INTO ghost SELECT * FROM town", "RENAME TABLE town TO old, ghost TO town"],
    "instant": ["ALTER TABLE town ADD extra int DEFAULT 5, ALGORITHM = INSTANT"],
}


@pytest.fixture
def source(empty, engine):
    return run(
        empty(engine),
        "CREATE TABLE town (id int PRIMARY KEY, name varchar(9))",
        "CREATE TABLE ghost LIKE town",
        "CREATE TABLE shop (id int PRIMARY KEY, town int)",
        "INSERT INTO town VALUES (1, 'Ely'), (2, 'Rye')",
        "INSERT INTO shop VALUES (1, 1), (2, 2)",
    )


def shops(source):
    return dbsample.subset("shop", db=source.url, link="shop.town=town.id")


@on(*SERVERS)
@pytest.mark.parametrize("migration", MIGRATIONS)
def test_a_migration_before_the_locks(source, migration):
    with before_statement(FIRST_LOCK, lambda: run(source, *MIGRATIONS[migration])):
        if migration == "instant":
            with pytest.raises(QueryError, match='a migration changed table "town"'):
                shops(source)
        else:
            assert shops(source).tables["town"].rows == [(1, "Ely"), (2, "Rye")]


@on("maria", "mysql84")
@pytest.mark.parametrize("migration", MIGRATIONS)
def test_a_migration_after_the_locks_must_wait(source, migration):
    refused = []

    def migrate():
        with pytest.raises(pymysql.OperationalError, match="Lock wait timeout"):
            at_once = 0 if source.is_mariadb else 1
            run(source, f"SET lock_wait_timeout = {at_once}", *MIGRATIONS[migration])
        refused.append(migration)

    with before_statement("SHOW CREATE", migrate):
        assert shops(source).tables["town"].rows == [(1, "Ely"), (2, "Rye")]
    assert refused


@on("maria", "mysql84")
def test_a_table_in_no_snapshot_is_named(source):
    assert not [notice for notice in shops(source).notices if "snapshot" in notice]
    run(source, "ALTER TABLE town ENGINE MyISAM", "ALTER TABLE ghost ENGINE MyISAM")
    assert "no snapshot covers town (MyISAM), so" in "".join(shops(source).notices)


PROGRAMS = [
    "CREATE FUNCTION twice(n int) RETURNS int DETERMINISTIC RETURN 2 * n",
    "CREATE PROCEDURE nothing() DO 0",
    "CREATE VIEW towns AS SELECT name FROM town",
    "CREATE VIEW doubled AS SELECT twice(id) AS n FROM town",
    "CREATE TRIGGER placed BEFORE INSERT ON shop FOR EACH ROW SET NEW.town = 1",
]


@on(*SERVERS)
def test_what_a_reader_cannot_see_is_named_with_its_grant(source, empty, engine, cli):
    reader = as_role(run(source, *PROGRAMS), "SELECT")
    outcome = cli("shop", "--app", "-q", "--db", reader.url, "--into-db", empty(engine).url)
    outcome.ok()
    said = " ".join(outcome.err.split())
    assert "views, triggers, events and routines" in said
    run(source, *said.partition("To let it: ")[2].partition(" note: ")[0].split("; "))
    taken = dbsample.subset("shop", db=reader.url, app=True, into_db=(target := empty(engine)).url)
    assert (taken.not_carried_over, things(target)) == ([], things(source))


@pytest.mark.slow
@pytest.mark.parametrize("engine", SERVERS[1:])
def test_what_the_binary_log_refuses_is_named(source, empty, engine, cli):
    run(source, *PROGRAMS)
    owner = as_role(target := empty(engine), "ALL")
    outcome = cli(
        "shop", "--app", "-q", "--db", source.url, "--into-db", owner.url, "--manifest", "m.json"
    )
    outcome.ok()
    assert "log_bin_trust_function_creators" in outcome.err
    assert things(target) == ["ghost", "nothing", "shop", "town", "towns"]
    assert column(target, "SELECT id FROM shop") == [1, 2]
    for loss in ("trigger placed (", "function twice (", "view doubled (it needs twice)"):
        assert loss in Path("m.json").read_text()


@pytest.mark.slow
def test_a_function_that_is_not_deterministic_is_named(empty):
    source = run(
        empty("maria"),
        "CREATE TABLE t (id int)",
        "INSERT INTO t VALUES (1)",
        "CREATE FUNCTION z_die() RETURNS int RETURN 6 * rand()",
        "CREATE FUNCTION dice() RETURNS int NO SQL RETURN z_die() + z_die()",
        "CREATE TRIGGER thrown BEFORE INSERT ON t FOR EACH ROW SET NEW.id = dice()",
    )
    taken = dbsample.subset("t", db=source.url, app=True, into_db=(target := empty("mysql84")).url)
    assert [loss.split()[1] for loss in taken.not_carried_over] == ["thrown", "z_die", "dice"]
    assert things(target) == ["t"]


@on(*SERVERS)
def test_emoji_in_labels_defaults_and_expressions(empty, engine):
    source, target = empty(engine), empty(engine)
    run(
        source,
        "CREATE TABLE t (id int PRIMARY KEY, "
        "vote enum('👍', '👎', 'why?') DEFAULT '👎' COMMENT '🙂', "
        "tags set('🍏', 'a', '🍐'), rare enum('🍋', '🍊'), hi varchar(9) NOT NULL DEFAULT 'a👋', "
        "ask varchar(9) DEFAULT 'who?', loud varchar(20) AS (concat(hi, '📣')), "
        "CHECK (hi <> '💣')) COLLATE utf8mb4_bin",
        "INSERT INTO t (id, vote, tags, rare) "
        "VALUES (1, '👍', '🍏,🍐', '🍊'), (2, '👎', 'a', NULL), (3, 'why?', '', NULL)",
    )
    taken = dbsample.subset("t", db=source.url, into_db=target.url)
    sample = dbsample.sample("t", db=source.url, to=ToTable("u", target.url))
    hides_unused_labels = engine in ("mysql80", "mysql84")
    assert bool(taken.not_carried_over) == bool(sample.notices) == hides_unused_labels
    assert target.run("SELECT * FROM u") == source.run("SELECT * FROM t")
    for db in (source, target):
        db.run("INSERT INTO t (id, rare) VALUES (4, '🍋')")
        with pytest.raises(pymysql.Error, match=r"(?i)constraint"):
            db.run("INSERT INTO t (id, hi) VALUES (5, '💣')")
    everything = "SELECT t.*, vote + 0, tags + 0 FROM t"
    assert target.run(everything) == source.run(everything)


@on(*SERVERS)
def test_rows_that_outgrow_the_sort_buffer(empty, engine):
    db = run(
        empty(engine),
        "CREATE TABLE t (id int PRIMARY KEY, g int, body json)",
        "INSERT INTO t VALUES (1, 1, '{}'), (2, 1, json_array(repeat('y', 3000000))), (3, 2, '{}')",
    )
    for design in ({}, {"by": "g"}, {"weight": "g"}):
        options = {"db": db.url, "method": "server", "seed": 3, **design}
        narrow = dbsample.sample("SELECT id, g FROM t", 2, **options)
        assert [row[:2] for row in dbsample.sample("t", 2, **options).rows] == narrow.rows
    for number in range(4, 9):
        db.run(f"INSERT INTO t SELECT {number}, 1, body FROM t WHERE id = 2")
        assert (
            dbsample.sample("t", 3, db=db.url, seed=1, to=ToTable("s", since="id")).rows_seen
            == number
        )


@pytest.mark.slow
def test_the_option_file_names_the_authority_that_the_url_asks_for(start):
    folder = start(server_folder())
    write_certificates(folder)
    files = {"ca": "ca.pem", "cert": "server.pem", "key": "server.key"}
    server = start(mysql.local_server(*(f"--ssl-{k}={folder / v}" for k, v in files.items())))

    def connect(authority, mode):
        Path(".my.cnf").write_text(f"[client]\nssl-ca = {folder / authority}\n")
        return dbsample.sample("SELECT 1", db=f"{server.url}/?ssl-mode={mode}").rows

    assert connect("ca.pem", "VERIFY_CA") == connect("other.pem", "REQUIRED") == [(1,)]
    assert connect("other.pem", "DISABLED") == [(1,)]
    with pytest.raises(dbsample.ConnectError, match="could not be verified"):
        connect("other.pem", "VERIFY_CA")


@on("maria", "mysql84")
def test_dates_with_zeros_under_a_mode_that_forbids_them(empty, engine):
    dates = ["0000-00-00", "2024-00-00"]
    db = run(empty(engine), "CREATE TABLE t (d date)")
    db.run(f"INSERT INTO t VALUES ('{dates[0]}'), ('{dates[1]}')")
    url = db.starting_with("SET sql_mode = 'TRADITIONAL'")
    for options in ({"by": "d", "method": "server"}, {"by": "d"}, {"cover": "all"}):
        taken = dbsample.sample("t", 2, db=url, seed=1, **options)
        assert sorted(row[0] for row in taken.rows) == dates
    assert dbsample.sample("SELECT str_to_date('2024', '%Y')", db=url).rows == [(None,)]
