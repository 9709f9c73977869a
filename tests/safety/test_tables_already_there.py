"""A load into a target that has tables changes only what it was asked to, and all of that."""

import pytest

import dbsample
from dbsample import OutputError, ToTable
from tests.safety.mysql_helpers import as_role
from tests.safety.pg_helpers import REPLACE, count, role

APPEND = ("--if-exists", "append")
ACCOUNT = "CREATE TABLE account (id int PRIMARY KEY, mail varchar(9))"
POST = """CREATE TABLE post (id int PRIMARY KEY, account int,
  FOREIGN KEY (account) REFERENCES account (id))"""
ITEM = "CREATE TABLE item (id int PRIMARY KEY)"
SWALLOW = """
CREATE FUNCTION swallow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER hook BEFORE {} ON item FOR EACH ROW EXECUTE FUNCTION swallow()"""
PLATFORM = """
CREATE SCHEMA "Auth";
CREATE TABLE "Auth"."it's" (id serial PRIMARY KEY, n int GENERATED ALWAYS AS IDENTITY);
CREATE TABLE "Auth".log (id int PRIMARY KEY, at int) PARTITION BY RANGE (id);
CREATE TABLE "Auth".log_1 PARTITION OF "Auth".log DEFAULT;
CREATE INDEX ON "Auth".log (at);
CREATE FUNCTION "Auth".pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TRIGGER theirs BEFORE UPDATE ON "Auth"."it's" FOR EACH ROW EXECUTE FUNCTION "Auth".pass()"""
OWN_ADDITIONS = """
CREATE TABLE post (id serial PRIMARY KEY, owner int REFERENCES "Auth"."it's");
CREATE VIEW posts AS SELECT * FROM post;
INSERT INTO "Auth"."it's" DEFAULT VALUES; INSERT INTO post (owner) VALUES (1);
CREATE TRIGGER mine AFTER UPDATE ON "Auth"."it's" EXECUTE FUNCTION "Auth".pass();
CREATE POLICY open ON "Auth"."it's" TO pg_monitor USING (true);
CREATE RULE never AS ON UPDATE TO "Auth"."it's" DO ALSO NOTHING;
CREATE STATISTICS both_ ON id, n FROM "Auth"."it's";
CREATE INDEX extra ON "Auth"."it's" (n);
ALTER TABLE "Auth"."it's" ENABLE ROW LEVEL SECURITY;
COMMENT ON TABLE "Auth"."it's" IS 'mine'; COMMENT ON COLUMN "Auth"."it's".n IS 'mine'"""
ADDED = """
SELECT (SELECT count(*) FROM pg_policy) + (SELECT count(*) FROM pg_statistic_ext)
  + (SELECT count(*) FROM pg_class WHERE relname = 'extra' OR relrowsecurity)
  + (SELECT count(*) FROM pg_trigger WHERE tgname = 'mine')
  + (SELECT count(*) FROM pg_rewrite WHERE rulename = 'never')
  + (SELECT count(*) FROM pg_description WHERE description = 'mine')"""


def ids(db, table):
    return [id for (id,) in db.run(f"SELECT id FROM {table} ORDER BY 1")]


def run_all(db, *statements):
    for sql in statements:
        db.run(sql)


@pytest.fixture
def load(cli):
    def command(table, source, target, *options):
        return cli(table, "--db", source.url, "--into-db", target.url, *options)

    return command


@pytest.mark.parametrize(("flags", "accounts"), [(APPEND, [1, 7]), (REPLACE, [1])])
@pytest.mark.parametrize("engines", ["pg pg", "lite lite", "lite pg", "lite duck", "maria maria"])
def test_the_missing_tables_are_created(empty, load, engines, flags, accounts):
    source, target = map(empty, engines.split())
    run_all(source, ACCOUNT, POST, "CREATE UNIQUE INDEX mails ON account (mail)")
    run_all(source, "INSERT INTO account VALUES (1, 'a')", "INSERT INTO post VALUES (5, 1)")
    run_all(target, ACCOUNT, "INSERT INTO account VALUES (7, 'a')")
    if "maria" in engines:
        load("post", source, target, "--app", *flags).fails(1, "no table", "run its migrations")
        assert (target.tables(), ids(target, "account")) == ({"account"}, [7])
        return
    load("post", source, target, "--related").fails(1, "pass --app with --if-exists append")
    assert load("post", source, target, "--app", *flags).code == 0
    assert (ids(target, "account"), ids(target, "post")) == (accounts, [5])


@pytest.mark.usefixtures("dump_on_the_path")
def test_a_platforms_tables_keep_their_definitions(pg, empty):
    target = empty("pg")
    run_all(pg, PLATFORM, OWN_ADDITIONS)
    target.run(PLATFORM)
    taken = dbsample.subset("post", db=pg.url, app=True, into_db=target.url, if_exists="append")
    lost = [name.partition(" (")[0] for name in taken.not_carried_over]
    assert lost == ["trigger mine", "rule never", "policy open"]
    assert target.run(ADDED) == [(0,)]
    target.run('INSERT INTO "Auth"."it\'s" DEFAULT VALUES; INSERT INTO post (owner) VALUES (2)')
    assert target.run("SELECT * FROM posts ORDER BY 1") == [(1, 1), (2, 2)]


