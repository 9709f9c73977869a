"""`--if-exists recreate` makes the target's schema anew, all or nothing."""

import sqlite3
from contextlib import closing

import pytest

import dbsample
from tests.support import keys

slow = pytest.mark.slow
pytestmark = pytest.mark.usefixtures("dump_on_the_path")
ENGINES = ["lite", pytest.param("pg", marks=slow), pytest.param("maria", marks=slow)]
SERVERS = ENGINES[1:]
RECREATE = {"if_exists": "recreate", "force": True}
SHOP = """
CREATE TABLE tenant (id int PRIMARY KEY, label varchar(9), CONSTRAINT named CHECK (label <> ''));
CREATE TABLE sale (id int PRIMARY KEY, tenant int, CONSTRAINT of_tenant FOREIGN KEY (tenant)
    REFERENCES tenant (id));
CREATE INDEX by_tenant ON sale (tenant, id);
CREATE VIEW labels AS SELECT id FROM tenant;
INSERT INTO tenant VALUES (1, 'a');
INSERT INTO sale VALUES (7, 1)"""
MIGRATION = """
ALTER TABLE tenant ADD COLUMN plan varchar(9) DEFAULT 'pro';
ALTER TABLE sale RENAME TO purchase;
CREATE TABLE fresh (id int PRIMARY KEY);
DROP VIEW labels;
CREATE VIEW labels AS SELECT plan FROM tenant"""
NOTES = "CREATE TABLE notes (tenant int, FOREIGN KEY (tenant) REFERENCES tenant (id))"


def run_all(db, script):
    for statement in script.split(";\n"):
        db.run(statement.strip())


def texts(db, sql):
    return [tuple(map(str, row)) for row in db.run(sql)]


@pytest.fixture
def pair(request, empty, engine):
    """A source, and the copy of an earlier night."""
    source, target = request.getfixturevalue(engine), empty(engine)
    run_all(source, SHOP)
    dbsample.subset("sale", db=source.url, into_db=target.url, app=True, **RECREATE)
    return source, target


@pytest.mark.parametrize("engine", ENGINES)
def test_the_copy_follows_a_migration(pair):
    source, target = pair
    run_all(source, MIGRATION)
    run_all(target, "CREATE TABLE mine (a int);\nINSERT INTO mine VALUES (5)")
    target.run("CREATE INDEX my_index ON tenant (label)")
    options = {"db": source.url, "into_db": target.url, "app": True, **RECREATE}
    notices = "\n".join(dbsample.subset("purchase", **options).notices)
    assert "lacks them: table sale, index tenant.my_index\n" in f"{notices}\n"
    assert "stay as they are: mine" in notices
    assert "dropped" not in "".join(dbsample.subset("purchase", **options).notices)
    assert target.tables() - {"labels"} == {"tenant", "purchase", "fresh", "mine"}
    assert texts(target, "SELECT * FROM labels, purchase, mine") == [("pro", "7", "1", "5")]
    assert keys.foreign_keys(target) == keys.foreign_keys(source)
    with pytest.raises(Exception, match="named"):
        target.run("UPDATE tenant SET label = ''")


