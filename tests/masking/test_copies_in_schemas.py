"""The leak check of a schema's text, and of the types that only servers have."""

import json
import re
from pathlib import Path

import pytest

import dbsample

MAIL, NAME = "ysolde.v@tarnhelm.org", "Ysolde Vantrexel"
REAL = re.compile(r"tarnhelm|vantrexel|Xw2Lq7|Zt4Rb8|7946.?0958", re.IGNORECASE)
PEOPLE = f"""
CREATE TABLE people (id int PRIMARY KEY, full_name varchar(60), email varchar(60),
    backup varchar(60) DEFAULT '{MAIL}');
INSERT INTO people VALUES (1, '{NAME}', '{MAIL}', NULL);
CREATE VIEW outsiders AS SELECT id FROM people WHERE email <> '{MAIL}';
"""


def copied(source, mask="auto", **options):
    return dbsample.subset("people", db=source.url, app=True, mask=mask, **options)


@pytest.fixture
def target(pg_server):
    with pg_server.database() as database:
        yield database


def test_sqlites_schema_gets_the_masks_of_the_rows(lite):
    lite.run(
        f"""{PEOPLE}
        CREATE TRIGGER guard BEFORE DELETE ON people BEGIN -- ask {NAME}
            SELECT RAISE(ABORT, 'no; write to not.drawn@tarnhelm.org'); END"""
    )
    result = copied(lite, output="out.sql", into_db="new.db")
    script = Path("out.sql").read_text()
    assert not REAL.search(script + Path("new.db").read_text("latin-1") + str(result.notices))
    assert f"email <> '{result['people']['email'][0]}'" in script
    assert len(dbsample.sample("outsiders", db="new.db")) == 0
    assert any("view outsiders (people.email)" in notice for notice in result.notices)


def test_named_rules_warn_of_the_schema_and_leave_it(lite, cli):
    lite.run(PEOPLE)
    outcome = cli("people", "--db", lite.url, "--app", "--mask=email=email", "-q")
    assert outcome.ok().count(MAIL) == 2
    assert "view outsiders: it repeats people.email" in outcome.err
    assert not REAL.search(outcome.err)


def test_a_name_in_the_schema_stops_the_run_and_is_not_quoted(lite):
    lite.run(f'{PEOPLE} CREATE VIEW "for {NAME}" AS SELECT 1')
    with pytest.raises(dbsample.OutputError, match="that is part of a name") as raised:
        copied(lite, output="out.sql")
    assert not REAL.search(str(raised.value))
    assert list(Path().iterdir()) == []


def test_code_is_never_rewritten(lite):
    lite.run("CREATE TABLE people (id int PRIMARY KEY, email text, phone text, n int DEFAULT '0')")
    lite.run(f"INSERT INTO people VALUES (1, '0', '2079460958', 0), (2, '{MAIL}', NULL, 0)")
    lite.run("CREATE VIEW late AS SELECT id FROM people WHERE n > 2079460958")
    result = copied(lite, output="out.sql")
    assert re.search(r"(?s)DEFAULT '0'.*n > 2079460958", Path("out.sql").read_text())
    assert result.manifest["leak_check"]["left"] == ["view late"]


def test_a_word_in_the_names_of_many_tables_is_the_applications(lite):
    lite.run("CREATE TABLE people (id int PRIMARY KEY, login text, template text)")
    lite.run("INSERT INTO people VALUES (1, 'zorblax', 'zorblax/base.html')")
    for name in ("core_page", "docs_file", "_setting"):
        lite.run(f"CREATE TABLE zorblax{name} (id int PRIMARY KEY)")
    result = copied(lite, {"login": "username", "template": "copies"})
    assert result["people"]["template"] == ["zorblax/base.html"]
    assert result.manifest["leak_check"]["left"] == []


@pytest.mark.slow
@pytest.mark.usefixtures("dump_on_the_path")
def test_postgresqls_schema(pg, target):
    pg.run(
        f"""{PEOPLE}
        COMMENT ON VIEW outsiders IS 'Kept by {NAME}';
        COMMENT ON TABLE people IS 'Or call +44 20 7946 0958';
        CREATE TYPE desk AS ENUM ('front', '{MAIL}');
        CREATE FUNCTION pay() RETURNS text LANGUAGE sql
            AS $$SELECT 'sk_live_' || 'k9Xw2Lq7aaZt4Rb8Nv00'$$"""
    )
    result = copied(pg, output="out.sql", into_db=target.url)
    assert not REAL.search(Path("out.sql").read_text())
    [(name, mail)] = target.run("SELECT full_name, email FROM people")
    assert target.run("SELECT obj_description('outsiders'::regclass)") == [(f"Kept by {name}",)]
    assert target.run("SELECT count(*) FROM outsiders") == [(0,)]
    assert target.run("SELECT enum_last(NULL::desk)::text") == [(mail,)]
    assert not REAL.search(target.run("SELECT pay()")[0][0])
    assert any("function pay() (a secret)" in notice for notice in result.notices)


