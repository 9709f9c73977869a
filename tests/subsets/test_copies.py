"""A copy holds what its source holds, stands on its own, and names what it lacks."""

import json
import secrets
from pathlib import Path

import pytest

import dbsample
from tests.support.rows import table

LOGS = """
CREATE TABLE site (id int PRIMARY KEY);
CREATE TABLE log (id int PRIMARY KEY, site int REFERENCES site, CHECK (id > 0));
CREATE TABLE log_old (reason text) INHERITS (log);
CREATE TABLE log_oldest (FOREIGN KEY (site) REFERENCES site) INHERITS (log_old);"""
PLACED = "SELECT tableoid::regclass::text, id FROM log ORDER BY 1, 2"


def written(taken, target, how):
    if how == "script":
        taken.write("a.sql")
        target.load(Path("a.sql").read_bytes())
    else:
        taken.write_db(target.url, if_exists=how)
    return target


@pytest.mark.parametrize("how", ["fail", "append", "script"])
@pytest.mark.parametrize(
    "options",
    [
        {"source": "site", "children": "log"},
        {"source": "log"},
        {"source": "log", "method": "probe"},
        {"source": "SELECT id FROM log", "root": "log"},
        {"source": "site", "whole": "log"},
    ],
)
def test_each_inherited_row_arrives_once_in_its_own_table(pg, empty, options, how):
    pg.run(
        f"{LOGS} INSERT INTO site VALUES (1); INSERT INTO log VALUES (1, 1);"
        "INSERT INTO log_old VALUES (1, 1, 'a'), (1, 1, 'a'); INSERT INTO log_oldest VALUES (3, 1)"
    )
    target = empty("pg")
    if how == "append":
        target.run(f"{LOGS} INSERT INTO log_old VALUES (1, NULL, 'a')")
    written(dbsample.subset(db=pg.url, **options), target, how)
    target.run("DELETE FROM log WHERE site IS NULL")
    assert target.run(PLACED) == pg.run(PLACED)
    assert target.run("SELECT reason FROM ONLY log_old") == [("a",), ("a",)]


def test_a_root_with_heirs_is_the_plain_sample_and_links_reach_heirs(pg):
    pg.run(
        f"{LOGS} INSERT INTO log SELECT generate_series(1, 20); CREATE TABLE flag (log int);"
        "INSERT INTO log_old SELECT generate_series(21, 40); INSERT INTO flag VALUES (30), (99)"
    )
    taken = dbsample.subset("log", 9, db=pg.url, seed=3)
    ids = [row[0] for name in ("log", "log_old") for row in taken.tables[name].rows]
    assert ids == [row[0] for row in dbsample.sample("log", 9, db=pg.url, seed=3)]
    linked = dbsample.subset("flag", db=pg.url, link="flag.log=log.id")
    assert (linked.counts["log_old"], linked.orphans) == (1, {"flag.log=log.id": 1})


@pytest.mark.parametrize("how", ["fail", "append", "script"])
def test_every_postgres_sequence_gives_a_fresh_value(pg, empty, how):
    schema = """
    CREATE SEQUENCE a; CREATE SEQUENCE b INCREMENT -1; CREATE SEQUENCE "C's"; CREATE SEQUENCE d;
    CREATE DOMAIN numbered AS int DEFAULT nextval('d');
    CREATE TABLE t (
      code text PRIMARY KEY DEFAULT 'N' || nextval('a'), down int UNIQUE DEFAULT nextval('b'),
      late int UNIQUE DEFAULT nextval('"C''s"'::text), typed numbered UNIQUE,
      id int UNIQUE GENERATED ALWAYS AS IDENTITY (INCREMENT -2), tenfold int UNIQUE);
    ALTER TABLE t ALTER tenfold SET DEFAULT nextval('t_id_seq') * 10;"""
    pg.run(schema + "INSERT INTO t DEFAULT VALUES;" * 3)
    target = empty("pg")
    if how == "append":
        target.run(schema)
    written(dbsample.subset("t", db=pg.url), target, how)
    following = "INSERT INTO t DEFAULT VALUES RETURNING *"
    assert target.run(following) == pg.run(following)


@pytest.mark.not_on("mysql", reason="MySQL has no sequences")
@pytest.mark.parametrize("how", ["fail", "append", "script"])
def test_a_mariadb_copy_has_its_own_sequences(maria, empty, how):
    schema = b"""
    CREATE SEQUENCE up NOCACHE; CREATE SEQUENCE down INCREMENT -1; CREATE SEQUENCE named NOCACHE;
    CREATE TABLE t (id int PRIMARY KEY DEFAULT nextval(up), d int UNIQUE DEFAULT nextval(down),
      note text DEFAULT 'nextval(`a`.`b`)', code char(9) DEFAULT concat('N', nextval(named)));"""
    maria.load(schema + b"INSERT INTO t VALUES (), ();")
    target = empty("maria")
    if how == "append":
        target.load(schema)
    taken = dbsample.subset("t", db=maria.url)
    written(taken, target, how).run("INSERT INTO t VALUES ()")
    code = "N1" if how == "append" else "N3"
    assert target.run("SELECT * FROM t WHERE id > 2") == [(3, -3, "nextval(`a`.`b`)", code)]
    assert maria.run("SELECT nextval(up), nextval(named)") == [(3, 3)]
    assert any("named was not moved" in notice for notice in taken.notices) == (how == "append")


