"""Masked rows keep the source's constraints, or nothing is written."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import dbsample

slow = pytest.mark.slow
ENGINES = ["lite", pytest.param("pg", marks=slow), pytest.param("maria", marks=slow)]
STAFF = """
CREATE TABLE staff (id int PRIMARY KEY, email varchar(60), remark varchar(20),
    CONSTRAINT at_work CHECK (email LIKE '%@corp.example' AND remark <> ''));
INSERT INTO staff VALUES (1, 'ann@corp.example', 'gout'), (2, NULL, 'acne')"""


def run_all(db, script):
    for statement in script.split(";\n"):
        db.run(statement.strip())
    return db


def refused(cli, db, table, mask, *phrases):
    """The message, of a run that writes no script."""
    done = cli(table, "--app", "--db", db.url, "--mask", mask, "-o", "copy.sql")
    done.fails(1, mask.partition("=")[0], "Nothing was written", *phrases)
    assert not Path("copy.sql").exists()
    return done.err


def loaded(db, new, table, mask, **options):
    """The subset, whose script the engine's own client has loaded."""
    subset = dbsample.subset(table, db=db.url, mask=mask, output="copy.sql", **options)
    new.load(Path("copy.sql").read_bytes())
    return subset


@pytest.mark.parametrize("engine", ENGINES)
def test_a_broken_check_stops_a_script_and_a_folder(request, cli, engine):
    db = run_all(request.getfixturevalue(engine), STAFF)
    said = refused(cli, db, "staff", "staff.email=email", "the CHECK at_work of staff")
    assert "gout" not in said
    done = cli(
        "staff", "--app", "--db", db.url, "--mask=email=email", "--mask=remark=text", "-o", "d/"
    )
    done.fails(1, "staff.email=email breaks")
    assert "remark" not in done.err.partition("error: ")[2]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_check_that_holds_stops_nothing(request, empty, engine):
    db = run_all(request.getfixturevalue(engine), STAFF)
    subset = loaded(db, new := empty(engine), "staff", ["email=null", "remark=text"])
    assert len(new.run("SELECT * FROM staff")) == 2
    assert not any("not checked" in notice for notice in subset.notices)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_check_sees_types_as_the_table_does(request, empty, engine):
    db = run_all(
        request.getfixturevalue(engine),
        """CREATE TABLE t (id int PRIMARY KEY, a int, b decimal(6, 2), day date, name varchar(9),
            CHECK (a < b), CHECK (a IN ('9', '11')), CHECK (day > '2000-01-01'),
            CHECK (name <> 'é'));
        INSERT INTO t VALUES (1, 11, 100, '2020-01-02', 'x')""",
    )
    masks = ["a=const:9", "b=const:10.5", "day=date", "name=const:it's \\"]
    subset = loaded(db, empty(engine), "t", masks)
    assert not any("not checked" in notice for notice in subset.notices)


@slow
def test_an_output_without_the_check_gets_a_warning(lite, empty):
    options = {"db": run_all(lite, STAFF).url, "mask": "email=email"}
    sample = dbsample.sample("staff", **options)
    subset = dbsample.subset("staff", into_db=empty("duck").url, **options)
    for result in (sample, subset):
        assert any("breaks the CHECK at_work" in notice for notice in result.notices)


@slow
def test_a_callers_connection_serves_the_check_too(lite):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(STAFF)
        with pytest.raises(dbsample.OutputError, match="at_work"):
            dbsample.subset("staff", db=connection, mask="email=email")
        assert connection.execute("SELECT count(*) FROM staff").fetchall() == [(2,)]


def test_a_check_that_cannot_be_judged_is_named(lite):
    lite.run("CREATE TABLE t (a text CHECK (length(a) > rowid)); INSERT INTO t VALUES ('abc')")
    notices = dbsample.subset("t", db=lite.url, mask="a=text").notices
    assert any("not checked against the CHECK on a" in notice for notice in notices)


