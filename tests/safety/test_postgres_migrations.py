"""A migration beside a run gives the right copy or an error, and no reader waits on the run."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

import dbsample
from dbsample import OutputError, QueryError
from dbsample.engines.postgres.source import PostgresSource
from tests.safety.pg_helpers import count, until
from tests.support.postgres import binaries, local_server

SCHEMA = """
CREATE TABLE shelf (id int PRIMARY KEY); INSERT INTO shelf VALUES (1);
CREATE TABLE book (id int PRIMARY KEY, shelf int REFERENCES shelf, pages int);
INSERT INTO book SELECT n, 1, n FROM generate_series(1, 5) n; CREATE VIEW thick AS SELECT 1;
CREATE TABLE apart (id int)"""
MIGRATIONS = {
    "rewrite": "ALTER TABLE book ALTER pages TYPE bigint",
    "reload": "TRUNCATE book; INSERT INTO book SELECT n, 1, n FROM generate_series(1, 5) n",
    "swap": "CREATE TABLE new AS TABLE book; ALTER TABLE book RENAME TO old;"
    "ALTER TABLE new RENAME TO book",
    "rename": "ALTER TABLE book RENAME pages TO leaves",
}
WAITS = "EXISTS (SELECT FROM pg_locks WHERE locktype = 'relation' AND NOT granted)"


@pytest.fixture(
    params=["pg", *(pytest.param(name, marks=pytest.mark.slow) for name in ("pg13", "pg18"))]
)
def db(request, empty, monkeypatch):
    programs = binaries(None if request.param == "pg" else request.param)
    monkeypatch.setenv("PATH", str(programs), prepend=os.pathsep)
    (made := empty(request.param)).run(SCHEMA)
    return made


@pytest.fixture
def at_hold(monkeypatch):
    """Do something just before, and just after, a subset locks its tables."""

    def arrange(before=tuple, after=tuple):
        hold = PostgresSource.hold
        monkeypatch.setattr(PostgresSource, "hold", lambda *it: (before(), hold(*it), after()))

    return arrange


@pytest.mark.parametrize("migration", MIGRATIONS)
def test_a_migration_before_the_lock_is_an_error(db, at_hold, migration):
    at_hold(before=lambda: db.run(MIGRATIONS[migration]))
    with pytest.raises(QueryError, match="a migration changed"):
        dbsample.subset("shelf", db=db.url, children="all")


def test_a_migration_after_the_lock_waits_and_one_that_was_undone_does_no_harm(db, at_hold):
    def migrate():
        with pytest.raises(psycopg.errors.LockNotAvailable):
            db.run(f"SET lock_timeout = 1; {MIGRATIONS['rewrite']}")

    at_hold(lambda: db.run(f"BEGIN; {MIGRATIONS['rewrite']}; ROLLBACK; ANALYZE book"), migrate)
    assert dbsample.subset("shelf", db=db.url, children="all").counts == {"shelf": 1, "book": 5}


@pytest.mark.parametrize("migration", MIGRATIONS)
def test_a_sample_that_waited_for_a_migration_has_its_rows(db, migration):
    with ThreadPoolExecutor() as pool, db.connect(autocommit=False) as other:
        other.execute(MIGRATIONS[migration])
        taken = pool.submit(dbsample.sample, "book", db=db.url)
        until(db, WAITS)
        other.commit()
        assert len(taken.result()) == 5


def test_a_table_that_only_a_function_reads_is_watched_too(db):
    db.run(
        "CREATE FUNCTION books() RETURNS SETOF int LANGUAGE plpgsql STABLE AS "
        "'BEGIN RETURN QUERY SELECT id FROM book; END'"
    )
    with ThreadPoolExecutor() as pool, db.connect(autocommit=False) as other:
        other.execute(MIGRATIONS["reload"])
        taken = pool.submit(dbsample.sample, "SELECT * FROM books()", db=db.url)
        until(db, WAITS)
        other.commit()
        with pytest.raises(QueryError, match="a migration changed book"):
            taken.result()


@pytest.mark.slow
@pytest.mark.parametrize("table", ["book", "apart"])
def test_a_run_never_queues_behind_a_migration(db, table):
    with db.connect(autocommit=False) as other:
        other.execute(f"ALTER TABLE {table} ADD more int")
        with pytest.raises(QueryError, match="when the migration is done"):
            dbsample.subset("shelf", db=db.url, app=True)
        assert db.run(f"SELECT {WAITS}") == [(False,)]


@pytest.mark.slow
def test_pg_dump_does_not_wait_for_a_migration_that_waits_for_the_run(db, at_hold):
    with ThreadPoolExecutor() as pool:
        at_hold(
            after=lambda: (pool.submit(db.run, "ALTER TABLE book ADD more int"), until(db, WAITS))
        )
        with pytest.raises(QueryError, match="pg_dump could not lock book"):
            dbsample.subset("shelf", db=db.url, app=True)
    assert count(db, "book WHERE more IS NULL") == 5


def test_a_migration_of_a_table_without_rows_cannot_spoil_the_schema(db, at_hold):
    at_hold(after=lambda: db.run("ALTER TABLE apart RENAME id TO code"))
    with pytest.raises(QueryError, match="a migration changed apart"):
        dbsample.subset("shelf", db=db.url, app=True)


@pytest.mark.slow
def test_4000_tables(start):
    usual, roomy = start(local_server()), start(local_server(max_locks_per_transaction=512))
    for first in range(0, 4000, 500):
        numbers = range(first, first + 500)
        usual.run(";".join(f"CREATE TABLE t{n} (id serial PRIMARY KEY)" for n in numbers))
    usual.run("INSERT INTO t0 DEFAULT VALUES; CREATE VIEW v AS TABLE t0")
    taken = dbsample.subset("t0", db=usual.url, app=True, output="a.sql", into_db=roomy.url)
    assert "max_locks_per_transaction = 512" in taken.notices[0]
    assert (len(roomy.tables()), count(roomy, "v")) == (4000, 1)
    (scripted := start(roomy.database())).load(Path("a.sql").read_bytes())
    assert scripted.run("INSERT INTO t0 DEFAULT VALUES RETURNING id") == [(2,)]
    taken.write_db(scripted.url, if_exists="replace", force=True)
    assert count(scripted, "v") == 1
    target = start(usual.database())
    with pytest.raises(OutputError, match="max_locks_per_transaction from 64 to 512"):
        dbsample.subset("t0", db=usual.url, where="1 / (id - 1) = 0", app=True, into_db=target.url)
    assert target.tables() == set()
