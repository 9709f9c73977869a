"""What `--into` leaves in the catalog, and who may do without it."""

import json
import secrets
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy

import dbsample
from dbsample import OutputError, ToTable
from tests.support.catalog import CATALOG, ids, runs
from tests.support.rows import numbers


def test_each_write_adds_a_row(db, cli):
    numbers(db, 50)
    into = ["--db", db.url, "--into", "u", "-k", 5, "--seed", 10**30]
    cli("t", "--where", "name <> 'it''s 100% \\ é😀'", *into).ok()
    cli("SELECT * FROM t", *into, "--by", "g", "--shuffle", "--if-exists", "append").ok()
    cli("t", *into, "--method", "server", "--if-exists", "replace").ok()
    assert runs(db, "run, action, source, where_sql, design, method, rows_seen, rows_sampled") == [
        (1, "create", "t", "name <> 'it''s 100% \\ é😀'", "{}", "stream", 50, 5),
        (2, "append", "SELECT * FROM t", None, '{"by": ["g"], "shuffle": true}', "stream",
         None if db.engine == "postgresql" else 50, 35),
        (3, "replace", "t", None, "{}", "server", None, 5),
    ]  # fmt: skip
    assert set(runs(db, "db, k, seed, version, pending, since, watermark")) == {
        (db.url, 5, str(10**30), dbsample.__version__, False, None, None)
    }
    [(types, time), *_] = runs(db, "column_types, CAST(created_at AS CHAR(40))")
    assert [name for name, _ in json.loads(types)] == ["id", "g", "name"]
    time = datetime.fromisoformat(time.strip())
    assert abs(time.replace(tzinfo=time.tzinfo or UTC) - datetime.now(UTC)) < timedelta(hours=0.4)


def test_no_password_is_recorded(pg, lite):
    url = pg.changed(password="Zq1@Zq2").url
    dbsample.sample("SELECT 'host=db password=Zq3' AS link", db=url).write_table("u", lite.url)
    assert "Zq" not in repr(runs(lite))


def test_no_record_and_subsets_leave_no_catalog(db, cli, empty, request):
    cli("orders", "--db", "demo", "--into", "u", "--into-db", db.url, "--no-record").ok()
    assert db.tables() == {"u"}
    target = empty(request.node.callspec.params["db"])
    cli("orders", "--db", "demo", "--related", "--into-db", target.url).ok()
    assert target.tables() == {"orders", "customers", "employees"}


def test_the_catalog_goes_to_the_tables_schema(pg):
    pg.run('CREATE SCHEMA "100% Odd"')
    sample = dbsample.sample("SELECT 1 AS id", db=pg.url)
    sample.write_table('"100% Odd".u')
    sample.write_table('"100% Odd".u', if_exists="replace")
    assert pg.run('SELECT run FROM "100% Odd".dbsample_runs') == [(1,), (2,)]
    assert pg.run("SELECT to_regclass('public.dbsample_runs')") == [(None,)]


@pytest.mark.parametrize("name", ["dbsample_runs", "DBSAMPLE_VERSION"])
def test_the_catalog_is_no_target(lite, cli, name):
    flags = ["--into", name, "--if-exists", "replace", "--force", "--no-record"]
    cli("SELECT 1", "--db", lite.url, *flags).fails(2, "catalog")


@pytest.fixture(params=["pg", "maria"])
def restricted(request):
    """A database, and the address of a user who may read `t` and add to `u`, and no more."""
    db, user = request.getfixturevalue(request.param), f"writer_{secrets.token_hex(4)}"
    numbers(db, 9)
    db.run("CREATE TABLE u (id INTEGER, g INTEGER, name TEXT)")
    if db.engine == "postgresql":  # as it is from release 15 on
        db.run("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    accounts = user if db.engine == "postgresql" else f"'{user}'@'%', '{user}'@'localhost'"
    db.run(f"CREATE USER {accounts}")
    db.run(f"GRANT SELECT ON t TO {accounts}")
    db.run(f"GRANT SELECT, INSERT ON u TO {accounts}")
    yield db, db.changed(username=user).url
    if db.engine == "postgresql":
        db.run(f"DROP OWNED BY {user}")
    db.run(f"DROP USER {accounts}")


@pytest.mark.parametrize("catalog_exists", [False, True])
def test_without_the_right_to_the_catalog_the_table_is_written(restricted, cli, catalog_exists):
    db, url = restricted
    if catalog_exists:
        dbsample.sample("t", db=db.url).write_table("other")
    flags = ["t", "--db", url, "--into", "u", "--if-exists", "append"]
    done = cli(*flags)
    assert (done.code, "not recorded" in done.err, "denied" in done.err) == (0, True, True)
    assert "not recorded" not in cli(*flags, "--no-record").err
    assert len(ids(db)) == 18
    assert runs(db) == [] if catalog_exists else db.tables() == {"t", "u"}


def test_since_needs_the_catalog(pg, cli):
    numbers(pg, 9)
    dbsample.sample("t", db=pg.url).write_table("other")
    user = f"writer_{secrets.token_hex(4)}"
    pg.run(f"CREATE USER {user}; GRANT SELECT ON t TO {user}; GRANT ALL ON SCHEMA public TO {user}")
    flags = ["t", "--db", pg.changed(username=user).url, "--into", "u"]
    cli(*flags, "--since", "id").fails(1, "--since keeps its place", "permission denied")
    assert "not recorded" in cli(*flags).err
    cli(*flags, "--if-exists", "replace").fails(1, "permission denied", "--force")
    pg.run(f"DROP OWNED BY {user}; DROP USER {user}")


def test_a_record_that_fails_takes_the_rows_with_it(db):
    numbers(db, 5)
    sample = dbsample.sample("t", db=db.url)
    sample.write_table("u")
    db.run("ALTER TABLE dbsample_runs RENAME COLUMN created_at TO made_at")
    for if_exists in ("append", "replace"):
        with pytest.raises(OutputError, match="created_at"):
            dbsample.sample("t", 2, db=db.url).write_table("u", if_exists=if_exists)
    assert (len(ids(db)), len(runs(db, "run")), db.tables()) == (5, 1, {"t", "u", *CATALOG})


@pytest.mark.parametrize("db", ["pg", "maria", "lite"], indirect=True)
def test_the_record_is_part_of_the_callers_transaction(db):
    numbers(db, 5)
    engine = sqlalchemy.create_engine(db.sqlalchemy_url)
    dbsample.sample("t", 3, db=engine, to=ToTable("u", since="id"))
    with engine.connect() as connection:
        connection.exec_driver_sql("INSERT INTO t (id) VALUES (5), (6), (7), (8), (9), (10)")
        sample = dbsample.sample("t", 3, db=connection, seed=1, to=ToTable("u", since="id"))
        assert (sample.rows_seen, max(sample.rows)[0] > 4) == (11, True)
        sample.write_table("u", if_exists="append")
        assert connection.exec_driver_sql("SELECT count(*) FROM dbsample_runs").scalar() == 3
        connection.rollback()
    engine.dispose()
    assert (runs(db, "rows_seen"), max(ids(db)) <= 4) == ([(5,)], True)