@pytest.mark.parametrize("engine", ENGINES)
@slow
def test_a_replace_that_cannot_work_points_to_it(pair, cli):
    source, target = pair
    source.run("ALTER TABLE tenant ADD COLUMN plan text")
    command = ["sale", "--app", "--db", source.url, "--into-db", target.url, "--force"]
    cli(*command, "--if-exists=replace").fails(1, '"plan"', "--if-exists recreate --force")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_failure_leaves_the_old_copy(pair, monkeypatch):
    source, target = pair
    run_all(source, MIGRATION)
    before = target.tables()

    def fail(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("dbsample.outputs.moves.rehearse", fail)  # the last step before the commit
    with pytest.raises(KeyboardInterrupt):
        dbsample.subset("purchase", db=source.url, into_db=target.url, app=True, **RECREATE)
    assert target.tables() == before
    assert texts(target, "SELECT * FROM labels, sale") == [("1", "7", "1")]


@pytest.mark.parametrize("engine", ENGINES)
def test_another_table_keeps_its_key_or_stops_the_run(pair):
    source, target = pair
    target.run(NOTES)
    options, before = (
        {"db": source.url, "into_db": target.url, **RECREATE},
        keys.foreign_keys(target),
    )
    dbsample.subset("sale", **options)
    assert sorted(keys.foreign_keys(target)) == sorted(before)
    target.run("INSERT INTO notes VALUES (1)")
    with pytest.raises(dbsample.OutputError, match='rows of "notes" in the target refer to'):
        dbsample.subset("sale", **options)
    assert texts(target, "SELECT * FROM notes") == [("1",)]


@pytest.mark.parametrize("engine", ["lite"])
def test_it_has_the_guards_of_replace(pair, cli):
    source, target = pair
    command = ["sale", "--app", "--db", source.url, "--if-exists=recreate"]
    cli(*command, "--into-db", target.url).fails(2, "--force")
    cli(*command, "--force", "--into-db", source.url).fails(1, "source")
    cli(*command, "--force", "--into-db", target.url, "--where=id < 0").fails(1, "no row")
    cli("sale", *command[2:], "--force", "--into=t").fails(2, "is for a subset")
    assert source.run("SELECT id FROM sale") == target.run("SELECT id FROM sale") == [(7,)]


@pytest.mark.parametrize("engine", ["lite"])
@slow
def test_a_callers_connection_that_enforces_keys_takes_it(pair):
    source, target = pair
    source.run("CREATE VIRTUAL TABLE words USING fts5(label, content=tenant, content_rowid=id)")
    target.run("ALTER TABLE sale ADD old int; CREATE VIEW stale AS SELECT old FROM sale")
    with closing(sqlite3.connect(target.url)) as connection:
        connection.execute("PRAGMA foreign_keys = ON")
        options = {"db": source.url, "into_db": connection, "app": True, **RECREATE}
        assert "column sale.old, view stale" in "".join(dbsample.subset("sale", **options).notices)
        assert "dropped" not in "".join(dbsample.subset("sale", **options).notices)
    assert target.run("SELECT rowid FROM words WHERE words MATCH 'a'") == [(1,)]


@slow
@pytest.mark.parametrize("engine", ["pg", "maria", "duck"])
def test_another_engine_takes_it(lite, empty, engine):
    run_all(lite, SHOP.replace("id int PRIMARY", "id integer PRIMARY"))
    options = {"db": lite.url, "into_db": (target := empty(engine)).url, **RECREATE}
    dbsample.subset("sale", **options)
    lite.run("ALTER TABLE tenant ADD plan text DEFAULT 'pro'")
    assert "dropped" not in "".join(dbsample.subset("sale", **options).notices)
    assert texts(target, "SELECT plan, sale.id FROM tenant, sale") == [("pro", "7")]


@slow
@pytest.mark.parametrize("app", [True, False])
def test_postgres_renews_types_and_keeps_grants(pg, empty, app):
    pg.run(
        """CREATE TYPE tier AS ENUM ('free'); CREATE SEQUENCE numbers;
        CREATE FUNCTION first() RETURNS tier LANGUAGE sql AS $$ SELECT 'free'::tier $$;
        CREATE TABLE t (id serial PRIMARY KEY, n int DEFAULT nextval('numbers'), scan oid,
          tier tier DEFAULT first()) PARTITION BY RANGE (id);
        CREATE TABLE t1 PARTITION OF t DEFAULT;
        INSERT INTO t (scan) VALUES (lo_from_bytea(0, 'old'))"""
    )
    options = {"db": pg.url, "into_db": (target := empty("pg")).url, "app": app, **RECREATE}
    dbsample.subset("t", **options)
    target.run("GRANT SELECT, UPDATE (n) ON t TO pg_monitor; CREATE VIEW mine AS TABLE t")
    if app:
        target.run("CREATE TABLE stale (tier tier)")
    pg.run("ALTER TYPE tier ADD VALUE 'pro'")
    pg.run("UPDATE t SET tier = 'pro'; SELECT lo_put(scan, 0, 'new') FROM t")
    notices = "".join(dbsample.subset("t", **options).notices)
    assert f"lacks them: {'table stale, ' if app else ''}view mine" in notices
    assert "keeps its own" not in notices
    rights = "has_column_privilege('pg_monitor', 't', 'n', 'UPDATE')::text"
    row = f"SELECT tier, encode(lo_get(scan), 'escape'), {rights} FROM t"
    assert texts(target, row) == [("pro", "new", "true")]


@slow
@pytest.mark.parametrize("engine", ["pg"])
@pytest.mark.parametrize("own", ["(a int) INHERITS (tenant)", "(whole tenant)"])
def test_postgres_harms_no_table_of_another_schema(pair, own):
    source, target = pair
    target.run(f"CREATE SCHEMA my; CREATE TABLE my.own {own}")
    target.run(f"INSERT INTO my.own VALUES ({2 if 'INHERITS' in own else 'NULL'})")
    before = target.run("TABLE my.own")
    with pytest.raises(dbsample.OutputError, match='table "own" in the target depends'):
        dbsample.subset("sale", db=source.url, into_db=target.url, app=True, **RECREATE)
    assert target.run("TABLE my.own") == before


@slow
@pytest.mark.parametrize("engine", ["maria"])
def test_mysql_renews_triggers_and_routines(pair):
    source, target = pair
    for word in ("old", "new"):
        source.run("DROP TRIGGER IF EXISTS stamp")
        source.run("DROP FUNCTION IF EXISTS word")
        source.run(f"CREATE FUNCTION word() RETURNS char(3) DETERMINISTIC RETURN '{word}'")
        source.run(
            "CREATE TRIGGER stamp BEFORE INSERT ON tenant FOR EACH ROW SET NEW.label = word()"
        )
        if source.is_mariadb and word == "old":
            source.run("CREATE SEQUENCE numbers")
            source.run("ALTER TABLE sale ADD n int DEFAULT nextval(numbers)")
        dbsample.subset("sale", db=source.url, into_db=target.url, app=True, **RECREATE)
    target.run("INSERT INTO tenant (id) VALUES (2)")
    target.run("INSERT INTO sale (id) VALUES (8)")
    assert texts(target, "SELECT label FROM tenant ORDER BY id") == [("a",), ("new",)]
    assert "of_tenant" in target.run("SHOW CREATE TABLE sale")[0][1]


@pytest.mark.parametrize("engine", SERVERS)
def test_a_missing_database_is_created_unless_the_run_fails(request, empty, engine, cli):
    run_all(source := request.getfixturevalue(engine), SHOP)
    name = (target := empty(engine)).url.rpartition("/")[2].partition("?")[0]
    source.run(f"DROP DATABASE {name}")
    command = ["sale", "--db", source.url, "--into-db", target.url]
    cli(*command, "--related", "--if-exists=append").fails(1, "no table")
    cli(*command, "--into=t").fails(3, "Check the database's name")
    (done := cli(*command, "--app")).ok()
    assert f'the database "{name}" was created' in done.err
    assert texts(target, "SELECT id FROM sale") == [("7",)]


@slow
def test_a_role_that_may_not_create_the_database_is_told(pg, cli):
    pg.run("CREATE TABLE t (a int); INSERT INTO t VALUES (1)")
    role = f"{pg.url.rpartition('/')[2]}_role"
    pg.run(f"CREATE ROLE {role} LOGIN PASSWORD 'p'")
    try:
        target = pg.changed(username=role, password="p", database=f"{role}_new")
        done = cli("t", "--app", "--db", pg.url, "--into-db", target.url)
        done.fails(3, "does not exist", "could not be created either: permission denied")
    finally:
        pg.run(f"DROP ROLE {role}")


@slow
@pytest.mark.parametrize("engine", ["lite", "pg", "maria"])
def test_a_view_that_the_new_tables_break_is_dropped_and_named(pair):
    source, target = pair
    run_all(target, "ALTER TABLE sale ADD old int;\nCREATE VIEW stale AS SELECT old FROM sale")
    options = {"db": source.url, "into_db": target.url, "app": True, **RECREATE}
    assert "column sale.old, view stale" in "".join(dbsample.subset("sale", **options).notices)
    assert texts(target, "SELECT * FROM labels") == [("1",)]