def test_a_table_that_is_stored_in_others_is_copied_as_a_plain_one(maria, empty):
    maria.run("CREATE TABLE part (n int) ENGINE MyISAM")
    maria.run("INSERT INTO part VALUES (1)")
    maria.run("CREATE TABLE t (n int) ENGINE MERGE UNION (part) INSERT_METHOD LAST")
    taken = dbsample.subset("t", db=maria.url, into_db=(target := empty("maria")).url)
    assert (maria.run("SELECT n FROM part"), target.run("SELECT n FROM t")) == ([(1,)], [(1,)])
    assert taken.not_carried_over == ["the storage of t (MRG_MyISAM)"]


def test_wide_text_keys_fit_mariadbs_index(pg, maria):
    short = ", ".join(f"s{n} varchar(3)" for n in range(6))
    free = ", ".join(f"f{n} text" for n in range(6))
    pg.run(
        f"CREATE TABLE t ({short}, {free}, long text UNIQUE, wide varchar(2000) UNIQUE, "
        "PRIMARY KEY (s0, s1, s2, s3, s4, s5), UNIQUE (f0, f1, f2, f3, f4, f5));"
        f"""INSERT INTO t VALUES ({"'a', " * 12}repeat('x', 900), 'w')"""
    )
    taken = dbsample.subset("t", db=pg.url, into_db=maria.url)
    assert maria.run("SELECT * FROM t") == pg.run("TABLE t")
    assert taken.not_carried_over == ["the key t.long (its values are too long)"]
    assert 'column "wide" holds 768 characters, not 2000' in taken.notices[0]


@pytest.mark.parametrize("destination", ["pg", "maria", "lite"])
def test_key_actions_cross_engines(db, empty, engine, destination):
    deferred = " DEFERRABLE INITIALLY DEFERRED" * (engine != "maria")
    table(db, "id INTEGER PRIMARY KEY", [[1]], "p")
    table(
        db,
        f"a INTEGER, b INTEGER, FOREIGN KEY (a) REFERENCES p (id) ON DELETE CASCADE{deferred}, "
        "FOREIGN KEY (b) REFERENCES p (id) ON UPDATE SET NULL ON DELETE SET NULL",
        [[1, 1]],
    )
    target = empty(destination)
    lost = dbsample.subset("t", db=db.url, into_db=target.url).not_carried_over
    begin = "PRAGMA foreign_keys = ON;" * (destination == "lite") + "BEGIN;"
    if deferred and destination != "maria":
        target.load(
            f"{begin} INSERT INTO t VALUES (2, NULL); INSERT INTO p VALUES (2); COMMIT;".encode()
        )
    else:
        assert (f"the rule{deferred} of t.a=p.id" in lost) == bool(deferred)
    target.load(f"{begin} DELETE FROM p; COMMIT;".encode())
    assert target.run("SELECT * FROM t") == []


def test_losses_that_change_behaviour_come_first_and_all_can_be_had(pg, empty, cli):
    pg.run(
        "CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';"
        "CREATE TABLE t (n int DEFAULT f(1)); CREATE UNIQUE INDEX once ON t (f(n));"
        + "".join(
            f"CREATE TRIGGER a{n:02} BEFORE UPDATE ON t FOR EACH ROW "
            "EXECUTE FUNCTION suppress_redundant_updates_trigger();"
            for n in range(14)
        )
    )
    done = cli(
        "t", "--db", pg.url, "--related", "--into-db", empty("pg").url, "-v", "--manifest", "m"
    )
    assert "not carried over: the default of t.n, unique index public.once, trigger a" in done.err
    lost = json.loads(Path("m").read_text())["not_carried_over"]
    assert (len(lost), [name for name in lost if name not in done.err]) == (17, [])


def test_parents_hidden_by_row_level_security_are_not_called_orphans(pg, empty):
    role = f"reader_{secrets.token_hex(4)}"
    table(pg, "id int PRIMARY KEY", [[1], [2]], "p")
    table(pg, "p int REFERENCES p", [[1], [2]])
    pg.run(
        f"CREATE ROLE {role} LOGIN PASSWORD 'r'; GRANT SELECT ON p, t TO {role};"
        "ALTER TABLE p ENABLE ROW LEVEL SECURITY; CREATE POLICY first ON p USING (id = 1)"
    )
    try:
        url = pg.changed(username=role, password="r").url
        taken = dbsample.subset("t", db=url, into_db=empty("pg").url)
    finally:
        pg.run(f"DROP OWNED BY {role}; DROP ROLE {role}")
    assert (taken.orphans, "orphan" in str(taken.notices)) == ({}, False)
    assert taken.notices[0].startswith("row-level security on p hides")


def test_catalog_queries_run_without_jit(pg, caplog):
    table(pg, "id serial PRIMARY KEY", [[1]])
    caplog.set_level("DEBUG", "dbsample.sql")
    dbsample.subset("t", db=pg.url)
    on_dependencies = [sql for sql in caplog.messages if "pg_depend" in sql]
    assert on_dependencies and all("jit = off" in sql for sql in on_dependencies)
