"""A new subset in MySQL or MariaDB is there wholly or not at all."""

import multiprocessing
import os
import signal
from itertools import count
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError, ToTable
from tests.safety.mysql_helpers import SERVERS, as_role, before_statement, column, on, run, things
from tests.support import mysql
from tests.support.processes import conda_program, find_program, serving
from tests.support.wire import Relay

CHANGES = "CREATE|DROP|INSERT|ALTER|RENAME|COMMIT"
_PROCESSES = multiprocessing.get_context("forkserver")


@pytest.fixture
def source(empty, engine):
    db = run(
        empty(engine),
        "CREATE TABLE shelf (id int PRIMARY KEY, first_book int, CHECK (id > 0))",
        "CREATE TABLE book (id int PRIMARY KEY, shelf int, stamp int, "
        "FOREIGN KEY (shelf) REFERENCES shelf (id) ON DELETE CASCADE)",
        "ALTER TABLE shelf ADD CONSTRAINT starts FOREIGN KEY (first_book) REFERENCES book (id)",
        "INSERT INTO shelf VALUES (1, NULL)",
        "INSERT INTO book VALUES (1, 1, 0), (2, 1, 0)",
        "CREATE FUNCTION twice(n int) RETURNS int DETERMINISTIC RETURN 2 * n",
        "CREATE VIEW books AS SELECT twice(id) AS n FROM book",
        "CREATE TRIGGER stamped BEFORE INSERT ON book FOR EACH ROW SET NEW.stamp = twice(NEW.id)",
    )
    if engine == "maria":
        run(db, "CREATE SEQUENCE s", "ALTER TABLE book ALTER id SET DEFAULT (nextval(s))")
    return db


def copy(source_url, target_url, **options):
    return dbsample.subset("book", db=source_url, into_db=target_url, app=True, **options)


def _copy_and_die(pattern, skip, *urls):
    with before_statement(pattern, lambda: os.kill(os.getpid(), signal.SIGKILL), skip):
        copy(*urls)


def killed_at(pattern, skip, source, target):
    process = _PROCESSES.Process(target=_copy_and_die, args=(pattern, skip, source.url, target.url))
    process.start()
    process.join(120)
    assert process.exitcode in (0, -signal.SIGKILL)
    return bool(process.exitcode)


def check_is_all_or_nothing(target):
    if present := {name for name in target.tables() if not name.startswith("dbsample_")}:
        assert present >= {"book", "shelf"} and "stamped" in things(target)
        assert column(target, "SELECT id FROM book UNION ALL SELECT id FROM shelf") == [1, 1, 2]


def check_is_whole(source, target):
    assert things(target) == things(source)
    for name in ("shelf", "book"):
        [(_, made)], [(_, original)] = (
            db.run(f"SHOW CREATE TABLE {name}") for db in (target, source)
        )
        assert made.replace(*(db.sqlalchemy_url.database for db in (target, source))) == original
    target.run("INSERT INTO book (id, shelf) VALUES (4, 1)")
    assert column(target, "SELECT n + stamp FROM books, book WHERE n = 2 * id") == [2, 4, 16]


@on(*SERVERS)
def test_the_copy_has_the_names_of_the_source(source, empty, engine):
    copy(source.url, (target := empty(engine)).url)
    check_is_whole(source, target)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria", "mysql84"])
def test_a_kill_at_any_point(source, empty, engine):
    for point in count():
        if not killed_at(CHANGES, point, source, target := empty(engine)):
            break
        check_is_all_or_nothing(target)
        copy(source.url, target.url)
        check_is_whole(source, target)
    assert point > 10


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria", "mysql84"])
def test_a_crash_of_the_server(source, start, engine):
    durable = "--innodb-flush-log-at-trx-commit=1"
    if engine == "maria":
        server, program = start(mysql.local_server(durable)), [find_program("mariadbd")]
    else:
        server = start(mysql.local_mysql_server(engine, durable))
        program = [conda_program(engine, "mysqld")]
    [(data, socket, pid_file)] = server.run("SELECT @@datadir, @@socket, @@pid_file")
    program += ["--no-defaults", f"--datadir={data}", f"--socket={socket}", "--loose-mysqlx=OFF"]
    program += ["--bind-address=127.0.0.1", f"--port={server.port}", f"--pid-file={pid_file}"]

    def crash():
        os.kill(pid := int(Path(pid_file).read_text()), signal.SIGKILL)
        os.waitpid(pid, 0)

    for name, statement, skip, message in [
        ("loading", "INSERT", 1, "Nothing was changed"),
        ("renamed", "CREATE ALGORITHM", 0, "without some views"),
    ]:
        server.run(f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
        target = server.changed(database=name)
        with before_statement(statement, crash, skip), pytest.raises(OutputError, match=message):
            copy(source.url, target.url)
        start(serving(program, Path(data).parent, server.answers, signal.SIGKILL))
        check_is_all_or_nothing(target)
        assert ("book" in target.tables()) == (name == "renamed")
        copy(source.url, target.url)
        check_is_whole(source, target)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria", "mysql84"])
def test_an_unfinished_copy_that_was_changed_is_kept(source, empty, engine, cli):
    target = empty(engine)
    assert killed_at("CREATE ALGORITHM", 0, source, target)
    target.run("INSERT INTO shelf VALUES (5, NULL)")
    outcome = cli("book", "--app", "-q", "--db", source.url, "--into-db", target.url)
    outcome.fails(1, "without some views", "exists in the target")
    assert column(target, "SELECT id FROM shelf") == [1, 5]


@on("maria", "mysql84")
@pytest.mark.parametrize("statement", ["INSERT", "COMMIT", "CREATE ALGORITHM"])
def test_a_lost_connection_leaves_nothing(source, empty, engine, statement):
    target = empty(engine)
    with (
        Relay(target.port) as relay,
        before_statement(statement, relay.cut),
        pytest.raises(OutputError, match="Nothing was changed"),
    ):
        copy(source.url, target.changed(port=relay.port).url)
    assert things(target) == []


@on("maria", "mysql84")
@pytest.mark.parametrize("how", ["new subset", "replace", "new table", "append"])
def test_a_lost_answer_is_not_called_a_rollback(source, empty, engine, how):
    target = empty(engine)
    if how in ("replace", "append"):
        dbsample.subset("book", db=source.url, into_db=target.url)
        target.run("DELETE FROM book")
    with (
        Relay(target.port) as relay,
        before_statement("RENAME" if "new" in how else "COMMIT", relay.cut),
        pytest.raises(OutputError, match="all of the new rows or none") as caught,
    ):
        url = target.changed(port=relay.port).url
        if how in ("new subset", "replace"):
            copy(source.url, url, if_exists="replace", force=True)
        else:
            to = ToTable("book", url, if_exists="append", no_record=True)
            dbsample.sample("book", db=source.url, to=to)
    assert "Nothing was changed" not in str(caught.value)


@on("maria")
def test_a_role_that_cannot_rename_is_told_the_grant(source, empty, engine):
    target = empty(engine)
    with pytest.raises(OutputError, match="GRANT CREATE, INSERT, SELECT, ALTER, DROP ON"):
        copy(source.url, as_role(target, "CREATE, INSERT, SELECT").url)
    assert things(target) == []