@pytest.mark.parametrize(
    ("event", "flags", "words"),
    [
        ("DELETE", ("--related", *REPLACE), "keeps rows that were deleted"),
        ("INSERT", ("--related", *REPLACE), "gained 0 of 1 rows"),
        ("INSERT", ("--related", *APPEND), "gained 0 of 1 rows"),
        ("INSERT", ("--into", "item", "--no-record", *APPEND), "gained 0 of 1 rows"),
    ],
)
def test_a_trigger_that_swallows_a_change_fails_the_run(
    pg, empty, load, start, event, flags, words
):
    target = empty("pg")
    name, plain = start(role(target))
    run_all(pg, ITEM, "INSERT INTO item VALUES (1)")
    run_all(target, ITEM, "INSERT INTO item VALUES (7)", SWALLOW.format(event))
    target.run(f"GRANT SELECT, INSERT, DELETE ON item TO {name}")
    load("item", pg, plain, *flags).fails(1, words)
    assert ids(target, "item") == [7]


def test_a_trigger_of_sqlite_that_ignores_a_new_row(lite, empty, load):
    target = empty("lite")
    run_all(lite, ITEM, "INSERT INTO item VALUES (1), (2)")
    hook = "BEFORE INSERT ON item WHEN new.id = 2 BEGIN SELECT RAISE(IGNORE); END"
    run_all(target, ITEM, f"CREATE TRIGGER hook {hook}")
    for kind in (["--related"], ["--into", "item"]):
        load("item", lite, target, *kind, *APPEND).fails(1, "gained 1 of 2 rows")
    assert ids(target, "item") == []


def test_a_replace_empties_no_table_that_the_source_hides(pg, empty, load, start):
    target = empty("pg")
    name, plain = start(role(pg))
    for db in (pg, target):
        run_all(db, ITEM, "INSERT INTO item VALUES (1)", "CREATE TABLE secret AS SELECT 1 AS id")
    pg.run(f"GRANT SELECT ON item TO {name}")
    load("item", plain, target, "--app", *REPLACE).fails(1, "lose its rows", "--skip secret")
    assert count(target, "secret") == 1
    assert load("item", plain, target, "--app", "--skip", "secret", *REPLACE).code == 0
    assert count(target, "secret") == 0


@pytest.mark.parametrize("engine", ["pg", "maria"])
def test_a_table_that_a_function_reads_is_not_replaced(empty, engine):
    db, body = empty(engine), "SELECT count(*) FROM item"
    body = (
        f"LANGUAGE plpgsql AS 'BEGIN RETURN ({body}); END'"
        if engine == "pg"
        else f"READS SQL DATA RETURN ({body})"
    )
    run_all(db, ITEM, "INSERT INTO item VALUES (7), (8)", "CREATE TABLE other (id int)")
    run_all(db, f"CREATE FUNCTION n() RETURNS bigint {body}", "CREATE VIEW v AS SELECT n() AS id")
    for query in ("SELECT n() AS id", "v", "SELECT CASE WHEN false THEN n() END AS id"):
        with pytest.raises(OutputError, match=r"(n, which may read|query reads) table"):
            dbsample.sample(query, db=db.url, to=ToTable("item", if_exists="replace", force=True))
    dbsample.sample("v", db=db.url, to=ToTable("other", if_exists="replace", force=True))
    assert (ids(db, "item"), ids(db, "other")) == ([7, 8], [2])


def test_large_objects_in_arrays_come_and_spare_those_of_other_tables(pg, empty, load):
    target, read = empty("pg"), "SELECT encode(lo_get(5001) || lo_get(5002), 'escape')"
    pg.run(
        "CREATE DOMAIN blob AS oid; CREATE TABLE item (id int PRIMARY KEY, a oid[], b blob[]);"
        "SELECT lo_from_bytea(5001, 'x'), lo_from_bytea(5002, 'y');"
        "INSERT INTO item VALUES (1, '[0:1]={5001,NULL}', '{{5002}}')"
    )
    assert load("item", pg, target, "--app").code == 0
    assert target.run(read) == [("xy",)]
    pg.run("SELECT lo_put(5001, 0, 'v'), lo_put(5002, 0, 'w')")
    target.run("CREATE TABLE mine AS SELECT 5002::blob AS b")
    load("item", pg, target, "--app", *REPLACE).fails(1, "large object 5002")
    target.run("DROP TABLE mine")
    assert load("item", pg, target, "--app", *REPLACE).code == 0
    assert target.run(read) == [("vw",)]


