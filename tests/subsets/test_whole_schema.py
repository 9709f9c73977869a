"""`--app` copies the whole schema, less what would reach the source or holds a secret."""

import re
import secrets
import subprocess
from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError
from tests.support import postgres, public
from tests.support.processes import conda_program
from tests.support.rows import table

POSTGRES = r"""
CREATE EXTENSION pg_trgm; CREATE SCHEMA "Other"; CREATE SEQUENCE ticket; SELECT setval('ticket', 7);
CREATE FUNCTION twice(n int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT n * 2';
CREATE FUNCTION small(n int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$
--
-- TOC entry 1 (class 1 OID 1)
-- Name: x; Type: SERVER; Schema: -; Owner: -
--
BEGIN RETURN twice(n) < 999; END $$;
CREATE TABLE t (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n int CHECK (small(n)),
  d int GENERATED ALWAYS AS (twice(n)) STORED) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF t FOR VALUES FROM (0) TO (3);
CREATE TABLE high PARTITION OF t DEFAULT;
INSERT INTO t (n) SELECT generate_series(1, 9);
CREATE TABLE "Other".log (n int); INSERT INTO "Other".log VALUES (1); COMMENT ON TABLE t IS 'a; b';
CREATE FUNCTION noted() RETURNS trigger LANGUAGE plpgsql AS
  'BEGIN INSERT INTO "Other".log VALUES (1); RETURN NULL; END';
CREATE TRIGGER noted AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION noted();
CREATE VIEW v AS TABLE t; CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM v;
CREATE TABLE flyway_schema_history AS SELECT 1 AS version"""
MYSQL = b"""
CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, n int); CREATE TABLE log (n int);
INSERT INTO t (n) VALUES (1), (2), (3), (4), (5); INSERT INTO log VALUES (1);
CREATE FUNCTION twice(n int) RETURNS int DETERMINISTIC RETURN n * 2;
CREATE VIEW v AS SELECT twice(n) AS d FROM t; CREATE VIEW a_total AS SELECT count(*) AS n FROM v;
CREATE VIEW accounts AS SELECT user FROM mysql.user; CREATE VIEW more AS SELECT * FROM accounts;
CREATE EVENT nightly ON SCHEDULE EVERY 1 DAY STARTS now() + INTERVAL 1 DAY DO DELETE FROM log;
DELIMITER ;;
CREATE TRIGGER noted AFTER INSERT ON t FOR EACH ROW
BEGIN DO 1; INSERT INTO OWN.log VALUES (1); END;;
"""
SQLITE = """
CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER, s TEXT DEFAULT 'word'); CREATE TABLE log (n);
INSERT INTO t (n) VALUES (1), (2), (3), (4), (5); CREATE VIEW v AS SELECT * FROM t;
CREATE VIRTUAL TABLE search USING fts5(s, content=t, content_rowid=id); PRAGMA user_version = 7;
CREATE TRIGGER noted AFTER INSERT ON t BEGIN INSERT INTO log VALUES (1); END"""

pytestmark = pytest.mark.usefixtures("dump_on_the_path")


def schema_of(db):
    if db.engine == "postgresql":
        command = [postgres.binaries() / "pg_dump", "-sOx", db.url]
    else:
        url = db.sqlalchemy_url
        login = [
            f"-h{url.host}",
            f"-P{db.port}",
            f"-u{url.username}",
            f"--password={url.password or ''}",
        ]
        dump = "mariadb-dump" if db.is_mariadb else conda_program("mysql84", "mysqldump")
        command = [dump, "--no-defaults", *login, "-dR", "--compact", url.database]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # MariaDB writes this part of a trigger anew when its table is renamed.
    text = re.sub(r" ON `?(\w+)`?\s+FOR EACH ROW", r" ON \1 FOR EACH ROW", text)
    noise = r"(?m)^(--|\\(un)?restrict|.*SET (character_set|collation)_).*| AUTO_INCREMENT=\d+"
    return [line for line in re.sub(noise, "", text).splitlines() if line]