@pytest.mark.slow
def test_a_default_reaches_another_engine_masked(pg):
    pg.run(PEOPLE)
    dbsample.subset("people", db=pg.url, mask="auto", into_db="new.db")
    assert not REAL.search(Path("new.db").read_text("latin-1"))


@pytest.mark.slow
def test_a_label_that_a_column_depends_on_stops_the_run(pg):
    pg.run(
        f"""CREATE TYPE desk AS ENUM ('front', '{MAIL}');
        CREATE TABLE people (id int PRIMARY KEY, email text, kind desk);
        INSERT INTO people VALUES (1, '{MAIL}', 'front')"""
    )
    for take in (dbsample.sample, dbsample.subset):
        for mask in ("auto", ["auto", "kind=null"]):
            with pytest.raises(dbsample.OutputError, match=r"kind: it repeats .*email"):
                take("people", db=pg.url, mask=mask)
    kept = dbsample.subset("people", db=pg.url, mask=["auto", "kind=keep"])
    assert kept.manifest["leak_check"]["left"] == ["people.kind"]


@pytest.mark.slow
def test_mysqls_schema_and_names_in_bytes(maria, maria_server):
    maria.load(
        f"""{PEOPLE}
        ALTER TABLE people COMMENT 'Of {NAME}', ADD title varbinary(80);
        UPDATE people SET title = 'Ysolde_Vantrexel/Drafts';
        CREATE PROCEDURE greet() SELECT '{NAME}';""".encode()
    )
    with maria_server.database() as new:
        result = copied(maria, ["auto", "title=copies"], output="out.sql", into_db=new.url)
        [name] = result["people"]["full_name"]
        assert new.run("CALL greet()") == [(name,)]
        assert new.run("SELECT title FROM people") == [
            (f"{name}/Drafts".replace(" ", "_").encode(),)
        ]
    assert not REAL.search(Path("out.sql").read_text())


@pytest.mark.slow
def test_postgresqls_types(pg, target):
    pg.run(
        f"""CREATE EXTENSION hstore; CREATE TYPE pair AS (a text, b int);
        CREATE TABLE people (id int PRIMARY KEY, full_name text, email text, phone text);
        INSERT INTO people VALUES (1, '{NAME}', '{MAIL}', '+44 20 7946 0958');
        CREATE TABLE log (id int PRIMARY KEY REFERENCES people, a text[], b hstore, c pair, d xml,
            e jsonb, f uuid, g bigint, h numeric, i float8, j tsvector, k tsvector);
        INSERT INTO log VALUES (1, '{{{{x,"{NAME}"}},{{NULL,y}}}}', 'k=>"{NAME}"', '("{NAME}",1)',
            '<a>{NAME}</a>', '{{"{MAIL}": 2079460958}}', md5('{MAIL}')::uuid, 2079460958,
            2079460958, 2079460958, to_tsvector('simple', '{MAIL}'),
            to_tsvector('english', '{NAME}s'))"""
    )
    rules = {"full_name": "name", "email": "email", "phone": "phone"}
    warned = copied(pg, rules).manifest["leak_check"]["left"]
    assert warned == [f"log.{name}" for name in "abcdefghijk"]
    copied(pg, rules | {"log.*": "copies"}, into_db=target.url)
    [(row, is_the_hash)] = target.run(
        "SELECT to_jsonb(log), f = md5(email)::uuid FROM log JOIN people USING (id)"
    )
    assert is_the_hash
    assert not REAL.search(json.dumps(row))


@pytest.mark.slow
def test_a_large_object_that_is_kept_is_searched(pg):
    pg.run(
        f"""CREATE TABLE people (id int PRIMARY KEY, email text, scan oid);
        INSERT INTO people VALUES (1, '{MAIL}',
            lo_from_bytea(0, decode(repeat('ff', 999990), 'hex') || '{MAIL}'::bytea))"""
    )
    result = dbsample.subset("people", db=pg.url, mask=["auto", "scan=keep"])
    assert result.manifest["leak_check"]["left"] == ["the large objects of people.scan"]