@pytest.mark.usefixtures("dump_on_the_path")
def test_what_the_target_refuses_and_the_databases_settings_are_listed(pg, empty, start):
    target, [[database]] = empty("pg"), pg.run("SELECT current_database()")
    name, plain = start(role(target))
    target.run(f"GRANT CREATE ON SCHEMA public TO {name}")
    run_all(pg, ITEM, "INSERT INTO item VALUES (1)", f"ALTER DATABASE {database} SET jit = off")
    pg.run("CREATE FUNCTION one() RETURNS int LEAKPROOF LANGUAGE sql AS 'SELECT 1'")
    lost = dbsample.subset("item", db=pg.url, app=True, into_db=plain.url).not_carried_over
    assert [each.partition(" (")[0] for each in lost] == [
        "function one()",
        "the database's setting jit",
    ]


@pytest.mark.slow
@pytest.mark.not_on("pg13", reason="it has no choice of compression")
def test_a_target_without_a_choice_of_compression(pg, empty):
    target = empty("pg13")
    pg.run("CREATE TABLE item (id int, a text COMPRESSION pglz, b text COMPRESSION pglz)")
    pg.run("INSERT INTO item VALUES (1, 'a', 'b')")
    taken = dbsample.subset("item", db=pg.url, app=True, into_db=target.url)
    assert taken.not_carried_over == ["the storage of compressed columns (it needs PostgreSQL 14)"]
    assert ids(target, "item") == [1]


def test_a_table_that_only_the_scan_shows_to_be_read_is_not_replaced(pg):
    run_all(pg, ITEM, "INSERT INTO item VALUES (7), (8)")
    query = "SELECT length(query_to_xml('TABLE item', true, true, '')::text) AS id"
    with pytest.raises(OutputError, match="the query reads table"):
        dbsample.sample(query, db=pg.url, to=ToTable("item", if_exists="replace", force=True))
    assert ids(pg, "item") == [7, 8]


def test_a_deferred_constraint_fails_before_a_sequence_moves(pg, empty, load):
    target = empty("pg")
    for db, id in ((pg, 5000), (target, 1)):
        db.run("CREATE TABLE item (id serial PRIMARY KEY, n int UNIQUE INITIALLY DEFERRED)")
        db.run(f"INSERT INTO item VALUES ({id}, 1)")
    load("item", pg, target, "--related", *APPEND).fails(1, "duplicate key")
    assert target.run("SELECT last_value FROM item_id_seq") == [(1,)]


def test_a_replace_spares_an_idle_table_that_cannot_be_rolled_back(maria, empty, load):
    target = empty("maria")
    for db in (maria, target):
        run_all(db, ITEM, "INSERT INTO item VALUES (1)")
        run_all(db, "CREATE TABLE words (id int) ENGINE = MyISAM", "INSERT INTO words VALUES (1)")
    load("words", maria, target, "--app", *REPLACE).fails(1, "storage engine of words")
    outcome = load("item", maria, target, "--app", *REPLACE)
    assert (outcome.code, ids(target, "words")) == (0, [1])
    assert "could not undo it: words" in outcome.err


def test_routines_that_would_act_otherwise_in_the_copy_are_named(maria, empty):
    target, [[name]] = empty("maria"), maria.run("SELECT DATABASE()")
    run_all(maria, ITEM, "INSERT INTO item VALUES (1)", "ALTER DATABASE COLLATE utf8mb4_bin")
    maria.run("CREATE FUNCTION same(a varchar(9)) RETURNS int DETERMINISTIC RETURN a = 'A'")
    maria.run(
        "CREATE FUNCTION own(a char(9) CHARSET ascii) RETURNS char(9) DETERMINISTIC "
        "RETURN CAST(a AS char)"
    )
    maria.run(
        f"CREATE PROCEDURE wipe() BEGIN SET @s = concat('DELETE FROM ', '{name}', '.item'); "
        "PREPARE s FROM @s; EXECUTE s; END"
    )
    lost = dbsample.subset("item", db=maria.url, app=True, into_db=target.url).not_carried_over
    assert [each.partition(" (")[0] for each in lost] == [
        "the collation of the variables in same",
        "procedure wipe",
    ]


def test_a_right_to_some_columns_of_another_table_is_no_obstacle(maria, empty, load):
    target = empty("maria")
    run_all(maria, ITEM, ACCOUNT, "INSERT INTO item VALUES (1)")
    [[name]] = maria.run("SELECT DATABASE()")
    plain = as_role(maria, f"SELECT ON {name}.item", f"SELECT (id) ON {name}.account")
    outcome = load("item", plain, target, "--app", "--skip", "account")
    assert (outcome.code, target.tables()) == (0, {"item"})
    assert "account cannot be made" in outcome.err


def test_a_table_that_a_hidden_view_may_read_is_not_replaced(maria):
    run_all(maria, ITEM, "INSERT INTO item VALUES (7), (8)", "CREATE VIEW v AS SELECT id FROM item")
    plain = as_role(maria, "SELECT, INSERT, DELETE, CREATE, ALTER, DROP")
    with pytest.raises(OutputError, match="uses v, which may read table"):
        dbsample.sample("v", 1, db=plain.url, to=ToTable("item", if_exists="replace", force=True))
    assert ids(maria, "item") == [7, 8]