def test_a_code_that_a_check_lists_stays_under_auto(lite, empty):
    lite.run(
        """CREATE TABLE users (id integer PRIMARY KEY,
            preferred_contact text CHECK (preferred_contact IN ('email', 'letter')));
        INSERT INTO users VALUES (1, 'email'), (2, 'letter')"""
    )
    loaded(lite, new := empty("lite"), "users", "auto")
    assert new.run("SELECT * FROM users") == lite.run("SELECT * FROM users")


@pytest.mark.parametrize("mask", ["auto", "all"])
def test_a_chosen_rule_gives_way_to_one_that_fits(lite, empty, mask):
    lite.run(
        """CREATE TABLE users (id integer PRIMARY KEY,
            last_name text CHECK (length(last_name) = 13));
        INSERT INTO users VALUES (1, 'Featherington'), (2, 'Oyelaranhurst')"""
    )
    loaded(lite, new := empty("lite"), "users", mask)
    assert not set(new.run("SELECT * FROM users")) & set(lite.run("SELECT * FROM users"))


@slow
def test_auto_stops_if_no_rule_fits(lite, cli):
    run_all(lite, STAFF.replace("(60)", "(60) NOT NULL").replace("2, NULL", "2, 'b@corp.example'"))
    cli("staff", "--app", "--db", lite.url, "--mask=auto", "-o", "c.sql").fails(
        1, "staff.email", "at_work"
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_check_on_a_generated_column_sees_its_new_value(request, cli, engine):
    db = run_all(
        request.getfixturevalue(engine),
        """CREATE TABLE t (a varchar(20), n int GENERATED ALWAYS AS (length(a)) STORED,
            CONSTRAINT brief CHECK (n < 5));
        INSERT INTO t (a) VALUES ('abc')""",
    )
    refused(cli, db, "t", "t.a=const:abcdef", "brief")


@slow
@pytest.mark.usefixtures("dump_on_the_path")
@pytest.mark.parametrize(
    ("engine", "partitions"),
    [
        (
            "pg",
            "RANGE (day);\nCREATE TABLE p PARTITION OF visit "
            "FOR VALUES FROM ('2024-01-01') TO ('2025-01-01')",
        ),
        ("maria", "LIST (YEAR(day)) (PARTITION p VALUES IN (2024))"),
    ],
)
def test_a_date_stays_within_its_partitions(request, empty, cli, engine, partitions):
    db = run_all(
        request.getfixturevalue(engine),
        f"CREATE TABLE visit (day date, reason text) PARTITION BY {partitions};\n"
        "INSERT INTO visit VALUES ('2024-01-05', 'gout')",
    )
    assert "gout" not in refused(cli, db, "visit", "visit.day=const:2020-01-01", "the partitions")
    notices = loaded(db, new := empty(engine), "visit", "day=date", app=True).notices
    assert any("shift takes its place" in notice for notice in notices)
    [[day]] = new.run("SELECT day FROM visit")
    assert "2024-01-05" != str(day) >= "2024"


@slow
@pytest.mark.usefixtures("dump_on_the_path")
@pytest.mark.parametrize(
    ("table", "mask", "phrase"),
    [
        ("(a corp)", "t.a=email", "corp_check of the domain corp"),
        ("(a text, list corp[] DEFAULT '{x@corp}')", "t.list=email", "the domain corp"),
        (
            "(a text, b varchar(7) GENERATED ALWAYS AS (a) STORED)",
            "t.a=const:12345678",
            "the formula of b",
        ),
        ("(a text, EXCLUDE (a WITH =))", "t.a=const:x", "the exclusion constraint t_a_excl"),
        (
            "(a text, n serial, EXCLUDE USING gist (int4range(n, n + length(a) / 6) WITH &&))",
            "t.a=const:far too long a text",
            "the exclusion constraint",
        ),
    ],
)
def test_postgres_has_more_to_break(pg, cli, table, mask, phrase):
    pg.run(
        f"CREATE DOMAIN corp AS text CHECK (VALUE LIKE '%@corp'); CREATE TABLE t {table}; "
        "INSERT INTO t (a) VALUES ('a@corp'), ('b@corp')"
    )
    refused(cli, pg, "t", mask, phrase)


@pytest.mark.parametrize(
    ("engine", "index"),
    [
        ("lite", "CREATE UNIQUE INDEX once ON t (a COLLATE NOCASE DESC)"),
        ("lite", "CREATE UNIQUE INDEX once ON t (lower(a)) WHERE a <> ''"),
        pytest.param("pg", "CREATE UNIQUE INDEX once ON t (lower(a))", marks=slow),
        pytest.param("maria", "CREATE UNIQUE INDEX once ON t (a)", marks=slow),
        pytest.param("maria", "CREATE UNIQUE INDEX once ON t (a(2))", marks=slow),
    ],
)
def test_a_key_is_unique_as_its_index_sees_it(request, engine, index):
    db = request.getfixturevalue(engine)
    run_all(db, f"CREATE TABLE t (a varchar(9));\n{index};\nINSERT INTO t VALUES ('x'), ('y')")
    with pytest.raises(dbsample.OutputError, match=r"breaks the unique \w+ once of t"):
        dbsample.subset("t", db=db.url, mask={"a": {"x": "same", "y": "SAME"}.get})
    dbsample.subset("t", db=db.url, mask={"a": {"x": "one", "y": "two"}.get})


@slow
def test_keys_that_only_look_alike_pass(lite, empty):
    lite.run("CREATE TABLE t (a text COLLATE NOCASE UNIQUE); INSERT INTO t VALUES ('x'), ('y')")
    loaded(lite, empty("lite"), "t", {"a": {"x": "é", "y": "e"}.get})


@slow
def test_a_unique_expression_stays_unique_on_mysql(maria, empty):
    key = "low varchar(20) AS (lower(tag)) UNIQUE" if maria.is_mariadb else "UNIQUE ((lower(tag)))"
    maria.run(f"CREATE TABLE team (id int PRIMARY KEY, tag varchar(20), {key})")
    maria.run(
        f"INSERT INTO team (id, tag) VALUES {', '.join(str((n, f'Holm{n}')) for n in range(400))}"
    )
    loaded(maria, new := empty("maria"), "team", "tag=last_name")
    assert len(new.run("SELECT id FROM team WHERE tag NOT LIKE 'Holm%'")) == 400


@slow
@pytest.mark.parametrize(
    ("engine", "own"),
    [
        ("pg", "CONSTRAINT theirs CHECK (a = '')"),
        ("pg", "CONSTRAINT theirs UNIQUE (why)"),
        ("maria", "CONSTRAINT theirs CHECK (a = '')"),
        ("maria", "CONSTRAINT theirs UNIQUE (why)"),
    ],
)
def test_a_targets_own_refusal_quotes_no_row(request, empty, cli, engine, own):
    db, new = request.getfixturevalue(engine), empty(engine)
    run_all(
        db,
        "CREATE TABLE t (a text, why text);\n"
        "INSERT INTO t VALUES ('a', 'o''gout'), ('b', 'o''gout')",
    )
    new.run(f"CREATE TABLE t (a text, why varchar(9), {own})")
    options = ["--db", db.url, "--into-db", new.url, "--if-exists=append", "--mask=a=text"]
    for kind in ("--related", "--into=t"):
        (done := cli("t", kind, *options)).fails(1, "theirs", "a=text")
        assert "gout" not in done.err


@pytest.mark.parametrize(
    ("engine", "type", "result", "phrase"),
    [
        ("lite", "text NOT NULL", None, "NOT NULL on the column a"),
        pytest.param("maria", "enum('x', 'y')", "z", "the type of the column a", marks=slow),
        pytest.param("pg", "inet", "z", "the type inet", marks=slow),
    ],
)
def test_a_function_is_held_to_the_columns_declaration(request, engine, type, result, phrase):
    value = "::1" if engine == "pg" else "x"
    db = request.getfixturevalue(engine)
    run_all(db, f"CREATE TABLE t (a {type});\nINSERT INTO t VALUES ('{value}')")
    with pytest.raises(dbsample.OutputError, match=phrase):
        dbsample.subset("t", db=db.url, mask={"a": lambda _: result})


@pytest.mark.parametrize(
    ("engine", "type", "spellings"),
    [
        ("lite", "text COLLATE RTRIM", ["René  ", "René "]),
        pytest.param("maria", "varchar(20) CHARSET utf8mb4", ["rene", "RENÉ"], marks=slow),
    ],
)
def test_a_child_gets_the_mask_of_the_parent_that_it_matched(
    request, empty, engine, type, spellings
):
    db = run_all(
        request.getfixturevalue(engine),
        f"""CREATE TABLE account (login {type} PRIMARY KEY);
        CREATE TABLE blog (login {type} PRIMARY KEY,
            FOREIGN KEY (login) REFERENCES account (login));
        CREATE TABLE post (id int PRIMARY KEY, login {type},
            FOREIGN KEY (login) REFERENCES blog (login));
        INSERT INTO account VALUES ('René'), ('Ulla');
        INSERT INTO blog VALUES ('{spellings[0]}'), ('Ulla');
        INSERT INTO post VALUES (1, '{spellings[0]}'), (2, '{spellings[1]}'),
            (3, 'Ulla'), (4, NULL)""",
    )
    loaded(db, new := empty(engine), "post", "account.login=username")
    joined = new.run(
        "SELECT a.login FROM post JOIN blog USING (login) JOIN account a USING (login)"
    )
    assert len(joined) == 3
    assert not {"René", "Ulla"} & {login for (login,) in joined}


def test_one_error_names_every_broken_constraint(lite):
    lite.run(
        """CREATE TABLE t (a text CHECK (a = 'x'), b text CHECK (b = 'y'));
        INSERT INTO t VALUES ('x', 'y')"""
    )
    with pytest.raises(dbsample.OutputError, match=r"CHECK on a of t, .* CHECK on b of t"):
        dbsample.subset("t", db=lite.url, mask="*=const:z")


@pytest.mark.parametrize(
    ("table", "phrase"),
    [
        ("(id int, a text, why int)", "cannot hold"),
        (
            "(id int PRIMARY KEY, a text, why text UNIQUE); INSERT INTO t VALUES (1, '', 'acne')",
            "meaning",
        ),
    ],
)
def test_our_own_refusal_quotes_no_value(lite, empty, cli, table, phrase):
    lite.run("CREATE TABLE t (id int PRIMARY KEY, a text, why text)")
    lite.run("INSERT INTO t VALUES (1, 'a', 'gout')")
    (new := empty("lite")).run(f"CREATE TABLE t {table}")
    options = ["--db", lite.url, "--into-db", new.url, "--if-exists=append", "--mask=a=text"]
    (done := cli("t", "--related", *options)).fails(1, phrase)
    assert "gout" not in done.err
    assert "acne" not in done.err


@slow
def test_a_note_names_the_rule_that_gave_way_and_the_blameless_keep_theirs(lite):
    lite.run(
        """CREATE TABLE users (id integer PRIMARY KEY, first_name text NOT NULL, email text,
            CONSTRAINT ours CHECK (first_name IS NULL OR email LIKE '%@corp.example'));
        INSERT INTO users VALUES (1, 'Ulla', 'ulla@corp.example')"""
    )
    subset = dbsample.subset("users", db=lite.url, mask="auto")
    [note] = [notice for notice in subset.notices if "takes its place" in notice]
    assert note.startswith("users.email would break the CHECK ours under the rule mailbox, so null")
    assert subset.manifest["mask"]["users.first_name"] == "given_name"
