"""Masked rows still load, and still join."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import dbsample
from tests.support import keys

PEOPLE = """
CREATE TABLE people (id int PRIMARY KEY, email varchar(40) NOT NULL UNIQUE, name varchar(9),
    born date, pay decimal(6, 2), CONSTRAINT at_work CHECK (email LIKE '%@%'));
INSERT INTO people VALUES (1, 'ann@corp.example', 'Ann Lee', '1980-02-03', 9999.99),
    (2, 'bob@corp.example', NULL, NULL, NULL), (3, 'cy@corp.example', 'Ann Lee', '1990-01-01', 5)
"""
SHOP = """
CREATE TABLE shops (region varchar(4), code int, PRIMARY KEY (region, code));
CREATE TABLE sales (id int PRIMARY KEY, region varchar(4), shop int, ref int,
    FOREIGN KEY (region, shop) REFERENCES shops (region, code));
INSERT INTO shops VALUES ('east', 101), ('east', 102), ('west', 101);
INSERT INTO sales VALUES (301, 'east', 101, 302), (302, 'east', 101, NULL), (303, 'west', 101, 301)
"""


def run_all(db, script):
    for statement in script.split(";"):
        db.run(statement.strip())


def masked(db, source, mask, **options):
    return dbsample.sample(source, db=db.url, mask=mask, **options)


def test_every_engine_gives_the_same_person(source):
    run_all(source, PEOPLE)
    rules = {"email": "email", "name": "name", "born": "date", "pay": "null"}
    sample = masked(source, "SELECT * FROM people ORDER BY id", rules)
    ann, bob, cy = (tuple(None if v is None else str(v) for v in row) for row in sample.rows)
    alone = dbsample.sample("SELECT 'ann@corp.example' e", db="demo", mask="e=email").rows[0][0]
    assert ann[1] == alone != "ann@corp.example"
    assert ann[2] == cy[2] != "Ann Lee"
    assert "1979" < ann[3] < "1980-02-03"
    assert (bob[2:], ann[4]) == ((None, None, None), None)


def test_a_table_takes_the_rows(db, cli):
    run_all(db, PEOPLE)
    rules = ["--mask=email=email", "--mask=name=name", "--mask=pay=number", "--mask=id=id"]
    cli("people", "--db", db.url, "--into", "copy", *rules).ok()
    rows = db.run("SELECT email, name, pay FROM copy")
    assert len(rows) == 3
    assert all("corp" not in email and (pay or 0) < 10_000 for email, _, pay in rows)
    assert db.engine == "duckdb" or all(len(name or "") <= 9 for _, name, _ in rows)


@pytest.mark.parametrize(
    ("mask", "phrase"),
    [
        ("email=null", "NOT NULL"),
        ("id=email", "of type"),
        ("born=name", "of type"),
        ("email=const:x", "it is a key"),
        ("pay=const:much", "cannot hold"),
        ("emial=email", "email"),
        ("*.phone=phone", "matches no column"),
        ("email=emial", "unknown rule"),
        ("id.$.a=text", "not JSON"),
    ],
)
def test_a_rule_that_cannot_fit_is_refused(pg, cli, mask, phrase):
    run_all(pg, PEOPLE)
    cli("people", "--db", pg.url, "--mask", mask).fails(2, phrase)


def test_strict_stops_at_a_new_column(lite, cli):
    run_all(lite, PEOPLE)
    rules = [f"--mask={name}=keep" for name in ("id", "email", "name", "born", "pay")]
    cli("people", "--db", lite.url, "--mask-strict", *rules).ok()
    lite.run("ALTER TABLE people ADD ssn text")
    cli("people", "--db", lite.url, "--mask-strict", *rules).fails(2, "no rule for ssn")


@pytest.mark.parametrize("engine", ["pg", "maria", "lite"])
def test_a_masked_key_is_carried(request, empty, engine):
    run_all(db := request.getfixturevalue(engine), SHOP)
    rules = {"shops.region": "id", "sales.shop": "id", "sales.id": "id"}
    options = {"db": db.url, "link": ["sales.ref=sales.id"], "into_db": (new := empty(engine)).url}
    dbsample.subset("sales", mask=rules, **options)
    assert keys.orphans(new, [*keys.foreign_keys(new), ("sales", ["ref"], "sales", ["id"])]) == []
    joined = new.run(
        "SELECT s.id, code, region FROM sales s JOIN shops USING (region) WHERE shop = code"
    )
    assert len(joined) == 3
    assert {301, 302, 303, 101, "east", "west"}.isdisjoint(v for row in joined for v in row)


def test_rules_that_conflict_over_a_key_are_refused(lite):
    run_all(lite, SHOP)
    with pytest.raises(dbsample.UsageError, match="conflict"):
        dbsample.subset("sales", db=lite.url, mask=["shops.code=id", "sales.shop=keep"])


@pytest.mark.parametrize("engine", ["pg", "maria", "lite"])
def test_a_broken_check_names_the_rule_and_leaves_nothing(request, empty, engine, cli):
    run_all(db := request.getfixturevalue(engine), PEOPLE.replace("%@%", "%@corp%"))
    options = ["--db", db.url, "--into-db", (new := empty(engine)).url]
    cli("people", "--app", "--mask", "email=email", *options).fails(1, "people.email=email")
    assert new.tables() == set()


def test_generated_columns_keep_no_old_value(db):
    stored = "" if db.engine == "duckdb" else "STORED"
    db.run(f"CREATE TABLE t (a varchar(30), b varchar(30) GENERATED ALWAYS AS (upper(a)) {stored})")
    db.run("INSERT INTO t (a) VALUES ('zebedee')")
    assert "zebedee" not in str(masked(db, "t", "a=first_name").rows).lower()


def test_a_search_vector_keeps_no_old_word(pg, empty):
    pg.run("CREATE TABLE t (id int PRIMARY KEY, a text, v tsvector NOT NULL)")
    pg.run("INSERT INTO t VALUES (1, 'zebedee', to_tsvector('zebedee'))")
    dbsample.subset("t", db=pg.url, mask="a=first_name", into_db=(new := empty("pg")).url)
    [[name, words]] = new.run("SELECT a, v::text FROM t")
    assert "zebed" not in f"{name} {words}".lower()


def test_paths_within_json_and_arrays(pg):
    document = {"phone": "555-0100", "n": 1.50, "kids": [{"name": "Zed", "age": 3}], "z": None}
    query = f"SELECT '{json.dumps(document)}'::jsonb doc, ARRAY['a@b.org', NULL] mails"
    rules = {"doc.$.phone": "phone", "doc.$.kids[*].name": "const:X", "mails": "email"}
    doc, mails = masked(pg, query, rules).rows[0]
    assert doc.pop("phone") != "555-0100"
    assert doc == {"n": 1.5, "kids": [{"name": "X", "age": 3}], "z": None}
    assert (mails[0].endswith(".test"), mails[1]) == (True, None)


def test_json_that_is_too_deep_is_refused(lite):
    with pytest.raises(dbsample.OutputError, match="200 levels"):
        masked(lite, f"SELECT '{'[' * 2000}1{']' * 2000}' doc", "doc.$.a=text")


def test_a_function_is_a_rule(lite):
    run_all(lite, PEOPLE)
    assert [row[2] for row in masked(lite, "people", {"name": str.upper})][:2] == ["ANN LEE", None]
    with pytest.raises(dbsample.OutputError, match="unique key equal"):
        masked(lite, "people", {"email": lambda _: "same"})


def test_rows_are_picked_by_their_real_values():
    options = {"db": "demo", "seed": 1, "by": "status", "k": 3}
    plain, hidden = (dbsample.sample("orders", mask=m, **options) for m in (None, "status=id"))
    assert [row[0] for row in plain] == [row[0] for row in hidden]
    assert {g.values[0] for g in hidden.groups} == {row[3] for row in hidden}


def test_without_a_key_no_two_runs_match(cli, monkeypatch):
    monkeypatch.delenv("DBSAMPLE_MASK_KEY")
    first, second = (cli("orders", "--db=demo", "--seed=1", "--mask=id=id") for _ in range(2))
    assert first.ok() != second.ok()
    assert "random key" in first.err


def test_since_never_mixes_two_ways_of_masking(lite, cli, monkeypatch):
    run_all(lite, PEOPLE)
    command = ["people", "--db", lite.url, "--into", "t", "--into-db", "new.db"]
    refresh = [*command, "--since", "id", "--mask", "email=email"]
    cli(*refresh).ok()
    lite.run("INSERT INTO people (id, email) VALUES (4, 'di@corp.example')")
    cli(*refresh).ok()
    assert b"corp" not in (before := Path("new.db").read_bytes())
    cli(*refresh[:-2]).fails(1, "masked")
    cli(*command, "--if-exists", "append").fails(1, "masked")
    cli(*refresh, "--mask", "name=name").fails(1, "other rules")
    monkeypatch.setenv("DBSAMPLE_MASK_KEY", "another")
    cli(*refresh).fails(1, "another key")
    monkeypatch.delenv("DBSAMPLE_MASK_KEY")
    cli(*refresh).fails(2, "DBSAMPLE_MASK_KEY")
    assert Path("new.db").read_bytes() == before


def test_a_run_without_masks_imports_none_of_it():
    code = "import dbsample, sys; dbsample.subset('orders', db='demo'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "dbsample.subsets.closure" in loaded
    assert [m for m in loaded if m.startswith(("dbsample.masking", "fastfpe", "mimesis"))] == []