def copies(taken, empty, engine):
    taken.write_db((loaded := empty(engine)).url)
    taken.write("a.sql")
    (scripted := empty(engine)).load(Path("a.sql").read_bytes())
    return loaded, scripted


def test_postgres(pg, empty):
    pg.run(POSTGRES)
    taken = dbsample.subset("t", db=pg.url, where="id < 5", app=True)
    for target in copies(taken, empty, "pg"):
        assert schema_of(target) == schema_of(pg)
        counts = 'SELECT (TABLE total), (TABLE flyway_schema_history), count(*) FROM "Other".log'
        assert target.run(counts) == [(4, 1, 0)]
        assert target.run("INSERT INTO t (n) VALUES (1) RETURNING id, nextval('ticket')") == [
            (5, 8)
        ]
    assert taken.notices == ["left empty, as logs, queues, caches or tokens: Other.log"]
    dbsample.subset(
        "t", 2, db=pg.url, app=True, into_db=target.url, if_exists="replace", force=True
    )
    assert (target.run(counts), schema_of(target)) == ([(2, 1, 0)], schema_of(pg))


def test_what_reaches_out_or_needs_a_role_stays_behind(pg, start):
    role = f"staff_{secrets.token_hex(4)}"
    pg.run(
        "CREATE TABLE t AS SELECT 1 AS n; CREATE FOREIGN DATA WRAPPER w;"
        "CREATE SERVER s FOREIGN DATA WRAPPER w OPTIONS (host 'Zq'); COMMENT ON SERVER s IS 'Zq';"
        "CREATE USER MAPPING FOR PUBLIC SERVER s OPTIONS (password 'Zq');"
        "CREATE FOREIGN TABLE f (n int) SERVER s; CREATE VIEW v AS TABLE f;"
        "CREATE MATERIALIZED VIEW m AS TABLE v WITH NO DATA; CREATE INDEX ON m (n);"
        "CREATE FUNCTION push() RETURNS trigger LANGUAGE plpgsql AS "
        "$$BEGIN PERFORM dblink_exec('password=Zq', ''); END$$;"
        "CREATE TRIGGER push AFTER INSERT ON t EXECUTE FUNCTION push();"
        f"CREATE ROLE {role}; GRANT SELECT ON t TO {role};"
        f"CREATE POLICY p ON t TO {role} USING (true)"
    )
    target = start(postgres.local_server())
    try:
        taken = dbsample.subset("t", db=pg.url, app=True, into_db=target.url, output="a.sql")
    finally:
        pg.run(f"DROP OWNED BY {role}; DROP ROLE {role}")
    assert "Zq" not in Path("a.sql").read_text() + str(schema_of(target))
    assert {"foreign table f", "view v", "trigger t push", "server s"} < {*taken.not_carried_over}
    assert "policy t p (a role is missing)" in taken.not_carried_over


@pytest.mark.parametrize("why", ["PATH", "pooler"])
def test_without_pg_dump_every_table_is_made_and_the_rest_is_named(
    pg, empty, start, monkeypatch, why
):
    pg.run(POSTGRES)
    source, target = start(postgres.pgbouncer(pg)) if why == "pooler" else pg, empty("pg")
    if why == "PATH":
        monkeypatch.setenv("PATH", "")
        monkeypatch.setattr("dbsample.engines.postgres.pg_dump.USUAL_PLACES", [])
    taken = dbsample.subset("t", db=source.url, app=True, into_db=target.url)
    assert (why in taken.notices[0], "view public.v" in taken.not_carried_over) == (True, True)
    assert target.tables() == {"t", "log", "flyway_schema_history"}
    assert target.run("SELECT nextval('ticket'), 'a' % 'a'") == [(8, True)]


def test_mysql(maria, empty):
    value = "1"
    if maria.is_mariadb:  # MySQL has no sequences
        maria.run("CREATE SEQUENCE ticket")
        value = "nextval(ticket)"
    maria.load(MYSQL.replace(b"OWN", maria.sqlalchemy_url.database.encode()))
    taken = dbsample.subset("t", 3, db=maria.url, app=True)
    for target in copies(taken, empty, "maria"):
        target.run(f"INSERT INTO t (n) VALUES ({value})")
        assert target.run("SELECT n, (SELECT count(*) FROM log) FROM a_total") == [(4, 1)]
    assert maria.run("SELECT count(*) FROM log") == [(1,)]
    assert "DEFINER=" not in Path("a.sql").read_text()
    assert taken.not_carried_over == [
        "event nightly",
        "view accounts (it reaches the database mysql)",
        "view more (it needs accounts)",
    ]
    (other := empty("maria")).run("CREATE VIEW v AS SELECT 1")
    with pytest.raises(OutputError, match="already exists"):
        taken.write_db(other.url)
    assert (other.run("SHOW TABLES"), other.run("SELECT * FROM v")) == ([("v",)], [(1,)])
    assert not other.run("SHOW FUNCTION STATUS WHERE db = DATABASE()")


def test_sqlite(lite, empty):
    lite.run(SQLITE)
    taken, listed = (
        dbsample.subset("t", 3, db=lite.url, app=True),
        "SELECT sql FROM sqlite_master ORDER BY 1",
    )
    for target in copies(taken, empty, "lite"):
        assert (target.run(listed), target.run("PRAGMA user_version")) == (lite.run(listed), [(7,)])
        assert target.run("SELECT count(*), (SELECT count(*) FROM log) FROM search('word')") == [
            (3, 0)
        ]
    taken.write_db(target.url, if_exists="replace", force=True)
    assert (target.run(listed), target.run("SELECT * FROM log")) == (lite.run(listed), [])


def test_another_engine_gets_all_tables(pg, lite):
    pg.run(POSTGRES)
    taken = dbsample.subset("t", db=pg.url, app=True, into_db=lite.url)
    assert lite.tables() == {"t", "log", "flyway_schema_history"}
    assert {"trigger noted", "view public.v", "function public.twice"} < {*taken.not_carried_over}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pagila", "sakila"])
def test_public_databases(request, empty, name):
    source, engine = public.load(request, name), public.DATABASES[name][0]
    taken = dbsample.subset("rental", 50, db=source.url, app=True, seed=1)
    for target in copies(taken, empty, engine):
        assert schema_of(target) == schema_of(source)
    assert taken.counts["film_actor"] > taken.counts["film"]
    assert (taken.counts["rental"], taken.counts["film"] <= 50) == (50, True)


@pytest.mark.parametrize("destination", ["pg", "maria", "lite", "duck"])
def test_replacing_is_all_or_nothing(lite, empty, destination, cli):
    table(lite, "id INTEGER PRIMARY KEY", [[1], [2]], "p")
    table(lite, "p INTEGER REFERENCES p, n INTEGER", [[1, 1], [2, -1]])
    target = empty(destination)
    command = [
        "t",
        "--related",
        "--db",
        lite.url,
        "--into-db",
        target.url,
        "--if-exists",
        "replace",
    ]
    cli(*command).fails(2, "add --force")
    for n in (-1, 1):
        cli(*command, "--force", "--where", f"n = {n}").ok()
    target.run("DROP TABLE t")
    table(target, "p INTEGER, n INTEGER CHECK (n > 0)", [[1, 5]])
    cli(*command, "--force").fails(1, "Nothing was changed")
    assert (target.run("SELECT * FROM p"), target.run("SELECT * FROM t")) == ([(1,)], [(1, 5)])
    if destination != "duck":
        wide = "BIGINT" if destination != "lite" else "INTEGER"
        table(
            target, f"p {wide}, FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE", [[1]], "mine"
        )
        cli(*command, "--force", "--where", "n = 1").fails(1, '"mine" in the target refer to')
        target.run("UPDATE mine SET p = NULL")
        cli(*command, "--force", "--where", "n = 1").ok()
        assert target.run("SELECT * FROM mine") == [(None,)]
    cli(*command[:-3], lite.url, *command[-2:], "--force").fails(1, "the source's own database")
